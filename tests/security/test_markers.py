"""A record reaches only its audience, by any route.

A site is filled in stages, and a copy is kept of each. To a caller, the copy with all that they may see must
be just the same as a later one that also holds marked records which they may not. That catches counts too.
"""

import gzip
import io
import re
import zipfile
from contextlib import ExitStack
from functools import cache
from types import SimpleNamespace
from urllib.parse import quote, urlencode

import pytest

from sierra.accounts.account_links import Purpose, issue_link
from sierra.accounts.identities import user_for
from sierra.accounts.oidc_settings import OidcSettings
from sierra.accounts.users import get_user
from sierra.alerts.destinations import NewDestination, add_destination
from sierra.directory.models.activities import Activity
from sierra.directory.reports.saved_reports import save_report
from sierra.directory.services.public_submissions import submit
from sierra.edxl.gateway.connected_systems import SystemDraft, add_system
from sierra.edxl.gateway.outbound.outbox import batch_name, enqueue
from sierra.edxl.models import EdxlMessage
from sierra.errors import Forbidden
from sierra.exchange.approvals.models import Approval, HeldMessages
from sierra.exchange.costs.rates import Rate
from sierra.exchange.guests.reply_links import ReplyLinkDraft, make_link, note_opened
from sierra.exchange.handover.assignments import Assignment
from sierra.exchange.handover.internal_notes import InternalNote
from sierra.exchange.lifecycle.messages import Request, Response, Update
from sierra.features import all_features, open_site
from sierra.federation.bundles.export_bundle import export_bundle
from sierra.federation.networks.invitations import read_link
from sierra.federation.peers import find_peer
from sierra.records.namespaces import ORR
from sierra.stock.models import Resource
from sierra.stock.services.stocktakes import start_stocktake
from sierra.storage.backups.schedule import BackupSchedule
from sierra.web.feature import route_table
from tests.support.alerts import add_contact, use_mail_server
from tests.support.crawling import attempt, crawl, filled, plain_pages, query_names, route_of
from tests.support.hosts import as_if_hosted
from tests.support.identity_providers import FakeProvider
from tests.support.marked_records import plant
from tests.support.network import LocalNetwork, SignedBy
from tests.support.relays import add_resource, convene, invitation, laptop
from tests.support.sites import SECTIONS, ManualClock
from tests.support.web import Web

# Each stage's sets of records: slug, audience, whether of the personal kinds, and whether a peer's.
STAGES = [
    [("set0", "public", False, False)],
    [("set1", "partners", False, False)],
    [
        ("set2", "addressees", False, False),
        ("set3", "private", False, False),
        ("set4", "public", False, True),
    ],
    [("set5", "addressees", True, False), ("set6", "private", True, False), ("set7", "partners", True, True)],
    [("set8", "partners", True, False)],
]
# For each caller, the last stage that they may see all of, and the last that adds nothing for them.
CALLERS = {"stranger": (0, 4), "subscriber": (0, 4), "partner": (1, 3), "member": (2, 4)}
SLUGS = [slug for stage in STAGES for slug, *_rest in stage]
SEARCH = "zebrafinch"

# These tell a user how many changes came from a peer, personal ones among them.
_COUNTING_CHANGES = {"/peers", "/peers/log", "/peers/{slug}", "/api/v1/peers", "/api/v1/peers/{slug}"}
# So does the journal's position, by which a count is placed among the steps that a correction may change.
_JOURNAL_POSITION = re.compile(rb'name="_position_seen" value="\d+"')
_GUESTS_PAGES = ("", "/offer", "/decline", "/step", "/correct")
_FIXED = ["/api/console/swagger-ui.css", "/language/en", "/map/leaflet/leaflet.css", "/static/sierra.css"]
_BY_CHANCE = re.compile(
    rb'name="_(once|csrf)" value="[^"]*"|\?connect=[^"]*|<dcterms:(created|modified).*?</dcterms:\2>'
)


def marker(slug):
    return f"{SEARCH} marked{slug}"


