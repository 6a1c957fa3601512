"""What a user can say about a file, and how that is kept for the next file with much the same headings."""

import json
from collections.abc import Iterable, Mapping, Set
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.records.field_types import Name
from sierra.storage.store import Store
from sierra.tables.dates import DateOrder
from sierra.tables.numbers import DecimalMark

DETAIL, IGNORE = "detail", "ignore"
"""What a heading can be mapped to, besides a column."""
QUANTITIES = "quantities"
"""What each of a wide table's columns of counts is mapped to."""
NO_COLUMN = "none"
"""Stands for a heading in a mapping, to say that no column holds a field."""
OTHER_ROWS = "category:*"
"""The key that gives a category to all rows that would have none."""


class ScalarOptions(BaseModel):
    """The options that take one value each."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    dry_run: bool = False
    """Report what would happen, and save nothing."""
    skip_bad_rows: bool = False
    """Save the good rows even if others have problems."""
    withdraw_missing: bool = False
    """Withdraw the records whose rows are no longer in the file."""
    prefer: Literal["file", "site"] | None = None
    """Whose value stands where the file and the site have both changed a field. By default, the safer."""
    source: Name | None = None
    """The name of the list that this file is a version of. A new name keeps it apart from all others."""
    header_row: int | None = Field(None, ge=0)
    """The row of the headings, or 0 if there are none."""
    layout: Literal["list", "places", "items", "sizes"] | None = None
    """Whether an inventory has a row for each item, or a column for each place, item or size."""
    encoding: str | None = Field(None, max_length=40)
    separator: str | None = Field(None, pattern=r'^[^"\r\n\x00]$')
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    audience: Audience | None = None
    """For rows that name none."""
    publish_details: bool | None = None
    """Add the details to each description, where all who see the record can read them."""
    afresh: bool = False
    """Pass over the choices that were remembered for files with these headings."""


class ImportOptions(ScalarOptions):
    """All the options. Whatever is left out is worked out from the file, or is as it was last time."""

    mapping: dict[str, str] = {}
    """For a heading or a column's letter: a field's name, `detail` or `ignore`."""
    matches: dict[str, str] = {}
    """Answers to doubtful matches, by their keys."""
    sheets: tuple[str, ...] = ()

    def over(self, earlier: Mapping[str, Any]) -> "ImportOptions":
        """Return these options, and the earlier ones where these say nothing."""
        merged = {
            "mapping": remapped(earlier.get("mapping", {}), self.mapping),
            "matches": {**earlier.get("matches", {}), **self.matches},
        }
        return ImportOptions.model_validate({**earlier, **self.model_dump(exclude_defaults=True), **merged})


def remapped(mapping: Mapping[str, str], changes: Mapping[str, str]) -> dict[str, str]:
    """Return a mapping with changes. A field that is given to one heading is taken from whichever had it before."""
    taken = set(changes.values()) - {DETAIL, IGNORE, QUANTITIES}
    kept = {
        heading: field for heading, field in mapping.items() if field not in taken and heading not in changes
    }
    return kept | dict(changes)


def parse_pairs(option: str, given: Iterable[str] | None) -> dict[str, str]:
    """Return `HEADING=FIELD` or `KEY=ANSWER` texts as a dictionary."""
    parts = [pair.rpartition("=") for pair in given or ()]
    if not all(sign for _left, sign, _right in parts):
        raise Invalid(fields={option: _("Give two parts with = between them.")})
    return {left.strip(): right.strip() for left, _sign, right in parts}


_REMEMBERED = {
    "header_row",
    "layout",
    "mapping",
    "matches",
    "sheets",
    "encoding",
    "decimal",
    "dates",
    "audience",
    "publish_details",
}
_ABOUT_ONE_FILE = ("back:", "left:", "count-in:*")
# A column or two may come and go.
_ALIKE = 0.7


def load_saved_options(store: Store, kind: str, headings: Set[str]) -> dict[str, Any]:
    """Return the options that were saved for the likest headings, if those are alike enough."""

    def likeness(known: str) -> float:
        theirs = set(json.loads(known))
        return len(theirs & headings) / len(theirs | headings)

    rows = store.database.rows("SELECT * FROM import_choices WHERE kind = ? ORDER BY rowid DESC", kind)
    best = max(rows, key=lambda row: likeness(row["headings"]), default=None)
    choices = json.loads(best["choices"]) if best and likeness(best["headings"]) >= _ALIKE else {}
    if best and likeness(best["headings"]) < 1:
        # A new column may hold anything, so it is not published unasked.
        choices.pop("publish_details", None)
        choices.get("mapping", {}).pop(NO_COLUMN, None)
    return choices


def saved_header_rows(store: Store, kind: str) -> list[int]:
    """Return the rows that users have said hold the headings of a list's files, the latest answer first."""
    rows = store.database.rows(
        "SELECT json_extract(choices, '$.header_row') AS number FROM import_choices"
        " WHERE kind = ? AND number IS NOT NULL GROUP BY number ORDER BY max(rowid) DESC",
        kind,
    )
    return [row["number"] for row in rows]


def save_options(store: Store, kind: str, headings: Set[str], options: ImportOptions, personal: bool) -> None:
    """Keep the options for the next file with much the same headings.

    That file may list other things and other figures, so answers about all other rows, or about a count, are not kept.
    """
    # The key of a doubtful match holds a name, which erasure could not reach here.
    kept = _REMEMBERED - {"matches"} if personal else _REMEMBERED
    passing = {key for key in options.matches if key == OTHER_ROWS or key.startswith(_ABOUT_ONE_FILE)}
    choices = options.model_dump_json(include=kept, exclude={"matches": passing}, exclude_defaults=True)
    store.database.execute(
        "REPLACE INTO import_choices VALUES (?, ?, ?)", kind, json.dumps(sorted(headings)), choices
    )
