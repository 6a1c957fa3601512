"""Takes in what a peer says, as our reader, of what we have lost. Polls, bundles and parcels all come through here."""

from collections.abc import Sequence
from datetime import timedelta

from sierra.federation.incarnations import PeerIncarnations, incarnations_of, note_heard
from sierra.federation.lost_messages import MAX_LOST, note_lost
from sierra.federation.peers import Peer, update_peer
from sierra.federation.publishing.own_feed import own_head
from sierra.federation.revived_records import note_revived
from sierra.federation.wire.headers import LostMessage, PollHeader
from sierra.storage.restoration import Origin, Restoration, begin_incarnation, restoration_of
from sierra.storage.store import Store

# Each incarnation has every stream sent afresh, so a peer's word must not start one after another.
_BETWEEN_REPORTED = timedelta(hours=1)


class ReaderReport:
    """What one poll, bundle or parcel says of its sender's copies of our records."""

    def __init__(self, store: Store, peer: Peer, sender: PollHeader, tag: str | None, whole: bool) -> None:
        """`tag` is the ETag of those copies. With `whole`, `sender.lost` is all of its list, and not a part."""
        self._store, self._peer, self._sender, self._tag, self._whole = store, peer, sender, tag, whole
        self._ours: Restoration = restoration_of(store)
        self.noted = peer.orphans_listed if sender.kept == peer.orphans else 0
        """How much of its list we have."""

    def has_news(self, known: PeerIncarnations) -> bool:
        """Return whether `take` has anything to write."""
        if self._sender.kept != self._peer.orphans or self._unnoted():
            return True
        if known.heard == self._ours.incarnation:
            return self._is_ahead() and self._may_start_incarnation()
        return self._has_told_all()

    def take(self) -> None:
        store, peer = self._store, self._peer
        with store.write(peer.uri) as tx:
            ours = self._ours = restoration_of(store)
            heard, unnoted = incarnations_of(store, peer.uri).heard == ours.incarnation, self._unnoted()
            # Only a loss that the site knows of for itself lets a peer's word hide a record.
            hide = ours.is_certain and not heard
            for claim in (each for each in unnoted if each.tombstone):
                note_revived(tx, peer, claim, hide)
            lost = note_lost(tx, peer.uri, [each for each in unnoted if not each.tombstone])
            self.noted += len(unnoted)
            update_peer(store, peer.uri, orphans=self._sender.kept, orphans_listed=self.noted)
            if not heard:
                if self._has_told_all():
                    note_heard(store, peer.uri)
            elif (lost or self._is_ahead()) and self._may_start_incarnation():
                begin_incarnation(store, Origin.REPORTED)

    def _unnoted(self) -> Sequence[LostMessage]:
        sender = self._sender
        if self._whole:
            return sender.lost[self.noted : MAX_LOST]
        return sender.lost if sender.offset == self.noted < MAX_LOST else ()

    def _has_told_all(self) -> bool:
        sender = self._sender
        if sender.incarnation is None:
            # Sierra 0.2.0 cannot say that it has repaired its copies, but its tag shows it.
            repaired = self._tag == own_head(self._store, self._peer.viewer).tag
        else:
            repaired = sender.checked == self._ours.incarnation
        at_its_end = self._whole or not sender.kept or (not sender.lost and sender.offset == self.noted > 0)
        return repaired and at_its_end

    def _is_ahead(self) -> bool:
        return self._sender.cursor > self._store.scopes.last_number()

    def _may_start_incarnation(self) -> bool:
        """Return whether a loss that this peer shows is one that the present incarnation does not explain."""
        ours, sender = self._ours, self._sender
        if ours.superseded or (sender.incarnation is not None and sender.checked != ours.incarnation):
            return False
        recent = ours.at is not None and abs(self._store.clock() - ours.at) < _BETWEEN_REPORTED
        return not (recent and ours.origin is Origin.REPORTED)
