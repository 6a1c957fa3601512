"""The sites that this one subscribes to."""

from anyio import from_thread
from pydantic import BaseModel, ConfigDict, Field, SecretStr

from sierra.federation import subscriptions
from sierra.federation.credentials import Credentials, credentials_for
from sierra.federation.link_status import PeerStanding
from sierra.federation.networks import member_subscriptions
from sierra.federation.peers import Peer, all_peers, get_peer
from sierra.records.field_types import Text
from sierra.storage.store import Store
from sierra.web.access import Admin, SignedIn
from sierra.web.entity_tags import check_if_match, send_etag
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

router = ApiRouter("Peers")


class _WithCredentials(BaseModel):
    model_config = ConfigDict(extra="forbid")

    username: str | None = Field(None, description="For a server that asks for a password (HTTP Basic).")
    password: SecretStr | None = None
    token: SecretStr | None = Field(None, description="For a server that asks for a bearer token.")

    @property
    def names_credentials(self) -> bool:
        return bool(self.model_fields_set & _WithCredentials.model_fields.keys())

    def credentials(self, url: str) -> Credentials | None:
        password, token = (each.get_secret_value() if each else "" for each in (self.password, self.token))
        return Credentials.entered(url.strip(), self.username or "", password, token)


class Subscription(_WithCredentials):
    url: Text = Field(description="The other site's address.")
    endpoint: Text | None = Field(None, description="For a plain SPARQL server.")
    partner: bool = Field(False, description="It may see our records for partners.")


class PeerChanges(_WithCredentials):
    """A field that is left out stays as it is. Credentials are replaced together, and null forgets them."""

    partner: bool | None = None
    url: Text | None = Field(None, description="A new address, at which it must prove its key.")
    endpoint: Text | None = None
    fingerprint: Text | None = Field(None, description="Of the key to trust, after an unexplained change.")


@router.get("/peers")
async def list_peers(caller: SignedIn, paging: Paging) -> Listing[PeerStanding]:
    return paging.of(all_peers(caller.store), lambda peer: PeerStanding.of(caller.store, peer))


@router.post("/peers", status_code=201)
def create_peer(caller: Admin, wanted: Subscription) -> PeerStanding:
    """The site must answer now. Giving a peer's new address follows it there."""
    credentials = wanted.credentials(wanted.endpoint or wanted.url)
    found = from_thread.run(caller.site.poller.discover, wanted.url, wanted.endpoint, credentials)
    with caller.write() as tx:
        return PeerStanding.of(tx.store, subscriptions.subscribe(tx, found, wanted.partner))


@router.get("/peers/{slug}")
async def read_peer(caller: SignedIn, slug: str) -> PeerStanding:
    peer = get_peer(caller.store, slug)
    send_etag(_editable(caller.store, peer))
    return PeerStanding.of(caller.store, peer)


@router.patch("/peers/{slug}")
def change_peer(caller: Admin, slug: str, changes: PeerChanges) -> PeerStanding:
    peer, found = get_peer(caller.store, slug), None
    # Also before the write, so that a stale request calls nobody.
    check_if_match(_editable(caller.store, peer))
    credentials = credentials_for(caller.store, peer.uri)
    if changes.names_credentials:
        credentials = changes.credentials(changes.endpoint or changes.url or peer.endpoint)
    if changes.url or changes.endpoint:
        url = changes.url or peer.address
        found = from_thread.run(caller.site.poller.discover, url, changes.endpoint, credentials)
    with caller.write() as tx:
        peer = get_peer(tx.store, slug)
        check_if_match(_editable(tx.store, peer))
        if changes.fingerprint:
            peer = subscriptions.trust_key(tx, peer, changes.fingerprint)
        if found:
            peer = subscriptions.move_peer(tx, peer, found)
        elif changes.names_credentials:
            peer = subscriptions.set_credentials(tx, peer, credentials)
        if changes.partner is not None and changes.partner != peer.partner:
            peer = subscriptions.set_partner(tx, peer, changes.partner)
        send_etag(_editable(tx.store, get_peer(tx.store, slug)))
        return PeerStanding.of(tx.store, peer)


@router.delete("/peers/{slug}", status_code=204)
def delete_peer(caller: Admin, slug: str) -> None:
    """Our copies of its records go. What we promised it stays booked."""
    with caller.write() as tx:
        peer = get_peer(tx.store, slug)
        check_if_match(_editable(tx.store, peer))
        member_subscriptions.unsubscribe(tx, peer)


def _editable(store: Store, peer: Peer) -> tuple[object, ...]:
    """Return what a peer's ETag stands for: what an administrator sets, and nothing that each poll changes."""
    return peer.uri, peer.address, peer.endpoint, peer.partner, peer.key, credentials_for(store, peer.uri)
