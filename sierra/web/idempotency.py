"""Gives a write one effect however often it is sent, be it a double click or a program's retry."""

import asyncio
import hashlib
import json
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import Any, Self

from starlette.datastructures import FormData, Headers
from starlette.requests import Request
from starlette.responses import Response

from sierra.accounts import idempotency_keys
from sierra.errors import Conflict, Invalid, SierraError
from sierra.i18n import _
from sierra.storage.transaction import Transaction
from sierra.web.app_state import AppState

FORM_KEY = "_once"
CSRF_FIELD = "_csrf"
IDEMPOTENCY_HEADER = "Idempotency-Key"

_MAX_KEY_LENGTH = 255
_PAGES_KEPT_FOR = timedelta(minutes=1)
_RETRY_PAUSES = [0.05] * 200


class _AlreadyWritten(Exception):
    """Another request with this key got to the write first."""


class IdempotentWrite:
    """Guards one request's write with its key, and saves the reply for any repeat of that request."""

    def __init__(self, state: AppState, key: bytes, request: bytes) -> None:
        self._store = state.site.store
        self._recent_pages = state.recent_pages
        self._key = key
        self._request = request
        self._deferred_commit: ExitStack | None = None
        self._held = False
        self._wrote = False
        self.reply_unsaved = False
        """This request has written, and its reply is not kept yet."""

    @classmethod
    def of(
        cls, state: AppState, owner: int | str, request: Request, url: str, body: FormData | bytes
    ) -> Self | None:
        """Return the guard for a write to `url`, or None if neither a header nor its form gives a key.

        `owner` keeps one caller's keys from another's. It is a user's id, or a guest's secret link.
        """
        key = request.headers.get(IDEMPOTENCY_HEADER)
        form_key = body.get(FORM_KEY) if isinstance(body, FormData) else None
        if not (key or form_key):
            return None
        if key and len(key) > _MAX_KEY_LENGTH:
            error = _("Use at most %(max_length)s characters.", max_length=_MAX_KEY_LENGTH)
            raise Invalid(fields={IDEMPOTENCY_HEADER: error})
        content = _form_content(body) if isinstance(body, FormData) else _body_content(body)
        # Signed, because a plain digest of a form would let its password be guessed quickly.
        asked = state.cookies.signature(FORM_KEY, repr((request.method, url, content)))
        # Someone who goes back, changes an answer and sends the form again means a new write.
        identity = repr((owner, key or (form_key, asked)))
        return cls(state, hashlib.sha256(identity.encode()).digest()[:16], bytes.fromhex(asked))

    async def run_once(self, run: Callable[[], Awaitable[Response]]) -> Response:
        """Run the route and return its response, unless this key has an earlier reply to return."""
        if earlier := await self._earlier_reply():
            return earlier
        response = None
        try:
            response = await run()
        except (_AlreadyWritten, SierraError):
            # Its twin may have got in first, and be the very reason for the error.
            if not self._wrote and (earlier := await self._earlier_reply()):
                return earlier
            raise
        finally:
            if self.reply_unsaved:
                await asyncio.to_thread(self.save_reply, response)
        return response if self._wrote else await self._earlier_reply() or response

    @contextmanager
    def deferring_commit(self) -> Iterator[None]:
        """Put off the commit of writes in this thread until the block ends, so the reply can join them."""
        try:
            with ExitStack() as self._deferred_commit:
                yield
        finally:
            self._deferred_commit = None

    @contextmanager
    def write(self, author: str) -> Iterator[Transaction]:
        """Open a transaction that also claims the key. It is abandoned if a twin request has claimed it first."""
        if self._deferred_commit and not self._held:
            self._deferred_commit.enter_context(self._store.write(author))
            self._held = True
        with self._store.write(author) as tx:
            if not self._wrote and idempotency_keys.find_claim(tx.database, self._key):
                raise _AlreadyWritten
            yield tx
            idempotency_keys.claim(tx, self._key, self._request)
        self._wrote = self.reply_unsaved = True

    def save_reply(self, response: Response | None) -> None:
        """Save the response for repeats.

        A page is kept in memory only, since it may show a secret such as a new token. So is what is marked no-store.
        """
        reply = ""
        if response and hasattr(response, "body"):
            headers = [(name, value) for name, value in response.headers.items() if "-session=" not in value]
            reply = json.dumps([response.status_code, headers, bytes(response.body).decode("latin-1")])
            if response.media_type == "text/html" or response.headers.get("cache-control") == "no-store":
                self._recent_pages.append((self._key, self._store.clock() + _PAGES_KEPT_FOR, reply))
                reply = ""
        idempotency_keys.keep_reply(self._store.database, self._key, reply)
        self.reply_unsaved = False

    async def _earlier_reply(self) -> Response | None:
        """Return what the first request with this key was told, if there was one."""
        for pause in _RETRY_PAUSES:
            claim = idempotency_keys.find_claim(self._store.database, self._key)
            if claim is None:
                return None
            if claim.request != self._request:
                raise Invalid(
                    fields={IDEMPOTENCY_HEADER: _("This key has been used for a different request.")}
                )
            if claim.reply is not None:
                break
            await asyncio.sleep(pause)
        reply = (claim and claim.reply) or self._recent_page()
        if not reply:
            raise Conflict(_("This has been done already, and was not done again."))
        status, headers, body = json.loads(reply)
        raw = [(name.encode(), value.encode("latin-1")) for name, value in headers]
        return Response(body.encode("latin-1"), status, Headers(raw=raw))

    def _recent_page(self) -> str:
        now, pages = self._store.clock(), list(self._recent_pages)
        return next((page for key, until, page in pages if key == self._key and now < until), "")


def _form_content(form: FormData) -> object:
    """Return what identifies a form. A repeat may come after a new sign-in, and so with another CSRF token."""
    return [
        (name, value if isinstance(value, str) else (value.filename, _file_digest(value.file)))
        for name, value in form.multi_items()
        if name != CSRF_FIELD
    ]


def _file_digest(file: Any) -> bytes:
    digest = hashlib.file_digest(file, "sha256").digest()
    file.seek(0)
    return digest


def _body_content(body: bytes) -> object:
    """Return what identifies a body. A retry may write the same JSON with other spacing or in another order."""
    try:
        return json.dumps(json.loads(body), sort_keys=True)
    except (ValueError, RecursionError):
        return hashlib.sha256(body).digest()
