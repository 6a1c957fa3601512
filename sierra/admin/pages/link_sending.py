"""The page that shows a new invitation or reset link, and sends it by e-mail if the site has a mail server."""

from starlette.responses import Response

from sierra.accounts.account_links import AccountLink, Purpose, get_link, link_of, link_url
from sierra.accounts.audit import audit_sign_in
from sierra.accounts.users import User
from sierra.admin.pages.sign_in_steps import uncached
from sierra.alerts.address_formats import Channel
from sierra.alerts.direct_sending import send_now
from sierra.alerts.gateways import gateways_of
from sierra.alerts.truncation import AlertText
from sierra.errors import Conflict
from sierra.i18n import N_, _
from sierra.web.access import AccountAdmin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.rendering.formatting import when
from sierra.web.routing import PageRouter

router = PageRouter()


def show_link(caller: Caller, user: User, url: str, form: Form) -> Response:
    page = caller.render(
        "admin/accounts/new_link.html",
        form=form,
        link=link_of(caller.store, user),
        link_url=url,
        key=url.rpartition("=")[2],
        can_mail=Channel.MAIL in gateways_of(caller.store),
    )
    return uncached(page)


@router.post("/users/mail-link")
def mail_link(caller: AccountAdmin, form: Posted) -> Response:
    """Send the link at once. In the queue, its secret would be on disk and in backups."""
    store, key = caller.store, form.text("key")
    link, url = get_link(store, key), link_url(store, key)
    with form:
        recipient = Channel.MAIL.read_address(form.text("recipient"), "recipient")
        if not (server := gateways_of(store).get(Channel.MAIL)):
            raise Conflict(
                _("This site cannot send e-mail or text messages yet. An administrator sets that up.")
            )
        send_now(store, server, recipient, _letter(caller, link, url))
        audit_sign_in(store, caller.author, N_("Sent the link of %(name)s by e-mail."), name=link.user.name)
        return caller.redirect("/users", _("The link has been sent to %(address)s.", address=recipient))
    return show_link(caller, link.user, url, form)


def _letter(caller: Caller, link: AccountLink, url: str) -> AlertText:
    invited = link.purpose is Purpose.INVITATION
    title = N_("You are invited to %(site)s") if invited else N_("Choose a new password for %(site)s")
    lines = [
        _("Your user name is %(name)s. Open this link to choose a password.", name=link.user.name),
        _("This link works once, until %(time)s.", time=when(link.ends)),
        url,
    ]
    return AlertText(_(title, site=caller.profile.name), "\n".join(lines))
