"""Which user someone from the identity provider is, and with what rights.

They are known by issuer and subject alone. A name or an e-mail address can be changed or given to someone else,
so it only ever suggests what a new user is called.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from typing import Any, Self

from sierra.accounts.audit import audit, audit_sign_in
from sierra.accounts.oidc_settings import OidcSettings
from sierra.accounts.passwords import no_password
from sierra.accounts.sessions import end_sessions
from sierra.accounts.sign_in_database import sign_in_database
from sierra.accounts.tokens import revoke_token, tokens_of
from sierra.accounts.users import (
    Role,
    User,
    add_user,
    find_user,
    note_lost_access,
    plain_name,
    set_rights,
    user_by_id,
)
from sierra.clock import rfc3339
from sierra.errors import Conflict, Forbidden, NotFound
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

APPLICANTS_KEPT_FOR = timedelta(days=30)
MAX_APPLICANTS = 200

TABLES = {
    # A row outlives its user, so that someone who was removed is not let in again as a newcomer.
    "identities": """
        CREATE TABLE identities (
            issuer TEXT NOT NULL,
            subject TEXT NOT NULL,
            user INTEGER REFERENCES users ON DELETE SET NULL,
            label TEXT NOT NULL,
            role_from_claim INTEGER NOT NULL,
            PRIMARY KEY (issuer, subject)
        ) WITHOUT ROWID;
        CREATE INDEX identities_by_user ON identities (user)"""
}


@dataclass(frozen=True)
class Identity:
    issuer: str
    subject: str
    label: str
    """Their name and e-mail address, as the provider gave them, for an administrator to know them by."""
    user_name: str = ""
    """What they might be called here."""

    @classmethod
    def of(cls, claims: dict[str, Any]) -> Self:
        login, email, name = (_text(claims.get(key)) for key in ("preferred_username", "email", "name"))
        words = re.findall(r"\w[\w.@+-]*", plain_name(login or email or name or claims["sub"]))
        label = ", ".join(filter(None, (name, email or login))) or claims["sub"]
        return cls(claims["iss"], claims["sub"], label, ".".join(words)[:70] or "user")


@dataclass(frozen=True)
class Applicant:
    """Someone whom the provider knows, and who waits for an administrator to let them in."""

    id: int
    identity: Identity
    at: datetime


def user_for(store: Store, settings: OidcSettings, claims: dict[str, Any]) -> User:
    """Return the user with these claims, who may be new. Raises Forbidden if they are not let in.

    It writes to the site's database only for a newcomer, or for a change of rights.
    """
    identity, claimed = Identity.of(claims), _claimed_rights(settings, claims)
    rights = claimed or (settings.role and (settings.role, False))
    known, user, role_from_claim = _look_up(store, identity)
    if not known and rights:
        with store.write(identity.user_name) as tx:
            # Another tab may have got here first.
            return _look_up(store, identity)[1] or _add(tx, identity, *rights, role_from_claim=bool(claimed))
    if user is None:
        _note_applicant(store, identity)
        raise Forbidden(
            _(
                "You have no account here yet. Ask this site's administrator to let you in, from the Users page."
            )
        )
    if not (claimed or (role_from_claim and settings.role_claim)):
        return user
    if not rights:
        end_sessions(store, user)
        audit_sign_in(store, user.name, N_("Was refused, since the identity provider gives them no role."))
        with store.write(user.name) as tx:
            note_lost_access(tx, user, shut_out=not user.has_password)
            if not user.has_password:
                for token in tokens_of(store, user):
                    revoke_token(tx, user, token.id)
        raise Forbidden(_("The identity provider no longer gives you a role here."))
    if (user.role, user.personal, role_from_claim) != (*rights, bool(claimed)):
        with store.write(user.name) as tx:
            set_rights(tx, user, *rights)
            set_role_from_claim(tx, user, bool(claimed))
    return user_by_id(store, user.id) or user


def has_second_factor_at_provider(settings: OidcSettings, claims: dict[str, Any]) -> bool:
    """Return whether the provider asked for more than one factor, which RFC 8176 has it say by `mfa`."""
    return settings.checks_second_factor or "mfa" in _values(claims.get("amr"))


def identities_of(store: Store, user: User) -> list[Identity]:
    rows = store.database.rows("SELECT issuer, subject, label FROM identities WHERE user = ?", user.id)
    return [Identity(*row) for row in rows]


def connect_identity(tx: Transaction, user: User, identity: Identity) -> None:
    """Let an identity sign in as this user."""
    owner = _look_up(tx.store, identity)[1]
    if owner and owner.id != user.id:
        raise Conflict(
            _("This account at the identity provider belongs to the user %(name)s.", name=owner.name)
        )
    if owner is None:
        values = identity.issuer, identity.subject, user.id, identity.label
        tx.database.execute("REPLACE INTO identities VALUES (?, ?, ?, ?, 0)", *values)
        message = N_("Connected %(name)s to the subject %(subject)s of %(issuer)s.")
        audit(tx, message, name=user.name, subject=identity.subject, issuer=identity.issuer)


def disconnect_identities(tx: Transaction, user: User) -> None:
    """Stop a user from signing in at the provider, and sign them out."""
    if tx.database.execute("UPDATE identities SET user = NULL WHERE user = ?", user.id).rowcount:
        end_sessions(tx.store, user)
        if not user.has_password:
            note_lost_access(tx, user, shut_out=True)
        audit(tx, N_("Disconnected %(name)s from the identity provider."), name=user.name)


def set_role_from_claim(tx: Transaction, user: User, from_claim: bool) -> None:
    """Note who gave the user's role. One that an administrator gave stays when the claim names none."""
    tx.database.execute("UPDATE identities SET role_from_claim = ? WHERE user = ?", from_claim, user.id)


