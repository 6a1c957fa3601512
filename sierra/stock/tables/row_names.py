"""Makes a resource's name and description from whichever columns its row has."""

from sierra.records.field_types import MAX_NAME_LENGTH
from sierra.records.text_normalising import fold
from sierra.spreadsheets.imports.row import Row
from sierra.tables.column_types import keyword
from sierra.tables.columns import URI


def name_of(row: Row) -> str | None:
    """Return a row's name. One that is only a type or a number gets the other beside it: “Panel Van V12”."""
    name: str | None = row["name"]
    if name and row.has(URI.name):
        return name
    code, kind = row["code"], row["type"]
    if name and not any(map(str.isalpha, name)):
        name, code = None, name
    if name and not (kind and keyword(name) == keyword(kind)):
        return name
    if not name and (description := _as_name(row)):
        return description
    return " ".join(filter(None, (kind or _make_and_model(row) or row["category"], code))) or None


def with_strength_and_form(name: str, row: Row) -> str:
    """Return a medicine's whole name. Without them, a syrup and a capsule would pass for one product."""
    if row.has(URI.name) or not (row["strength"] or row["form"]):
        return name
    said = keyword(name).replace(" ", "")
    more = [
        text for text in (row["strength"], row["form"]) if text and keyword(text).replace(" ", "") not in said
    ]
    return " ".join((name, *more))[:MAX_NAME_LENGTH]


def description_of(row: Row, name: str) -> str | None:
    """Return the list's own description, and whatever it says of type, make and model that the name does not."""
    description = row["description"]
    if description and not row["name"] and name.startswith(" ".join(description.split())):
        description = None
    said = fold(f"{name} {description or ''}")
    more = [text for text in (row["type"], _make_and_model(row)) if text and fold(text) not in said]
    more += filter(None, [row["size"]])
    return "\n".join(filter(None, (description, ", ".join(more)))) or None


def _as_name(row: Row) -> str:
    first_line = " ".join((row["description"] or "").partition("\n")[0].split())
    return first_line if len(first_line) <= MAX_NAME_LENGTH else first_line[: MAX_NAME_LENGTH - 1] + "…"


def _make_and_model(row: Row) -> str:
    make, model = row["make"] or "", row["model"] or ""
    return model if fold(model).startswith(fold(make)) else f"{make} {model}".strip()
