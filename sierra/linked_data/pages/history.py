"""Who changed a record, when, and how."""

from typing import NamedTuple

from starlette.responses import Response

from sierra.accounts.access_log import Route, log_access
from sierra.accounts.audit import author_name
from sierra.errors import Gone, NotFound
from sierra.federation.organisation_names import party_name
from sierra.i18n import N_, _
from sierra.linked_data.pages.record_fields import Difference, FieldValue, differences, statements
from sierra.records.model import Model
from sierra.records.rdf_mapping import Description
from sierra.records.stored_record import Record, State
from sierra.storage.journal import JournalEntry
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.paging import paginate
from sierra.web.rendering import formatting
from sierra.web.routing import PageRouter

router = PageRouter()

_EVENTS = {
    State.LIVE: N_("Changed"),
    State.WITHDRAWN: N_("Withdrawn"),
    State.ERASED: N_("Erased"),
    State.SET_ASIDE: N_("Set aside"),
    State.VANISHED: N_("No longer listed by its site"),
}


class Revision(NamedTuple):
    """One version of a record, and how it differs from the one before."""

    entry: JournalEntry
    event: str
    author: str
    changes: list[Difference]


@router.get("/history")
def history(caller: SignedIn, uri: str) -> Response:
    store = caller.store
    latest = store.entry(uri)
    if latest is None or not caller.viewer.sees(latest.record.scope, store.uri):
        raise NotFound(_("There is no such record, or it is not shared with you."))
    if latest.record.state is State.ERASED:
        raise Gone(_("This record and its history have been erased."))
    everything = store.journal.history(uri, latest.record.scope.site)
    entries = [entry for entry in everything if caller.viewer.sees(entry.record.scope, store.uri)]
    personal = any(entry.record.scope.personal for entry in entries)
    if caller.user and personal:
        caller.keep_off_device()
        log_access(store, caller.user.name, Route.HISTORY, [uri])
    page = paginate(caller, range(len(entries))[::-1], size=20)
    model = store.find(Model, uri, caller.viewer)
    return caller.render(
        "linked_data/records/history.html",
        uri=uri,
        personal=personal,
        name=model.label() if model else uri.rstrip("/").rpartition("/")[2],
        in_force=latest.record.state.in_force,
        page=page,
        revisions=[
            _revision(caller, entries[place], entries[place - 1] if place else None) for place in page
        ],
    )


def _revision(caller: Caller, entry: JournalEntry, earlier: JournalEntry | None) -> Revision:
    record, before = entry.record, earlier.record if earlier else None
    changes = _changes(caller, before, record) if record.body else []
    created = record.state is State.LIVE and before is None
    event = _("Created") if created else _(_EVENTS[record.state])
    return Revision(entry, event, author_name(party_name(caller.store, entry.author)), changes)


def _changes(caller: Caller, before: Record | None, after: Record) -> list[Difference]:
    kind = caller.store.catalogue.kind_among(Description(after).types)
    changes = differences(statements(before, kind) if before else (), statements(after, kind))
    if before is None or before.scope.audience != after.scope.audience:
        was = [FieldValue(formatting.audience(before.scope.audience))] if before else []
        changes.append(
            Difference(_("Who can see this?"), was, [FieldValue(formatting.audience(after.scope.audience))])
        )
    return changes
