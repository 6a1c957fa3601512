"""Writes a bundle for one peer.

It holds the latest change to every record that the peer may see, and not only those since the last
bundle. So a stick that is lost, or overtaken by the next, costs nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from datetime import datetime, timedelta
from typing import IO

from sierra.accounts.audit import audit
from sierra.errors import Conflict
from sierra.federation.bundles.file_format import FORMAT, SUFFIX, BundleManifest, write_file
from sierra.federation.bundles.sealed_file import sealing
from sierra.federation.errors import unexplained_key_error
from sierra.federation.incarnations import incarnations_of
from sierra.federation.keys import Keyring, site_key
from sierra.federation.lost_messages import checksum, kept_from, summary_of
from sierra.federation.peer_copies import digest_of
from sierra.federation.peers import Peer
from sierra.federation.polling.feed_client import own_poll_header
from sierra.federation.protocol_features import OWN_FEATURES
from sierra.federation.publishing.own_feed import FeedReader, feed_heads, own_entries
from sierra.federation.sealing import sealing_key_of
from sierra.federation.wire.feed import FeedEntry, FeedHead, FeedPage, combined
from sierra.federation.wire.feed_query import MAX_NUMBERS, FeedQuery
from sierra.i18n import N_, _
from sierra.records.text_normalising import new_slug
from sierra.storage.preferences import Preference
from sierra.storage.restoration import Restoration
from sierra.storage.scope_heads import ScopeHead
from sierra.storage.store import Store

_PAGE_ENTRIES, _PAGE_BYTES = 2000, 4_000_000


class _LastBundle(Preference):
    key = "last-bundle"

    created: datetime | None = None


def bundle_name(store: Store, peer: Peer | None) -> str:
    names = [store.profile.name, "for", peer.name] if peer else [store.profile.name, "introduction"]
    return f"{new_slug(' '.join(names), 0)}{store.clock():%Y%m%dT%H%MZ}{SUFFIX}"


def holds_personal_data(store: Store, peer: Peer) -> bool:
    return any(head.scope.personal and head.digest for head in store.scopes.seen_by(peer.viewer, store.uri))


def export_bundle(store: Store, peer: Peer | None, file: IO[bytes], author: str, seal: bool = True) -> bool:
    """Write a bundle to the file, sealed if the peer can open that. Return whether it is.

    With no peer it is an introduction, from which another site can subscribe with no network.
    """
    if peer and peer.plain:
        raise Conflict(_("A plain SPARQL server cannot read bundles."))
    if peer and peer.strange_key:
        raise Conflict(unexplained_key_error().message)
    with store.write(author) as tx:
        # Later bundles must bear later times, even if the clock has been put back.
        created, previous = tx.now.replace(microsecond=0), store.preferences.load(_LastBundle).created
        created = max(created, previous + timedelta(seconds=1)) if previous else created
        store.preferences.save(_LastBundle(created=created))
        key, successions = site_key(store), store.preferences.load(Keyring).successions
        if peer:
            audit(tx, N_("Exported a bundle for %(site)s."), site=peer.uri)
    with store.database.snapshot():
        scopes = store.scopes.seen_by(peer.viewer, store.uri) if peer else []
        head = combined(feed_heads(scopes))
        manifest = BundleManifest.model_validate(
            dict(own_poll_header(store))
            | (as_reader_of(store, peer) if peer else {})
            | {"sierra_bundle": FORMAT, "key": key.public, "successions": successions, "created": created}
            | {"last": head.last, "digest": f"{head.digest:064x}"}
            | {"restored": store.preferences.load(Restoration).at, "features": OWN_FEATURES}
            | {"sealing_key": key.sealing_key}
        )
        entries = entries_between(store, FeedReader(peer.viewer), scopes, 0, head.last) if peer else ()
        sealing_key = sealing_key_of(store, peer.uri) if peer and seal else None
        with sealing(file, peer.uri, sealing_key) if peer and sealing_key else nullcontext(file) as output:
            write_file(output, manifest, in_pages(entries), key)
    return sealing_key is not None


def as_reader_of(store: Store, peer: Peer) -> dict[str, object]:
    """Return the fields of a manifest that say how our copies of the peer's records stand."""
    kept, known = kept_from(store, peer.uri), incarnations_of(store, peer.uri)
    return {
        "to": peer.uri,
        "partner": peer.partner,
        "cursor": peer.cursor,
        "tag": FeedHead(peer.cursor, digest_of(store, peer.uri)).tag,
        "checked": known.checked,
        "later": known.latest,
        "kept": checksum(kept),
        "lost": [summary_of(store, peer.uri, uri) for uri in kept],
    }


def entries_between(
    store: Store, reader: FeedReader, scopes: Sequence[ScopeHead], after: int, last: int
) -> Iterator[FeedEntry]:
    """Yield the changes in these scopes whose numbers are above `after`, up to `last`."""
    numbers: Sequence[int] = range(after + 1, last + 1)
    if len(numbers) > MAX_NUMBERS:
        # A reader's own scopes hold few of a large site's numbers.
        ids = ", ".join(str(head.id) for head in scopes)
        rows = store.database.rows(
            f"SELECT j.number FROM records r CROSS JOIN journal j USING (position) WHERE r.scope IN ({ids})"
            f" UNION SELECT number FROM tombstones WHERE scope IN ({ids}) ORDER BY 1"
        )
        numbers = [number for (number,) in rows if after < number <= last]
    for start in range(0, len(numbers), MAX_NUMBERS):
        yield from own_entries(store, reader, scopes, FeedQuery(numbers[start : start + MAX_NUMBERS]))


def in_pages(entries: Iterable[FeedEntry]) -> Iterator[FeedPage]:
    page: list[FeedEntry] = []
    size = 0
    for entry in entries:
        page.append(entry)
        size += len(entry.triples)
        if len(page) >= _PAGE_ENTRIES or size >= _PAGE_BYTES:
            yield FeedPage([], page)
            page, size = [], 0
    if page:
        yield FeedPage([], page)
