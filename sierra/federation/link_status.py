"""The status of each link to a peer, and the notices and alerts about those that need attention."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from functools import partial
from typing import Self

from pydantic import BaseModel, Field

from sierra.alerts.destinations import Topic
from sierra.alerts.queue import Alert, listening, queue_for
from sierra.federation.credentials import Scheme, credentials_for
from sierra.federation.incarnations import awaited_warning, superseded_warning
from sierra.federation.keys import key_fingerprint
from sierra.federation.lost_messages import count_lost
from sierra.federation.peer_copies import count_from, count_problem_copies
from sierra.federation.peers import Peer, all_peers
from sierra.federation.revived_records import count_revived
from sierra.federation.unknown_subscribers import open_invitations
from sierra.hooks import Hook
from sierra.i18n import N_, _, ngettext, speaking
from sierra.records.stored_record import State
from sierra.storage.restoration import restoration_of
from sierra.storage.store import Store


class LinkState(StrEnum):
    CONNECTING = "connecting"
    CATCHING_UP = "catching-up"
    UP_TO_DATE = "up-to-date"
    OUT_OF_CONTACT = "out-of-contact"
    STOPPED = "stopped"

    @classmethod
    def of(cls, peer: Peer) -> "LinkState":
        if peer.strange_key:
            return cls.STOPPED
        if peer.error:
            return cls.OUT_OF_CONTACT
        if peer.last_contact is None:
            return cls.CONNECTING
        return cls.CATCHING_UP if peer.lag else cls.UP_TO_DATE

    @property
    def label(self) -> str:
        return _(_LABELS[self])


_LABELS = {
    LinkState.CONNECTING: N_("Connecting"),
    LinkState.CATCHING_UP: N_("Catching up"),
    LinkState.UP_TO_DATE: N_("Up to date"),
    LinkState.OUT_OF_CONTACT: N_("Out of contact"),
    LinkState.STOPPED: N_("Stopped"),
}


class PeerStanding(BaseModel):
    """A site that this one subscribes to."""

    uri: str = Field(description="Its first URL, and its identity.")
    slug: str
    name: str
    url: str = Field(description="Where it answers now.")
    endpoint: str
    plain: bool = Field(description="It is only a SPARQL server, with no feed and no key.")
    direct: bool = Field(True, description="We poll it. Otherwise its records come only through a network.")
    partner: bool
    state: LinkState
    error: str | None
    last_contact: datetime | None
    in_step_at: datetime | None = Field(description="When our copies were last known to be complete.")
    lag: int = Field(description="At most this many of its changes are known of and not yet copied.")
    records: int = Field(description="How many of its records we hold.")
    set_aside: int = Field(description="How many of those failed a check, and have no effect.")
    vanished: int = Field(description="Messages that it no longer lists and never withdrew.")
    subscribes_to_us: bool = Field(description="It is known to.")
    last_poll: datetime | None = Field(description="When it last polled us, or sent a bundle.")
    clock_skew: int = Field(
        description="Seconds that its clock is ahead of ours, if that is two minutes or more."
    )
    fingerprint: str | None = Field(description="Of its pinned key.")
    unexplained_fingerprint: str | None = Field(description="Of a key that has stopped the exchange.")
    claimed_url: str | None = Field(description="Where it says that it has moved to.")
    credentials: Scheme | None = Field(None, description="The kind that its server is sent, if any.")

    @classmethod
    def of(cls, store: Store, peer: Peer) -> Self:
        same = {name: getattr(peer, name) for name in cls.model_fields if hasattr(peer, name)}
        credentials = credentials_for(store, peer.uri)
        return cls(
            **same,
            url=peer.address,
            state=LinkState.of(peer),
            records=count_from(store, peer.uri),
            set_aside=count_problem_copies(store, peer.uri, State.SET_ASIDE),
            vanished=count_problem_copies(store, peer.uri, State.VANISHED),
            clock_skew=peer.skew,
            unexplained_fingerprint=peer.strange_key and key_fingerprint(peer.strange_key),
            claimed_url=peer.claimed_address,
            credentials=credentials.scheme if credentials else None,
        )


# A restart or a dropped connection mends itself well within this.
GRACE_PERIOD = timedelta(minutes=2)


@dataclass(frozen=True, slots=True)
class PeerNotice:
    """Something about the links to peers that needs attention."""

    text: str
    path: str
    """The page that deals with it, from the site's root."""
    urgent: bool = False
    for_everyone: bool = False
    """Duty officers need to know it. The rest is for administrators."""
    key: str = ""
    """The same for as long as the matter stands."""


