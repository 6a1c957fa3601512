"""Each response's part in a request, with the steps that its card on the request's page offers."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from sierra.exchange.lifecycle.allowed_steps import AllowedStep
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.steps import (
    CONFIRM,
    DECISIONS,
    DISPATCH,
    RECEIVE,
    RELEASE,
    RETURN,
    WITHDRAW,
)
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.received_holdings import stocked
from sierra.exchange.services.received_stock import proposes_stock
from sierra.exchange.services.released_stock import is_used_up
from sierra.exchange.services.supply_matching import distance
from sierra.stock.models import Resource
from sierra.web.caller import Caller


@dataclass(frozen=True)
class Share:
    """One supplier's part in a request."""

    commitment: Commitment
    kilometres: float | None
    expected: list[AllowedStep]
    """What would usually happen next. Each is one click."""
    others: list[AllowedStep]
    into_stock: bool
    """Whether a receipt goes into our stock unless the user says otherwise."""
    lines: list[Resource]
    """Our lines that the goods went into."""


def shares_in(caller: Caller, thread: Thread, options: list[AllowedStep]) -> list[Share]:
    """Return a card for each response that stands, with those of `options` that are about it."""
    about: dict[str, list[AllowedStep]] = defaultdict(list)
    for option in options:
        if option.commitment:
            about[option.commitment.response.uri].append(option)
    return [
        _share(caller, thread, each, about[each.response.uri])
        for each in thread.commitments
        if each.quantity or each.sent
    ]


def _share(caller: Caller, thread: Thread, commitment: Commitment, open_now: list[AllowedStep]) -> Share:
    request = commitment.request
    item = caller.store.find(Resource, commitment.item or "", caller.viewer)
    kilometres = distance(item.point, request.point) if item else None
    open_now = [option for option in open_now if not is_used_up(caller.store, option)]
    if request.party == commitment.supplier:
        open_now = [option for option in open_now if option.step not in (RECEIVE, RELEASE, WITHDRAW)]
    expected = [option for option in open_now if _is_expected(option, commitment, caller.store.clock())]
    others = [option for option in open_now if option not in expected]
    lines = [line for line, _left in stocked(caller.store, commitment)] if caller.user else []
    return Share(
        commitment, kilometres, expected, others, proposes_stock(caller.store, thread, commitment), lines
    )


def _is_expected(option: AllowedStep, commitment: Commitment, now: datetime) -> bool:
    """Return whether a step is the usual next one, and so gets a single click.

    A second tap on a slow link must not bring back what the first has just sent out or signed for.
    """
    due_back = commitment.stop is not None and commitment.stop <= now and not commitment.consumable
    if option.step is RECEIVE:
        return bool(commitment.in_transit) or commitment.supplier_is_silent
    if option.step is RELEASE:
        return due_back and commitment.received > commitment.released
    if option.step is RETURN:
        return due_back or bool(commitment.coming_back)
    return option.step in (CONFIRM, DISPATCH, *DECISIONS)