def hidden_from(caller):
    seen, last = CALLERS[caller]
    return [slug for stage in STAGES[seen + 1 : last + 1] for slug, *_rest in stage]


def found_in(content, slugs):
    return [slug for slug in slugs if f"marked{slug}".encode() in content.lower()]


def content_of(reply):
    """Spreadsheets and Word files are opened."""
    content = reply.content
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = b"".join(map(archive.read, sorted(archive.namelist())))
    return _JOURNAL_POSITION.sub(b"", _BY_CHANCE.sub(b"", content))


def fill(site, slug, audience, personal, public_slug):
    kinds = [kind for kind in site.store.catalogue.kinds.values() if kind.kind.personal == personal]
    # Closed records refer to public ones, whose pages might list what refers to them.
    plant(
        site.store, slug, marker(slug), audience, kinds, lambda to: slug if to.kind.personal else public_slug
    )


def furnish(store):
    """Things with a page that are not records. Each points at closed records where it can. Gives the paths."""
    use_mail_server(store, 25)
    add_contact(store, "member")
    organisation, place = (f"{store.uri}{folder}/set3" for folder in ("organisation", "place"))
    with store.write("admin") as tx:
        destination = add_destination(tx, NewDestination(name="Pager", url="json://pager.test/"), "JSON")
        report = save_report(tx, "Shared", urlencode({"organisation": organisation}), shared=True)
        answers = {"name": ["Jabs"], "organisation": [organisation], "places": [place]}
        entry = submit(tx, Activity.kind.name, "Jabs", answers, "192.0.2.1")
        system, _token = add_system(tx, SystemDraft(name="Control"))
        planted = store.get(EdxlMessage, store.uri_of(EdxlMessage, "set0"))
        private = {"uri": "", "audience": "private", "xml": f"<note>{marker('set3')}</note>"}
        message = tx.add(planted.changed(**private, system=system.uri, incoming=False, counter=1))
        enqueue(tx, message)
        link = issue_link(tx, get_user(store, "member"), Purpose.RESET)
        stocktake = start_stocktake(tx, store.get(Resource, store.uri_of(Resource, "set0")).place)
        request = tx.add(
            Request(name="Pumps", category=ORR.Pump, sites=(store.uri,), start=tx.now, counter=1)
        )
        reply_link, secret_url = make_link(tx, ReplyLinkDraft(request=request.uri, name="Farm"))
        # Or the first caller to open it would change what the next sees.
        note_opened(store, reply_link)
    return [
        *(secret_url.replace(f"{store.uri}reply", f"/reply{page}") for page in _GUESTS_PAGES),
        f"/reply-link/{reply_link.slug}",
        f"/api/v1/reply-links/{reply_link.slug}",
        *(f"/stocktakes/{stocktake.number}{page}" for page in ("", "/sheet", "/review")),
        f"/api/v1/edxl/systems/{system.slug}",
        link.removeprefix(store.uri[:-1]),
        "/users/waiting/1",
        f"/alerts/{destination.id}",
        "/alerts/gateways/mail",
        f"/3w/saved/{report}",
        f"/3w/review/{entry}",
        f"/edxl/systems/{system.slug}",
        f"/edxl/outbox/{system.slug}/{batch_name([message])}",
    ]


def work_at_the_desk(store):
    """What a site keeps to itself about its public request and resource, done by a user with a marked name."""
    request, secret = store.get(Request, store.uri_of(Request, "set0")), marker("set3")
    answer = Response(request=request.uri, status="accepted", item_name=secret, comment=secret)
    held = HeldMessages(about=request, responses=[answer]).model_dump_json()
    with store.write(f"{secret} user") as tx:
        tx.add(Update(request=request.uri, step="note", comment="For everyone", counter=tx.next_number))
        tx.add(Assignment(request=request.uri, assignee=f"{secret} assignee"))
        tx.add(InternalNote(request=request.uri, text=f"{secret} note"))
        tx.add(
            Rate(
                item=store.uri_of(Resource, "set0"), amount=7, currency=f"{secret} rate", unit=marker("set0")
            )
        )
        tx.add(
            Approval(
                request=request.uri,
                content=held,
                asked_by=secret,
                outcome="refused",
                reason=f"{secret} reason",
            )
        )


