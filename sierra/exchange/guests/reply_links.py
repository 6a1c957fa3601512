"""Making, finding and revoking reply links. A site keeps only the hash of each link's secret."""

import json
import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum

from pydantic import Field

from sierra.accounts.audit import audit
from sierra.accounts.random_secrets import hash_pasted_secret, hash_secret, new_secret
from sierra.clock import rfc3339
from sierra.errors import Conflict, DiskFull, Invalid, NotFound, Unavailable
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.thread import RequestState, Thread
from sierra.exchange.services.message_composer import known
from sierra.exchange.services.offers import party_named
from sierra.exchange.tracking.thread_lookup import get_thread, job_reference
from sierra.i18n import N_, _
from sierra.records.draft_schemas import Draft
from sierra.records.field_types import Iri, Name
from sierra.records.text_normalising import new_slug
from sierra.storage.database import Database
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction
from sierra.storage.writer import write_timeout

GUEST_PATH = "/reply"
LINK_FOLDER = "reply-link"
MAX_DAYS = 365
MAX_LINKS = 100
"""That work at once, for one request."""
_DAYS_AFTER_THE_END = 7

# An erasure empties `request` and `party`, so that the link can still say why it is dead.
TABLES = {
    "reply_links": """
        CREATE TABLE reply_links (
            slug TEXT NOT NULL UNIQUE,
            hash BLOB NOT NULL UNIQUE,
            request TEXT NOT NULL,
            party TEXT NOT NULL,
            made_by TEXT NOT NULL,
            made TEXT NOT NULL,
            expires TEXT NOT NULL,
            opened TEXT,
            revoked TEXT,
            contact TEXT
        );
        CREATE INDEX reply_links_by_request ON reply_links (request)"""
}


class ReplyLinkDraft(Draft):
    request: Iri = Field(description="One of this site's own requests.")
    name: Name = Field(description="The guest organisation's. It is recorded as a party if it is new.")
    days: int | None = Field(
        None,
        ge=1,
        le=MAX_DAYS,
        description="How long it works. By default, until a week after the request's end.",
    )


class ReplyLinkState(StrEnum):
    UNOPENED = "unopened"
    OPENED = "opened"
    EXPIRED = "expired"
    REVOKED = "revoked"


@dataclass(frozen=True)
class ReplyLink:
    """Lets whoever holds its secret speak for one party about one request."""

    uri: str
    slug: str
    request: str
    party: str
    state: ReplyLinkState
    made_by: str
    made: datetime
    expires: datetime
    opened: datetime | None
    """When it was first opened by someone who was not signed in."""
    revoked: datetime | None
    contact: str | None
    """As the guest gave it with its latest offer."""

    @property
    def works(self) -> bool:
        return self.state in (ReplyLinkState.UNOPENED, ReplyLinkState.OPENED)


def require_reachable(store: Store) -> None:
    """Refuse on a site with no address of its own. A relay carries records, and not a guest's browser."""
    if store.profile.calls_only:
        raise Conflict(
            _(
                "This site has no address of its own, so a guest could not open a link to it. "
                "Telephone them, and log their answer."
            )
        )


def takes_guests(thread: Thread, site: str) -> bool:
    """Return whether a request is the site's own, and can still be answered or delivered."""
    return thread.request.party == site and not (thread.cancelled or thread.state is RequestState.CLOSED)


