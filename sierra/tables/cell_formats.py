"""What a workbook shows and its parser drops: errors, zeros added by a number format, months, merges in ODS."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from typing import IO
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from sierra.tables.grid import UNCALCULATED

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_PADDED = re.compile(r"0\d+")
# Errors, and formulas with no result, as programs write them that cannot calculate.
_ERROR_CELL = rb"""t=["']e["']|(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>"""
_BUILT_IN_FORMATS = {"17": "mmm-yy"}
_LITERALS = re.compile(r'"[^"]*"|\[[^]]*]|\\.')
_MOST_REPEATS = 1000


@dataclass
class CellFormats:
    """What one sheet shows that its parsed values do not."""

    shown: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """Text to use instead of the parser's value, by row and column from 0."""
    months: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    """The columns whose dates are shown with no day, by row."""
    merges: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)


def xlsx_formats(data: bytes) -> dict[str, CellFormats]:
    """Return the formats of an XLSX file's sheets, by name. Sheets with nothing to mend are left out."""
    archive = ZipFile(BytesIO(data))
    codes = _format_codes(archive)
    paddings = {style: len(code) for style, code in codes.items() if re.fullmatch("00+", code)}
    months = {style for style, code in codes.items() if _shows_month(code)}
    styled = (b' s="%s"' % style.encode() for style in (*paddings, *months))
    worth_parsing = re.compile(b"|".join([_ERROR_CELL, *styled]))
    return {
        name: _xlsx_sheet_formats(archive.open(path), paddings, months)
        for name, path in _sheet_paths(archive)
        if _mentions(archive.open(path), worth_parsing)
    }


def _format_codes(archive: ZipFile) -> dict[str, str]:
    """Return the number format of each cell style, such as 00000."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    own = {
        entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in styles.iterfind(".//{*}numFmt")
    }
    codes = _BUILT_IN_FORMATS | own
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(place): codes.get(style.get("numFmtId", ""), "") for place, style in cell_styles}


def _shows_month(code: str) -> bool:
    """Return whether a number format shows a month and a year, but no day."""
    return set(_LITERALS.sub("", code[:255]).lower()) & set("dmy") == set("my")


def _sheet_paths(archive: ZipFile) -> Iterator[tuple[str, str]]:
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        path = posixpath.join("/xl", targets.get(link, "")).lstrip("/")
        if path in archive.namelist():
            yield sheet.get("name", ""), path


def _mentions(part: IO[bytes], pattern: re.Pattern[bytes]) -> bool:
    """Return whether a part of the archive matches. Searching is far quicker than parsing it for nothing."""
    tail = b""
    while chunk := part.read(2**20):
        if pattern.search(tail + chunk):
            return True
        tail = chunk[-200:]
    return False


def _xlsx_sheet_formats(part: IO[bytes], paddings: dict[str, int], months: set[str]) -> CellFormats:
    formats, row = CellFormats(), -1
    for _event, element in iterparse(part):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            column = _column_index(cell.get("r", "")) if "r" in cell.attrib else column + 1
            if shown := _shown(cell, paddings):
                formats.shown[row][column] = shown
            elif cell.get("s") in months:
                formats.months[row].add(column)
        element.clear()
    return formats


def _shown(cell: Element, paddings: dict[str, int]) -> str | None:
    parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
    kind, value = cell.get("t", "n"), parts.get("v", "")
    if kind == "e":
        return value
    if kind == "n" and "f" in parts and not value:
        return UNCALCULATED
    if kind == "n" and value.isdigit() and (width := paddings.get(cell.get("s", ""))):
        return value.zfill(width)
    return None


def _column_index(reference: str) -> int:
    index = 0
    for letter in reference.rstrip("0123456789"):
        index = index * 26 + ord(letter) - ord("A") + 1
    return index - 1


def ods_formats(data: bytes) -> dict[str, CellFormats]:
    """Return the formats of an ODS file's sheets, by name."""
    formats_by_sheet: dict[str, CellFormats] = {}
    archive, formats, row = ZipFile(BytesIO(data)), CellFormats(), 0
    for _event, element in iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            _note_ods_row(element, range(row, row + min(repeats, _MOST_REPEATS)), formats)
            row += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            formats_by_sheet[element.get(f"{_TABLE}name", "")] = formats
            formats, row = CellFormats(), 0
    return formats_by_sheet


def _note_ods_row(element: Element, rows: range, formats: CellFormats) -> None:
    column = 0
    for cell in element:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
            formats.merges.append(((rows[0], column), (rows[0] + span - 1, column)))
        text = "".join(cell.itertext())
        padded = cell.get(f"{_OFFICE}value-type") == "float" and _PADDED.fullmatch(text)
        columns = range(column, column + min(repeats, _MOST_REPEATS))
        if padded or "error" in cell.attrib.values():
            for row in rows:
                formats.shown[row] |= dict.fromkeys(columns, text)
        elif _is_month(cell.get(f"{_OFFICE}date-value", ""), text):
            for row in rows:
                formats.months[row].update(columns)
        column += repeats


def _is_month(day: str, text: str) -> bool:
    """Return whether the text that is shown for an ISO date is only its month and year."""
    parts = re.findall(r"\d+|[^\W\d]+", text) if day else []
    return len(parts) == 2 and not {day[:4], day[2:4]}.isdisjoint(parts)
