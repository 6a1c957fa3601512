"""Imports a bundle, all or nothing, unless we already hold something newer."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import IO

from sierra.accounts.audit import audit
from sierra.errors import Conflict, Invalid
from sierra.federation.bundles.file_format import BundleFile, BundleManifest
from sierra.federation.bundles.sealed_file import unsealed
from sierra.federation.errors import LinkError, unexplained_key_error
from sierra.federation.incarnations import awaited_peers, incarnations_of, note_checked, note_incarnations
from sierra.federation.keys import key_fingerprint, succeeds
from sierra.federation.lost_messages import count_lost
from sierra.federation.peer_copies import HeldCopy, changing_copies, held_from
from sierra.federation.peers import Peer, find_peer, revise_peer
from sierra.federation.polling.repair import digest_over, drop_unlisted, extend_listing
from sierra.federation.protocol_features import note_features
from sierra.federation.publishing.authentication import peer_columns_from
from sierra.federation.publishing.own_feed import own_head
from sierra.federation.quota import Quota
from sierra.federation.reader_reports import ReaderReport
from sierra.federation.revived_records import count_revived
from sierra.federation.sealing import note_sealing_key
from sierra.federation.settings import PeerSettings
from sierra.federation.sync_log import SyncRoute
from sierra.federation.unknown_subscribers import note_invitation
from sierra.federation.wire.feed import FeedEntry
from sierra.i18n import N_, _
from sierra.records.audience import Audience
from sierra.records.stored_record import State
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


class BundleOutcome(StrEnum):
    TAKEN = "taken"
    NOTHING_NEW = "nothing-new"
    INVITATION = "invitation"
    """Its sender is not a peer yet."""


@dataclass(frozen=True, slots=True)
class BundleReport:
    outcome: BundleOutcome
    sender: str
    key: str
    counts: Counter[str] = field(default_factory=Counter)
    recovery_advice: tuple[str, ...] = ()

    @property
    def message(self) -> str:
        return " ".join([self._summary(), *self.recovery_advice])

    def _summary(self) -> str:
        if self.outcome is BundleOutcome.INVITATION:
            return _(
                "%(site)s is not a peer yet. Its key has the fingerprint %(key)s. "
                "Once an administrator has accepted its invitation, its bundles can be imported.",
                site=self.sender,
                key=key_fingerprint(self.key),
            )
        if self.outcome is BundleOutcome.NOTHING_NEW:
            return _("This bundle from %(site)s holds nothing newer than what is here.", site=self.sender)
        return _(
            "Imported the bundle from %(site)s. Added: %(added)s. Changed: %(changed)s. Withdrawn: %(withdrawn)s.",
            site=self.sender,
            added=self.counts["added"],
            changed=self.counts["changed"],
            withdrawn=self.counts["withdrawn"],
        )


def import_bundle(store: Store, file: IO[bytes], author: str) -> BundleReport:
    bundle, quota = BundleFile(unsealed(store, file), BundleManifest), Quota(PeerSettings.load(store.folder))
    manifest = bundle.manifest
    if manifest.site == store.uri:
        raise Invalid(_("This site made that bundle. Import it at the other site."))
    if manifest.to not in (None, store.uri):
        raise Invalid(_("This bundle is for another site, %(site)s.", site=manifest.to))
    try:
        with store.write(author, long=True) as tx:
            peer = find_peer(store, manifest.site)
            if peer is None:
                note_invitation(store, manifest, manifest.key, by_bundle=True)
                note_sealing_key(store, manifest.key, manifest.sealing_key)
                return BundleReport(BundleOutcome.INVITATION, manifest.name or manifest.site, manifest.key)
            _check_key(peer, manifest)
            note_sealing_key(store, peer.uri, manifest.sealing_key)
            note_incarnations(store, peer, manifest.incarnation, manifest.later)
            held = held_from(store, peer.uri)
            listed = _listing(bundle, held, quota.records)
            if manifest.to is None or not is_newer(store, peer, manifest, held, listed):
                return _report(store, peer, BundleOutcome.NOTHING_NEW, manifest, Counter())
            with changing_copies(store, peer, SyncRoute.BUNDLE) as copies:
                drop_unlisted(copies, held, listed, quota)
                for page in bundle.pages():
                    copies.take([entry for entry in page.entries if entry.version], quota)
            _note(tx, peer, manifest)
            return _report(store, peer, BundleOutcome.TAKEN, manifest, copies.counts)
    except LinkError as error:
        raise Invalid(error.message) from None


def _report(
    store: Store, peer: Peer, outcome: BundleOutcome, manifest: BundleManifest, counts: Counter[str]
) -> BundleReport:
    """Return a report that also says what is left to do after a restore."""
    advice = []
    if any(each.uri == peer.uri for each in awaited_peers(store)):
        advice.append(
            _(
                "%(site)s may still hold promises that this site has lost. "
                "To find out, send them a bundle, and then import their next one.",
                site=peer.name,
            )
        )
    if count_lost(store) or count_revived(store):
        advice.append(_("An administrator has things to settle after the restore, under Peers."))
    return BundleReport(outcome, peer.name, manifest.key, counts, tuple(advice))


def _listing(
    bundle: BundleFile[BundleManifest], held: dict[str, HeldCopy], limit: int
) -> dict[str, FeedEntry]:
    listed: dict[str, FeedEntry] = {}
    for page in bundle.pages():
        extend_listing(listed, page, held, limit)
    if digest_over(listed.values()) != bundle.manifest.head.digest:
        raise Invalid(_("Its list of records does not match its digest."))
    return listed


def _check_key(peer: Peer, manifest: BundleManifest) -> None:
    if peer.strange_key:
        raise Conflict(unexplained_key_error().message)
    if not peer.key or not succeeds(peer.uri, peer.key, manifest.key, manifest.successions):
        raise Invalid(_("This bundle is not signed with the present key of %(site)s.", site=peer.name))


def _note(tx: Transaction, peer: Peer, manifest: BundleManifest) -> None:
    store = tx.store
    revise_peer(
        store,
        peer.uri,
        key=manifest.key,
        name=manifest.name or peer.name,
        cursor=manifest.last,
        last_number=manifest.last,
        their_time=max(manifest.created, peer.their_time or manifest.created),
        last_poll=tx.now,
        # It may have been days on the road, and is only as fresh as when it was made.
        in_step_at=min(manifest.created, tx.now),
        **peer_columns_from(manifest, peer, own_head(store, peer.viewer), manifest.tag),
    )
    note_features(store, peer.uri, manifest.features)
    note_checked(store, peer.uri, manifest.incarnation)
    ReaderReport(store, peer, manifest, manifest.tag, whole=True).take()
    audit(tx, N_("Imported a bundle from %(site)s."), site=peer.uri)


def is_newer(
    store: Store,
    peer: Peer,
    manifest: BundleManifest,
    held: Mapping[str, HeldCopy],
    listed: Mapping[str, FeedEntry],
) -> bool:
    """Return whether a bundle is newer than our copies.

    Incarnations and feed numbers decide where they can, since clocks go wrong.
    """
    known = incarnations_of(store, peer.uri)
    if known.is_outdated(manifest.incarnation):
        return False
    if manifest.incarnation and known.is_unchecked:
        return True
    history = store.database.rows(
        "SELECT uri, number, version, state, audience FROM journal WHERE site = ? ORDER BY position", peer.uri
    )
    latest = {row["uri"]: row for row in history}

    def is_undone(uri: str, copy: HeldCopy) -> bool:
        entry = listed.get(uri)
        if entry is None or (entry.version is None and copy.gone):
            return copy.state.in_digest
        return not copy.matches(entry.version) and entry.number <= latest[uri]["number"]

    undone = [uri for uri, copy in held.items() if is_undone(uri, copy)]
    if manifest.last > peer.cursor and not undone:
        return True
    # From here on it either adds nothing or takes something back, so it must at least be the later news.
    if peer.their_time and manifest.created <= peer.their_time:
        return False
    if manifest.last > peer.cursor or (manifest.last == peer.cursor and not undone):
        return True
    if manifest.restored and peer.their_time and manifest.restored > peer.their_time:
        return True

    def follows_from_partnership(uri: str) -> bool:
        if manifest.partner:
            return (
                uri in listed and listed[uri].audience is Audience.PARTNERS and not held[uri].state.in_digest
            )
        return uri not in listed and latest[uri]["audience"] == Audience.PARTNERS

    if undone and all(map(follows_from_partnership, undone)):
        return True
    # A folder that was copied back shows it by giving one number to two changes.
    seen = {row["number"]: row["version"] for row in history if row["state"] == State.LIVE}
    return any(
        entry.version and seen.get(entry.number, entry.version) != entry.version for entry in listed.values()
    )
