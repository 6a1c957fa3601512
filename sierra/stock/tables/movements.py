"""The ledger as a list to export: every own resource's movements, or one stock card."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from sierra.i18n import N_
from sierra.spreadsheets.exports.exporter_interface import Exporter
from sierra.spreadsheets.table_kind import TableKind
from sierra.stock.models import Resource
from sierra.stock.movement_words import author_in_words, reason_in_words
from sierra.stock.schemas import MovementObject
from sierra.stock.services.stock_card import movements_of
from sierra.tables.columns import Column

COLUMNS = (
    Column("time", N_("Time"), tags="#date"),
    Column("name", N_("Resource"), tags="#item+name"),
    Column("code", N_("Code"), tags="#item+code"),
    Column("lot", N_("Lot"), tags="#item+lot"),
    Column("reason", N_("Reason"), tags="#cause"),
    Column("change", N_("In or out"), tags="#item+num+change"),
    Column("balance", N_("Balance"), tags="#item+num+balance"),
    Column("unit", N_("Unit"), tags="#item+unit"),
    Column("by", N_("Who"), tags="#contact+name"),
    Column("comment", N_("Comment"), tags="#description"),
    Column("about", N_("Refers to"), tags="#meta+about"),
    Column("on_loan", N_("On loan"), tags="#item+num+on_loan"),
)


class MovementExporter(Exporter[Resource]):
    def rows(self, record: Resource) -> Iterable[Mapping[str, Any]]:
        named = {"name": record.name, "code": record.code, "lot": record.lot}
        for movement in movements_of(self.store, record.uri):
            words = {"reason": reason_in_words(movement), "by": author_in_words(self.store, movement.by)}
            yield asdict(movement) | named | words

    def as_json(self, record: Resource) -> Mapping[str, Any]:
        movements = [
            MovementObject.of(each).model_dump(mode="json") for each in movements_of(self.store, record.uri)
        ]
        return {"uri": record.uri, "name": record.name, "movements": movements}


TABLE = TableKind(
    "movements",
    N_("Stock movements"),
    Resource,
    COLUMNS,
    page="/resources",
    exporter=MovementExporter,
    lists_records=False,
)


def stock_card_table(resource: Resource) -> TableKind:
    """Return the same list for one resource."""

    class CardExporter(MovementExporter):
        def records(self) -> Iterable[Resource]:
            return [resource]

    return replace(TABLE, name=f"stock-card-{resource.reference.lower()}", exporter=CardExporter)