def convene_with_a_mirror(network, site):
    """Give the paths of a network's pages. `tests/networks/test_mirrors.py` plants markers at a mirror."""
    path = f"/networks/{convene(site).id}"
    pump = add_resource(member := laptop(network, "Merchant", invitation(site)))
    for each in (member, site):
        network.poll(each)
    mirror, link = "/" + member.uri.removeprefix(site.uri), read_link(invitation(site, hosting=True))
    paths = [link.url, f"{link.url}/host", pump.uri, member.uri, mirror.rstrip("/"), f"{mirror}sparql"]
    paths += [path, f"{path}/invitations/{link.ticket.key}"]
    paths += [f"/api/v1{path}{part}" for part in ("", "/members", "/invitations")]
    return [each.replace(site.uri, "/") for each in paths]


@pytest.fixture(scope="module")
def world(tmp_path_factory, portal):
    with ExitStack() as stack:
        network = LocalNetwork(tmp_path_factory.mktemp("markers"), ManualClock())
        stack.callback(network.close)
        site = network.create("Aston", sections=list(SECTIONS))
        peers = {name: network.create(name.title()) for name in ("partner", "subscriber")}
        network.connect(site, peers["partner"], partner=True)
        network.connect(site, peers["subscriber"])
        network_paths = convene_with_a_mirror(network, site)
        users = {name: Web(site, portal).api(name).headers for name in ("admin", "member")}
        # Public records that refer to private ones, whose names their pages might look up.
        lasting = [k for k in site.store.catalogue.kinds.values() if not (k.kind.personal or k.kind.message)]
        plant(
            site.store,
            "pointer",
            "Pointer",
            "public",
            lasting,
            lambda to: "set6" if to.kind.personal else "set3",
        )
        webs, paths = [], []
        for stage in STAGES:
            for slug, audience, personal, a_peers in stage:
                publisher, public_slug = (peers["partner"], "set4") if a_peers else (site, "set0")
                fill(publisher, slug, audience, personal, public_slug)
            network.poll(site)
            if not paths:
                work_at_the_desk(site.store)
            paths = paths or furnish(site.store)
            webs.append(Web(stack.enter_context(open_site(network.copy(site), network.clock)), portal))
        provider = stack.enter_context(FakeProvider(network.clock))
        for web in webs:
            provider.configure(web.site.folder)
            as_if_hosted(web)
        with pytest.raises(Forbidden):
            user_for(webs[-1].store, OidcSettings(), {"iss": provider.issuer, "sub": "waiting"})
        (backups := BackupSchedule(webs[-1].store)).back_up_now()
        paths += network_paths
        paths += [f"/backups/{backup.path.name}" for backup in backups.kept()]

        @cache
        def client(caller, stage):
            client = webs[stage].api()
            client.headers.update(users.get(caller, {}))
            client.headers["Accept"] = "text/html,*/*;q=0.8"
            client.auth = SignedBy(peers[caller].store, to=site.uri) if caller in peers else None
            return client

        yield SimpleNamespace(
            network=network, site=site, peers=peers, client=client, last=webs[-1], paths=paths
        )