def make_link(tx: Transaction, draft: ReplyLinkDraft) -> tuple[ReplyLink, str]:
    """Make a link, and return it with its secret URL, which cannot be shown again."""
    store = tx.store
    require_reachable(store)
    request = known(store, Request, draft.request, "request")
    if request.party != store.uri:
        raise Invalid(fields={"request": _("Only the site that made a request can send a link to it.")})
    thread = get_thread(store, request.uri)
    if not takes_guests(thread, store.uri):
        raise Conflict(_("This request is over, so nobody can answer it."))
    if sum(link.works for link in links_for(store, request.uri)) >= MAX_LINKS:
        raise Conflict(_("A request can have at most %(limit)s reply links that work.", limit=MAX_LINKS))
    slug, secret, party = new_slug("", 10), new_secret(), party_named(tx, draft.name)
    expires = tx.now + timedelta(days=draft.days or usual_days(thread.extended, tx.now))
    tx.database.execute(
        "INSERT INTO reply_links VALUES (?, ?, ?, ?, ?, ?, ?, NULL, NULL, NULL)",
        *(slug, hash_secret(secret), request.uri, party.uri, tx.author, rfc3339(tx.now), rfc3339(expires)),
    )
    audit(
        tx, N_("Made a reply link for the request %(reference)s."), reference=job_reference(tx.store, request)
    )
    # In the query, which proxies are told not to log.
    return get_link(store, slug), f"{store.profile.address[:-1]}{GUEST_PATH}?key={secret}"


def usual_days(request: Request, now: datetime) -> int:
    """Return how long a link must work for its guest to see a loan come back."""
    until_the_end = ((request.stop or request.start) - now) / timedelta(days=1)
    return min(max(round(until_the_end), 0) + _DAYS_AFTER_THE_END, MAX_DAYS)


def revoke_link(tx: Transaction, slug: str) -> ReplyLink:
    """Stop a link from working. What its guest has said stands."""
    link = get_link(tx.store, slug)
    if not link.revoked:
        tx.database.execute("UPDATE reply_links SET revoked = ? WHERE slug = ?", rfc3339(tx.now), slug)
        audit(tx, N_("Revoked the reply link %(link)s."), link=slug)
    return link


def note_opened(store: Store, link: ReplyLink) -> None:
    """Note a link's first opening, unless the guest would have to wait for a long write."""
    if link.opened:
        return
    patience = write_timeout.set(1)
    try:
        with suppress(Unavailable, DiskFull):
            now = rfc3339(store.clock())
            store.database.change("UPDATE reply_links SET opened = ? WHERE slug = ?", now, link.slug)
    finally:
        write_timeout.reset(patience)


def note_contact(tx: Transaction, link: ReplyLink, contact: str) -> None:
    tx.database.execute("UPDATE reply_links SET contact = ? WHERE slug = ?", contact, link.slug)


def get_link(store: Store, slug: str) -> ReplyLink:
    for link in _select(store, "slug = ? AND request != ''", slug):
        return link
    raise NotFound(_("There is no such reply link."))


def link_with_secret(store: Store, secret: str) -> ReplyLink | None:
    return next(iter(_select(store, "hash = ?", hash_pasted_secret(secret))), None)


def links_for(store: Store, request: str | None) -> list[ReplyLink]:
    """Return a request's links, or with None all that there are, newest first."""
    return _select(store, "request = ?", request) if request else _select(store, "request != ''")


def _select(store: Store, condition: str, *values: object) -> list[ReplyLink]:
    rows = store.database.rows(f"SELECT * FROM reply_links WHERE {condition} ORDER BY rowid DESC", *values)
    return [_link_from(store, row) for row in rows]


def _link_from(store: Store, row: sqlite3.Row) -> ReplyLink:
    slug, _hash, request, party, made_by, *times, contact = row
    made, expires, opened, revoked = (each and datetime.fromisoformat(each) for each in times)
    if revoked:
        state = ReplyLinkState.REVOKED
    elif expires <= store.clock():
        state = ReplyLinkState.EXPIRED
    else:
        state = ReplyLinkState.OPENED if opened else ReplyLinkState.UNOPENED
    uri = f"{store.uri}{LINK_FOLDER}/{slug}"
    return ReplyLink(uri, slug, request, party, state, made_by, made, expires, opened, revoked, contact)


def erase(database: Database, uris: Sequence[str]) -> None:
    """Empty the links of erased requests and parties, whose URIs hold their names."""
    database.execute(
        "UPDATE reply_links SET request = '', party = '', contact = NULL WHERE"
        " request IN (SELECT value FROM json_each(?1)) OR party IN (SELECT value FROM json_each(?1))",
        json.dumps(list(uris)),
    )
