"""Quantities and organisations as they are named to a user."""

from decimal import Decimal
from functools import lru_cache

from babel.numbers import format_decimal

from sierra.exchange.lifecycle.party import Party
from sierra.federation.peers import find_peer
from sierra.i18n import current_language
from sierra.storage.store import Store


def amount(quantity: Decimal, unit: str | None = None) -> str:
    number = _in_digits(quantity, current_language())
    return f"{number} {unit}" if unit else number


@lru_cache(maxsize=4096)
def _in_digits(quantity: Decimal, language: str) -> str:
    return format_decimal(quantity, locale=language, decimal_quantization=False)


def party_name(store: Store, uri: str) -> str:
    """This site, a peer or an organisation with no site; failing those, its address."""
    if uri == store.uri:
        return store.profile.name
    named = find_peer(store, uri) or store.find(Party, uri)
    return named.name if named else uri
