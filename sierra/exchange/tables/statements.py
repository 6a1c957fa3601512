"""Statements as one table, for CSV and XLSX. It has no row of totals, so a column can be filtered and summed."""

from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo

from sierra.exchange.costs.statements import Statement
from sierra.exchange.tracking.thread_lookup import JobReferences
from sierra.i18n import N_, _
from sierra.storage.store import Store
from sierra.tables.writing import Head

_HEADINGS = (
    N_("Organisation"),
    N_("Lent or borrowed"),
    N_("Reference"),
    N_("Request"),
    N_("Item"),
    N_("Unit"),
    N_("Promised"),
    N_("Supplied"),
    N_("Still out"),
    N_("Lost"),
    N_("From"),
    N_("Until"),
    N_("Hours"),
    N_("Shared load"),
    N_("Exercise"),
)


def statement_table(
    store: Store, statements: Sequence[Statement], zone: tzinfo
) -> tuple[list[Head], list[list[object]]]:
    """Return the headings and rows. Each currency has its own columns, so that no sum can mix two."""
    currencies = sorted(
        {line.currency for each in statements for line in each.lines if line.cost is not None}
    )
    unnamed = _("no currency")
    costs = [
        f"{heading} ({currency or unnamed})"
        for currency in currencies
        for heading in (_("Agreed cost"), _("Cost of what was supplied"))
    ]
    heads = [(heading, "") for heading in (*map(_, _HEADINGS), *costs, "URI")]
    reference_of = JobReferences(store)
    return heads, [row for each in statements for row in _rows(each, currencies, zone, reference_of)]


def _rows(
    statement: Statement, currencies: Sequence[str], zone: tzinfo, reference_of: JobReferences
) -> Iterator[list[object]]:
    def local(moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(zone)

    for line in statement.lines:
        costs = (
            cost if currency == line.currency else None
            for currency in currencies
            for cost in (line.agreed_cost, line.cost)
        )
        yield [
            statement.party_name,
            _("Lent") if line.lent else _("Borrowed"),
            reference_of(line.request),
            line.request.name,
            line.item_name,
            line.unit,
            line.promised,
            line.sent,
            line.out,
            line.lost,
            local(line.start),
            local(line.stop),
            None if line.duration is None else round(line.duration.total_seconds() / 3600, 2),
            line.shared,
            line.request.exercise,
            *costs,
            line.response,
        ]
