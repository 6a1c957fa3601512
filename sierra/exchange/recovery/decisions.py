"""An administrator's decision on lost messages: to reinstate, release or dismiss them."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack

from sierra.accounts.audit import audit
from sierra.errors import Conflict
from sierra.exchange.approvals.gate import watching
from sierra.exchange.lifecycle.commitment import NONE
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.offline_party import sites_among
from sierra.exchange.lifecycle.steps import CANCEL, NOTE
from sierra.exchange.recovery.holding import gone_for_good
from sierra.exchange.recovery.lost_threads import LostThread, kind_of, reports_by_request
from sierra.exchange.services.steps import send_update
from sierra.exchange.tracking.thread_lookup import find_thread, get_thread
from sierra.federation.incarnations import superseded_warning
from sierra.federation.lost_messages import lost_messages, settle_lost
from sierra.i18n import N_, _, speaking
from sierra.records.audience import Audience, Scope
from sierra.records.stored_record import Record, new_version
from sierra.stock.services.availability import publish_availability
from sierra.stock.services.bookings import guard_bookings
from sierra.stock.services.count_corrections import record_correction
from sierra.stock.services.ledger import Reason, loan_reason, unentered_loans
from sierra.storage.restoration import restoration_of
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


def thread_to_decide(
    store: Store, request: str, stamp: str, items: Mapping[str, str] | None = None
) -> LostThread:
    """Return a request's lost messages, or refuse if they are no longer those that `stamp` stands for."""
    reports = reports_by_request(store, [request]).get(request)
    if not reports:
        raise Conflict(_("This has been decided already."))
    lost = LostThread(store, reports, items)
    if lost.stamp != stamp:
        raise Conflict(
            _("Peers have told more about this request since the page was shown. Look at it again.")
        )
    return lost


def reinstate(tx: Transaction, lost: LostThread) -> None:
    """Publish the lost messages again at their own URIs, and enter in the ledger what they did to stock.

    Raises Conflict if the stock has since been promised to somebody else.
    """
    if warning := superseded_warning(tx.store):
        raise Conflict(warning)
    if not (lost.messages or lost.redone):
        raise Conflict(_("None of these messages can be reinstated."))
    items = sorted({promise.item for _was, promise in lost.promises() if promise.item})
    with ExitStack() as guards:
        for item in items:
            guards.enter_context(guard_bookings(tx, item))
        # They passed any approval when they were first sent. Together, so that no rule answers half of them.
        with watching(), tx.adding_many():
            for message in lost.messages:
                tx.add(message)
        _enter_in_ledger(tx, lost)
    _retract(tx, lost, [step.uri for step in lost.redone])
    settle_lost(tx, [message.uri for message in (*lost.messages, *lost.redone)])
    for item in items:
        publish_availability(tx, item)
    audit(tx, N_("Reinstated lost messages that %(site)s holds."), site=", ".join(lost.holders))


def reinstate_all(tx: Transaction, stamps: Mapping[str, str]) -> None:
    """Reinstate the lost messages of several requests, given with their stamps.

    Raises Conflict, naming the request, if one cannot be reinstated.
    """
    for request, stamp in stamps.items():
        lost = thread_to_decide(tx.store, request, stamp)
        try:
            reinstate(tx, lost)
        except Conflict as error:
            raise Conflict(
                _(
                    "Nothing was reinstated, because of “%(request)s”. %(reason)s",
                    request=lost.request.name if lost.request else request,
                    reason=error.message,
                )
            ) from error


def _enter_in_ledger(tx: Transaction, lost: LostThread) -> None:
    """Enter what left the shelf as having left before the restore, so that a count made since is not undone."""
    with speaking(tx.store.profile.language):
        comment = _("Reinstated after a restore.")
    position = restoration_of(tx.store).position + 1
    for was, promise in lost.promises():
        assert promise.item
        change = (gone_for_good(was, was.dispatched) if was else NONE) - gone_for_good(
            promise, promise.dispatched
        )
        if promise.consumable:
            reason = Reason.DISPATCHED if change < 0 else Reason.RETURNED
        else:
            reason = Reason.LOST if change < 0 else loan_reason(unentered_loans(tx.store, promise.item))
        record_correction(tx, promise.item, change, position, lost.uri, comment, reason=reason)


def release(tx: Transaction, lost: LostThread) -> None:
    """Let the lost messages go, here and at the peers, and tell the other side.

    A lost request of our own is reinstated and cancelled instead, since that is what frees its suppliers' stock.
    """
    store = tx.store
    if lost.messages and isinstance(lost.messages[0], Request):
        reinstate(tx, lost)
        ours = get_thread(store, lost.uri)
        if not (ours.cancelled or ours.state.finished):
            send_update(tx, ours, CANCEL, ours.request.party, None, {})
        return
    _retract(tx, lost, [report.uri for report in lost.reports if kind_of(store, report)])
    settle_lost(tx, [report.uri for report in lost.reports])
    if (thread := find_thread(store, lost.uri)) and lost.messages and store.uri in thread.request.sites:
        with speaking(store.profile.language):
            comment = _(
                "Our site was restored, and lost what we had last sent about this request. That no longer stands."
            )
        send_update(tx, thread, NOTE, store.uri, None, {"comment": comment, "audience": Audience.ADDRESSEES})
    audit(tx, N_("Released lost messages that %(site)s holds."), site=", ".join(lost.holders))


def _retract(tx: Transaction, lost: LostThread, uris: Iterable[str]) -> None:
    """Leave a tombstone for each message, so that its holders drop it."""
    store, request = tx.store, lost.request
    parties = sites_among([request.site, *request.sites]) if request else []
    scope = Scope(store.uri, Audience.ADDRESSEES, tuple(sorted({*lost.holders, *parties} - {store.uri})))
    for uri in uris:
        # Only a record that was live leaves a tombstone. This one says nothing, and no reader ever sees it.
        tx.append(Record(uri, scope, new_version(), number=tx.next_number))
        tx.withdraw(uri)


def dismiss(tx: Transaction, uris: Iterable[str]) -> None:
    """End the holds for these messages, and tell nobody. No record is written for them."""
    settle_lost(tx, list(uris))
    audit(tx, N_("Dismissed what peers said of lost messages."))


def dismiss_all_from(tx: Transaction, peer: str) -> None:
    """Dismiss the lost messages that only this peer tells of."""
    dismiss(tx, (report.uri for report in lost_messages(tx.store) if report.holders == [peer]))
