"""Acting on the requests that were ticked in a list: a page that asks first, and one that says what happened."""

from pydantic import BaseModel
from starlette.responses import Response

from sierra.errors import Invalid
from sierra.exchange.pages.template_context import render
from sierra.exchange.services.bulk_actions import ACTIONS, apply_to_all, review
from sierra.exchange.tracking.message_sentences import narrate
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.i18n import _
from sierra.records.field_types import Text
from sierra.web.access import Member
from sierra.web.forms import Form, Posted
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter("/requests")

_MAX_VERSION_DIGITS = 18


class _Remark(BaseModel):
    comment: Text | None = None


@router.post("/bulk")
def act_on_ticked(caller: Member, form: Posted) -> Response:
    """The query is that of the list, for the way back."""
    if (action := ACTIONS.get(form.text("action"))) is None:
        raise Invalid(_("Choose what to do with the requests that are ticked."))
    store, shown = caller.store, _ticked(form)
    page = {"action": action, "form": form, "back": caller.url("/requests", **caller.query())}
    if shown and form.flag("confirmed"):
        with form:
            comment = form.read(_Remark, "comment").comment
            with caller.write() as tx:
                outcomes = apply_to_all(tx, action, shown, comment)
                told = {
                    message.uri: narrate(store, get_thread(store, uri), message, formatting.when)
                    for uri, sent in ((each.summary.request.uri, each.sent) for each in outcomes)
                    for message in sent
                }
            gone = len(shown) - len(outcomes)
            return render(caller, "bulk_outcome", outcomes=outcomes, told=told, gone=gone, **page)
    outcomes = review(store, action, shown)
    if not shown:
        form.add_error(Invalid(_("Tick at least one request.")))
    return render(caller, "bulk_review", outcomes=outcomes, gone=len(shown) - len(outcomes), **page)


def _ticked(form: Form) -> dict[str, int]:
    """Return each ticked request with the version that was shown. One that cannot be read matches none."""
    # An order's box has a part for each of its items. No URI has a bar in it.
    pairs = (line.strip().partition(" ") for value in form.texts("ticked") for line in value.split("|"))
    return {
        uri: int(version[:_MAX_VERSION_DIGITS]) if version.isdecimal() else -1
        for version, _space, uri in pairs
    }
