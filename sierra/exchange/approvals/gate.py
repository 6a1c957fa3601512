"""Stops any message that needs approval, whichever page, call or gateway wrote it.

It is a reaction, so it runs on every write. An entry point that can wait for approval is `watching` its write, and then
holds what the gate saw. Any other is refused.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from functools import cache, partial

from sierra.errors import Conflict
from sierra.exchange.approvals.policy import ApprovalPolicy, Cost, Required, policy_of
from sierra.exchange.costs.rates import currency_key, current_rate
from sierra.exchange.costs.statements import cost_of_part
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Message, Reply, Request, Response, Status, Update
from sierra.exchange.lifecycle.offline_party import Party
from sierra.exchange.lifecycle.steps import CONFIRM
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.affected_threads import MESSAGES, our_thread
from sierra.exchange.tracking.remainders import Remainder
from sierra.exchange.tracking.thread_lookup import get_thread, order_of
from sierra.i18n import _
from sierra.records.model import Model
from sierra.stock.models import Resource
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_watched: ContextVar[list[Model] | None] = ContextVar("approval watch", default=None)


@contextmanager
def watching() -> Iterator[list[Model]]:
    """Let the block's messages through, and list those that commit us, with the parties and remainders made for them.

    If they `need_approval`, the caller must undo them.
    """
    records: list[Model] = []
    token = _watched.set(records)
    try:
        yield records
    finally:
        _watched.reset(token)


def _check(tx: Transaction, change: Change) -> None:
    store, record, watched = tx.store, change.after, _watched.get()
    if change.before or record is None or record.site != store.uri or not policy_of(store).is_on:
        return
    if isinstance(record, Message):
        thread = our_thread(store, _request_of(record), change)
        if not (thread and _commits_us(thread, record)):
            return
    if watched is not None:
        watched.append(record)
    elif isinstance(record, Message) and record.party == store.uri and need_approval(store, [record]):
        raise Conflict(_("This needs a second person's approval. Do it on this site's pages."))


def _request_of(message: Message) -> str:
    return message.request if isinstance(message, Reply) else message.uri


def _commits_us(thread: Thread, message: Message) -> bool:
    """Return whether a message of this site's lends, requests or agrees to pay, or corrects such a one upwards."""
    site, requester = message.site, thread.request.party
    if isinstance(message, Update) and (target := thread.corrections.target_of(message)):
        return _commits_us(thread, target) and _raises(thread, target, message)
    if not isinstance(message, Response):
        return message.party == site and (not isinstance(message, Update) or message.step == CONFIRM.name)
    if message.party == site:
        return message.status is not Status.REJECTED and requester != site
    # An acceptance that we write down for a supplier binds us, as a confirmation would.
    return message.status is Status.ACCEPTED and requester == site


def _raises(thread: Thread, target: Reply, correction: Update) -> bool:
    """Return whether a correction gives more than its message has ever been for, or a higher cost than it had."""
    earlier = [each for each in thread.corrections.of(target) if each.uri != correction.uri]
    if correction.cost is None or not isinstance(target, Response):
        return (correction.quantity or NONE) > max(each.quantity or NONE for each in (target, *earlier))
    repriced = next((each for each in reversed(earlier) if each.cost is not None), None)
    cost, currency = _cost(Commitment(thread.request, target, repriced=repriced), correction.quantity or NONE)
    return correction.cost > (cost if currency_key(currency) == currency_key(correction.currency) else NONE)


def need_approval(store: Store, records: Iterable[Model]) -> bool:
    """Return whether any of the watched records does.

    A limit is held against all that an order has come to, so that splitting an answer or an order does not help.
    """
    policy, thread_of = policy_of(store), cache(partial(get_thread, store))
    # One request stands for each order.
    lending: dict[str, Request] = {}
    paying: dict[str, Request] = {}
    for message in (each for each in records if isinstance(each, Message)):
        if isinstance(message, Request):
            if policy.requesting is Required.ALWAYS and message.sites != (store.uri,):
                return True
            continue
        thread = thread_of(_request_of(message))
        request, promise = thread.request, thread.commitment(getattr(message, "response", message.uri))
        if request.party != store.uri:
            lending[f"{request.site} {request.order or request.uri}"] = request
        elif policy.requesting is Required.ABOVE:
            paying[request.order or request.uri] = request
        elif policy.requesting is Required.ALWAYS and promise and promise.price.cost:
            # Whoever approved the request could not know what it would cost.
            return True

    def order(request: Request) -> list[Thread]:
        return [thread_of(each.uri) for each in order_of(store, request)]

    return any(_lends_too_much(store, policy, order(each)) for each in lending.values()) or any(
        _costs_too_much(policy, order(each)) for each in paying.values()
    )


def _lends_too_much(store: Store, policy: ApprovalPolicy, order: list[Thread]) -> bool:
    if policy.lending is not Required.ABOVE:
        return policy.lending is Required.ALWAYS
    promises = [promise for thread in order for promise in thread.promises_of(store.uri)]
    stated = (_cost(each, each.standing) for each in promises)
    return policy.is_exceeded_by(stated) or policy.is_exceeded_by(_at_our_rates(store, promises))


def _costs_too_much(policy: ApprovalPolicy, order: list[Thread]) -> bool:
    return policy.is_exceeded_by(
        _cost(each, each.promised) for thread in order for each in thread.commitments
    )


def _cost(promise: Commitment, quantity: Decimal) -> Cost:
    return cost_of_part(promise, quantity) or NONE, promise.price.currency


def _at_our_rates(store: Store, promises: list[Commitment]) -> Iterator[Cost]:
    """Yield what promises are worth, whatever they charge. A loan by the day with no end has no bound."""
    for promise in promises:
        item = store.find(Resource, promise.item or "")
        if promise.standing and item and (rate := current_rate(store, item)):
            cost = rate.cost_of(item, promise.goods(promise.standing), promise.start, promise.stop)
            yield Decimal("Infinity") if cost is None else cost, rate.currency


APPROVAL_GATE = Reaction((*MESSAGES, Party, Remainder), _check)
