"""Looks up the list or the upload that a page or an API call names."""

import asyncio
import time
from collections.abc import Iterator
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO, TYPE_CHECKING

from starlette.responses import Response, StreamingResponse

from sierra.errors import Invalid, NotFound
from sierra.i18n import _
from sierra.web.caller import Caller

if TYPE_CHECKING:
    from sierra.spreadsheets.imports.uploads import Upload, Uploads
    from sierra.spreadsheets.table_kind import TableKind

_CHUNK = 2**18
_POLL_SECONDS = 0.02


def available_table_kinds(caller: Caller) -> list["TableKind"]:
    """Return the lists that the caller may export, those that can also be imported first."""
    from sierra.spreadsheets.registry import table_kinds

    kinds = sorted(
        table_kinds(caller.store).values(), key=lambda kind: (kind.section or "", kind.importer is None)
    )
    return [kind for kind in kinds if caller.has_section(kind.section) and kind.allows(caller.viewer)]


def usable_table_kind(caller: Caller, name: str, to_import: bool = False) -> "TableKind":
    """Return the list of that name, or raise if the caller may not use it.

    An administrator may import into a section that is switched off, which switches it on.
    """
    from sierra.spreadsheets.registry import table_kind

    kind = table_kind(caller.store, name)
    if not caller.has_section(kind.section) and not (to_import and caller.is_admin):
        raise NotFound(_("This section is switched off. An administrator can switch it on in Settings."))
    kind.require(caller.viewer)
    if kind.model.kind.personal:
        caller.keep_off_device()
    if to_import and kind.importer is None:
        raise Invalid(_("This list can be exported, but not imported."))
    return kind


def uploads_of(caller: Caller) -> "Uploads":
    """Return the site's uploads. They are made on first use, so a site that imports nothing loads no readers."""
    from sierra.spreadsheets.imports.uploads import Uploads

    site = caller.site
    uploads: Uploads = vars(caller.state).setdefault("uploads", Uploads(site.store, lambda: site.stopping))
    return uploads


def get_upload(caller: Caller, kind: str, identifier: str) -> "Upload":
    """Return one of the caller's own uploads, or raise NotFound."""
    return uploads_of(caller).get(usable_table_kind(caller, kind, to_import=True), identifier, caller.author)


async def wait_until_idle(upload: "Upload", seconds: float = float("inf")) -> None:
    """Wait for the work on an upload to end, without taking a thread."""
    deadline = time.monotonic() + seconds
    while not upload.idle.is_set() and time.monotonic() < deadline:
        await asyncio.sleep(_POLL_SECONDS)


def export_response(caller: Caller, name: str, format_name: str) -> Response:
    """Return the list of that name as a download."""
    return table_response(caller, usable_table_kind(caller, name), format_name)


def table_response(caller: Caller, kind: "TableKind", format_name: str) -> Response:
    """Return any table as a download, such as one that is made for a single page."""
    from sierra.spreadsheets.exports.service import export_list, get_format

    form = get_format(kind, format_name)
    # Written whole first, so that a slow link does not keep a snapshot of the database open.
    whole = TemporaryFile()  # noqa: SIM115 (the response closes it)
    export_list(caller.store, kind, form, whole, viewer=caller.viewer, author=caller.author)
    today = caller.store.clock().astimezone(caller.zone).date()
    return _download(whole, f"{kind.name}-{today}.{form.suffix}", form.media_type)


def template_response(caller: Caller, name: str, format_name: str) -> Response:
    """Return a list's blank template as a download."""
    from sierra.spreadsheets.exports.service import blank_template, get_format

    kind = usable_table_kind(caller, name)
    form = get_format(kind, format_name)
    content = BytesIO()
    content.write(blank_template(caller.store, kind, form.suffix, caller.viewer))
    return _download(content, f"{kind.name}-template.{form.suffix}", form.media_type)


def _download(written: IO[bytes], name: str, media_type: str) -> Response:
    def chunks() -> Iterator[bytes]:
        with written:
            written.seek(0)
            while chunk := written.read(_CHUNK):
                yield chunk

    headers = {"Content-Disposition": f'attachment; filename="{name}"', "Content-Length": str(written.tell())}
    return StreamingResponse(chunks(), media_type=media_type, headers=headers)
