"""Reads a workbook from standard input, and writes its rows as lines of JSON. See `workbook_reader.py`."""

import json
import math
import sys
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, time
from io import BytesIO
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from sierra.tables import limits
from sierra.tables.cell_formats import CellFormats, ods_formats, xlsx_formats

_MAX_MEMORY_BYTES = 2 * 2**30


def main(format_name: str) -> None:
    with suppress(ImportError, ValueError, OSError):  # Not every system can cap memory.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        _send_workbook(sys.stdin.buffer.read(), format_name)
    except PasswordError:
        _send("password")
    except MemoryError:
        raise
    except BaseException as error:  # A panic in the parser is no Exception.
        _send("sprawling" if "limit exceeded" in str(error) else "damaged")


def _send_workbook(data: bytes, format_name: str) -> None:
    workbook = CalamineWorkbook.from_filelike(BytesIO(data))
    find = {"xlsx": xlsx_formats, "ods": ods_formats}.get(format_name)
    formats_by_sheet = find(data) if find else {}
    for about in workbook.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            _send("sheet", about.name, about.visible != SheetVisibleEnum.Visible)
            sheet = workbook.get_sheet_by_name(about.name)
            if sheet.height > limits.MAX_LINES:
                _send("rows")
            _send_rows(sheet, formats_by_sheet.get(about.name) or CellFormats())
    _send("end")


def _send_rows(sheet: CalamineSheet, formats: CellFormats) -> None:
    if sheet.start is None:
        return
    merges_from: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for (top, left), (bottom, _right) in sheet.merged_cell_ranges or formats.merges:
        merges_from[top].append((left, bottom))
    running: dict[int, tuple[Any, int]] = {}
    # The parser gives the blank rows above the first cell, but not the blank columns to its left.
    margin: list[Any] = [""] * sheet.start[1]
    for index, values in enumerate(sheet.iter_rows()):
        cells = margin + values[len(values) - sheet.width :]
        for column, shown in formats.shown.get(index, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = shown
        for column in formats.months.get(index, ()):
            if column < len(cells) and type(first := cells[column]) is date and first.day == 1:
                cells[column] = {"month": first.isoformat()}
        if cells.count("") == len(cells):
            continue
        running = {column: merge for column, merge in running.items() if merge[1] >= index}
        for column, (value, _bottom) in running.items():
            cells[column] = value
        if running:
            _send("merged", index + 1, list(running))
        running |= {left: (cells[left], end) for left, end in merges_from.get(index, ()) if left < len(cells)}
        _send("row", index + 1, [cell if type(cell) is str else _plain(cell) for cell in cells])


def _plain(cell: object) -> object:
    match cell:
        case bool():
            return str(cell).upper()
        case float():
            # A spreadsheet shows 15 digits. Beyond them lies the noise of binary arithmetic.
            return float(f"{cell:.15g}") if math.isfinite(cell) else str(cell)
        case int() | dict():
            return cell
        case datetime() if cell.time() == time.min:
            return {"date": cell.date().isoformat()}
        case date():
            return {"date": cell.isoformat()}
    return str(cell)


def _send(*message: object) -> None:
    sys.stdout.write(json.dumps(message) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
