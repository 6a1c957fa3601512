"""Signing in with a password or a passkey, showing a second factor, and signing out."""

from starlette.responses import Response

from sierra.accounts import one_time_codes, passkeys
from sierra.accounts.audit import audit_sign_in
from sierra.accounts.sessions import Session, end_session, find_session, mark_passed
from sierra.accounts.sign_in_database import sign_in_database
from sierra.accounts.users import User
from sierra.admin.pages.sign_in_steps import admit, new_challenge, passkey_user, verify_password
from sierra.errors import Invalid, SierraError, TooFast
from sierra.i18n import N_, _, ngettext
from sierra.web.access import Enrolling, SigningIn
from sierra.web.caller import Caller
from sierra.web.cookies import SESSION
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter()


def _show(caller: Caller, form: Form) -> Response:
    passkey = None
    if passkeys.passkeys_work_at(caller.profile.address) and passkeys.site_has_passkeys(caller.store):
        passkey = _passkey_request(caller, None)
    return caller.render("admin/accounts/sign_in.html", form=form, passkey=passkey)


def show_sign_in_error(caller: Caller, error: SierraError, target: str = "/") -> Response:
    """Say why another way in has failed, on the page where a password still works."""
    form = Form(next=target)
    form.add_error(error)
    return _show(caller, form)


def _passkey_request(caller: Caller, user: User | None) -> dict[str, object]:
    challenge = new_challenge(caller)
    return {"challenge": challenge, "options": passkeys.request_options(caller.store, user, challenge)}


@router.get("/sign-in")
async def sign_in_page(caller: SigningIn, next: str = "/", again: bool = False) -> Response:
    if caller.user and not again:
        return caller.redirect(next)
    return _show(caller, Form(next=next, name=caller.user and caller.user.name))


@router.post("/sign-in")
def sign_in(caller: SigningIn, form: Posted) -> Response:
    with form:
        if user := verify_password(caller, form.text("name"), form.raw("password")):
            return admit(caller, user, form.text("next"))
        raise Invalid(_("The user name or the password is wrong."))
    return _show(caller, form)


@router.post("/sign-in/passkey")
def sign_in_by_passkey(caller: SigningIn, form: Posted) -> Response:
    with form:
        user = passkey_user(caller, form, expected=None)
        # Otherwise someone whom the provider has shut out could still get in.
        if not user.has_password:
            raise Invalid(_("Use single sign-on first. Your passkey is asked for after that."))
        return admit(caller, user, form.text("next"), second_factor=True)
    return _show(caller, form)


def _show_second_factor(caller: Caller, user: User, form: Form) -> Response:
    usable = passkeys.passkeys_work_at(caller.profile.address) and passkeys.passkeys_of(caller.store, user)
    return caller.render(
        "admin/accounts/sign_in_second_factor.html",
        form=form,
        has_app=one_time_codes.has_app(caller.store, user),
        passkey=_passkey_request(caller, user) if usable else None,
    )


def _start_again(caller: Caller, target: str) -> Response:
    return caller.redirect(caller.url("/sign-in", next=target).removeprefix(caller.base))


@router.get("/sign-in/second-factor")
async def second_factor_page(caller: SigningIn, next: str = "/") -> Response:
    pending = find_session(caller.store, caller.session, pending=True)
    return (
        _show_second_factor(caller, pending.user, Form(next=next)) if pending else _start_again(caller, next)
    )


@router.post("/sign-in/second-factor")
def answer_second_factor(caller: SigningIn, form: Posted) -> Response:
    # In one transaction, so that the second half of a double click finds the first one's result.
    with sign_in_database(caller.store).transaction():
        pending = find_session(caller.store, caller.session, pending=True)
        if pending is None:
            return _start_again(caller, form.text("next"))
        with form:
            message = "" if pending.second_factor else _check_second_factor(caller, pending, form)
            return admit(
                caller,
                pending.user,
                form.text("next"),
                message,
                second_factor=True,
                by_provider=pending.by_provider,
            )
    form.fill("code", "")
    return _show_second_factor(caller, pending.user, form)


def _check_second_factor(caller: Caller, pending: Session, form: Form) -> str:
    """Raise unless the form has the user's passkey or one of their codes. Return anything to tell them."""
    store, user, code, message = caller.store, pending.user, form.text("code"), ""
    if form.text("credential"):
        passkey_user(caller, form, user)
    elif not code:
        raise Invalid(fields={"code": _("This is required.")})
    else:
        # Apart, so that someone who has the password and guesses codes cannot block the recovery codes too.
        from_app = one_time_codes.is_app_code(code)
        turn = (user.id, one_time_codes.app_stamp(store, user) if from_app else caller.address)
        spend = one_time_codes.spend_app_code if from_app else one_time_codes.spend_recovery_code
        try:
            caller.state.codes_by_user.take(turn)
        except TooFast as error:
            advice = _("A recovery code still works.") if from_app else ""
            raise TooFast(f"{error.message} {advice}".strip(), error.retry_after) from None
        if not spend(store, user, code):
            audit_sign_in(store, user.name, N_("Gave a wrong code from %(address)s."), address=caller.address)
            raise Invalid(fields={"code": _("This code is wrong, or has been used. Each code works once.")})
        caller.state.codes_by_user.give_back(turn)
        if not from_app:
            audit_sign_in(store, user.name, N_("Used a recovery code."))
            left = one_time_codes.recovery_codes_left(store, user)
            message = ngettext(
                "You have %(num)s recovery code left. You can make new ones on your account page.",
                "You have %(num)s recovery codes left. You can make new ones on your account page.",
                left,
            )
    mark_passed(store, pending)
    return message


@router.post("/sign-out")
def sign_out(caller: Enrolling) -> Response:
    message = _("You have signed out.")
    if session := caller.browser_session:
        with sign_in_database(caller.store).transaction():
            end_session(caller.store, session.user, session.id)
            audit_sign_in(caller.store, caller.author, N_("Signed out."))
        if session.by_provider:
            message += " " + _("On a shared computer, sign out at the identity provider too.")
    response = caller.redirect("/sign-in", message)
    caller.state.cookies.clear(response, SESSION)
    return response
