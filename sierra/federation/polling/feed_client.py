"""Sends signed polls to one Sierra peer, and checks that it is the one who answers."""

import asyncio
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from sierra.federation.errors import LinkError, SubscriptionChanged, unexplained_key_error
from sierra.federation.incarnations import (
    incarnations_of,
    note_checked,
    note_incarnations,
    number_of,
    own_incarnation,
    tells_of_incarnations,
)
from sierra.federation.keys import site_key, succeeds
from sierra.federation.lost_messages import checksum, kept_from, summaries_for_header
from sierra.federation.peers import Peer, revise_peer
from sierra.federation.polling.http_client import FORM, PeerHttpClient
from sierra.federation.protocol_features import THIN, features_of, note_features
from sierra.federation.sealing import note_sealing_key, sealing_key_of
from sierra.federation.wire.feed import FeedPage, read_page
from sierra.federation.wire.feed_query import FeedQuery
from sierra.federation.wire.headers import PollHeader, ReplyHeader
from sierra.federation.wire.short_feed import read_short_page
from sierra.federation.wire.signatures import (
    MAX_AGE_SECONDS,
    POLL_HEADER,
    REPLY_HEADER,
    HttpCall,
    HttpReply,
    Signer,
    signed_call,
    signer_of_reply,
)
from sierra.federation.wire.site_description import (
    MAX_DESCRIPTION_BYTES,
    N_TRIPLES,
    SiteDescription,
    read_description,
)
from sierra.federation.wire.sparql_results import RESULTS_JSON
from sierra.i18n import _, current_language
from sierra.storage.store import Store

GET_NUMBERS = 50
"""A query for more goes in a POST, to keep its URL short."""

# What proxies and firewalls answer to a URL that is too long for them. IIS answers 404.
_PERHAPS_TOO_LONG = (400, 403, 404, 406, 413, 414, 431)


@dataclass(frozen=True, slots=True)
class VerifiedReply:
    """A reply whose signature holds. Whose key it is remains to be judged."""

    reply: HttpReply
    signer: Signer
    sender: ReplyHeader


def own_poll_header(store: Store, **fields: object) -> PollHeader:
    """Return a poll's header that names this site, with these further fields."""
    profile = store.profile
    address = store.uri if profile.calls_only else profile.address
    own = {"site": store.uri, "address": address, "name": profile.name, "incarnation": own_incarnation(store)}
    return PollHeader.model_validate(own | fields)


async def ask_feed(
    store: Store,
    http: PeerHttpClient,
    endpoint: str,
    query: FeedQuery,
    sender: PollHeader,
    skew: int = 0,
    tag: str | None = None,
    hold: int = 0,
) -> VerifiedReply:
    """Send a signed poll, in another way if a proxy spoils the first. Raises LinkError."""
    headers = {"accept": RESULTS_JSON, "accept-language": current_language(), POLL_HEADER: sender.header()}
    # In a POST the tag holds nothing, but still tells the publisher what we have received.
    condition = {"if-none-match": tag, "prefer": f"wait={hold}"} if tag else {}
    form = query.form
    post = HttpCall("POST", "", headers | condition | {"content-type": FORM}, form.encode())

    async def send(call: HttpCall) -> tuple[HttpReply, VerifiedReply | None]:
        call = signed_call(call, site_key(store), int(store.clock().timestamp()) + skew)
        reply = await http.send(endpoint, call, hold)
        signer = signer_of_reply(reply, call)
        theirs = ReplyHeader.read(reply.headers.get(REPLY_HEADER, ""))
        return reply, VerifiedReply(reply, signer, theirs) if signer and theirs else None

    if len(query.numbers) > GET_NUMBERS or not http.carries(form):
        reply, answer = await send(post)
    else:
        reply, answer = await send(HttpCall("GET", form, headers | condition))
        if not answer and reply.status == 304:
            # Some proxies drop unknown headers from a 304. Asked outright, the peer signs the same news.
            reply, answer = await send(HttpCall("GET", form, headers))
        elif not answer and reply.status in _PERHAPS_TOO_LONG:
            reply, answer = await send(post)
            if answer:
                http.note_too_long(form)
    if answer:
        return answer
    if reply.status not in (200, 304):
        raise http.error_for(reply)
    raise LinkError(
        _(
            "Its reply does not carry a valid signature. A proxy may be dropping headers or changing the text."
        ),
        reply.status,
    )


