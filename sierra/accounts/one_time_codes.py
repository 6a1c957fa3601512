"""Codes that work once: those of an authenticator app (RFC 6238), and recovery codes on paper."""

import hmac
import re
import secrets
import unicodedata
from datetime import timedelta

from sierra.accounts.audit import audit
from sierra.accounts.random_secrets import hash_secret
from sierra.accounts.sessions import Session
from sierra.accounts.sign_in_database import advance_counter, sign_in_database
from sierra.accounts.users import User
from sierra.errors import Invalid
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

TABLES = {
    "authenticator_apps": """
        CREATE TABLE authenticator_apps (
            user INTEGER PRIMARY KEY REFERENCES users ON DELETE CASCADE, key TEXT NOT NULL
        )""",
    "recovery_codes": """
        CREATE TABLE recovery_codes (
            user INTEGER NOT NULL REFERENCES users ON DELETE CASCADE,
            hash BLOB NOT NULL,
            PRIMARY KEY (user, hash)
        ) WITHOUT ROWID""",
}

_STEP_SECONDS = 30
_RECOVERY_CODES = 10
# Crockford's digits, which leave out the letters that look like 0 and 1. Sixteen of them hold 80 bits.
_ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz"
_LOOK_ALIKES = str.maketrans("oil", "011")


def plain_code(typed: str) -> str:
    """Return a code without the spaces, hyphens, capitals and other scripts' digits that it may be typed with."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", typed[:100])).lower()
    return "".join(str(unicodedata.decimal(each, each)) for each in letters).translate(_LOOK_ALIKES)


def is_app_code(typed: str) -> bool:
    return bool(re.fullmatch("[0-9]{6}", plain_code(typed)))


def has_app(store: Store, user: User) -> bool:
    return _app_key(store, user) is not None


def app_stamp(store: Store, user: User) -> bytes:
    """Return a value that changes when the user's app is replaced."""
    return hash_secret(_app_key(store, user) or "")


def new_app_key(store: Store, session: Session) -> str:
    """Return the key to give to an app. It stays the same, since a phone may reload the page on coming back."""
    import pyotp

    database = sign_in_database(store)
    with database.transaction():
        keep_first = (
            "UPDATE sessions SET new_app_key = coalesce(new_app_key, ?) WHERE id = ? RETURNING new_app_key"
        )
        rows = database.rows(keep_first, key := pyotp.random_base32(), session.id)
    return str(rows[0][0]) if rows else key


def app_uri(store: Store, user: User, key: str) -> str:
    """Return the `otpauth:` address that sets up an app."""
    import pyotp

    # A colon parts the site's name from the user's.
    return pyotp.TOTP(key).provisioning_uri(
        name=user.name, issuer_name=store.profile.name.replace(":", " ")[:60]
    )


def add_app(tx: Transaction, session: Session, code: str) -> None:
    """Make `new_app_key` the user's, in place of any other, if `code` shows that their app has it."""
    key, user = new_app_key(tx.store, session), session.user
    if not _spend_app_code(tx.store, key, code):
        message = _("This code is wrong. Enter the one that the app shows now, and check the phone's clock.")
        raise Invalid(fields={"code": message})
    tx.database.execute("REPLACE INTO authenticator_apps VALUES (?, ?)", user.id, key)
    sign_in_database(tx.store).change("UPDATE sessions SET new_app_key = NULL WHERE id = ?", session.id)
    audit(tx, N_("Set up an authenticator app for %(name)s."), name=user.name)


def remove_app(tx: Transaction, user: User) -> None:
    if tx.database.execute("DELETE FROM authenticator_apps WHERE user = ?", user.id).rowcount:
        audit(tx, N_("Removed the authenticator app of %(name)s."), name=user.name)


def spend_app_code(store: Store, user: User, code: str) -> bool:
    """Return whether this is the code of the user's app. If so, neither it nor an earlier one works again."""
    key = _app_key(store, user)
    return key is not None and _spend_app_code(store, key, code)


def new_recovery_codes(tx: Transaction, user: User) -> list[str]:
    """Replace a user's recovery codes, and return the new ones, which cannot be shown again."""
    codes = [
        "-".join("".join(secrets.choice(_ALPHABET) for _digit in range(4)) for _group in range(4))
        for _code in range(_RECOVERY_CODES)
    ]
    remove_recovery_codes(tx, user)
    rows = [(user.id, hash_secret(plain_code(code))) for code in codes]
    tx.database.execute_many("INSERT INTO recovery_codes VALUES (?, ?)", rows)
    audit(tx, N_("Made new recovery codes for %(name)s."), name=user.name)
    return codes


def remove_recovery_codes(tx: Transaction, user: User) -> None:
    tx.database.execute("DELETE FROM recovery_codes WHERE user = ?", user.id)


def recovery_codes_left(store: Store, user: User) -> int:
    return len(_unspent(store, user))


def spend_recovery_code(store: Store, user: User, code: str) -> bool:
    """Return whether this is one of the user's recovery codes. If so, it does not work again."""
    hashed, database = hash_secret(plain_code(code)), sign_in_database(store)
    with database.transaction():
        if right := hashed in _unspent(store, user):
            database.execute("INSERT INTO spent_recovery_codes VALUES (?)", hashed)
    return right


def delete_spent_recovery_codes(store: Store) -> None:
    """Take spent codes out of the site's database, so that a later backup does not bring them back."""
    spent = sign_in_database(store).rows("SELECT hash FROM spent_recovery_codes")
    store.database.execute_many("DELETE FROM recovery_codes WHERE hash = ?", map(tuple, spent))


def _unspent(store: Store, user: User) -> list[bytes]:
    rows = store.database.rows("SELECT hash FROM recovery_codes WHERE user = ?", user.id)
    is_spent = "SELECT 1 FROM spent_recovery_codes WHERE hash = ?"
    return [hashed for (hashed,) in rows if not sign_in_database(store).value(is_spent, hashed)]


def _app_key(store: Store, user: User) -> str | None:
    key: str | None = store.database.value("SELECT key FROM authenticator_apps WHERE user = ?", user.id)
    return key


def _spend_app_code(store: Store, key: str, code: str) -> bool:
    import pyotp

    now, typed = int(store.clock().timestamp()) // _STEP_SECONDS, plain_code(code).encode()
    # A step either way allows for a slow typist and for a phone's clock.
    for step in (now + 1, now, now - 1):
        if hmac.compare_digest(pyotp.HOTP(key).at(step).encode(), typed):
            return advance_counter(store, key, step, kept_for=timedelta(days=1))
    return False
