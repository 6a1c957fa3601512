"""The page that an invitation or a reset link opens."""

from starlette.responses import Response

from sierra.accounts.account_links import LINK_PATH, AccountLink, Purpose, get_link, spend_link
from sierra.accounts.passwords import hash_password
from sierra.accounts.tokens import working_tokens
from sierra.accounts.users import get_user
from sierra.admin.pages.account import new_password, save_password
from sierra.admin.pages.sign_in import show_sign_in_error
from sierra.admin.pages.sign_in_steps import admit, uncached, verify_password
from sierra.errors import Gone
from sierra.i18n import _
from sierra.web.access import SigningIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter()


def _show(caller: Caller, link: AccountLink, key: str, form: Form) -> Response:
    tokens = working_tokens(caller.store, link.user)
    return uncached(
        caller.render("admin/accounts/sign_in_link.html", form=form, link=link, key=key, tokens=tokens)
    )


@router.get(LINK_PATH)
def open_link(caller: SigningIn, key: str = "", next: str = "/") -> Response:
    """Ask for a new password. That does not spend the link, since mail scanners and chat previews open links too."""
    try:
        link = get_link(caller.store, key)
        if link.purpose is not Purpose.SET_UP:
            return _show(caller, link, key, Form())
        with caller.store.write(link.user.name) as tx:
            spend_link(tx, key)
        return admit(caller, link.user, next)
    except Gone as error:
        if caller.user and next != "/":
            # A second tap on the link that opened a new site.
            return caller.redirect(next)
        return show_sign_in_error(caller, error)


@router.post(LINK_PATH)
def choose_password(caller: SigningIn, form: Posted, key: str = "") -> Response:
    try:
        link = get_link(caller.store, key)
        with form:
            hashed = hash_password(new_password(form))
            with caller.store.write(link.user.name) as tx:
                warning = save_password(tx, spend_link(tx, key).user, hashed, form)
                user = get_user(caller.store, link.user.name)
            done = _("Your password is set. Your user name is %(name)s.", name=user.name)
            return admit(caller, user, "/account" if warning else "/", f"{done} {warning}".strip())
    except Gone as error:
        # The second half of a double click finds the link spent and its password in force.
        if form.text("name") and (twin := verify_password(caller, form.text("name"), form.raw("password"))):
            return admit(caller, twin, "/")
        return show_sign_in_error(caller, error)
    return _show(caller, link, key, form)
