"""Gives a write one effect however often it is sent, be it a double click or a program's retry."""

import asyncio
import hashlib
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Self

from starlette.datastructures import FormData
from starlette.responses import Response

from sierra.accounts import replies
from sierra.errors import Conflict, Invalid
from sierra.i18n import _
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction
from sierra.web.caller import Caller

FORM_KEY = "_once"
HEADER = "Idempotency-Key"

_MAX_KEY_LENGTH = 255
_PATIENCE = [0.05] * 200


class Repeated(Exception):
    """Another request with this key got to the write first."""


class Once:
    def __init__(self, store: Store, key: bytes, request: bytes) -> None:
        self._store = store
        self._key = key
        self._request = request
        self._until_answered: ExitStack | None = None
        self._held = False
        self.unanswered = False
        """This request has written, and its reply is not kept yet."""

    @classmethod
    def of(cls, caller: Caller, form: FormData | None) -> Self | None:
        request = caller.request
        key = request.headers.get(HEADER)
        form_key = form.get(FORM_KEY) if form else None
        if not caller.user or not (key or form_key):
            return None
        if key and len(key) > _MAX_KEY_LENGTH:
            fault = _("Use at most %(max_length)s characters.", max_length=_MAX_KEY_LENGTH)
            raise Invalid(fields={HEADER: fault})
        content = _form_content(form) if form else _body_content(caller.body)
        # Signed, because a plain digest of a form would let its password be guessed quickly.
        asked = caller.frame.cookies.signature(FORM_KEY, repr((request.method, caller.here(), content)))
        # Someone who goes back, changes an answer and sends the form again means a new write.
        identity = repr((caller.user.id, key or (form_key, asked)))
        return cls(caller.store, hashlib.sha256(identity.encode()).digest()[:16], bytes.fromhex(asked))

    @contextmanager
    def holding(self) -> Iterator[None]:
        """Put off the commit of writes in this thread until the block ends, so the reply can join them."""
        try:
            with ExitStack() as self._until_answered:
                yield
        finally:
            self._until_answered = None

    @contextmanager
    def write(self, author: str) -> Iterator[Transaction]:
        if self._until_answered and not self._held:
            self._until_answered.enter_context(self._store.write(author))
            self._held = True
        with self._store.write(author) as tx:
            if not self.unanswered and replies.find_claim(tx.database, self._key):
                raise Repeated
            yield tx
            replies.claim(tx, self._key, self._request)
        self.unanswered = True

    def keep(self, response: Response | None) -> None:
        """Pages are not kept: one may show a secret, such as a new token."""
        reply = ""
        if response and response.media_type != "text/html" and hasattr(response, "body"):
            headers = [(name, value) for name, value in response.headers.items() if "-session=" not in value]
            reply = json.dumps([response.status_code, headers, bytes(response.body).decode("latin-1")])
        replies.keep_reply(self._store.database, self._key, reply)
        self.unanswered = False

    async def earlier_reply(self) -> Response | None:
        """What the first request with this key was told, if there was one."""
        for pause in _PATIENCE:
            claim = replies.find_claim(self._store.database, self._key)
            if claim is None:
                return None
            if claim.request != self._request:
                raise Invalid(fields={HEADER: _("This key has been used for a different request.")})
            if claim.reply is not None:
                break
            await asyncio.sleep(pause)
        if not claim or not claim.reply:
            raise Conflict(_("This has been done already, and was not done again."))
        status, headers, body = json.loads(claim.reply)
        response = Response(body.encode("latin-1"), status)
        response.raw_headers = [(name.encode(), value.encode("latin-1")) for name, value in headers]
        return response


def _form_content(form: FormData) -> object:
    return [
        (name, value if isinstance(value, str) else (value.filename, _file_digest(value.file)))
        for name, value in form.multi_items()
    ]


def _file_digest(file: Any) -> bytes:
    digest = hashlib.file_digest(file, "sha256").digest()
    file.seek(0)
    return digest


def _body_content(body: bytes) -> object:
    """A retry may write the same JSON with other spacing or in another order."""
    try:
        return json.dumps(json.loads(body), sort_keys=True)
    except (ValueError, RecursionError):
        return hashlib.sha256(body).digest()
