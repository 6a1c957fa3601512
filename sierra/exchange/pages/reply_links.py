"""The requester's pages for reply links: making one, seeing whether it was opened, and revoking it."""

from collections.abc import Iterator
from urllib.parse import quote, urlencode, urlsplit

from starlette.responses import Response

from sierra.exchange.guests import reply_links
from sierra.exchange.guests.reply_links import LINK_FOLDER, ReplyLinkDraft
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.hooks import PageItem, Panel
from sierra.exchange.pages.template_context import render
from sierra.exchange.tracking.message_sentences import amount_asked
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import _
from sierra.web.access import Member, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter()

_THIS_COMPUTER = ("localhost", "127.0.0.1", "::1")


def reply_link_panel(caller: Caller, thread: Thread) -> Iterator[PageItem | Panel]:
    """Yield a request's links for this site's users, and the button that makes another."""
    request = thread.request.uri
    if caller.is_member and reply_links.takes_guests(thread, caller.store.uri):
        yield PageItem(_("Send a reply link"), caller.url("/requests/reply-link", request=request), "link")
    if caller.user and (links := reply_links.links_for(caller.store, request)):
        yield Panel("exchange/guests/links_panel.html", {"links": links}, "side")


@router.get("/requests/reply-link")
def link_form(caller: Member, request: str) -> Response:
    asked, form = get_thread(caller.store, request, caller.viewer).extended, Form()
    form.fill("days", reply_links.usual_days(asked, caller.store.clock()))
    with form:
        reply_links.require_reachable(caller.store)
    return render(caller, "guests/new_link", form=form, request=asked)


@router.post("/requests/reply-link")
def make_link(caller: Member, form: Posted, request: str) -> Response:
    """Make a link and show it at once, since it cannot be shown again."""
    asked = get_thread(caller.store, request, caller.viewer).request
    with form:
        draft = form.read(ReplyLinkDraft, "name", "days", request=request)
        with caller.write() as tx:
            link, url = reply_links.make_link(tx, draft)
        caller.keep_reply_secret()
        is_local = urlsplit(url).hostname in _THIS_COMPUTER
        shown = {"link": link, "secret_url": url, "is_local": is_local, **_ways_to_send(caller, asked, url)}
        return render(caller, "guests/made_link", request=asked, **shown)
    return render(caller, "guests/new_link", form=form, request=asked)


def _ways_to_send(caller: Caller, request: Request, url: str) -> dict[str, str]:
    """Return the links that open a text message and an email, each with the reply link in it."""
    subject = _(
        "%(party)s asked for: %(item)s × %(quantity)s",
        party=caller.profile.name,
        item=request.item_name or request.name,
        quantity=amount_asked(request),
    )
    if request.exercise:
        subject = _("EXERCISE: %(title)s", title=subject)
    body = _("%(request)s. Can you help? Answer here: %(url)s", request=subject, url=url)
    return {
        "sms": "sms:?" + urlencode({"body": body}, quote_via=quote),
        "mailto": "mailto:?" + urlencode({"subject": subject, "body": body}, quote_via=quote),
    }


@router.get(f"/{LINK_FOLDER}/{{slug}}")
def show_link(caller: SignedIn, slug: str) -> Response:
    """Lead from a link's URI to the request's page, which lists it."""
    return caller.redirect(reply_links.get_link(caller.store, slug).request + "#reply-links")


@router.post(f"/{LINK_FOLDER}/{{slug}}/revoke")
def revoke_link(caller: Member, slug: str) -> Response:
    with caller.write() as tx:
        link = reply_links.revoke_link(tx, slug)
    return caller.redirect(link.request, _("The link no longer works. What the guest has said still stands."))
