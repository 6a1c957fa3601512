"""Erasing people, on request or when their date comes, with all that was written about them."""

import asyncio
from datetime import timedelta

from sierra.accounts.audit import audit
from sierra.clock import rfc3339
from sierra.federation.peers import all_peers
from sierra.i18n import N_
from sierra.people.entries import Finding, Presence
from sierra.people.group import Group
from sierra.people.person import Person
from sierra.people.personal import Personal
from sierra.people.sharing import follow_partners
from sierra.people.trace import Match, TracingRequest
from sierra.people.whereabouts import last_known
from sierra.records.audience import SITE_ITSELF
from sierra.records.record import Record, State
from sierra.storage.erasure import erase
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_SWEEP_SECONDS = 15
# Its own site erases an expired record and tells us. This is for when that site cannot be reached.
_GRACE_FOR_COPIES = timedelta(days=1)
_AUTHOR = "upkeep"
_PARTNERS_KEY = "people-partners"
_DEPENDENTS: tuple[type[Personal], ...] = (Presence, Finding, Match, TracingRequest)


def erase_person(tx: Transaction, uri: str) -> None:
    """With their entries, findings, links and tracing requests, here and at every peer."""
    person = tx.store.get_own(Person, uri)
    erase(tx, person.uri)
    audit(tx, N_("Erased the person with the reference %(reference)s."), reference=person.reference)


def sweep(store: Store) -> int:
    """Erase what has expired, and what was about somebody now erased. Returns how many records were due."""
    if not (_expired(store) or _orphaned(store)):
        return 0
    with store.write(_AUTHOR) as tx:
        due = _expired(store)
        for uri, site in due:
            _erase_anywhere(tx, uri, site)
        for uri in _orphaned(store):
            erase_dependents(tx, uri)
    return len(due)


def review_partners(store: Store) -> None:
    partners = " ".join(sorted(peer.uri for peer in all_peers(store) if peer.partner))
    if partners != (store.preferences.text(_PARTNERS_KEY) or ""):
        with store.write(_AUTHOR) as tx:
            follow_partners(tx)
            store.preferences.save_text(_PARTNERS_KEY, partners)


async def keep_sweeping(store: Store) -> None:
    while True:
        await asyncio.to_thread(sweep, store)
        await asyncio.to_thread(review_partners, store)
        await asyncio.sleep(_SWEEP_SECONDS)


def _expired(store: Store) -> list[tuple[str, str]]:
    now = store.clock()
    rows = store.database.rows(
        "SELECT uri, site FROM personal_records WHERE expires <= ? AND (site = ? OR expires <= ?)",
        rfc3339(now),
        store.uri,
        rfc3339(now - _GRACE_FOR_COPIES),
    )
    return [(row["uri"], row["site"]) for row in rows]


def _orphaned(store: Store) -> list[str]:
    """Erased people whom records here still name. One erased after being withdrawn sets off no reaction."""
    rows = store.database.rows(
        "SELECT DISTINCT e.uri FROM scopes s CROSS JOIN records e ON e.scope = s.id AND e.kind IS NULL"
        " CROSS JOIN links l ON l.target = e.uri AND l.field IN ('person', 'other', 'members')"
        " CROSS JOIN records r ON r.id = l.record CROSS JOIN personal_records p ON p.uri = r.uri"
        " WHERE s.personal AND e.state = 'erased' AND p.site = ? AND instr(e.uri, s.site) = 1",
        store.uri,
    )
    return [row["uri"] for row in rows]


def _erase_anywhere(tx: Transaction, uri: str, site: str) -> None:
    entry = tx.store.entry(uri, site)
    if entry is None or entry.record.state is State.ERASED:
        return
    if site == tx.store.uri:
        erase(tx, uri)
        return
    for dependent in dependents(tx.store, uri):
        if dependent.site == site:
            _erase_anywhere(tx, dependent.uri, site)
    copy = entry.record
    tx.append(Record(uri, copy.scope, copy.version, state=State.ERASED, number=copy.number))


def dependents(store: Store, person: str) -> list[Personal]:
    return [
        r for kind in _DEPENDENTS for r in store.select(kind, SITE_ITSELF).linking(person, "person", "other")
    ]


def erase_dependents(tx: Transaction, person: str) -> None:
    on_our_roll = _only_dropped(tx.store, person) and _checked_in_here(tx.store, person)
    for record in dependents(tx.store, person):
        if record.site == tx.store.uri and not (on_our_roll and isinstance(record, Presence)):
            erase(tx, record.uri)
    for group in list(tx.store.select(Group, SITE_ITSELF).own().linking(person, "members")):
        rest = tuple(member for member in group.members if member != person)
        if rest or group.resource:
            tx.put(group.changed(members=rest))
        else:
            erase(tx, group.uri)


def _only_dropped(store: Store, uri: str) -> bool:
    """A copy is also erased when its site stops listing it, and then the feed's number stays as it was."""
    entry = store.entry(uri)
    if entry is None or entry.author == _AUTHOR:
        return False
    numbers = [change.record.number for change in store.journal.history(uri, entry.record.scope.site)]
    return numbers.count(entry.record.number) > 1


def _checked_in_here(store: Store, uri: str) -> bool:
    latest = last_known(store, SITE_ITSELF, [uri]).get(uri)
    return bool(latest and latest.present and latest.site == store.uri)