def applicants(store: Store) -> list[Applicant]:
    rows = sign_in_database(store).rows(
        "SELECT id, at, issuer, subject, label, user_name FROM applicants ORDER BY at DESC, id DESC"
    )
    found = (Applicant(row["id"], Identity(*row[2:]), datetime.fromisoformat(row["at"])) for row in rows)
    return [each for each in found if _look_up(store, each.identity)[1] is None]


def get_applicant(store: Store, applicant: int) -> Applicant:
    for each in applicants(store):
        if each.id == applicant:
            return each
    raise NotFound(_("This person is no longer waiting."))


def dismiss_applicant(store: Store, applicant: Applicant) -> None:
    sign_in_database(store).change("DELETE FROM applicants WHERE id = ?", applicant.id)


def free_name(store: Store, wanted: str) -> str:
    names = (f"{wanted}-{number}" if number > 1 else wanted for number in count(1))
    return next(name for name in names if find_user(store, name) is None)


def _add(tx: Transaction, identity: Identity, role: Role, personal: bool, role_from_claim: bool) -> User:
    # The log must not put this down to another user, whose name they would have liked.
    tx.author = free_name(tx.store, identity.user_name)
    user = add_user(tx, tx.author, no_password(), role, personal)
    connect_identity(tx, user, identity)
    set_role_from_claim(tx, user, role_from_claim)
    return user


def _look_up(store: Store, identity: Identity) -> tuple[bool, User | None, bool]:
    """Return whether an identity has ever had a user, its present one, and whether a claim gave their role."""
    row = store.database.row(
        "SELECT user, role_from_claim FROM identities WHERE issuer = ? AND subject = ?",
        *(identity.issuer, identity.subject),
    )
    return (False, None, False) if row is None else (True, user_by_id(store, row[0]), bool(row[1]))


def _note_applicant(store: Store, identity: Identity) -> None:
    database = sign_in_database(store)
    with database.transaction():
        database.execute(
            "INSERT INTO applicants VALUES (NULL, ?1, ?2, ?3, ?4, ?5)"
            " ON CONFLICT (issuer, subject) DO UPDATE SET user_name = ?3, label = ?4, at = ?5",
            *(identity.issuer, identity.subject, identity.user_name, identity.label, rfc3339(store.clock())),
        )
        database.execute(
            "DELETE FROM applicants WHERE id NOT IN (SELECT id FROM applicants ORDER BY at DESC, id DESC LIMIT ?)",
            MAX_APPLICANTS,
        )
        message = N_("The subject %(subject)s of %(issuer)s signed in, and has no account here.")
        audit_sign_in(store, "", message, subject=identity.subject, issuer=identity.issuer)


def _claimed_rights(settings: OidcSettings, claims: dict[str, Any]) -> tuple[Role, bool] | None:
    """Return the highest role that the claim gives, and whether it gives personal data. None if it gives no role."""
    if not settings.role_claim:
        return None
    # A claim's own name may have dots, as a URL does.
    value: object = claims
    for key in [settings.role_claim] if settings.role_claim in claims else settings.role_claim.split("."):
        value = value.get(key) if isinstance(value, dict) else None

    def has_one_of(wanted: str) -> bool:
        return any(each.strip() in _values(value) for each in wanted.split(","))

    roles = {
        Role.ADMINISTRATOR: settings.administrators,
        Role.MEMBER: settings.members,
        Role.VIEWER: settings.viewers,
    }
    return next(
        ((role, has_one_of(settings.personal)) for role, names in roles.items() if has_one_of(names)), None
    )


def _values(claim: object) -> list[str]:
    """Return a claim's texts, whether it is one, a list of them or the keys of an object."""
    return [
        each
        for each in (claim if isinstance(claim, list | dict) else [claim])
        if each and isinstance(each, str)
    ]


def _text(claim: object) -> str:
    return "".join(filter(str.isprintable, claim[:150])).strip() if isinstance(claim, str) else ""
