"""The figures of an import that a person can check against the file: its total quantity, and that at each place."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from decimal import Decimal

from sierra.spreadsheets.imports.report import MOST_LISTED, PlaceRead, Report
from sierra.spreadsheets.imports.row import Row
from sierra.tables.columns import URI


def add_up(report: Report, rows: Sequence[Row], used: Container[Row]) -> None:
    """Put the totals in the report, with the rows that were skipped apart from those that were `used`."""
    if any(row[URI.name] and not row.has("quantity") for row in rows):
        # Such rows leave their records' quantities as they are, and are no single assets.
        return
    counts: Counter[str | None] = Counter()
    quantities: dict[str | None, Decimal] = defaultdict(Decimal)
    skipped = Decimal(0)
    for row in rows:
        if row in used:
            place = row["place"]
            counts[place] += 1
            quantities[place] += _quantity(row)
        else:
            skipped += max(_quantity(row), Decimal(0))
    report.total_quantity = _plain(sum(quantities.values(), Decimal(0)))
    report.skipped_quantity = _plain(skipped)
    report.place_count = len(counts.keys() - {None})
    report.places = [
        PlaceRead(place, count, _plain(quantities[place])) for place, count in counts.most_common(MOST_LISTED)
    ]


def _quantity(row: Row) -> Decimal:
    """Return a row's quantity. In a list of single assets it is 1."""
    amount = row["quantity"]
    return Decimal(getattr(amount, "number", amount or 0) if row.has("quantity") else 1)


def _plain(number: Decimal) -> int | float:
    return int(number) if number == number.to_integral_value() else float(number)
