"""The people who may sign in to a site, and what each may do."""

import re
import sqlite3
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum

from sierra.accounts.audit import audit
from sierra.accounts.passwords import is_password
from sierra.accounts.random_secrets import hash_secret
from sierra.errors import Conflict, Invalid, NotFound
from sierra.hooks import Hook
from sierra.i18n import N_, _
from sierra.records.audience import Viewer
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

FIRST_USER = "admin"

TABLES = {
    "users": """
        CREATE TABLE users (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            name TEXT NOT NULL UNIQUE,
            role TEXT NOT NULL,
            personal INTEGER NOT NULL,
            password TEXT NOT NULL
        )"""
}

_NAME = re.compile(r"\w[\w.@+-]{0,79}")


class Role(StrEnum):
    """Each may do all that those before it may."""

    VIEWER = "viewer"
    MEMBER = "member"
    ADMINISTRATOR = "administrator"

    def covers(self, other: "Role") -> bool:
        return _RANKS[self] >= _RANKS[other]

    @property
    def label(self) -> str:
        return _(_LABELS[self])


_RANKS = {role: rank for rank, role in enumerate(Role)}
_LABELS = {Role.VIEWER: N_("Viewer"), Role.MEMBER: N_("Member"), Role.ADMINISTRATOR: N_("Administrator")}


@dataclass(frozen=True, slots=True)
class User:
    id: int
    name: str
    role: Role
    personal: bool
    """May see personal data. No role brings this with it."""
    has_password: bool
    """False for someone who is only invited, or who signs in at the identity provider."""
    stamp: bytes = field(repr=False)
    """Changes with the password."""

    @property
    def viewer(self) -> Viewer:
        return Viewer(member=True, personal=self.personal)


LOST_ACCESS: Hook[Callable[[Transaction, User, bool], None]] = Hook()
"""Told when a user loses some rights, and whether they are shut out altogether."""


def note_lost_access(tx: Transaction, user: User, shut_out: bool) -> None:
    for follow in tx.store.catalogue.hooks(LOST_ACCESS):
        follow(tx, user, shut_out)


def user_from(row: sqlite3.Row) -> User:
    role, password = Role(row["role"]), row["password"]
    return User(
        row["id"], row["name"], role, bool(row["personal"]), is_password(password), hash_secret(password)
    )


def plain_name(name: str) -> str:
    """Return a user name in the form in which it is compared. Phones capitalise it and add a space."""
    return unicodedata.normalize("NFKC", name).strip().lower().encode(errors="replace").decode()


def all_users(store: Store) -> list[User]:
    return [
        user_from(row) for row in store.database.rows("SELECT * FROM users ORDER BY sort_key(name), name")
    ]


def user_by_id(store: Store, user: int | None) -> User | None:
    row = store.database.row("SELECT * FROM users WHERE id = ?", user)
    return None if row is None else user_from(row)


def find_user(store: Store, name: str) -> User | None:
    row = store.database.row("SELECT * FROM users WHERE name = ?", plain_name(name))
    return None if row is None else user_from(row)


def get_user(store: Store, name: str) -> User:
    if user := find_user(store, name):
        return user
    raise NotFound(_("There is no user called “%(name)s”.", name=name))


def password_hash(store: Store, name: str) -> str | None:
    hashed: str | None = store.database.value("SELECT password FROM users WHERE name = ?", plain_name(name))
    return hashed


def unused_name(store: Store, name: str) -> str:
    """Return the name as a new user would have it. Raises Invalid if none can."""
    name = plain_name(name)
    if not name:
        raise Invalid(fields={"name": _("This is required.")})
    if not _NAME.fullmatch(name):
        raise Invalid(fields={"name": _("Use up to 80 letters, digits, dots or hyphens, with no spaces.")})
    if find_user(store, name):
        raise Invalid(fields={"name": _("There is a user with this name already.")})
    return name


def add_user(tx: Transaction, name: str, hashed_password: str, role: Role, personal: bool = False) -> User:
    name = unused_name(tx.store, name)
    tx.database.execute("INSERT INTO users VALUES (NULL, ?, ?, ?, ?)", name, role, personal, hashed_password)
    user = get_user(tx.store, name)
    audit(tx, N_("Added the user %(name)s."), name=name)
    _audit_rights(tx, name, role, personal)
    return user


def set_rights(tx: Transaction, user: User, role: Role, personal: bool) -> None:
    tx.database.execute("UPDATE users SET role = ?, personal = ? WHERE id = ?", role, personal, user.id)
    _keep_an_administrator(tx)
    _audit_rights(tx, user.name, role, personal)
    if not role.covers(user.role) or (user.personal and not personal):
        note_lost_access(tx, user, shut_out=False)


def set_password(tx: Transaction, user: User, hashed_password: str) -> None:
    """Change a password, which signs the user out everywhere and stops any link to their account."""
    tx.database.execute("UPDATE users SET password = ? WHERE id = ?", hashed_password, user.id)
    tx.database.execute("DELETE FROM sessions WHERE user = ?", user.id)
    tx.database.execute("DELETE FROM account_links WHERE user = ?", user.id)
    audit(tx, N_("Changed the password of %(name)s."), name=user.name)


def remove_user(tx: Transaction, user: User) -> None:
    """Remove a user, with their sessions and tokens."""
    note_lost_access(tx, user, shut_out=True)
    tx.database.execute("DELETE FROM users WHERE id = ?", user.id)
    _keep_an_administrator(tx)
    audit(tx, N_("Removed the user %(name)s."), name=user.name)


def _keep_an_administrator(tx: Transaction) -> None:
    if not tx.database.value("SELECT 1 FROM users WHERE role = ?", Role.ADMINISTRATOR):
        raise Conflict(_("A site needs an administrator. Make someone else one first."))


def _audit_rights(tx: Transaction, name: str, role: Role, personal: bool) -> None:
    if personal:
        audit(tx, N_("Gave %(name)s the role “%(role)s”, with personal data."), name=name, role=role)
    else:
        audit(tx, N_("Gave %(name)s the role “%(role)s”, without personal data."), name=name, role=role)
