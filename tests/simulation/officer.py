"""What duty officers do, chosen by chance and done through the real operations."""

from datetime import UTC, datetime, timedelta

from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.options import answers_open_to, steps_open_to
from sierra.exchange.operations.drafts import RequestDraft, ResponseDraft, UpdateDraft
from sierra.exchange.operations.requesting import make_request
from sierra.exchange.operations.responding import respond
from sierra.exchange.operations.updating import take_step
from sierra.exchange.stock.resource import Resource
from sierra.exchange.stock.resources import add_resource, edit_resource, withdraw_resource
from sierra.exchange.tracking.threads import get_thread
from sierra.federation.peers import all_peers
from sierra.records.audience import SITE_ITSELF
from sierra.records.vocabulary import ORR

AUDIENCES = ["public", "public", "partners", "private"]


def day(number):
    return datetime(2030, 1, 1, 12, tzinfo=UTC) + timedelta(days=number)


def _listed(tx, kind):
    return list(tx.store.select(kind, SITE_ITSELF).oldest_first())


def _own_resources(tx):
    return [resource for resource in _listed(tx, Resource) if resource.site == tx.store.uri]


def stock(tx, chance, audience=None):
    fields = {"quantity": chance.randint(2, 4), "consumable": chance.random() < 0.25, "category": ORR.Pump}
    return add_resource(tx, Resource(name="Pump", audience=audience or chance.choice(AUDIENCES), **fields))


def edit(tx, chance):
    if own := _own_resources(tx):
        changes = {"name": f"Pump {chance.randrange(100)}", "audience": chance.choice(AUDIENCES)}
        return edit_resource(tx, chance.choice(own).changed(**changes))
    return None


def retire(tx, chance):
    own = _own_resources(tx)
    return len(own) > 1 and (withdraw_resource(tx, chance.choice(own).uri) or True)


def ask(tx, chance):
    start = chance.randrange(3)
    terms = {"name": "Flood", "start": day(start), "stop": day(start + chance.randint(1, 3))}
    terms |= {
        "quantity": chance.randint(1, 3),
        "audience": chance.choice(["public", "partners", "addressees"]),
    }
    others = [resource for resource in _listed(tx, Resource) if resource.site != tx.store.uri]
    if others and chance.random() < 0.75:
        # Everybody wants the same few things, so that promises compete.
        wanted = sorted(others, key=lambda resource: resource.uri)[:2]
        return make_request(tx, RequestDraft(item=chance.choice(wanted).uri, **terms))
    sites = chance.sample([peer.uri for peer in all_peers(tx.store)], 2)
    return make_request(tx, RequestDraft(category=ORR.Pump, sites=sites, **terms))


def _threads(tx):
    site = tx.store.uri
    return [get_thread(tx.store, r.uri) for r in _listed(tx, Request) if site in (r.site, *r.sites)]


def answer(tx, chance):
    choices = [(t.request, status) for t in _threads(tx) for status in answers_open_to(t, tx.store.uri)]
    if not choices:
        return None
    (request, status), *_ = chance.choices(
        choices, [1 if status == "rejected" else 8 for _r, status in choices]
    )
    own = _own_resources(tx)
    item = chance.choice(own).uri if own and request.is_open_call and status != "rejected" else None
    quantity = 1 if status != "rejected" and chance.random() < 0.25 else None
    return respond(tx, ResponseDraft(request=request.uri, status=status, item=item, quantity=quantity))


def step(tx, chance):
    choices = [(t.request, option) for t in _threads(tx) for option in steps_open_to(t, tx.store.uri)]
    if not choices:
        return None
    rare = {"ask": 1, "note": 1, "cancel": 2, "withdraw": 3, "write-off": 3}
    (request, option), *_ = chance.choices(
        choices, [rare.get(option.step.name, 12) for _r, option in choices]
    )
    name = option.step.name
    draft = UpdateDraft(
        request=request.uri,
        step=name,
        response=option.commitment.response.uri if option.commitment else None,
        stop={"extend": day(chance.randint(5, 6)), "recall": day(chance.randint(1, 2))}.get(name),
        comment="By radio",
    )
    return take_step(tx, draft)


DEEDS = {stock: 1, edit: 2, retire: 1, ask: 4, answer: 14, step: 7}
