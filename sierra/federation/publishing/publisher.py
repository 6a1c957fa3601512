"""Answers signed polls of the feed, holding each until its reader's view changes."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress

from sierra.errors import Forbidden, SierraError, TooLarge, Unavailable
from sierra.federation.incarnations import (
    PeerIncarnations,
    incarnations_of,
    note_incarnations,
    tells_of_incarnations,
)
from sierra.federation.peers import Peer
from sierra.federation.publishing.authentication import SignedCaller, UnknownKey, identify, peer_columns_from
from sierra.federation.publishing.feed_cache import FeedCache, page_reply
from sierra.federation.publishing.own_feed import MAX_PAGE_BYTES, FeedReader
from sierra.federation.reader_reports import ReaderReport
from sierra.federation.status_buffer import StatusBuffer
from sierra.federation.unknown_subscribers import is_news, note_invitation, reading_since
from sierra.federation.wire.feed_query import FeedQuery
from sierra.federation.wire.headers import LONGEST_HOLD_SECONDS, MAX_HOLD_SECONDS, PollHeader, requested_hold
from sierra.federation.wire.signatures import REPLY_HEADER, HttpCall, HttpReply, signed_reply
from sierra.i18n import _
from sierra.records.audience import STRANGER, Viewer
from sierra.storage.concurrency import Notifier
from sierra.storage.store import Store

MAX_WAITING_STRANGERS = 500

# Up to here a page is quicker to write than to hand to a thread.
_SMALL_NUMBERS = 100
# The short wording has a row for each triple, which is ten times the JSON.
_SHORT_PAGE_BYTES = 200_000


class Publisher:
    def __init__(
        self, store: Store, status_buffer: StatusBuffer, heard_from: Callable[[str, int], None]
    ) -> None:
        """`heard_from` is told who has polled us, and the `ahead` of its poll."""
        self._store = store
        self._status_buffer = status_buffer
        self._heard_from = heard_from
        self._changed = Notifier()
        self._last_number = -1
        self._cache: FeedCache | None = None
        self._released = False
        self._strangers = 0
        self._strangers_turn, self._peers_turn = asyncio.Semaphore(1), asyncio.Semaphore(2)
        store.commit_listeners.append(self._on_commit)

    def _on_commit(self) -> None:
        # Most commits store a peer's copies, which no reader of ours can see.
        if (number := self._store.scopes.last_number()) != self._last_number:
            self._last_number = number
            self._changed.notify()

    def _current_cache(self) -> FeedCache:
        if self._cache is None or self._cache.outdated:
            self._cache = FeedCache(self._store)
        return self._cache

    @property
    def held(self) -> int:
        return self._changed.waiting

    def last_number_for(self, peer: Peer) -> int:
        """Return the number of our latest change that a peer may see."""
        return self._current_cache().head_for(peer.viewer).last

    def reconsider(self) -> None:
        """Have held polls look again, after a change in who may see what."""
        self._changed.notify()

    def release(self) -> None:
        self._released = True
        self._changed.notify()

    async def answer(self, call: HttpCall, query: FeedQuery) -> HttpReply:
        """Return the signed reply to a poll.

        Errors are signed too, so that a reader can trust their clock and key.
        """
        store, named = self._store, True
        peer = noted = later = None
        try:
            caller = identify(store, call)
            if peer := caller.as_peer(store):
                known = incarnations_of(store, peer.uri)
                if known.is_outdated(caller.sender.incarnation):
                    # An earlier copy of the peer may read, but no longer speaks for it.
                    later, wrote = known.latest, False
                else:
                    noted, wrote = await self._note_poll(peer, known, caller.sender, call)
                # After any wait, what it may see could have changed.
                viewer = self._viewer(caller) if wrote else peer.viewer
                reply = await self._serve(call, query, caller, viewer, hold=not wrote and not later)
            else:
                reply = await self._serve_stranger(call, query, caller)
        except SierraError as error:
            if isinstance(error, UnknownKey):
                self._heard_from(error.site, 0)
            problem = json.dumps({"status": error.status, "detail": error.message}).encode()
            reply, named = (
                HttpReply(error.status, {"content-type": "application/problem+json"}, problem),
                False,
            )
        cache = self._current_cache()
        headers = reply.headers | {
            REPLY_HEADER: cache.reply_header(named, noted, later),
            "cache-control": "no-store",
        }
        reply = reply._replace(headers=headers, peer=peer.uri if peer else None)
        return signed_reply(reply, call, cache.key, int(store.clock().timestamp()))

    async def _note_poll(
        self, peer: Peer, known: PeerIncarnations, sender: PollHeader, call: HttpCall
    ) -> tuple[int, bool]:
        """Note a peer's poll.

        Return how much of its list of lost messages we have, and whether that took a write.
        """
        store, tag = self._store, call.headers.get("if-none-match")
        self._heard_from(peer.uri, sender.ahead)
        columns = peer_columns_from(sender, peer, self._current_cache().head_for(peer.viewer), tag)
        urgent = not peer.subscribes_to_us or any(getattr(peer, name) != columns[name] for name in columns)
        self._status_buffer.add(peer, urgent, last_poll=self._store.clock(), **columns)
        if wrote := tells_of_incarnations(store, known, sender.incarnation, sender.later):
            await asyncio.to_thread(note_incarnations, store, peer, sender.incarnation, sender.later)
        report = ReaderReport(store, peer, sender, tag, whole=False)
        if report.has_news(known):
            await asyncio.to_thread(report.take)
            wrote = True
        return report.noted, wrote

    async def _serve_stranger(self, call: HttpCall, query: FeedQuery, caller: SignedCaller) -> HttpReply:
        sender = caller.sender
        if self._strangers >= MAX_WAITING_STRANGERS:
            raise Unavailable(_("Too many queries are waiting. Try again shortly."))
        self._strangers += 1
        try:
            if sender.to and sender.site != self._store.uri and is_news(self._store, sender, caller.key):
                async with self._strangers_turn:
                    await asyncio.to_thread(note_invitation, self._store, sender, caller.key)
            return await self._serve(call, query, caller, self._viewer(caller), hold=True)
        finally:
            self._strangers -= 1

    async def _serve(
        self, call: HttpCall, query: FeedQuery, caller: SignedCaller, viewer: Viewer, hold: bool
    ) -> HttpReply:
        most = LONGEST_HOLD_SECONDS if viewer.site else MAX_HOLD_SECONDS
        until = time.monotonic() + (requested_hold(call.headers, most) if hold else 0)
        tag = call.headers.get("if-none-match") if call.method == "GET" else None
        seen, cache = self._changed.count, self._current_cache()
        key = cache.key
        while tag and tag == cache.head_for(viewer).tag:
            left = until - time.monotonic()
            # A reader should learn of a new key before our own polls reach it with that key.
            rotated = cache.key.public != key.public
            if self._released or rotated or left <= 0 or not await self._changed.wait(seen, left):
                return HttpReply(304, {"etag": tag})
            seen, cache, viewer = self._changed.count, self._current_cache(), self._viewer(caller)
        if len(query.numbers) <= _SMALL_NUMBERS:
            with suppress(TooLarge):
                return cache.small_page(self._reader(caller, viewer), query)
        # Anyone can sign as a stranger, so strangers cannot take the peers' threads.
        async with self._peers_turn if viewer.site else self._strangers_turn:
            reader = self._reader(caller, self._viewer(caller))
            limit = _SHORT_PAGE_BYTES if query.short else MAX_PAGE_BYTES
            return await asyncio.to_thread(page_reply, self._store, reader, query, limit)

    def _reader(self, caller: SignedCaller, viewer: Viewer) -> FeedReader:
        return FeedReader(viewer, None if viewer.site else reading_since(self._store, caller.key))

    def _viewer(self, caller: SignedCaller) -> Viewer:
        if peer := caller.as_peer(self._store):
            return peer.viewer
        if self._store.profile.closed:
            raise Forbidden(_("This site is closed. Its administrator must subscribe to yours first."))
        return STRANGER
