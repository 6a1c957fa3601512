"""Reads an e-mail address or a telephone number, so strictly that it can name one recipient and nothing else."""

import re
import unicodedata
from contextlib import suppress
from enum import StrEnum

import idna

from sierra.errors import Invalid
from sierra.i18n import _

# No % or !, with which some mail servers let an address choose its route.
_MAILBOX = re.compile(r"[\w+'-]+(\.[\w+'-]+)*@([a-z0-9-]+\.)+[a-z][a-z0-9-]+", re.ASCII)
_LONGEST_MAILBOX = 254
# The lengths that Apprise takes.
_PHONE_NUMBER = re.compile(r"\+[1-9][0-9]{9,13}")
_PHONE_PUNCTUATION = re.compile(r"\(0\)|[ ().\u2010-\u2015-]")


class Channel(StrEnum):
    MAIL = "mail"
    SMS = "sms"

    def read_address(self, text: str, field: str) -> str:
        """Return a typed address in its plain form. Raises Invalid, which names `field`."""
        try:
            return read_mailbox(text) if self is Channel.MAIL else read_phone_number(text)
        except ValueError as error:
            raise Invalid(fields={field: str(error)}) from None


def read_mailbox(text: str) -> str:
    """Return one e-mail address, with its domain in ASCII. Raises ValueError."""
    name, _at, domain = _as_typed(text).replace("’", "'").rpartition("@")
    if len(text) <= _LONGEST_MAILBOX:
        with suppress(UnicodeError):
            if _MAILBOX.fullmatch(mailbox := f"{name}@{idna.encode(domain, uts46=True).decode()}"):
                return mailbox
    raise ValueError(_("Enter one e-mail address, such as ann@example.org."))


def read_phone_number(text: str) -> str:
    """Return one telephone number in international form, such as +447700900123. Raises ValueError."""
    number = re.sub(r"^00", "+", _PHONE_PUNCTUATION.sub("", _as_typed(text)))
    if _PHONE_NUMBER.fullmatch(number):
        return number
    raise ValueError(_("Enter one telephone number with its country code, such as +44 7700 900123."))


def _as_typed(text: str) -> str:
    """Drop the invisible marks that come with an address copied from a phone's contacts."""
    plain = unicodedata.normalize("NFKC", text)
    return "".join(each for each in plain if unicodedata.category(each) != "Cf").strip()
