"""What every outgoing message needs: its place in our order, known parties, and a step that is allowed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.allowed_steps import AllowedStep, answers_open_to, steps_open_to
from sierra.exchange.lifecycle.messages import Message
from sierra.exchange.lifecycle.offline_party import Party, is_site
from sierra.exchange.lifecycle.steps import CONFIRM, Step
from sierra.exchange.lifecycle.thread import RequestState, Thread
from sierra.exchange.tracking.message_sentences import STATES
from sierra.federation.networks.member_subscriptions import is_muted, unmuted_peers
from sierra.federation.peers import Peer, find_peer
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.records.model import Model
from sierra.records.rdf_mapping import links
from sierra.records.validation_errors import validated
from sierra.stock.models import Resource
from sierra.stock.quantities import amount
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

M = TypeVar("M", bound=Model)
Sent = TypeVar("Sent", bound=Message)


def compose(tx: Transaction, kind: type[Sent], party: str, fields: Mapping[str, Any]) -> Sent:
    """Build a message from this site, or one that is written down for an organisation with no site."""
    envelope = {
        "counter": next_counter(tx),
        "sent": tx.now,
        "on_behalf_of": None if party == tx.store.uri else party,
    }
    message = validated(kind, {**fields, **envelope})
    if _names_what_has_gone(tx.store, message) and not plain_servers_among(tx.store, message.addressees()):
        return message.changed(audience=Audience.ADDRESSEES.narrowed_to(message.audience or Audience.PUBLIC))
    return message


def _names_what_has_gone(store: Store, message: Message) -> bool:
    """Return whether it links to a withdrawn or erased record, whose words must not be published again."""
    entries = (store.entry(target) for _field, target in links(message) if not is_site(target))
    return any(entry and not entry.record.state.in_force for entry in entries)


def plain_servers_among(store: Store, sites: Iterable[str]) -> list[Peer]:
    """Return those that are plain SPARQL servers, which can read only what is public."""
    return [peer for site in sites if (peer := find_peer(store, site)) and peer.plain]


def next_counter(tx: Transaction) -> int:
    return tx.next_number


def known(store: Store, kind: type[M], uri: str, field: str) -> M:
    """Return the record that a field refers to, or refuse the field."""
    if model := store.find(kind, uri):
        return model
    raise Invalid(
        fields={field: _("This site knows of nothing at %(uri)s. It may have been withdrawn.", uri=uri)}
    )


def own_resource(store: Store, item: Resource) -> Resource:
    if item.site != store.uri:
        raise Invalid(fields={"item": _("Choose one of this site's own resources.")})
    return item


def speaker(store: Store, on_behalf_of: str | None) -> str:
    """Return who a message is from: this site, or the organisation that it is written down for."""
    if on_behalf_of is None:
        return store.uri
    if not _is_own_party(store, on_behalf_of):
        raise Invalid(fields={"on_behalf_of": _("Choose an organisation that this site has recorded.")})
    return on_behalf_of


def recipients(store: Store, sites: Sequence[str], everyone: bool) -> list[str]:
    """Return the URIs of the sites and organisations to ask, refusing any that we do not know."""
    chosen = {peer.uri for peer in unmuted_peers(store)} if everyone else set()
    for site in sites:
        if _is_own_party(store, site):
            chosen.add(site)
        elif peer := find_peer(store, site.rstrip("/") + "/"):
            if is_muted(store, peer.uri):
                message = _("%(peer)s is muted, so its answer would not arrive.", peer=peer.name)
                raise Invalid(fields={"sites": message})
            chosen.add(peer.uri)
        else:
            raise Invalid(fields={"sites": _("This site does not subscribe to %(peer)s.", peer=site)})
    if not chosen:
        raise Invalid(fields={"sites": _("Choose at least one organisation.")})
    return sorted(chosen)


def _is_own_party(store: Store, uri: str) -> bool:
    party = store.find(Party, uri)
    return party is not None and party.site == store.uri


def _up_to(step: str, options: list[AllowedStep]) -> str:
    """Return a step with the most that it can cover. Several lines have no one such figure."""
    option, *others = options
    if others or not (option.commitment and option.most and option.step.partial):
        return step
    return _(
        "%(step)s (up to %(quantity)s)", step=step, quantity=amount(option.commitment.goods(option.most))
    )


def not_possible(store: Store, thread: Thread, attempt: str, named: Callable[[str], str] = str) -> Conflict:
    """Return an error that says what is possible instead. Steps go by their API names, unless `named` words them."""
    possible = [named(status.value) for status in answers_open_to(thread, store.uri)]
    options: dict[Step, list[AllowedStep]] = defaultdict(list)
    for option in steps_open_to(thread, store.uri):
        options[option.step].append(option)
    possible += (_up_to(named(step.name), its) for step, its in options.items())
    if attempt == CONFIRM.name and any(commitment.taken for commitment in thread.commitments):
        return Conflict(_("That load has gone to someone else. Ask again, or ask another organisation."))
    if not possible:
        return Conflict(
            _("This request is between other organisations, so this site can do nothing about it.")
        )
    dispatched = thread.cancelled and thread.state is not RequestState.CANCELLED
    state = _("Cancelled after dispatch") if dispatched else _(STATES[thread.state])
    return Conflict(
        _(
            "“%(attempt)s” is not possible for this site now. The request is %(state)s. Possible now: %(possible)s.",
            attempt=named(attempt),
            state=state.lower(),
            possible=", ".join(possible),
        )
    )
