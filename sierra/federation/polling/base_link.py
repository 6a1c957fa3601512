"""What the links to a Sierra site and to a plain server share: stepping, back-off and reporting."""

import asyncio
import logging
import random
import time
from abc import ABC, abstractmethod
from collections import Counter
from contextlib import suppress

from sierra.errors import SierraError
from sierra.federation.errors import PeerBusy, SubscriptionChanged
from sierra.federation.metering import is_metered
from sierra.federation.peers import Peer
from sierra.federation.polling.http_client import PeerHttpClient
from sierra.federation.quota import Quota
from sierra.federation.status_buffer import StatusBuffer
from sierra.federation.sync_log import SyncRoute, log_sync
from sierra.i18n import _, speaking
from sierra.storage.concurrency import Notifier
from sierra.storage.store import Store

logger = logging.getLogger(__name__)

FIRST_RETRY_SECONDS = 0.5
LONGEST_RETRY_SECONDS = 60
# A peer can always claim to have more, and must not keep us busy with it.
_PAUSE_SECONDS = 0.02
_STOPPED_SECONDS = 2


class PeerLink(ABC):
    """Polls one peer, for one revision of its subscription."""

    def __init__(
        self, store: Store, http: PeerHttpClient, status_buffer: StatusBuffer, quota: Quota, peer: Peer
    ) -> None:
        self.store = store
        self.http = http
        self.status_buffer = status_buffer
        self.quota = quota
        self.peer = peer
        self.in_contact = False
        self._error = peer.error
        self._behind = False
        self._failures = 0
        self._pause = 0
        self._heard = Notifier()

    @abstractmethod
    async def poll(self, hold: int) -> bool:
        """Poll once, letting the peer hold it for `hold` seconds.

        Return whether there is more to fetch at once.
        """

    @abstractmethod
    def rest(self, taken: float) -> float:
        """Return the seconds until the next poll, after one that took this long and left nothing to fetch."""

    @property
    def longest_hold(self) -> int:
        return self.http.settings.longest_hold(is_metered(self.store))

    async def step(self, hold: int = 0) -> bool:
        """Poll once, and put a failure on the peer's row in place of raising it. Raises SubscriptionChanged."""
        self._pause = 0
        with speaking(self.store.profile.language):
            try:
                more = await self.poll(hold)
            except SubscriptionChanged:
                raise
            except SierraError as error:
                self._pause = error.seconds if isinstance(error, PeerBusy) else 0
                await self._failed(error.message)
            except Exception:
                logger.exception("Polling %s failed", self.peer.uri)
                await self._failed(_("Its reply could not be stored. This site's log has the details."))
            else:
                self._succeeded(more)
                return more
        return False

    def _succeeded(self, more: bool) -> None:
        if self._error:
            logger.info("Polling %s works again", self.peer.uri)
        now = self.store.clock()
        times = {"last_contact": now} if more else {"last_contact": now, "in_step_at": now}
        self.status_buffer.add(self.peer, urgent=not self.in_contact or self._behind, error=None, **times)
        self.in_contact, self._behind, self._error, self._failures = True, more, None, 0

    async def _failed(self, message: str) -> None:
        self.in_contact = False
        self._failures += 1
        if message != self._error:
            logger.warning("Polling %s failed. %s", self.peer.uri, message)
            self._error = message
            self.status_buffer.add(self.peer, urgent=True, error=message)
            # The disk being full may be the very fault, and the link must outlive it.
            with suppress(SierraError):
                await asyncio.to_thread(self._log_failure, message)

    def _log_failure(self, message: str) -> None:
        with self.store.database.transaction():
            log_sync(self.store, self.peer.uri, SyncRoute.POLL, Counter(), message)

    def heard_from(self) -> None:
        """Try a failing link again now, since the peer has called us."""
        if not self.in_contact:
            self._heard.notify()

    @property
    def retry_seconds(self) -> float:
        return float(min(FIRST_RETRY_SECONDS * 2 ** min(self._failures - 1, 10), LONGEST_RETRY_SECONDS))

    async def run(self) -> None:
        """Poll until the subscription changes. A failing peer is never given up."""
        try:
            # A peer that changes its key with every reply starts a new link each time.
            await asyncio.sleep(_STOPPED_SECONDS if self.peer.strange_key else _PAUSE_SECONDS)
            while True:
                seen, started = self._heard.count, time.monotonic()
                if await self.step(self.longest_hold):
                    await asyncio.sleep(_PAUSE_SECONDS)
                elif self._failures:
                    # Two sites that refuse each other would otherwise wake each other without pause.
                    await asyncio.sleep(self._pause or min(FIRST_RETRY_SECONDS * self._failures, 2) / 2)
                    await self._heard.wait(seen, self.retry_seconds * random.uniform(0.7, 0.98) - self._pause)
                elif pause := self.rest(time.monotonic() - started):
                    await asyncio.sleep(pause)
        except SubscriptionChanged:
            return
        finally:
            await self.http.aclose()
