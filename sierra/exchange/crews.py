"""Crews: groups of people that are lent as a resource, and whose movements write their members' presence."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from sierra.errors import Invalid
from sierra.exchange.lifecycle.commitment import Commitment
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.stock.categories import Categories
from sierra.exchange.stock.resource import Resource
from sierra.exchange.stock.resources import add_resource, withdraw_resource
from sierra.exchange.tracking.threads import find_thread
from sierra.i18n import _, ngettext, speaking
from sierra.people.drafts import CrewDraft
from sierra.people.entries import Event, Presence
from sierra.people.group import Group, GroupType
from sierra.people.groups import disband
from sierra.people.person import Person
from sierra.people.personal import uuid_for
from sierra.people.places import Spot, at_uri
from sierra.people.presence import next_counter
from sierra.people.sharing import publish
from sierra.records.audience import SITE_ITSELF
from sierra.records.fields import MAX_TEXT_LENGTH
from sierra.records.model import Model
from sierra.records.validation import validated
from sierra.records.vocabulary import ORR
from sierra.storage.parts import Change, Reaction
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_JOURNEY = (Event.DISPATCH, Event.RECEIVE, Event.RELEASE, Event.RETURN)
_SECOND = timedelta(seconds=1)


def offer_crew(tx: Transaction, uri: str, draft: CrewDraft) -> Resource:
    """List a group as one resource. Other sites see this name, its size and its skills, but nobody's name."""
    group, category = tx.store.get_own(Group, uri), draft.category or ORR.Personnel
    if crew_resource(tx.store, group):
        raise Invalid(_("This crew is listed as a resource already."))
    categories = Categories(tx.store, SITE_ITSELF)
    if category not in categories or ORR.Personnel not in categories.lineage(category):
        raise Invalid(fields={"category": _("A crew's category must be a kind of personnel.")})
    fields = dict(draft, category=category, description=_summary(tx.store, group))
    resource = add_resource(tx, validated(Resource, fields))
    tx.put(group.changed(type=GroupType.CREW, resource=resource.uri))
    return resource


def disband_crew(tx: Transaction, uri: str) -> None:
    """For any group. One that is booked or out on loan cannot go."""
    if resource := crew_resource(tx.store, tx.store.get_own(Group, uri)):
        withdraw_resource(tx, resource.uri)
    disband(tx, uri)


def crew_resource(store: Store, group: Group) -> Resource | None:
    resource = store.find(Resource, group.resource) if group.resource else None
    return resource if resource and resource.site == group.site else None


def _summary(store: Store, group: Group) -> str:
    members = store.select(Person, SITE_ITSELF).own().among(group.members)
    listed = ",".join(filter(None, [group.skills, *(member.skills for member in members)]))
    skills = {skill.strip().casefold(): skill.strip() for skill in listed.replace(";", ",").split(",")}
    named = ", ".join(skills[key] for key in sorted(skills) if key)
    with speaking(store.profile.language):
        size = ngettext("A crew of %(num)s person.", "A crew of %(num)s people.", len(group.members))
        said = size + " " + _("Skills: %(skills)s.", skills=named) if named else size
        return said[:MAX_TEXT_LENGTH]


def _keep_summary(tx: Transaction, change: Change) -> None:
    before, after = change.before, change.after
    if not (before and after and after.site == tx.store.uri):
        return
    groups: Iterable[Model] = [after]
    if isinstance(before, Person) and isinstance(after, Person):
        their_groups = tx.store.select(Group, SITE_ITSELF).own().linking(after.uri, "members")
        groups = list(their_groups) if before.skills != after.skills else []
    for group in groups:
        if isinstance(group, Group) and (resource := crew_resource(tx.store, group)):
            tx.put(resource.changed(description=_summary(tx.store, group)))


def _follow_step(tx: Transaction, change: Change) -> None:
    """The lending site writes every entry, since only it is sure to know who is in the crew."""
    update = change.after
    if not isinstance(update, Update) or update.step not in _JOURNEY:
        return
    if not tx.store.select(Group, SITE_ITSELF).own().count(up_to=1):
        return
    thread = find_thread(tx.store, update.request)
    for loan in thread.commitments if thread else ():
        crew = tx.store.select(Group, SITE_ITSELF).own().linking(loan.item or "", "resource").first()
        resource = crew and crew_resource(tx.store, crew)
        # Of a resource counted by the head, a part may go, and nothing says who.
        if (
            thread
            and crew
            and resource
            and loan.supplier == tx.store.uri
            and loan.quantity >= resource.quantity
        ):
            _write_journey(tx, thread, loan, crew, resource)


def _write_journey(
    tx: Transaction, thread: Thread, loan: Commitment, crew: Group, resource: Resource
) -> None:
    store, request = tx.store, thread.request
    # The response's own URI would tell the entries' readers of a request that they may not see.
    occasion = f"urn:uuid:{uuid_for(loan.response.uri)}"
    for event in _JOURNEY:
        step = next((u for u in thread.standing(event) if u.response == loan.response.uri), None)
        written = list(store.select(Presence, SITE_ITSELF).own().linking(occasion, "occasion"))
        if step is None or any(entry.event is event for entry in written):
            continue
        at_base = event in (Event.DISPATCH, Event.RETURN)
        spot = _spot(store, resource, store.uri) if at_base else _spot(store, request, request.party)
        fields = {
            **spot.__dict__,
            "at": _in_order(min(step.sent or tx.now, tx.now), event, written),
            "present": event in (Event.RECEIVE, Event.RETURN),
            "observer": _site(store, step.party).place,
            "event": event,
            "occasion": occasion,
        }
        # Those who set out are those who come back, whoever has joined the crew since.
        for member in dict.fromkeys(entry.person for entry in written) or crew.members:
            publish(tx, validated(Presence, {**fields, "person": member, "counter": next_counter(tx)}))


def _in_order(moment: datetime, event: Event, written: list[Presence]) -> datetime:
    """Two sites' clocks time a journey, and its steps may arrive late. It must still read in order."""
    turn = _JOURNEY.index(event)
    steps = [(_JOURNEY.index(entry.event), entry.at) for entry in written if entry.event in _JOURNEY]
    moment = max([moment, *(at for place, at in steps if place < turn)])
    return min([moment, *(at - _SECOND for place, at in steps if place > turn)])


def _spot(store: Store, record: Model, site: str) -> Spot:
    """Where a resource is kept or a request is for. A place known only by name falls back on its site."""
    given = Spot.of(record)
    if spot := given.location and at_uri(store, given.location):
        return spot
    if given.latitude is not None:
        return given.model_copy(update={"place": given.place or _site(store, site).place, "location": None})
    return _site(store, site)


def _site(store: Store, uri: str) -> Spot:
    party = store.find(Model, uri)
    return at_uri(store, uri) or Spot.model_construct(
        place=party.label() if party else uri[:300], location=uri
    )


CREWS = (Reaction((Update,), _follow_step), Reaction((Group, Person), _keep_summary))
