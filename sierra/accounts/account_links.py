"""Links that open one account once: to accept an invitation, to reset a password, or to enter a new site."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from sierra.accounts.audit import audit
from sierra.accounts.random_secrets import hash_pasted_secret, hash_secret, new_secret
from sierra.accounts.users import User, user_from
from sierra.clock import rfc3339
from sierra.errors import Gone
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

LINK_PATH = "/sign-in/link"

TABLES = {
    "account_links": """
        CREATE TABLE account_links (
            user INTEGER PRIMARY KEY REFERENCES users ON DELETE CASCADE,
            hash BLOB NOT NULL UNIQUE,
            purpose TEXT NOT NULL,
            ends TEXT NOT NULL
        )"""
}


class Purpose(StrEnum):
    INVITATION = "invitation"
    RESET = "reset"
    SET_UP = "set-up"


_LIFETIMES = {
    Purpose.INVITATION: timedelta(days=7),
    Purpose.RESET: timedelta(days=1),
    Purpose.SET_UP: timedelta(minutes=15),
}


@dataclass(frozen=True)
class AccountLink:
    user: User
    purpose: Purpose
    ends: datetime


def issue_link(tx: Transaction, user: User, purpose: Purpose) -> str:
    """Make a user's link, in place of any earlier one, and return its URL, which cannot be shown again."""
    secret, ends = new_secret(), rfc3339(tx.now + _LIFETIMES[purpose])
    values = user.id, hash_secret(secret), purpose, ends
    tx.database.execute("REPLACE INTO account_links VALUES (?, ?, ?, ?)", *values)
    audit(tx, N_("Made a link that opens the account of %(name)s."), name=user.name)
    return link_url(tx.store, secret)


def link_url(store: Store, secret: str) -> str:
    # In the query, which proxies are told not to log.
    return f"{store.profile.address[:-1]}{LINK_PATH}?key={secret}"


def get_link(store: Store, secret: str) -> AccountLink:
    """Return the link with this secret. Raises Gone if it does not work, for whatever reason."""
    link = _find(store, "hash", hash_pasted_secret(secret))
    if link is None:
        raise Gone(
            _(
                "This link has been used, has expired or is not whole. Ask this site's administrator for a new one."
            )
        )
    return link


def link_of(store: Store, user: User) -> AccountLink | None:
    return _find(store, "user", user.id)


def spend_link(tx: Transaction, secret: str) -> AccountLink:
    """Return what `get_link` does, and stop the link from working again."""
    link = get_link(tx.store, secret)
    tx.database.execute("DELETE FROM account_links WHERE user = ?", link.user.id)
    return link


def cancel_link(tx: Transaction, user: User) -> None:
    if tx.database.execute("DELETE FROM account_links WHERE user = ?", user.id).rowcount:
        audit(tx, N_("Cancelled the link of %(name)s."), name=user.name)


def _find(store: Store, column: str, value: object) -> AccountLink | None:
    row = store.database.row(
        f"SELECT * FROM account_links JOIN users ON id = user WHERE {column} = ? AND ends > ?",
        *(value, rfc3339(store.clock())),
    )
    if row is None:
        return None
    return AccountLink(user_from(row), Purpose(row["purpose"]), datetime.fromisoformat(row["ends"]))
