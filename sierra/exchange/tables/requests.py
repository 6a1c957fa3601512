"""The requests that this site made or received, with the state of each. They are exported only."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.schemas.objects import RequestObject
from sierra.exchange.tracking.request_lists import requests_in
from sierra.exchange.tracking.thread_lookup import JobReferences, get_thread
from sierra.federation.organisation_names import party_name
from sierra.i18n import N_
from sierra.spreadsheets.exports.exporter_interface import Exporter
from sierra.spreadsheets.table_kind import TableKind
from sierra.stock.services.categories import Categories
from sierra.tables.columns import Column
from sierra.tables.common_columns import AUDIENCE, LATITUDE, LONGITUDE

COLUMNS = (
    Column("reference", N_("Reference"), tags="#activity+code"),
    Column("name", N_("Name"), tags="#activity+name"),
    Column("state", N_("State"), tags="#status"),
    Column("priority", N_("Priority"), tags="#severity"),
    Column("requester", N_("Requested by"), tags="#org+name+requester"),
    Column("asked", N_("Sent to"), tags="#org+name+supplier+list"),
    Column("item_name", N_("Item"), tags="#item+name"),
    Column("category", N_("Category"), tags="#item+category"),
    Column("quantity", N_("Quantity"), tags="#item+num+requested"),
    Column("committed", N_("Committed"), tags="#item+num+committed"),
    Column("dispatched", N_("Dispatched"), tags="#item+num+dispatched"),
    Column("received", N_("Received"), tags="#item+num+received"),
    Column("unit", N_("Unit"), tags="#item+unit"),
    Column("start", N_("From"), tags="#date+start"),
    Column("stop", N_("Until"), tags="#date+end"),
    Column("place", N_("Place"), tags="#loc+name"),
    LATITUDE,
    LONGITUDE,
    Column("contact", N_("Contact"), tags="#contact"),
    Column("incident_name", N_("Incident"), tags="#crisis+name"),
    Column("exercise", N_("Exercise"), tags="#crisis+exercise"),
    Column("comment", N_("Comment"), tags="#description"),
    Column("sent", N_("Sent"), tags="#date+reported"),
    AUDIENCE,
)


class RequestExporter(Exporter[Request]):
    @cached_property
    def _categories(self) -> Categories:
        return Categories(self.store, self.viewer)

    @cached_property
    def _reference_of(self) -> JobReferences:
        return JobReferences(self.store, self.viewer)

    def records(self) -> Iterable[Request]:
        return requests_in(self.store, self.viewer, None).oldest_first()

    def rows(self, record: Request) -> Iterable[Mapping[str, Any]]:
        thread = get_thread(self.store, record.uri, self.viewer)
        yield record.__dict__ | {
            "reference": self._reference_of(record),
            "state": thread.state,
            "requester": party_name(self.store, record.party),
            "asked": [party_name(self.store, site) for site in record.sites],
            "category": record.category and self._categories.label(record.category),
            "committed": thread.committed,
            "dispatched": thread.total("sent"),
            "received": thread.total("received"),
        }

    def as_json(self, record: Request) -> Mapping[str, Any]:
        thread = get_thread(self.store, record.uri, self.viewer)
        return RequestObject.of(self.store, self.viewer, thread).model_dump(mode="json")


TABLE = TableKind("requests", N_("Requests"), Request, COLUMNS, page="/requests", exporter=RequestExporter)
