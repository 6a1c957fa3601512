"""The reader's side of one signed call."""

from dataclasses import dataclass

from sierra.federation.faults import LinkFault
from sierra.federation.keys import site_key
from sierra.federation.polling.transport import FORM, Line, refusal_in
from sierra.federation.wire.description import (
    MAX_DESCRIPTION_BYTES,
    N_TRIPLES,
    SiteDescription,
    read_description,
)
from sierra.federation.wire.feed_query import FeedQuery
from sierra.federation.wire.letters import PollLetter, ReplyLetter
from sierra.federation.wire.results import RESULTS_JSON
from sierra.federation.wire.signatures import (
    POLL_HEADER,
    REPLY_HEADER,
    Call,
    Reply,
    Signer,
    signed_call,
    signer_of_reply,
)
from sierra.i18n import _, current_language
from sierra.storage.store import Store

GET_NUMBERS = 50
"""A query for more goes in a POST, to keep its URL short."""


@dataclass(frozen=True, slots=True)
class Answer:
    """A reply whose signature holds. Whose key it is remains to be judged."""

    reply: Reply
    signer: Signer
    letter: ReplyLetter


def own_letter(store: Store, **fields: object) -> PollLetter:
    profile = store.profile
    return PollLetter.model_validate(
        {"site": store.uri, "address": profile.address, "name": profile.name, **fields}
    )


async def ask_feed(
    store: Store,
    line: Line,
    endpoint: str,
    query: FeedQuery,
    letter: PollLetter,
    skew: int = 0,
    tag: str | None = None,
    hold: int = 0,
) -> Answer:
    headers = {"accept": RESULTS_JSON, "accept-language": current_language(), POLL_HEADER: letter.header()}
    if len(query.numbers) > GET_NUMBERS:
        call = Call("POST", "", headers | {"content-type": FORM}, query.form.encode())
    else:
        if tag:
            headers |= {"if-none-match": tag, "prefer": f"wait={hold}"}
        call = Call("GET", query.form, headers)
    call = signed_call(call, site_key(store), int(store.clock().timestamp()) + skew)
    reply = await line.send(endpoint, call, hold)
    signer = signer_of_reply(reply, call)
    if signer and (theirs := ReplyLetter.read(reply.headers.get(REPLY_HEADER, ""))):
        return Answer(reply, signer, theirs)
    if reply.status not in (200, 304):
        raise refusal_in(reply)
    raise LinkFault(_("Its reply does not carry a valid signature."))


async def fetch_description(line: Line, address: str) -> SiteDescription:
    reply = await line.send(address, Call("GET", "", {"accept": N_TRIPLES}), limit=MAX_DESCRIPTION_BYTES)
    if reply.status not in (200, 404, 406):
        raise refusal_in(reply)
    return read_description(reply.body)
