"""XLSX, XLS and ODS, read in a process of their own.

A small workbook with one cell in its far corner makes the parser ask for more memory than there is,
and abort. That must not be the site's process.
"""

import json
import subprocess
import threading
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from typing import IO

from sierra.errors import Invalid, TooLarge
from sierra.i18n import _
from sierra.tables import limits
from sierra.tables.grid import Cell, Grid, GridBuilder, Month
from sierra.worker_command import worker_command

_DEADLINE_SECONDS = 180
_COMMAND = worker_command("sierra.tables.workbook_worker")


def read_workbook(data: bytes, format_name: str) -> list[Grid]:
    """Return a workbook's sheets, as a worker process reads them."""
    pipe = subprocess.PIPE
    command = [*_COMMAND, format_name]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as worker:
        assert worker.stdin and worker.stdout
        deadline = threading.Timer(_DEADLINE_SECONDS, worker.kill)
        deadline.start()
        try:
            _hand_over(data, worker.stdin)
            return _collect(worker.stdout)
        finally:
            deadline.cancel()
            worker.kill()


def _hand_over(data: bytes, pipe: IO[bytes]) -> None:
    with suppress(BrokenPipeError), pipe:
        pipe.write(data)


def _collect(messages: Iterable[bytes]) -> list[Grid]:
    grids: list[Grid] = []
    builder = GridBuilder()
    for message in messages:
        if not message.endswith(b"\n"):
            break
        match json.loads(message, parse_float=Decimal, parse_int=Decimal, object_hook=_date):
            case ["row", number, cells]:
                builder.add(grids[-1], int(number), cells)
            case ["merged", number, columns]:
                grids[-1].merged[int(number)] = tuple(map(int, columns))
            case ["sheet", name, hidden]:
                if len(grids) == limits.MAX_SHEETS:
                    raise TooLarge(_("The file has more than %(limit)s sheets.", limit=limits.MAX_SHEETS))
                grids.append(Grid(name, hidden=hidden))
            case ["end"]:
                return grids
            case ["rows"]:
                raise limits.too_many_rows()
            case ["password"]:
                raise Invalid(_("The file is protected by a password. Save a copy without one."))
            case ["damaged"]:
                raise Invalid(_("The file is damaged, or was cut short. Save it again."))
    raise TooLarge(
        _("The workbook takes too much memory or time to read. Clear any stray cells far from the table.")
    )


def _date(tagged: dict[str, str]) -> Cell:
    if "month" in tagged:
        return Month.fromisoformat(tagged["month"])
    text = tagged["date"]
    return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)
