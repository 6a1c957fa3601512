"""What duty officers do, chosen by chance and done through the real operations. They are not tidy."""

from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from sierra.errors import Conflict
from sierra.exchange.lifecycle.allowed_steps import answers_open_to, room_for, steps_open_to
from sierra.exchange.lifecycle.correction_rules import may_be_corrected
from sierra.exchange.lifecycle.corrections import has_quantity
from sierra.exchange.lifecycle.messages import Request, Update
from sierra.exchange.schemas.drafts import RequestDraft, ResponseDraft, UpdateDraft
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.federation.peers import all_peers
from sierra.records.audience import SITE_ITSELF
from sierra.records.namespaces import ORR
from sierra.stock.models import Resource
from sierra.stock.services.resources import add_resource, edit_resource, withdraw_resource

AUDIENCES = ["public", "public", "partners", "private"]
MESSAGE_AUDIENCES = ["public", "partners", "addressees"]
RARELY = 0.03


def day(number):
    return datetime(2030, 1, 1, 12, tzinfo=UTC) + timedelta(days=number)


def _listed(tx, kind):
    return list(tx.store.select(kind, SITE_ITSELF).oldest_first())


def own_resources(tx):
    return [resource for resource in _listed(tx, Resource) if resource.site == tx.store.uri]


def stock(tx, chance, audience=None):
    fields = {"quantity": chance.randint(2, 4), "consumable": chance.random() < 0.25, "category": ORR.Pump}
    return add_resource(tx, Resource(name="Pump", audience=audience or chance.choice(AUDIENCES), **fields))


def edit(tx, chance):
    if own := own_resources(tx):
        changes = {"name": f"Pump {chance.randrange(100)}", "audience": chance.choice(AUDIENCES)}
        return edit_resource(tx, chance.choice(own).changed(**changes))
    return None


def retire(tx, chance):
    own = own_resources(tx)
    return len(own) > 1 and (withdraw_resource(tx, chance.choice(own).uri) or True)


def ask(tx, chance):
    start = (tx.now - day(0)).days + chance.randrange(3)
    terms = {"name": "Flood", "start": day(start), "stop": day(start + chance.randint(1, 3))}
    terms |= {
        "quantity": chance.randint(1, 3),
        "audience": chance.choice(MESSAGE_AUDIENCES),
    }
    others = [resource for resource in _listed(tx, Resource) if resource.site != tx.store.uri]
    if others and chance.random() < 0.5:
        # Everybody wants the same few things, so that promises compete.
        wanted = sorted(others, key=lambda resource: resource.uri)[:2]
        return make_request(tx, RequestDraft(item=chance.choice(wanted).uri, **terms))
    peers = [peer.uri for peer in all_peers(tx.store)]
    sites = chance.sample(peers, min(chance.randint(2, 4), len(peers)))
    return make_request(tx, RequestDraft(category=ORR.Pump, sites=sites, **terms))


def threads_of(tx):
    site = tx.store.uri
    return [get_thread(tx.store, r.uri) for r in _listed(tx, Request) if site in (r.site, *r.sites)]


def _answerable(tx):
    return [(thread, status) for thread in threads_of(tx) for status in answers_open_to(thread, tx.store.uri)]


def _response(tx, chance, request, status, **fields):
    own = own_resources(tx)
    item = chance.choice(own).uri if own and request.is_open_call and status != "rejected" else None
    audience = chance.choice([None, *MESSAGE_AUDIENCES])
    return ResponseDraft(request=request.uri, status=status, item=item, audience=audience, **fields)


def answer(tx, chance):
    if not (choices := _answerable(tx)):
        return None
    (thread, status), *_ = chance.choices(
        choices, [1 if status == "rejected" else 8 for _t, status in choices]
    )
    quantity = 1 if status != "rejected" and chance.random() < 0.25 else None
    return respond(tx, _response(tx, chance, thread.request, status, quantity=quantity))


