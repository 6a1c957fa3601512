"""Reads what peers say of lost messages into the thread that they would make. Nothing here writes."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from hashlib import sha256
from itertools import islice
from typing import Any

from sierra.errors import Invalid
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Cause, Message, Request, Response, Status, Update
from sierra.exchange.lifecycle.steps import DECISIONS, MOVEMENTS, PROPOSALS, STEPS
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.services.unit_conversion import covered_by_one
from sierra.exchange.tracking.thread_lookup import MAX_MOVEMENTS, messages_of, thread_from
from sierra.federation.lost_messages import LostMessageReport, as_fact, lost_messages
from sierra.i18n import N_
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.text_normalising import sort_key
from sierra.records.validation_errors import validated
from sierra.stock.models import Resource
from sierra.stock.units import Pack, pack_of, ratio_of_goods, rescale, same_unit
from sierra.storage.store import Store

_KINDS: dict[str, type[Message]] = {kind.kind.name: kind for kind in (Request, Response, Update)}
_ABOUT_A_RESPONSE = {step.name for step in (*MOVEMENTS, *PROPOSALS, *DECISIONS)}
_SLUG = re.compile(r"[a-z0-9-]+")
_MAX_LINES = 50
_COMPARED_LENGTH = 40

_MALFORMED = N_("What the peer says of it makes no sense.")
_NO_RESOURCE = N_("This site has no such resource. If it was added after the backup, add it again first.")
_NO_RESPONSE = N_("It is a step of an answer that this site does not have.")
_UNKNOWN_AMOUNT = N_("The peer runs an older Sierra, which does not say how much of the resource this is.")
_OTHER_UNIT = N_(
    "It is in a unit that does not convert to the resource's. Give the resource a pack size, "
    "or release this and answer again."
)


class _Unusable(Exception):
    """A lost message cannot be reinstated. The argument is the reason, marked for translation."""


class LostThread:
    """The lost messages about one request, with its thread as it is and as it would be with them."""

    def __init__(
        self, store: Store, reports: Sequence[LostMessageReport], items: Mapping[str, str] | None = None
    ) -> None:
        """`items` gives, by response, the resource that an administrator has chosen among its `lines`."""
        self._store, self._items = store, items or {}
        self.uri = reports[0].request
        self.reports = sorted(reports, key=_place)
        self.holders = sorted({peer for report in reports for peer in report.holders})
        self.messages: list[Message] = []
        """Those that can be reinstated, in order, and numbered to follow all that the site has sent since."""
        self.unusable: list[tuple[LostMessageReport, str]] = []
        self.redone: list[Update] = []
        """Steps that the site has taken again since, which would otherwise count twice."""
        self.lines: dict[str, list[Resource]] = {}
        """By response, the resources that it may be of. Sierra 0.2.0 gives only a name."""
        self.unmeasured: list[Resource] = []
        """Resources of which an unknown amount was promised."""
        self._held = messages_of(store, self.uri)
        self._last_number = store.scopes.last_number()
        self.before = thread_from(store, self.uri, self._held)
        for report in self.reports[:MAX_MOVEMENTS]:
            try:
                self.messages.append(self._read(report))
            except Invalid:
                self.unusable.append((report, _MALFORMED))
            except _Unusable as error:
                self.unusable.append((report, error.args[0]))
        self._discount_repeats()
        self.after = self._thread()

    @property
    def stamp(self) -> str:
        """Changes when peers report more, so that nobody decides on messages that they were not shown."""
        return sha256(" ".join(report.uri for report in self.reports).encode()).hexdigest()[:16]

    @property
    def request(self) -> Request | None:
        """The request, whether it is held or is itself one of the lost messages."""
        return next(
            (each for each in (*self._held[:1], *self.messages[:1]) if isinstance(each, Request)), None
        )

    def promises(self) -> Iterator[tuple[Commitment | None, Commitment]]:
        """Yield each promise of our stock as it is now, if it is known at all, and as it would be."""
        site = self._store.uri
        known = {each.response.uri: each for each in self.before.promises_of(site)} if self.before else {}
        for promise in self.after.promises_of(site) if self.after else ():
            if promise.item and promise != (was := known.get(promise.response.uri)):
                yield was, promise

    def _thread(self, *more: Message) -> Thread | None:
        return thread_from(self._store, self.uri, [*self._held, *self.messages, *more])

    def _read(self, report: LostMessageReport) -> Message:
        kind = kind_of(self._store, report)
        if kind is None or (kind is Request) != (report.uri == self.uri):
            raise _Unusable(_MALFORMED)
        fields: dict[str, Any] = {"audience": Audience.ADDRESSEES}
        fields |= {name: value for name, value in report.facts.items() if name in kind.model_fields}
        counter = self._last_number + len(self.messages) + 1
        fields |= {"uri": report.uri, "site": self._store.uri, "counter": counter}
        if kind is Request:
            return self._request(fields, report.holders)
        fields.setdefault("to", self._others(report.holders))
        if kind is Response:
            return self._response(validated(Response, fields))
        return self._update(validated(Update, fields), in_full="counter" in report.facts)

    def _others(self, holders: list[str]) -> list[str]:
        request = self.request
        if request is None:
            return holders
        return list(request.sites) if request.site == self._store.uri else [request.site]

    def _request(self, fields: dict[str, Any], holders: list[str]) -> Request:
        if not (fields.get("item") or fields.get("category")):
            named = [line for site in holders for line in self._named(site, fields.get("item_name"))]
            fields |= {"item": named[0].uri, "sites": [named[0].site]} if named else {}
        return validated(Request, {"sites": holders} | fields)

    def _named(self, site: str, name: object) -> list[Resource]:
        if not isinstance(name, str):
            return []
        # Not by a search, which an import's draft cannot do. And by the name's start, since a long one comes cut.
        start = sort_key(name)[:_COMPARED_LENGTH]
        lines = self._store.select(Resource, SITE_ITSELF).from_site(site)
        found = lines.filter("r.sort_key >= ? AND r.sort_key < ?", start, f"{start}\U0010ffff")
        return list(islice((line for line in found if as_fact(line.name) == as_fact(name)), _MAX_LINES))

    def _response(self, response: Response) -> Response:
        request = self.request
        if request and (reason := Thread(request, [response], []).ignored.get(response.uri)):
            raise _Unusable(reason)
        if response.status is Status.REJECTED or response.party != self._store.uri:
            return response
        if not (response.quantity and response.start):
            raise _Unusable(_MALFORMED)
        lines = self.lines[response.uri] = self._lines_for(response)
        if not lines:
            raise _Unusable(_NO_RESOURCE)
        item = next((line for line in lines if line.uri == self._items.get(response.uri)), lines[0])
        if response.item:
            return response.changed(
                item=item.uri, consumable=item.consumable, **self._converted(response, item)
            )
        described = item.model_dump(include={"consumable", "pack_size", "pack_unit"})
        return response.changed(item=item.uri, **described, **self._goods(response, item))

    def _lines_for(self, response: Response) -> list[Resource]:
        request = self.request
        asked = request.item if request and not request.any_line else None
        item = self._store.find(Resource, response.item or asked or "")
        ours = item is not None and item.site == self._store.uri
        if item and ours and (response.item or as_fact(item.name) == response.item_name):
            return [item]
        named = self._named(self._store.uri, response.item_name)
        # It may have been renamed after the backup.
        return named or ([item] if item and ours else [])

    def _converted(self, response: Response, item: Resource) -> dict[str, object]:
        """Return a response's goods in the unit of its line, if the line had another when they were promised."""
        asked_in = response.unit or (self.request.unit if self.request else None)
        unit = response.supplied_unit if response.supplied else asked_in
        if not (unit and item.unit) or same_unit(unit, item.unit):
            return {}
        size, contents = response.pack_size, response.pack_unit
        pack = Pack(unit, size, contents) if size and contents else None
        if not (factor := ratio_of_goods(unit, pack, item.unit, pack_of(item))):
            self.unmeasured += self.lines[response.uri]
            raise _Unusable(_OTHER_UNIT)
        if factor == 1:
            return {}
        goods = rescale(response.supplied or response.quantity or NONE, factor)
        packing = item.model_dump(include={"pack_size", "pack_unit"})
        return {"supplied": goods, "supplied_unit": item.unit, **packing}

    def _goods(self, response: Response, item: Resource) -> dict[str, object]:
        """Return the amount of goods in a response that is known only by how much of the request it covers."""
        if not response.unit or same_unit(response.unit, item.unit):
            return {}
        if not (factor := self.request and covered_by_one(self.request, item.unit, pack_of(item))):
            self.unmeasured += self.lines[response.uri]
            raise _Unusable(_UNKNOWN_AMOUNT)
        return {"supplied": rescale(response.quantity or NONE, 1 / factor), "supplied_unit": item.unit}

    def _update(self, update: Update, in_full: bool) -> Update:
        responses = [each.uri for each in (*self._held, *self.messages) if isinstance(each, Response)]
        if update.response in responses or not (update.response or update.step in _ABOUT_A_RESPONSE):
            return update
        if in_full or not responses:
            raise _Unusable(_NO_RESPONSE)
        guesses = [self._answering(update.changed(response=uri)) for uri in responses]
        fitting = (each for each in guesses if (thread := self._thread(each)) and thread.counts(each))
        return next(fitting, guesses[0])

    def _answering(self, update: Update) -> Update:
        """Return a decision with the proposal that it answers, which Sierra 0.2.0 leaves out."""
        thread = self._thread() if STEPS.get(update.step) in DECISIONS else None
        promise = thread and thread.commitment(update.response)
        proposals = [each.uri for each in promise.proposals if each.stop == update.stop] if promise else []
        return update.changed(answers=proposals[0]) if proposals else update

    def _discount_repeats(self) -> None:
        """Take off the lost steps whatever the site has sent again since, by itself or by an officer's hand."""
        ours = [each for each in self._held if isinstance(each, Update) and each.site == self._store.uri]
        unmatched = {each.uri: each.quantity or NONE for each in ours}
        # A receipt that comes without its dispatch makes the site send one.
        inferred = [each for each in ours if each.cause == Cause.RECEIVED]
        self._discount(self.messages, inferred, unmatched)
        if ours and (thread := self._thread()):
            self._discount([each for each in self.messages if each.uri in thread.ignored], ours, unmatched)

    def _discount(self, lost: list[Message], since: list[Update], unmatched: dict[str, Decimal]) -> None:
        for step in [each for each in lost if isinstance(each, Update)]:
            repeats, left = [each.uri for each in since if _repeats(each, step)], step.quantity or NONE
            for uri in repeats:
                matched = min(left, unmatched[uri])
                left, unmatched[uri] = left - matched, unmatched[uri] - matched
            if repeats and not left:
                self.messages.remove(step)
                self.redone.append(step)
            elif repeats:
                self.messages[self.messages.index(step)] = step.changed(quantity=left)


def kind_of(store: Store, report: LostMessageReport) -> type[Message] | None:
    """Return a lost message's kind, or None unless this site could have given such a message that URI."""
    kind = _KINDS.get(report.kind)
    return kind if kind and _SLUG.fullmatch(report.uri.removeprefix(store.uri_of(kind, ""))) else None


def _repeats(step: Update, lost: Update) -> bool:
    later = not (step.sent and lost.sent) or step.sent >= lost.sent
    return later and (step.step, step.response) == (lost.step, lost.response)


def _place(report: LostMessageReport) -> tuple[object, ...]:
    """Return a lost message's place in its thread. Without counters, steps go in their usual order."""
    counter, step = report.facts.get("counter"), str(report.facts.get("step"))
    return (
        list(_KINDS).index(report.kind) if report.kind in _KINDS else len(_KINDS),
        counter if isinstance(counter, int) else 0,
        list(STEPS).index(step) if step in STEPS else len(STEPS),
        report.uri,
    )


def reports_by_request(
    store: Store, requests: Collection[str] | None = None
) -> dict[str, list[LostMessageReport]]:
    grouped = defaultdict(list)
    for report in lost_messages(store, requests):
        grouped[report.request].append(report)
    return grouped
