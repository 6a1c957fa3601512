"""Cleans the text of cells: drops placeholders such as “N/A”, splits lists and spots repeated headings."""

import re

from sierra.directory.models.name_matching import name_key
from sierra.spreadsheets.imports.row import Row
from sierra.tables.grid import text_of

_PLACEHOLDERS = (
    "n/a;nd;none;null;tbd;tbc;unknown;inconnu;desconocido;not specified;0"
    # In a column of areas, these leave the row in the area above.
    ";all;tous;toutes;todos;todas;all regions;all provinces;all districts;nationwide;countrywide;national level"
    ";couverture nationale;niveau national;tout le pays;toutes les régions;toutes les provinces"
    ";cobertura nacional;nivel nacional;todo el país;todas las regiones;todas las provincias"
    # In a column of implementing partners, these leave the work with the organisation that reports it.
    ";direct;direct implementation;self;self implemented;same;same as reporting;mise en œuvre directe"
    ";implementación directa"
)
_NOTHING = frozenset(map(name_key, _PLACEHOLDERS.split(";")))
_NUMBERING = re.compile(r"[ _.]*\d+$")


def real_text(text: str | None) -> str | None:
    """Return the text, or None for a placeholder such as “N/A” or a dash."""
    return text if text and name_key(text) not in _NOTHING and any(map(str.isalnum, text)) else None


def split(text: str, separators: str = ";|") -> list[str]:
    return [part.strip() for part in re.split(f"[{separators}]", text) if part.strip()]


def text_at(row: Row, position: int) -> str | None:
    return (" ".join(text_of(row.cells[position]).split()) or None) if position < len(row.cells) else None


def is_repeat(heading: str, other: str) -> bool:
    """Return whether `other` repeats a heading. The table's reader adds its column's letter: “Sector (D)”."""
    return re.fullmatch(rf"{re.escape(heading)} \([A-Z]+\)", other) is not None


def is_numbered_twin(heading: str, other: str) -> bool:
    """Return whether two headings differ only by a number, as “Sector 1” and “Sector 2” do."""
    return is_repeat(heading, other) or _NUMBERING.sub("", heading) == _NUMBERING.sub("", other)