def answer_several(tx, chance):
    """One response to two or three requests."""
    status = chance.choice(["offered", "offered", "accepted"])
    requests = [thread.request for thread, possible in _answerable(tx) if possible == status]
    if len(requests) < 2:
        return None
    first, *others = chance.sample(requests, chance.randint(2, min(len(requests), 3)))
    return respond(tx, _response(tx, chance, first, status, also_fulfils=[other.uri for other in others]))


def offer_in_crumbs(tx, chance):
    """Many small offers on one call: now and then, more than a hundred."""
    if not (threads := [thread for thread, status in _answerable(tx) if status == "offered"]):
        return None
    thread, count = chance.choice(threads), 150 if chance.random() < RARELY else chance.randint(3, 8)
    crumb = (min(room_for(thread, tx.store.uri), Decimal(2)) / (count + 1)).quantize(Decimal("0.0001"))
    draft = _response(tx, chance, thread.request, "offered", quantity=max(crumb, Decimal("0.0001")))
    return [respond(tx, draft) for _offer in range(count)]


def chatter(tx, chance):
    """A long run of notes and questions, perhaps up to the limit."""
    if not (threads := threads_of(tx)):
        return None
    request = chance.choice(threads).request
    with suppress(Conflict):
        for _remark in range(110 if chance.random() < RARELY else chance.randint(3, 10)):
            take_step(
                tx, UpdateDraft(request=request.uri, step=chance.choice(["note", "ask"]), comment="Well?")
            )
    return True


def cancel(tx, chance):
    """At any moment, and sooner where there is much to undo."""
    ours = [t for t in threads_of(tx) if t.request.site == tx.store.uri and not t.state.finished]
    if not ours:
        return None
    (thread,) = chance.choices(ours, [1 + len(thread.commitments) for thread in ours])
    return take_step(tx, UpdateDraft(request=thread.request.uri, step="cancel"))


def step(tx, chance):
    by_kind = defaultdict(list)
    for thread in threads_of(tx):
        for option in steps_open_to(thread, tx.store.uri):
            by_kind[thread.request.uri, option.step.name].append(option)
    if not by_kind:
        return None
    rare = {"ask": 1, "note": 1, "cancel": 1, "withdraw": 3, "write-off": 3, "decline": 4}
    (request, name), *_ = chance.choices(list(by_kind), [rare.get(name, 12) for _request, name in by_kind])
    option, today = chance.choice(by_kind[request, name]), (tx.now - day(0)).days
    in_part = option.step.partial and option.most > 1 and chance.random() < 0.2
    draft = UpdateDraft(
        request=request,
        step=name,
        response=option.commitment.response.uri if option.commitment else None,
        quantity=1 if in_part else None,
        stop={"extend": day(today + chance.randint(5, 6)), "recall": day(today + chance.randint(1, 2))}.get(
            name
        ),
        comment="By radio",
    )
    return take_step(tx, draft)


def correct(tx, chance):
    """Any answer or step of ours, to any quantity. Many are refused."""
    said = [(thread, reply) for thread in threads_of(tx) for reply in (*thread.responses, *thread.updates)]
    by_kind = defaultdict(list)
    for thread, reply in said:
        if may_be_corrected(thread, reply, tx.store.uri):
            by_kind[reply.step if isinstance(reply, Update) else reply.status].append(reply)
    if not by_kind:
        return None
    reply = chance.choice(chance.choice(list(by_kind.values())))
    quantity = chance.randint(0, 3) if has_quantity(reply) else 0
    return take_step(
        tx, UpdateDraft(request=reply.request, step="correct", corrects=reply.uri, quantity=quantity)
    )


DEEDS = {
    stock: 1, edit: 2, retire: 1, ask: 5, answer: 12, answer_several: 5, offer_in_crumbs: 1, chatter: 0.3,
    cancel: 1, step: 14, correct: 5,
}  # fmt: skip
