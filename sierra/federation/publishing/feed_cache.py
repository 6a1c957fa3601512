"""Caches the replies to polls. One write wakes every reader, and most of them ask for the same page."""

from functools import cached_property

from sierra.federation.incarnations import own_incarnation
from sierra.federation.keys import SiteKey, site_key
from sierra.federation.metering import is_metered
from sierra.federation.protocol_features import OWN_FEATURES
from sierra.federation.publishing.own_feed import FeedReader, feed_heads, own_page
from sierra.federation.wire.feed import FeedHead, FeedPage, combined, write_page
from sierra.federation.wire.feed_query import FeedQuery
from sierra.federation.wire.headers import ReplyHeader
from sierra.federation.wire.short_feed import write_short_page
from sierra.federation.wire.signatures import HttpReply
from sierra.federation.wire.sparql_results import RESULTS_JSON
from sierra.records.audience import Audience, Viewer
from sierra.storage.scope_heads import ScopeHead
from sierra.storage.store import Store

_SMALL_BYTES = 100_000
_MOST_PAGES = 16


def page_reply(store: Store, reader: FeedReader, query: FeedQuery, limit: int) -> HttpReply:
    return _reply(own_page(store, reader, query, limit), query)


def _reply(page: FeedPage, query: FeedQuery) -> HttpReply:
    if query.short:
        # A reader works the tag out for itself.
        return HttpReply(200, {"content-type": RESULTS_JSON}, write_short_page(page))
    body = write_page(page, query.triples)
    return HttpReply(200, {"content-type": RESULTS_JSON, "etag": page.head.tag}, body)


class FeedCache:
    """Caches heads, pages and headers. It holds only until the next write."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._stamp = store.database.data_version
        self._heads = store.scopes.of_site(store.uri)
        self._pages: dict[object, HttpReply] = {}
        self._reply_headers: dict[tuple[bool, int | None, str | None], str] = {}

    @property
    def outdated(self) -> bool:
        return self._stamp != self._store.database.data_version

    @cached_property
    def key(self) -> SiteKey:
        return site_key(self._store)

    def head_for(self, viewer: Viewer) -> FeedHead:
        return combined(feed_heads(self._seen_by(viewer)))

    def small_page(self, reader: FeedReader, query: FeedQuery) -> HttpReply:
        """Return a page's reply. Raises TooLarge for one that would take long to write."""
        scopes = tuple(head.id for head in self._seen_by(reader.viewer))
        asked = scopes, tuple(query.numbers), query.triples, query.short
        if reply := self._pages.get(asked) or self._pages.get((asked, reader)):
            return reply
        page = own_page(self._store, reader, query, _SMALL_BYTES)
        reply = _reply(page, query)
        # After a write, the page may hold a scope that this reader sees and the next does not.
        if len(self._pages) < _MOST_PAGES and not self.outdated:
            # Tombstones, and links in what is not public, are masked for each reader.
            alike = all(entry.version and entry.audience is Audience.PUBLIC for entry in page.entries)
            self._pages[asked if alike else (asked, reader)] = reply
        return reply

    def reply_header(self, named: bool, noted: int | None, later: str | None) -> str:
        if (named, noted, later) not in self._reply_headers:
            profile = self._store.profile
            self._reply_headers[named, noted, later] = ReplyHeader(
                site=profile.uri,
                address=profile.address,
                name=profile.name if named else "",
                incarnation=own_incarnation(self._store),
                later=later,
                noted=noted,
                features=OWN_FEATURES,
                sealing_key=self.key.sealing_key,
                metered=is_metered(self._store),
            ).header()
        return self._reply_headers[named, noted, later]

    def _seen_by(self, viewer: Viewer) -> list[ScopeHead]:
        return [head for head in self._heads if viewer.sees(head.scope, self._store.uri)]
