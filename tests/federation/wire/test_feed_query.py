import json
import re
from urllib.parse import urlencode

import pytest
from rdflib.plugins.sparql import prepareQuery

from sierra.federation.publishing.feed_cache import page_reply
from sierra.federation.publishing.own_feed import FeedReader
from sierra.federation.record_checks import RecordChecker
from sierra.federation.wire.feed import read_page
from sierra.federation.wire.feed_query import FeedQuery, recognise
from sierra.federation.wire.short_feed import read_short_page
from sierra.records.audience import STRANGER, Viewer
from sierra.records.stored_record import State
from sierra.stock.models import BusyPeriod
from sierra.storage.queries.pool import Query
from tests.support.network import edit, send_request, withdraw
from tests.support.prerequisites import ROOT
from tests.support.storage import add


@pytest.mark.parametrize(("triples", "short"), [(True, False), (False, False), (True, True)])
def test_the_quick_answer_is_what_the_sparql_engine_answers(network, pair, triples, short):
    aston, bham = pair
    add(
        aston.store,
        'A "quoted" \\ pump $1',
        description="Two\nlines,\tпомпа 🚒",
        latitude=52.5,
        longitude=-1.25,
    )
    add(aston.store, "Booked", quantity="1.5", busy=(BusyPeriod(quantity=1, start=aston.store.clock()),))
    edit(aston, edit(aston, add(aston.store, "Narrowed"), audience="partners"), name="Renamed")
    withdraw(aston, withdrawn := add(aston.store, "Withdrawn"))
    withdraw(aston, erased := add(aston.store, "Erased"), State.ERASED)
    add(aston.store, "Private", audience="private")
    send_request(aston, bham, audience="addressees")
    query, authority = FeedQuery(range(1, 30), triples, short), RecordChecker(bham.store, aston.uri)

    def meaning(body):
        page, result = (read_short_page if short else read_page)(body), json.loads(body)
        entries = [
            entry._replace(triples=authority.record_from(entry).body) if entry.version else entry
            for entry in page.entries
        ]
        shapes = sorted(sorted(row) for row in result["results"]["bindings"])
        return sorted(page.heads), entries, shapes, sorted(result["head"]["vars"])

    for viewer, count in [(STRANGER, 5), (Viewer(site=bham.uri, partner=True), 7)]:
        real = meaning(network.run(aston.queries.answer(Query(query.text), viewer)).content)
        quick = meaning(page_reply(aston.store, FeedReader(viewer), query, 10**6).body)
        if viewer is STRANGER:
            assert quick == real
        else:
            # The engine masks the public tombstones, even for a peer.
            assert [e for e in quick[1] if e.version] == [e for e in real[1] if e.version]
            assert {e.uri for e in quick[1] if not e.version} == {withdrawn.uri, erased.uri}
        assert len(real[1]) == count
        assert any(entry.triples for entry in real[1]) == triples


def test_only_the_exact_feed_query_is_recognised():
    form = FeedQuery([4, 5]).form
    assert recognise(form) == recognise(form.replace("+", "%20")) == FeedQuery([4, 5])
    assert recognise(FeedQuery([], triples=False).form) == FeedQuery([], triples=False)
    for other in (form + "+LIMIT+1", form + "&named-graph-uri=urn:x", form.replace("4+5", "4+UNDEF"), ""):
        assert recognise(other) is None


def test_the_short_wording_is_standard_sparql_in_a_quarter_of_the_bytes():
    short = FeedQuery(range(41, 51), short=True)
    assert "".join(prepareQuery(short.text).algebra.PV) == "ldrnvaiespo"
    assert len(short.form) < len(FeedQuery(short.numbers).form) / 4


def test_the_protocol_page_gives_the_queries_word_for_word():
    documented = re.findall(
        r"```sparql\n(.*?)\n```", (ROOT / "docs/reference/protocol.md").read_text("utf-8"), re.DOTALL
    )
    queries = [recognise(urlencode({"query": text})) for text in documented]
    assert [(query.triples, query.short) for query in queries] == [
        (True, False),
        (False, False),
        (True, True),
    ]
