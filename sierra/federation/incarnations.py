"""Which incarnation each site is at, and what follows when two copies of one site are running.

An incarnation travels as `NUMBER SIGNATURE`. Its own site signs it, so a peer can show an old copy that there is a
later one, and cannot make one up. The first is `0`, and Sierra 0.2.0 names none.
"""

from functools import lru_cache
from typing import NamedTuple

from sierra.accounts.audit import audit
from sierra.errors import Conflict
from sierra.federation.keys import Keyring, SiteKey, encoded, site_key, verifies
from sierra.federation.peers import Peer, all_peers
from sierra.i18n import N_, _
from sierra.storage.restoration import Origin, begin_incarnation, restoration_of, update_restoration
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

INCARNATIONS_TABLE = """
    CREATE TABLE incarnations (
        peer TEXT PRIMARY KEY,
        latest TEXT NOT NULL DEFAULT '0',
        checked INTEGER NOT NULL DEFAULT 0,
        heard INTEGER NOT NULL DEFAULT 0
    ) WITHOUT ROWID"""

_FIRST = "0"
_MAX_NAMED = 5


class PeerIncarnations(NamedTuple):
    """What we know of one peer's incarnations, and it of ours."""

    latest: str = _FIRST
    """The latest of its incarnations that it has named, with the signature."""
    checked: int = 0
    """The incarnation whose digest our copies last matched."""
    heard: int = 0
    """Our own incarnation when it last told us all that it holds and we have lost."""

    @property
    def is_unchecked(self) -> bool:
        return self.checked != number_of(self.latest)

    def is_outdated(self, named: str | None) -> bool:
        """Return whether a sender that names this incarnation has been replaced by another copy."""
        return named is not None and number_of(named) < number_of(self.latest)


def number_of(incarnation: str | None) -> int:
    return int((incarnation or _FIRST).partition(" ")[0])


def own_incarnation(store: Store) -> str:
    number = restoration_of(store).incarnation
    return _signed(site_key(store), store.uri, number) if number else _FIRST


@lru_cache(maxsize=1024)
def _signed(key: SiteKey, site: str, number: int) -> str:
    return f"{number} {encoded(key.sign(_statement(site, number)))}"


def _statement(site: str, number: int) -> bytes:
    return f"sierra incarnation\n{site}\n{number}".encode()


def incarnations_of(store: Store, peer: str) -> PeerIncarnations:
    row = store.database.row("SELECT latest, checked, heard FROM incarnations WHERE peer = ?", peer)
    return PeerIncarnations(*row or ())


def _update(store: Store, peer: str, column: str, value: object) -> None:
    store.database.change(
        f"INSERT INTO incarnations (peer, {column}) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET {column} = ?2",
        peer,
        value,
    )


def tells_of_incarnations(
    store: Store, known: PeerIncarnations, named: str | None, later: str | None
) -> bool:
    """Return whether `note_incarnations` has anything to write."""
    return number_of(named) > number_of(known.latest) or _supersedes_us(store, later)


def note_incarnations(store: Store, peer: Peer, named: str | None, later: str | None) -> None:
    """Keep the incarnation that a peer has `named` as its own, and any `later` one of ours that it has shown."""
    with store.database.transaction():
        if number_of(named) > number_of(incarnations_of(store, peer.uri).latest):
            _update(store, peer.uri, "latest", named)
        if _supersedes_us(store, later):
            update_restoration(store, latest_heard_of=number_of(later), heard_from=peer.name)


def _supersedes_us(store: Store, later: str | None) -> bool:
    if later is None:
        return False
    number, ours = number_of(later), restoration_of(store)
    if number <= max(ours.incarnation, ours.latest_heard_of):
        return False
    retired = (succession.split()[0] for succession in store.preferences.load(Keyring).successions)
    signature, statement = later.partition(" ")[2], _statement(store.uri, number)
    return any(verifies(key, signature, statement) for key in (site_key(store).public, *retired))


def note_checked(store: Store, peer: str, named: str | None) -> None:
    """Note that our copies match the digest of a peer that has named this incarnation."""
    if named is not None and incarnations_of(store, peer).checked != number_of(named):
        _update(store, peer, "checked", number_of(named))


def note_heard(store: Store, peer: str) -> None:
    """Note that a peer has told this incarnation all that it holds and we have lost."""
    with store.database.transaction():
        _update(store, peer, "heard", restoration_of(store).incarnation)
        if not awaited_peers(store):
            update_restoration(store, waiting=False)


def forget_incarnations(store: Store, peer: str) -> None:
    store.database.change("DELETE FROM incarnations WHERE peer = ?", peer)


def awaited_peers(store: Store) -> list[Peer]:
    """Return the peers that may hold promises which this site has lost, and have not yet said."""
    ours = restoration_of(store)
    if not ours.waiting:
        return []
    rows = store.database.rows("SELECT peer FROM incarnations WHERE heard = ?", ours.incarnation)
    heard = {peer for (peer,) in rows}
    return [peer for peer in all_peers(store) if not peer.plain and peer.uri not in heard]


def stop_waiting(tx: Transaction) -> None:
    """End the warning about peers that have not been heard from. What they say later is still acted on."""
    if restoration_of(tx.store).waiting:
        update_restoration(tx.store, waiting=False)
        audit(tx, N_("Stopped waiting for peers after a restore."))


def keep_this_copy(tx: Transaction, over: str) -> None:
    """Make this copy the latest incarnation. `over` is the one that the administrator was told of."""
    ours = restoration_of(tx.store)
    if not ours.superseded:
        return
    if over != str(ours.latest_heard_of):
        raise Conflict(_("A still later copy has been heard of since this page was shown."))
    begin_incarnation(tx.store, Origin.KEPT)
    audit(tx, N_("Kept this copy of the site in place of a later one."))


def superseded_warning(store: Store) -> str | None:
    ours = restoration_of(store)
    if not ours.superseded:
        return None
    return _(
        "%(peer)s has heard from a later copy of this site. This copy promises nothing until an administrator "
        "has decided which one is to go on.",
        peer=ours.heard_from,
    )


def promising_warnings(store: Store) -> list[str]:
    """Return what to tell whoever is about to promise stock."""
    return list(filter(None, [superseded_warning(store) or awaited_warning(store)]))


def awaited_warning(store: Store) -> str | None:
    """Return what to tell whoever promises stock, while a peer may hold a promise that nothing is booked for."""
    names = [peer.name for peer in awaited_peers(store)]
    if not names:
        return None
    return _(
        "This site may have lost promises, and has not yet heard from: %(peers)s. Stock that looks free may be "
        "promised to them. Check before you promise it.",
        peers=", ".join([*names[:_MAX_NAMED], "…"] if len(names) > _MAX_NAMED else names),
    )
