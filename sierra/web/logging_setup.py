"""The server's log: one line for each event, on standard error, with nothing secret in it."""

import json
import logging
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime

from sierra.web.settings import LogSettings

logged_site: ContextVar[str] = ContextVar("logged_site", default="")
"""The hosted site that is at work, which each of its lines names."""

# Our own messages hold no secrets. These catch what a library's message or a traceback may quote.
_SECRETS = (
    (re.compile(r"sierra_[\w-]{43}"), "sierra_***"),
    (re.compile(r"(?<=://)[^/\s]*@"), "***@"),
    (re.compile(r"(://[^\s?]*\?)[^\s\"']+"), r"\1***"),
)


def _masked(text: str) -> str:
    for pattern, mask in _SECRETS:
        text = pattern.sub(mask, text)
    return text


class LineFormatter(logging.Formatter):
    """Formats an event as one line of JSON or text, with secrets masked."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        level, message = record.levelname.lower(), _masked(record.getMessage().strip())
        fields = getattr(record, "fields", {})
        if site := logged_site.get():
            fields = {"site": site, **fields}
        trace = _masked(self.formatException(record.exc_info)) if record.exc_info else ""
        if self._as_json:
            event = {"time": time, "level": level, "logger": record.name, "message": message, **fields}
            return json.dumps(event | ({"exception": trace} if trace else {}), default=str)
        details = "".join(f" {name}={json.dumps(value, default=str)}" for name, value in fields.items())
        # A peer's words may be quoted, and must not be able to forge a line or steer the terminal.
        return f"{time} {level:7} {repr(message)[1:-1]}{details}\n{trace}".rstrip()


def start_logging(settings: LogSettings) -> None:
    """Send the process's log to standard error, in place of any earlier handlers."""
    handler = logging.StreamHandler()
    handler.setFormatter(
        LineFormatter(settings.format == "json" or (settings.format == "auto" and not sys.stderr.isatty()))
    )
    level = logging.getLevelNamesMapping()[settings.level.upper()]
    # Below warnings, libraries log the URLs that they call, and those of alerts hold passwords.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    logging.getLogger("sierra").setLevel(level)
    logging.getLogger("sierra.requests").setLevel(
        logging.INFO if settings.requests else max(level, logging.WARNING)
    )
