"""The steps that every way of signing in shares. None of them waits for the site's database."""

import re
from datetime import timedelta

from starlette.responses import Response

from sierra.accounts import passwords
from sierra.accounts.audit import audit_sign_in
from sierra.accounts.last_uses import last_uses
from sierra.accounts.passkeys import verify_passkey
from sierra.accounts.random_secrets import hash_secret, new_secret
from sierra.accounts.second_factors import has_second_factor
from sierra.accounts.sessions import Session, end_session, find_session, start_session
from sierra.accounts.sign_in_database import advance_counter, sign_in_database
from sierra.accounts.users import User, find_user, password_hash, plain_name
from sierra.errors import Invalid
from sierra.i18n import N_, _
from sierra.web.caller import Caller
from sierra.web.cookies import SESSION
from sierra.web.forms import Form

_PENDING_FOR = timedelta(minutes=10)
_RECENT_FOR = timedelta(minutes=30)
_CHALLENGE_FOR = timedelta(hours=1)
# In this order, because browsers also name those that they descend from.
_BROWSERS = {"Edg": "Edge", "Firefox|FxiOS": "Firefox", "Chrom|CriOS": "Chrome", "Safari": "Safari"}
_SYSTEMS = {
    "Android": "Android",
    "iPhone|iPad": "iOS",
    "Windows": "Windows",
    "Mac OS": "macOS",
    "Linux": "Linux",
}


def verify_password(caller: Caller, name: str, password: str) -> User | None:
    """Return the user if this is their password, and log a failure.

    Guesses are limited by address, so that a stranger cannot lock a duty officer out. Those at a password
    that has been replaced do not count against the new one.
    """
    state, name = caller.state, plain_name(name)[:100]
    hashed = password_hash(caller.store, name)
    turns = [
        (state.sign_ins_by_user, (caller.address, name, hashed)),
        (state.sign_ins_by_address, (caller.address, "")),
    ]
    for throttle, key in turns:
        throttle.take(key)
    if passwords.matches(password, hashed):
        for throttle, key in turns:
            throttle.give_back(key)
        # Checking is slow, and the password may have been reset meanwhile.
        user = find_user(caller.store, name)
        return user if user and hashed and user.stamp == hash_secret(hashed) else None
    # An unknown name is not logged: it is often a password typed into the wrong box.
    log_failure(caller, name if hashed else "")
    return None


def log_failure(caller: Caller, name: str) -> None:
    audit_sign_in(caller.store, name, N_("Failed to sign in from %(address)s."), address=caller.address)


def admit(
    caller: Caller,
    user: User,
    target: str,
    message: str = "",
    *,
    second_factor: bool = False,
    by_provider: bool = False,
) -> Response:
    """Sign a user in and go to `target`, by way of their second factor if they have one and have not shown it.

    The session is always new, so a cookie planted beforehand is worth nothing.
    """
    store = caller.store
    pending = not second_factor and has_second_factor(store, user)
    length = _PENDING_FOR if pending else timedelta(days=caller.state.settings.session_days)
    with sign_in_database(store).transaction():
        if earlier := find_session(store, caller.session):
            end_session(store, earlier.user, earlier.id)
        secret = start_session(
            store,
            user,
            length,
            browser=browser_name(caller),
            by_provider=by_provider,
            second_factor=second_factor,
            pending=pending,
        )
        if not pending:
            audit_sign_in(store, user.name, N_("Signed in from %(address)s."), address=caller.address)
    if pending:
        target = caller.url("/sign-in/second-factor", next=target).removeprefix(caller.base)
    response = caller.redirect(target, message)
    caller.state.cookies.set(response, SESSION, secret, int(length.total_seconds()))
    return response


def recent_session(caller: Caller) -> Session | None:
    """Return the caller's session, if it may change how they sign in. A browser left open for hours may not."""
    session = caller.browser_session
    if not (session and session.started) or caller.store.clock() - session.started > _RECENT_FOR:
        return None
    return session if session.second_factor or not has_second_factor(caller.store, session.user) else None


def sign_in_again(caller: Caller, target: str) -> Response:
    return caller.redirect(caller.url("/sign-in", again="true", next=target).removeprefix(caller.base))


def browser_name(caller: Caller) -> str:
    """Return what a user would know their browser by, such as "Firefox, Android"."""
    agent = caller.request.headers.get("user-agent", "")[:500]
    found = (
        next((name for pattern, name in names.items() if re.search(pattern, agent)), "")
        for names in (_BROWSERS, _SYSTEMS)
    )
    return ", ".join(filter(None, found))


def new_challenge(caller: Caller) -> str:
    """Return a challenge for a passkey. It is signed for this browser, so the site need not store it."""
    text = f"{int((caller.store.clock() + _CHALLENGE_FOR).timestamp())}.{new_secret()}"
    return f"{text}.{caller.state.cookies.signature(caller.csrf_token(), text)}"


def posted_challenge(caller: Caller, form: Form) -> str:
    """Return the form's challenge, if it is this browser's and still current. Raises Invalid."""
    text, _dot, signature = form.text("challenge").rpartition(".")
    signed = caller.state.cookies.is_signed(caller.csrf_token(), text, signature)
    if not signed or int(text.partition(".")[0]) < caller.store.clock().timestamp():
        raise Invalid(_("This page was open for too long. Try again."))
    return form.text("challenge")


def passkey_user(caller: Caller, form: Form, expected: User | None) -> User:
    """Return the user whose passkey answered the form's challenge, and log a failure. Raises Invalid."""
    challenge, turn = posted_challenge(caller, form), (caller.address, "passkey")
    caller.state.sign_ins_by_address.take(turn)
    try:
        user, passkey = verify_passkey(caller.store, expected, form.text("credential"), challenge)
        if not advance_counter(caller.store, challenge, 1, _CHALLENGE_FOR):
            raise Invalid(_("This page was open for too long. Try again."))
    except Invalid:
        log_failure(caller, expected.name if expected else "")
        raise
    caller.state.sign_ins_by_address.give_back(turn)
    last_uses(caller.store).note(passkey, caller.address)
    return user


def uncached(response: Response) -> Response:
    """Keep a page that shows a secret out of the browser's cache."""
    response.headers["Cache-Control"] = "no-store"
    return response
