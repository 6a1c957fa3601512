"""What becomes of an exchange when the other side is muted, removed or unsubscribed from."""

from collections.abc import Iterator
from functools import cache

from sierra.exchange.lifecycle.messages import Request, Update
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.tracking.affected_threads import MESSAGES, requests_touched_by
from sierra.exchange.tracking.thread_lookup import job_of, messages_of
from sierra.federation.networks.member_subscriptions import is_muted
from sierra.federation.networks.network_status import removal_warning
from sierra.federation.organisation_names import former_name, party_name
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF
from sierra.storage.store import Store

_OWN_RECORD_ABOUT = """
    SELECT 1 FROM links l CROSS JOIN records r ON r.id = l.record CROSS JOIN scopes s ON s.id = r.scope
    WHERE l.target = ? AND s.site = ?"""


def messages_to_keep(store: Store, site: str) -> Iterator[str]:
    """Yield the URIs of a site's messages in the exchanges that we have taken part in.

    A request that we have done nothing about is left out, so that muting its sender clears it from our lists.
    """

    @cache
    def took_part_in(uri: str) -> bool:
        request = store.find(Request, uri)
        if request and request.site == store.uri:
            return True
        # An order's items share one reference, that of the first, so they stay together.
        job = [item.uri for item in job_of(store, request)] if request else [uri]
        return any(store.database.value(_OWN_RECORD_ABOUT, each, store.uri) for each in job)

    for kind in MESSAGES:
        for message in store.select(kind, SITE_ITSELF).from_site(site):
            if any(map(took_part_in, requests_touched_by(store, message))):
                yield message.uri


def dropped_peer_warnings(store: Store, thread: Thread) -> Iterator[str]:
    """Yield a warning for each party that is no longer heard, and one if an answer that we acted on has gone."""
    request = thread.request
    parties = {request.site, *(response.site for response in thread.responses)}
    parties.update(() if request.is_open_call else request.sites)
    awaited = [] if thread.state.finished else sorted(parties)
    yield from sorted({warning for site in awaited if (warning := removal_warning(store, site))})
    for site in awaited:
        if is_muted(store, site) or former_name(store, site):
            yield _(
                "This site no longer takes anything from %(site)s. What it had said still counts. "
                "Telephone them to finish this.",
                site=party_name(store, site),
            )
    if request.party == store.uri and _has_lost_answer(store, thread):
        yield _(
            "We acted on an answer that this site no longer holds. "
            "The figures here leave out what it sent or promised, so check before you ask again."
        )


def _has_lost_answer(store: Store, thread: Thread) -> bool:
    messages = messages_of(store, thread.request.uri)
    ours = (each for each in messages if isinstance(each, Update) and each.party == store.uri)
    return not {each.response for each in ours} <= {None, *(each.uri for each in messages)}