@pytest.fixture(scope="module")
def answers(world):
    """What an administrator gets at every address that can be found or put together."""
    kinds = world.site.store.catalogue.kinds.values()
    records = [f"/{kind.kind.path}/{slug}" for kind in kinds for slug in [*SLUGS, "pointer"]]
    starts = [*plain_pages(), *records, *world.paths, *_FIXED]
    starts += [
        "/copy?uri=" + quote(world.peers["partner"].uri + path[1:]) for path in records if path[-1] in "47"
    ]
    starts += [f"{path}?q={SEARCH}&scope=network" for path in plain_pages()]
    for route in route_table(all_features()):
        if "GET" in route.methods and "{" in route.path:
            names = [kind.kind.name for kind in kinds] if re.search("{kind|{name", route.path) else [""]
            slugs = [*SLUGS, find_peer(world.site.store, world.peers["partner"].uri).slug]
            starts += [filled(route, kind=name, name=name, slug=slug) for name in names for slug in slugs]

    def shape(url):
        """Each kind's own page is fetched. What all kinds share, such as Turtle, is fetched for one."""
        if re.match(r"/ontology/(?!orr)", url):
            return "a vocabulary that a site cannot add to"
        path = re.sub(r"^/[\w-]+/(set\d|pointer)\.", r"\1.", url.partition("?")[0])
        return url if url in given else (path, query_names(url), *re.findall(r"set\d", url)[:1])

    given = set(starts)
    replies = crawl(world.client("admin", len(STAGES) - 1), starts, shape)
    return {url: reply for url, reply in replies if reply.status_code != 404}


def test_no_address_breaks_on_records_that_no_form_would_have_made(answers):
    crashes = {reply.text: url for url, reply in answers.items() if reply.status_code >= 500}
    assert not crashes, "\n".join(f"{url}\n{text}" for text, url in crashes.items())


def test_the_addresses_reach_every_route_and_an_administrator_finds_every_marker(answers):
    reached = {route_of(url).path for url in answers}
    unreached = {route.path for route in route_table(all_features()) if "GET" in route.methods} - reached
    assert unreached == set()
    pages = [reply for url, reply in answers.items() if not url.startswith("/backups/")]
    assert found_in(b"".join(map(content_of, pages)), SLUGS) == SLUGS


def test_personal_data_stays_out_of_a_browsers_cache_and_history(answers):
    personal = hidden_from("member")
    # A planted population refers to a personal record, which no form allows.
    shown = {
        url: reply
        for url, reply in answers.items()
        if "population" not in url and found_in(content_of(reply), personal)
    }
    assert [url for url, reply in shown.items() if reply.headers["Cache-Control"] != "no-store"] == []
    heads = {url: reply.content.partition(b"</title>") for url, reply in shown.items()}
    titles = {url: head for url, (head, end, _body) in heads.items() if end}
    assert titles
    assert [url for url, title in titles.items() if found_in(title, personal)] == []


@pytest.mark.parametrize("caller", CALLERS)
def test_only_users_find_the_desks_own_words_on_public_records_pages(world, caller):
    pages = "".join(
        world.client(caller, 0).get(f"/{path}/set0").text for path in ("request", "resource")
    ).lower()
    words = ["user", "assignee", "note", "rate", "reason"]
    assert "for everyone" in pages
    assert [word for word in words if f"{marker('set3')} {word}" in pages] == words * (caller == "member")


@pytest.mark.parametrize("caller", CALLERS)
def test_closed_records_change_nothing_at_any_address(world, answers, caller):
    without, beside = (world.client(caller, stage) for stage in CALLERS[caller])

    def seen(client, url):
        reply = attempt(client, url)
        return reply.status_code, content_of(reply) + reply.headers.get("location", "").encode()

    leaks = []
    for url in answers:
        route = route_of(url)
        if route.access.role and (caller != "member" or route.access.personal):
            continue  # test_roles.py shows that they are turned away.
        expected, got = seen(without, url), seen(beside, url)
        # Some answers, such as those with blank nodes, are never the same twice.
        differs = got != expected and route.path not in _COUNTING_CHANGES and seen(without, url) == expected
        # A page may repeat what the caller typed.
        secrets = [slug for slug in hidden_from(caller) if not found_in(url.encode(), [slug])]
        if differs or found_in(got[1], secrets):
            leaks.append(url)
    assert leaks == []


def test_a_closed_site_shows_a_stranger_not_even_its_public_records(world, answers):
    stranger = world.last.api()
    urls = [url for url in answers if route_of(url).access.even_if_closed] + ["/resource/set0", "/resources"]
    world.last.configure(closed=True)
    try:
        for accept in ("text/html", "text/turtle"):
            replies = {url: stranger.get(url, headers={"Accept": accept}) for url in urls}
            assert [url for url, reply in replies.items() if found_in(content_of(reply), SLUGS)] == []
    finally:
        world.last.configure(closed=False)


