"""Where a user sets up an authenticator app, passkeys and recovery codes."""

from collections.abc import Callable

from starlette.responses import Response

from sierra.accounts import one_time_codes, passkeys
from sierra.accounts.last_uses import last_uses
from sierra.accounts.second_factors import changing_factors, has_second_factor
from sierra.accounts.sessions import Session
from sierra.admin.pages.sign_in_steps import (
    browser_name,
    new_challenge,
    posted_challenge,
    recent_session,
    sign_in_again,
    uncached,
)
from sierra.errors import Conflict
from sierra.i18n import _
from sierra.storage.transaction import Transaction
from sierra.web.access import Enrolling, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

_PATH = "/account/second-factor"

router = PageRouter(_PATH)


def _show(caller: Caller, session: Session, form: Form) -> Response:
    store, user = caller.store, session.user
    key = None if one_time_codes.has_app(store, user) else one_time_codes.new_app_key(store, session)
    challenge = new_challenge(caller)
    new_passkey = {"challenge": challenge, "options": passkeys.creation_options(store, user, challenge)}
    page = caller.render(
        "admin/accounts/second_factor.html",
        form=form,
        app_key=key,
        app_uri=key and one_time_codes.app_uri(store, user, key),
        passkeys=[(each, last_uses(store).get(each.hash)) for each in passkeys.passkeys_of(store, user)],
        new_passkey=new_passkey if passkeys.passkeys_work_at(caller.profile.address) else None,
        recovery_codes_left=one_time_codes.recovery_codes_left(store, user),
    )
    return uncached(page)


def _change(
    caller: Caller, form: Form, done: str, change: Callable[[Transaction, Session], list[str] | None]
) -> Response:
    """Make a change for a user who has signed in lately, and show any recovery codes that come of it."""
    if not (session := recent_session(caller)):
        return sign_in_again(caller, _PATH)
    with form:
        with caller.write() as tx, changing_factors(tx, session) as codes:
            codes += change(tx, session) or []
        if not codes:
            return caller.redirect(_PATH, done)
        return uncached(caller.render("admin/accounts/recovery_codes.html", codes=codes, done=done))
    return _show(caller, session, form)


@router.get("")
def second_factor(caller: Enrolling) -> Response:
    session = recent_session(caller)
    return _show(caller, session, Form()) if session else sign_in_again(caller, _PATH)


@router.post("/app")
def add_app(caller: Enrolling, form: Posted) -> Response:
    def add(tx: Transaction, session: Session) -> None:
        if one_time_codes.has_app(tx.store, session.user):
            raise Conflict(
                _(
                    "Your authenticator app is set up already. If you have no recovery codes, make new ones below."
                )
            )
        one_time_codes.add_app(tx, session, form.text("code"))

    return _change(caller, form, _("Your authenticator app is set up."), add)


@router.post("/app/remove")
def remove_app(caller: SignedIn, form: Posted) -> Response:
    def remove(tx: Transaction, session: Session) -> None:
        one_time_codes.remove_app(tx, session.user)

    return _change(caller, form, _("The authenticator app has been removed."), remove)


@router.post("/passkeys")
def add_passkey(caller: Enrolling, form: Posted) -> Response:
    def add(tx: Transaction, session: Session) -> None:
        name = form.text("name") or browser_name(caller) or _("Passkey")
        passkeys.add_passkey(tx, session.user, name, form.text("credential"), posted_challenge(caller, form))

    return _change(caller, form, _("The passkey has been added."), add)


@router.post("/passkeys/{passkey}/remove")
def remove_passkey(caller: SignedIn, passkey: int, form: Posted) -> Response:
    def remove(tx: Transaction, session: Session) -> None:
        passkeys.remove_passkey(tx, session.user, passkey)

    return _change(caller, form, _("The passkey has been removed."), remove)


@router.post("/recovery-codes")
def renew_recovery_codes(caller: SignedIn, form: Posted) -> Response:
    def renew(tx: Transaction, session: Session) -> list[str]:
        if not has_second_factor(tx.store, session.user):
            raise Conflict(_("Add a passkey or an authenticator app first."))
        return one_time_codes.new_recovery_codes(tx, session.user)

    return _change(caller, form, _("Your earlier recovery codes no longer work."), renew)
