"""Reads a cost as people write it, with its currency in the same box."""

import re
import unicodedata

from babel.numbers import get_currency_symbol, is_currency

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.web.forms import Form

_CURRENCY = r"[A-Za-z]{3}|[^\w\s.,+−-]"
_MONEY = re.compile(rf"(?P<before>{_CURRENCY})?(?P<amount>[\d\s.,]+)(?P<after>{_CURRENCY})?")
_CODES = {"£": "GBP", "€": "EUR"}
"""Other signs stay as they are typed: “$” may be any of several."""


def split_currency(form: Form, field: str = "cost") -> None:
    """Move the currency of an answer such as “£420” or “420 eur” to the form's own field for it."""
    money = _MONEY.fullmatch(form.text(field))
    marks = [mark.upper() for mark in money.group("before", "after") if mark] if money else []
    if not (money and marks and all(map(_is_currency, marks))):
        return
    named = next((mark for mark in marks if mark.isalpha()), _CODES.get(marks[0], marks[0]))
    currency = form.text("currency").upper() or named
    if not all(mark == currency or mark in get_currency_symbol(currency, "en") for mark in marks):
        raise Invalid(fields={field: _("This names two currencies. Give just one.")})
    form.fill(field, money["amount"].strip())
    form.fill("currency", currency)


def _is_currency(mark: str) -> bool:
    return bool(is_currency(mark)) if mark.isalpha() else unicodedata.category(mark) == "Sc"