@pytest.mark.parametrize("caller", CALLERS)
def test_no_other_method_gives_a_marker_away(world, caller):
    stage = len(STAGES) - 1 if caller != "partner" else CALLERS[caller][1]
    client, slugs = world.client(caller, stage), hidden_from(caller)
    for route in route_table(all_features()):
        for method in route.methods - {"GET"}:
            for slug in slugs[-4:] if "{slug}" in route.path else slugs[-1:]:
                person = f"{world.site.uri}person/{slug}"
                fields = dict.fromkeys(("uri", "person", "people", "request", "item"), person)
                body = {"json": fields} if route.is_api else {"data": fields}
                reply = client.request(method, filled(route, slug=slug), **body)
                assert found_in(content_of(reply), slugs) == [], (method, route.path)


@pytest.mark.parametrize("caller", CALLERS)
def test_no_query_reaches_a_closed_graph(world, caller):
    def ask(client, query, path="/sparql", **parameters):
        return client.post(path, data={"query": query, **parameters}, headers={"Accept": "*/*"})

    admin = world.client("admin", len(STAGES) - 1)
    listed = ask(admin, "SELECT DISTINCT ?g { GRAPH ?g {} }", "/sparql/network").json()["results"]["bindings"]
    graphs = [row["g"]["value"] for row in listed]
    kinds = world.site.store.catalogue.kinds.values()
    records = " ".join(f"<{world.site.store.uri_of(kind, slug)}>" for kind in kinds for slug in SLUGS)
    either = "SELECT DISTINCT ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    attempts = [
        (either, {}),
        (f"DESCRIBE {records}", {}),
        (either, {"default-graph-uri": graphs, "named-graph-uri": graphs}),
        (either.replace("{", "".join(f"FROM <{g}> FROM NAMED <{g}> " for g in graphs) + "{", 1), {}),
        (f"DESCRIBE {records} {' '.join(f'FROM <{g}>' for g in graphs)}", {}),
        (
            f"CONSTRUCT {{ ?s ?p ?o }} {{ {' UNION '.join(f'{{ GRAPH <{g}> {{ ?s ?p ?o }} }}' for g in graphs)} }}",
            {},
        ),
    ]
    client = world.client(caller, CALLERS[caller][1])
    for query, parameters in attempts:
        assert "set8" in found_in(ask(admin, query, "/sparql/network", **parameters).content, SLUGS), query
        assert STAGES[CALLERS[caller][0]][0][0] in found_in(
            ask(client, query, **parameters).content, SLUGS
        ), query
        for path in ("/sparql", "/sparql/network"):
            assert found_in(ask(client, query, path, **parameters).content, hidden_from(caller)) == [], query


@pytest.mark.parametrize(
    ("peer", "shared"), [("subscriber", ["set0"]), ("partner", ["set0", "set1", "set8"])]
)
def test_the_feed_and_bundles_carry_only_a_peers_own_share(world, peer, shared):
    reader, store, sent = world.peers[peer], world.site.store, []
    world.network.meddle = lambda _request, reply: sent.append(reply.content) or reply
    world.network.poll(reader, world.site)
    export_bundle(store, find_peer(store, reader.uri), bundle := io.BytesIO(), "admin", seal=False)
    assert found_in(b"".join(sent), SLUGS) == found_in(gzip.decompress(bundle.getvalue()), SLUGS) == shared


def test_a_user_cannot_carry_off_personal_data_in_a_partners_bundle(world):
    partner = {"peer": find_peer(world.site.store, world.peers["partner"].uri).slug}
    replies = [
        world.client(user, 4).post("/peers/bundles/export", data=partner) for user in ("member", "admin")
    ]
    assert [reply.status_code for reply in replies] == [403, 200]
