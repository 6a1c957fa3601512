"""Follows a Sierra peer's feed: the changes after our cursor, and a repair when the digests differ."""

from functools import partial

from sierra.federation.errors import unexplained_key_error
from sierra.federation.peer_copies import digest_of, take_changes
from sierra.federation.peers import Peer
from sierra.federation.polling.adaptive_hold import AdaptiveHold
from sierra.federation.polling.base_link import PeerLink
from sierra.federation.polling.feed_client import GET_NUMBERS, FeedClient
from sierra.federation.polling.http_client import PeerHttpClient
from sierra.federation.polling.page_size import PageSize
from sierra.federation.polling.repair import repair
from sierra.federation.quota import Quota, QuotaExceeded
from sierra.federation.status_buffer import StatusBuffer
from sierra.federation.sync_log import SyncRoute
from sierra.federation.wire.feed import FeedHead, FeedPage
from sierra.federation.wire.feed_query import FeedQuery
from sierra.storage.concurrency import in_thread
from sierra.storage.store import Store

MOST_CHANGES = 5000
_IDLE_NUMBERS = 10
# Release 0.2.0 grants a minute, which is when many proxies give up.
_OLD_PEERS_HOLD_SECONDS = 50


def numbers_after(cursor: int, count: int) -> range:
    return range(cursor + 1, cursor + 1 + count)


class FeedLink(PeerLink):
    def __init__(
        self, store: Store, http: PeerHttpClient, status_buffer: StatusBuffer, quota: Quota, peer: Peer
    ) -> None:
        super().__init__(store, http, status_buffer, quota, peer)
        self._client = FeedClient(store, http, peer)
        self._page_size = PageSize(GET_NUMBERS * 4, MOST_CHANGES)
        self._hold = AdaptiveHold()
        self._quiet = False

    @property
    def longest_hold(self) -> int:
        if not self._client.peer_is_thin:
            return min(super().longest_hold, _OLD_PEERS_HOLD_SECONDS)
        return self.http.settings.longest_hold(True) if self._client.peer_is_metered else super().longest_hold

    def remind(self, ahead: int) -> None:
        """Poll at once, saying that our own feed has reached this number. So a dead link shows without delay."""
        if self._client.peer_is_thin:
            self._client.ahead = ahead
            self.http.end_wait(reply_lost=False)

    def reminded(self, ahead: int) -> None:
        """Give up a held poll if the peer says that its feed is past our cursor, since the reply must be lost."""
        if ahead > self._client.peer.cursor:
            self.http.end_wait(reply_lost=True)

    async def poll(self, hold: int) -> bool:
        client = self._client
        try:
            if client.peer.strange_key:
                # Only to see whether its key has been explained since.
                await client.ask(FeedQuery(()))
                raise unexplained_key_error()
            more = await self._read_on(hold if self.in_contact else 0)
            if not more:
                await client.note_in_step()
        except QuotaExceeded:
            # A page that is more than a whole day's allowance would never fit.
            self._page_size.shrink()
            raise
        finally:
            self._note_news()
        return more or client.has_more_to_tell

    def rest(self, taken: float) -> float:
        """Return the pause that has a peer which does not hold polls asked once a second."""
        return max(1 - taken, 0) if self._quiet else 0

    async def _read_on(self, hold: int) -> bool:
        client, peer = self._client, self._client.peer
        ours = FeedHead(peer.cursor, digest_of(self.store, peer.uri))

        async def ask(size: int) -> tuple[range, FeedPage | None]:
            if peer.lag:
                numbers = numbers_after(peer.cursor, min(size, max(peer.lag, _IDLE_NUMBERS)))
                return numbers, await client.page(FeedQuery(numbers))
            numbers = numbers_after(peer.cursor, min(size, _IDLE_NUMBERS))
            wait = partial(client.ask, FeedQuery(numbers), ours.tag)
            return numbers, await self._hold.call(hold if size > _IDLE_NUMBERS else 0, wait)

        numbers, page = await self._page_size.fetch(ask)
        self._quiet = hold > 0 and (page is None or page.head == ours)
        if page is None:
            return False
        head = page.head
        if head.last >= peer.cursor:
            reached = min(numbers[-1], head.last)
            await self._store_page(page, reached)
            if reached < head.last:
                return True
            if digest_of(self.store, peer.uri) == head.digest:
                return False
        last = await repair(self.store, client, self._page_size, self.quota)
        client.peer = client.peer._replace(cursor=last, last_number=last)
        self._quiet = hold > 0
        return False

    async def _store_page(self, page: FeedPage, cursor: int) -> None:
        before = self._client.peer
        after = before._replace(cursor=cursor, last_number=page.head.last)

        if page.entries or after != before:
            columns = {"cursor": cursor, "last_number": after.last_number, "their_time": after.their_time}
            await in_thread(
                partial(take_changes, self.store, before, SyncRoute.POLL, page.entries, self.quota, **columns)
            )
        self._client.peer = after

    def _note_news(self) -> None:
        old, new = self.peer, self._client.peer
        if (old.name, old.skew) != (new.name, new.skew):
            self.status_buffer.add(new, urgent=True, name=new.name, skew=new.skew)
        self.peer = new
