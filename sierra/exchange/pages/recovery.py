"""The one page on which an administrator settles what a restore has left open."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

from starlette.responses import Response

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.hooks import PageItem
from sierra.exchange.pages.template_context import render
from sierra.exchange.recovery import decisions
from sierra.exchange.recovery.holding import holds_for
from sierra.exchange.recovery.lost_threads import LostThread, reports_by_request
from sierra.exchange.tracking.message_sentences import local_time, narrate
from sierra.federation import incarnations, revived_records
from sierra.federation.link_status import RECOVERY_PATH
from sierra.federation.lost_messages import any_lost, lost_messages
from sierra.i18n import _, ngettext
from sierra.stock.booking_windows import peak
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.storage.restoration import restoration_of
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction
from sierra.web.access import Admin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter()

_MAX_REVIVED_SHOWN = 100
_ITEM_FIELD = "item "
_MANY = 3


@router.get(RECOVERY_PATH)
def show_recovery(caller: Admin) -> Response:
    return _page(caller)


def _page(caller: Caller, error: str | None = None) -> Response:
    store = caller.store
    groups = list(reports_by_request(store).values())
    page = paginate(caller, groups)
    threads = [LostThread(store, reports) for reports in page]
    alone = Counter(reports[0].holders[0] for reports in groups if len(reports[0].holders) == 1)
    return render(
        caller,
        "recovery/page",
        error=error,
        restoration=restoration_of(store),
        superseded=incarnations.superseded_warning(store),
        awaited=incarnations.awaited_peers(store),
        page=page,
        threads=threads,
        undoubted=[lost for lost in threads if _is_undoubted(store, lost)],
        tell_of_many=[peer for peer, count in alone.items() if count >= _MANY],
        titles={name: _(kind.kind.title) for name, kind in store.catalogue.kinds.items()},
        narrate=partial(narrate, store, when=partial(local_time, store)),
        held=partial(_held, store),
        doubts=partial(_doubts, store),
        item_field=_ITEM_FIELD,
        revived=revived_records.revived_records(store, _MAX_REVIVED_SHOWN),
        revived_total=revived_records.count_revived(store),
    )


def _held(store: Store, lost: LostThread) -> Iterator[str]:
    holds = list(holds_for(lost))
    for uri in dict(holds):
        most = peak((window for item, window in holds if item == uri), store.clock(), None)
        if most and (line := store.find(Resource, uri)):
            yield f"{line.name} × {amount(most, line.unit)}"


def _doubts(store: Store, lost: LostThread) -> Iterator[str]:
    """Yield what an administrator should weigh before believing the peers."""
    request = lost.request
    if request is None:
        yield _("This site does not have the request, so it cannot check these against it.")
    elif not {request.site, *request.sites} & set(lost.holders):
        yield _("Only sites that are no party to the request tell of these.")
    if lost.lines and lost.before and lost.before.answer_from(store.uri):
        yield _(
            "This site has another answer to the request. Check that it is not the same promise, made again."
        )


def _is_undoubted(store: Store, lost: LostThread) -> bool:
    """Return whether all of a request's lost messages can be reinstated, with nothing to weigh or to choose."""
    has_choice = any(len(lines) > 1 for lines in lost.lines.values())
    return not (lost.unusable or has_choice or any(_doubts(store, lost)))


@router.post(RECOVERY_PATH)
def decide(caller: Admin, form: Posted) -> Response:
    """With no `decision`, one message is marked as dealt with, as in release 0.2.0."""
    try:
        with caller.write() as tx:
            done = _carry_out(tx, form)
    except Conflict as error:
        page = _page(caller, error.message)
        page.status_code = error.status
        return page
    return caller.redirect(RECOVERY_PATH, done)


def _carry_out(tx: Transaction, form: Form) -> str:
    uri = form.text("uri")

    def lost() -> LostThread:
        reports = lost_messages(tx.store, [uri])
        items = {report.uri: form.text(_ITEM_FIELD + report.uri) for report in reports}
        return decisions.thread_to_decide(tx.store, uri, form.text("stamp"), items)

    match form.text("decision"):
        case "reinstate":
            decisions.reinstate(tx, lost())
            return _("Reinstated. The messages stand again, here and at the peers.")
        case "reinstate-all":
            stamps = dict(zip(form.texts("uri"), form.texts("stamp"), strict=False))
            decisions.reinstate_all(tx, stamps)
            return ngettext(
                "Reinstated the messages of %(num)s request.",
                "Reinstated the messages of %(num)s requests.",
                len(stamps),
            )
        case "release":
            decisions.release(tx, lost())
            return _("Released. The peers are told that it no longer stands.")
        case "dismiss":
            decisions.dismiss(tx, [report.uri for report in lost().reports])
            return _("Dismissed. The stock is free again, and nobody is told.")
        case "dismiss-all":
            decisions.dismiss_all_from(tx, uri)
        case "keep-away":
            erased = revived_records.keep_away(tx, uri)
            return _("Erased.") if erased else _("It stays hidden.")
        case "publish":
            revived_records.publish_again(tx, uri)
            return _("It is published again.")
        case "stop-waiting":
            incarnations.stop_waiting(tx)
        case "keep-copy":
            incarnations.keep_this_copy(tx, form.text("stamp"))
        case "":
            decisions.dismiss(tx, [uri])
        case _:
            raise Invalid(_("Choose one of the page's buttons."))
    return _("Saved.")


def lost_answer_notice(caller: Caller, thread: Thread) -> Iterator[PageItem]:
    """Yield a warning on a request that looks unanswered only because this site has lost its answer."""
    store = caller.store
    if caller.user and any_lost(store) and lost_messages(store, [thread.request.uri]):
        text = _(
            "Peers hold messages about this request that this site has lost. Do not send them again: "
            "an administrator reinstates or releases them."
        )
        yield PageItem(text, caller.url(RECOVERY_PATH if caller.is_admin else "/peers"))