async def fetch_description(http: PeerHttpClient, address: str) -> SiteDescription:
    reply = await http.send(address, HttpCall("GET", "", {"accept": N_TRIPLES}), limit=MAX_DESCRIPTION_BYTES)
    if reply.status not in (200, 404, 406):
        raise http.error_for(reply)
    return read_description(reply.body)


# Less than this may only be the time that the reply took to arrive.
_NOTABLE_SKEW = 120
_LARGE_BYTES = 200_000
_HEAD_ONLY = FeedQuery((), triples=False)
# For more changes, a row for each triple would cost more than the short wording saves.
_SHORT_NUMBERS = 20
_LONG_WORDING_SECONDS = 3600


class FeedClient:
    """Fetches pages of one peer's feed, and checks its key and clock on each reply."""

    def __init__(self, store: Store, http: PeerHttpClient, peer: Peer) -> None:
        self._store = store
        self._http = http
        self.peer = peer
        """With what the replies have told us so far."""
        self._noted: int | None = None
        self._features = features_of(store, peer.uri)
        self._sealing_key = sealing_key_of(store, peer.uri)
        self._incarnation: str | None = None
        """That of the last reply."""
        self._long_wording_until = 0.0
        self.has_more_to_tell = False
        self.peer_is_metered = False
        self.ahead = 0
        """The head of our own feed, if the next poll is to remind the peer of it."""

    @property
    def peer_is_thin(self) -> bool:
        return THIN in self._features

    async def ask(self, query: FeedQuery, tag: str | None = None, hold: int = 0) -> FeedPage | None:
        """Return a page, or None if the head still has this tag. It asks in the short wording where it can."""
        small = query.triples and len(query.numbers) <= _SHORT_NUMBERS
        if not (small and self.peer_is_thin and time.monotonic() >= self._long_wording_until):
            return await self._ask_within_cap(query, tag, hold)
        try:
            return await self._ask_within_cap(replace(query, short=True), tag, hold)
        except LinkError as error:
            status = error.answered
            # No wording would mend an outage, or a request to wait.
            if not status or status >= 500 or status in (408, 429):
                raise
        # The page is too large for that wording, the peer has gone back to 0.2.0, or a proxy objects to it.
        page = await self._ask_within_cap(query, tag, 0)
        if status != 413:
            self._long_wording_until = time.monotonic() + _LONG_WORDING_SECONDS
        return page

    async def _ask_within_cap(self, query: FeedQuery, tag: str | None, hold: int) -> FeedPage | None:
        if tag and not self._http.carries(query.form):
            # Only a GET is held, so the shortest query does the waiting.
            news = await self._ask(_HEAD_ONLY, tag, hold)
            return None if news is None or news.head.tag == tag else await self._ask(query)
        return await self._ask(query, tag, hold)

    async def _ask(self, query: FeedQuery, tag: str | None = None, hold: int = 0) -> FeedPage | None:
        skew = self.peer.skew
        reply = (await self._call(query, tag, hold)).reply
        if reply.status == 401 and abs(self.peer.skew - skew) > MAX_AGE_SECONDS - _NOTABLE_SKEW:
            # A wrong clock is reported, but must not stop an exchange: we sign by the peer's time.
            reply = (await self._call(query, tag, hold)).reply
        if reply.status == 304 and tag:
            return None
        if reply.status != 200:
            raise self._http.error_for(reply)
        read = read_short_page if query.short else read_page
        if len(reply.body) > _LARGE_BYTES:
            return await asyncio.to_thread(read, reply.body)
        return read(reply.body)

    async def page(self, query: FeedQuery) -> FeedPage:
        page = await self.ask(query)
        assert page
        return page

    async def note_in_step(self) -> None:
        """Note that our copies match the last reply. A peer that was restored is waiting to hear that."""
        store, uri, named = self._store, self.peer.uri, self._incarnation
        if named is not None and incarnations_of(store, uri).checked != number_of(named):
            await asyncio.to_thread(note_checked, store, uri, named)
            self.has_more_to_tell = True

    async def _call(self, query: FeedQuery, tag: str | None, hold: int) -> VerifiedReply:
        store, peer = self._store, self.peer
        kept, known = kept_from(store, peer.uri), incarnations_of(store, peer.uri)
        ahead, self.ahead = self.ahead, 0
        sender = own_poll_header(
            store,
            to=peer.uri,
            cursor=peer.cursor,
            checked=known.checked,
            later=known.latest if number_of(self._incarnation) < number_of(known.latest) else None,
            ahead=ahead,
            kept=checksum(kept),
            offset=self._noted or 0,
            lost=() if self._noted is None else summaries_for_header(store, peer.uri, kept[self._noted :]),
        )
        answer = await ask_feed(store, self._http, peer.endpoint, query, sender, peer.skew, tag, hold)
        if answer.sender.site != peer.uri:
            raise LinkError(_("Another site, %(site)s, answers at its address.", site=answer.sender.site))
        if answer.signer.key != peer.key:
            await self._check_new_key(answer.signer.key)
        await self._check_incarnation(answer.sender)
        noted = answer.sender.noted
        self.has_more_to_tell = noted is not None and noted != self._noted and bool(kept)
        self._noted, self.peer_is_metered = noted, answer.sender.metered
        self._learn_from(answer)
        if answer.sender.features != self._features:
            await asyncio.to_thread(note_features, store, peer.uri, answer.sender.features)
            self._features = answer.sender.features
        if answer.sender.sealing_key not in (None, self._sealing_key):
            await asyncio.to_thread(note_sealing_key, store, peer.uri, answer.sender.sealing_key)
            self._sealing_key = answer.sender.sealing_key
        return answer

    async def _check_incarnation(self, sender: ReplyHeader) -> None:
        store, known = self._store, incarnations_of(self._store, self.peer.uri)
        self._incarnation = sender.incarnation
        if tells_of_incarnations(store, known, sender.incarnation, sender.later):
            await asyncio.to_thread(note_incarnations, store, self.peer, sender.incarnation, sender.later)
        if known.is_outdated(sender.incarnation):
            raise LinkError(
                _("An earlier copy of it answers at this address. A later one has replaced that.")
            )

    def _learn_from(self, answer: VerifiedReply) -> None:
        peer, then = self.peer, datetime.fromtimestamp(answer.signer.created, UTC)
        skew = round((then - self._store.clock()).total_seconds())
        if abs(skew - peer.skew) < _NOTABLE_SKEW:
            skew = peer.skew
        self.peer = peer._replace(
            name=answer.sender.name or peer.name,
            skew=skew if abs(skew) >= _NOTABLE_SKEW else 0,
            their_time=max(then, peer.their_time or then),
        )

    async def _check_new_key(self, key: str) -> None:
        peer = self.peer
        description = await fetch_description(self._http, peer.address)
        if succeeds(peer.uri, peer.key or "", key, description.successions):
            await asyncio.to_thread(revise_peer, self._store, peer.uri, key=key, strange_key=None)
            raise SubscriptionChanged
        if key != peer.strange_key:
            message = unexplained_key_error().message
            await asyncio.to_thread(revise_peer, self._store, peer.uri, strange_key=key, error=message)
        raise unexplained_key_error()
