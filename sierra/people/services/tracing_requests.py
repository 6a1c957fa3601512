"""Asks partners whether they have seen someone, answers them, and alerts the duty officer to a request."""

from sierra.alerts.destinations import Topic
from sierra.alerts.queue import Alert, queue_alert
from sierra.errors import Conflict, Invalid
from sierra.federation.peers import Peer, all_peers, find_peer
from sierra.i18n import _
from sierra.people.models.base import new_uuid
from sierra.people.models.observed_place import ObservedPlace
from sierra.people.models.person import Described, Person
from sierra.people.models.presence_and_findings import Presence
from sierra.people.models.tracing import Match, TracingRequest
from sierra.people.schemas import AnswerDraft, MatchDraft, TracingDraft
from sierra.people.services.linking import decide_match
from sierra.people.services.place_lookup import resolve_place
from sierra.people.services.presence import observe, past_or_now
from sierra.people.services.sharing import Readers, is_partner
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

Answer = Presence | Match


def partners_to_ask(store: Store) -> list[Peer]:
    return [peer for peer in all_peers(store) if peer.partner and not peer.plain]


def ask_partners(tx: Transaction, draft: TracingDraft) -> TracingRequest:
    """Send partners a tracing request. They learn the names, sex, age and description, and nothing else."""
    person = tx.store.get_own(Person, draft.person)
    partners = {peer.uri for peer in partners_to_ask(tx.store)}
    if not partners:
        raise Conflict(_("This site has no partners to ask. An administrator can mark a peer as one."))
    if strangers := sorted(set(draft.to) - partners):
        raise Invalid(
            fields={"to": _("Only partners can be asked, and %(site)s is not one.", site=strangers[0])}
        )
    if draft.at and not draft.is_given:
        raise Invalid(fields={"at": _("Choose a place too, or leave the time blank.")})
    request = TracingRequest(
        **{name: getattr(person, name) for name in Described.model_fields},
        **dict(resolve_place(tx.store, draft) if draft.is_given else ObservedPlace()),
        at=draft.at and past_or_now(tx.now, draft.at),
        uuid=new_uuid(),
        person=person.uri,
        sent=tx.now,
        message=draft.message,
        contact=draft.contact,
        expires=person.expires,
    )
    return tx.add(Readers(sites=frozenset(draft.to or partners)).given_to(request))


def close_request(tx: Transaction, uri: str) -> TracingRequest:
    """Close a tracing request, so that partners stop looking. What they have answered stays in the trail."""
    return tx.put(tx.store.get_own(TracingRequest, uri).changed(closed=True))


def answer(tx: Transaction, uri: str, draft: AnswerDraft) -> Answer:
    """Answer a partner's request with the trail of a person registered here, one sighting, or absence."""
    request = tx.store.get(TracingRequest, uri)
    if request.closed:
        raise Conflict(_("This tracing request has been closed."))
    if not (is_partner(tx.store, request.site) and request.person.startswith(f"{request.site}person/")):
        raise Conflict(_("Only a partner's request about a person of its own can be answered."))
    if draft.match:
        found = tx.store.get_own(Person, draft.match)
        return decide_match(tx, MatchDraft(person=found.uri, other=request.person), answers=uri)
    if draft.present is None:
        raise Invalid(fields={"present": _("Say whether they were seen, or choose their record.")})
    said: dict[str, object] = {"present": draft.present, "comment": draft.comment, "answers": uri}
    if request.names_a_place and not draft.is_given:
        said |= dict(ObservedPlace.of(request))
        if request.at and not draft.at:
            said["at"] = min(request.at, tx.now)
    return observe(tx, [request.person], draft, **said)[0]


def answers_to(store: Store, viewer: Viewer, request: TracingRequest) -> list[Answer]:
    """Return the answers from the sites that were asked, oldest first."""
    found: list[Answer] = [
        *store.select(Presence, viewer).linking(request.uri, "answers"),
        *store.select(Match, viewer).linking(request.uri, "answers"),
    ]
    return sorted((answer for answer in found if answer.site in request.to), key=lambda answer: answer.at)


def unanswered(store: Store) -> list[TracingRequest]:
    """Return partners' open requests to which this site has said nothing yet."""
    return [
        request
        for request in store.select(TracingRequest, SITE_ITSELF).where(closed=False).newest_first()
        if store.uri in request.to
        and is_partner(store, request.site)
        and not any(answer.site == store.uri for answer in answers_to(store, SITE_ITSELF, request))
    ]


def _alert(tx: Transaction, change: Change) -> None:
    """It leaves the site by e-mail or chat, so it names nobody."""
    request = change.after
    if change.before or not isinstance(request, TracingRequest) or request.closed:
        return
    peer = find_peer(tx.store, request.site)
    if peer and peer.partner and tx.store.uri in request.to:

        def compose() -> Alert:
            title = _("%(site)s is tracing a person", site=peer.name)
            return Alert(title, f"{tx.store.profile.address}people/tracing", request.uri)

        queue_alert(tx.store, Topic.REQUESTS, request.uri, compose, lambda user: user.personal)


ALERTING = Reaction((TracingRequest,), _alert)