RECOVERY_PATH = "/peers/lost"
MORE_NOTICES: Hook[Callable[[Store], Iterable[PeerNotice]]] = Hook()


def peer_notices(store: Store) -> list[PeerNotice]:
    """Return what needs attention, the urgent first."""
    notices = [notice for peer in all_peers(store) for notice in _about(store, peer)]
    notices += [notice for more in store.catalogue.hooks(MORE_NOTICES) for notice in more(store)]
    notices += recovery_notices(store)
    if invitations := open_invitations(store):
        text = ngettext(
            "%(num)s site invites you to subscribe back.",
            "%(num)s sites invite you to subscribe back.",
            len(invitations),
        )
        notices.append(PeerNotice(text, "/peers", key=f"invitations {invitations[-1].at.date()}"))
    return sorted(notices, key=lambda notice: not notice.urgent)


def recovery_notices(store: Store) -> Iterator[PeerNotice]:
    """Yield what is still open after a restore. Officers are led to the list of peers, which they can open."""
    ours = restoration_of(store)
    if warning := superseded_warning(store):
        yield PeerNotice(warning, "/peers", True, True, key=f"superseded {ours.latest_heard_of}")
    if lost := count_lost(store):
        text = ngettext(
            "Peers hold %(num)s message that this site sent and has lost.",
            "Peers hold %(num)s messages that this site sent and has lost.",
            lost,
        )
        yield PeerNotice(text, RECOVERY_PATH, urgent=True, key=f"lost {ours.incarnation}")
    if revived := count_revived(store):
        text = ngettext(
            "%(num)s record that had been hidden, withdrawn or erased has come back.",
            "%(num)s records that had been hidden, withdrawn or erased have come back.",
            revived,
        )
        yield PeerNotice(text, RECOVERY_PATH, urgent=True, key=f"revived {ours.incarnation}")
    if warning := awaited_warning(store):
        yield PeerNotice(warning, "/peers", for_everyone=True, key=f"awaited {ours.incarnation}")


def _about(store: Store, peer: Peer) -> Iterator[PeerNotice]:
    path = f"/peers/{peer.slug}"
    if peer.strange_key:
        text = _(
            "The key of %(peer)s has changed with no explanation. The exchange is stopped.", peer=peer.name
        )
        yield PeerNotice(text, path, urgent=True, for_everyone=True, key=f"key {peer.uri} {peer.key}")
    elif peer.claimed_address:
        text = _(
            "%(peer)s says that it has moved to %(address)s.", peer=peer.name, address=peer.claimed_address
        )
        yield PeerNotice(text, path, urgent=True, key=f"moved {peer.uri} {peer.address}")
    elif not peer.direct:
        # Members come and go, and their records say how old they are. A relay that is down is told of instead.
        return
    elif peer.error and (peer.last_contact is None or store.clock() - peer.last_contact > GRACE_PERIOD):
        text = _("%(peer)s is out of contact. What you see from it may be out of date.", peer=peer.name)
        yield PeerNotice(text, path, for_everyone=True, key=f"down {peer.uri} {peer.last_contact}")
    if peer.skew:
        yield PeerNotice(skew_warning(peer), path, key=f"clock {peer.uri}")


def skew_warning(peer: Peer) -> str:
    return _(
        "The clocks here and at %(peer)s differ by %(minutes)s minutes. One of them needs setting.",
        peer=peer.name,
        minutes=round(abs(peer.skew) / 60),
    )


_CHECK_SECONDS = 5


def queue_peer_alerts(store: Store) -> None:
    """Queue an alert for each notice, for administrators who are not looking at the site. Each is told once."""
    listeners = listening(store, Topic.SITE)
    for language in set(listeners.values()):
        with speaking(language):
            notices = peer_notices(store)
        readers = {number: language for number, read in listeners.items() if read == language}
        for notice in notices:
            link = store.profile.address + notice.path.lstrip("/")
            queue_for(store, readers, f"peers {notice.key}", partial(Alert, notice.text, link))


async def keep_alerting(store: Store) -> None:
    while True:
        await asyncio.sleep(_CHECK_SECONDS)
        if listening(store, Topic.SITE):
            await asyncio.to_thread(queue_peer_alerts, store)
