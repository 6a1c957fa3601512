"""Links to a real site, through proxies with the habits that real ones have."""

import asyncio
import gzip
import itertools
import zlib

import pytest

from sierra.errors import Invalid
from sierra.features import open_site
from sierra.federation.peers import all_peers
from sierra.federation.polling import adaptive_hold
from sierra.federation.polling.feed_client import FeedClient
from sierra.federation.settings import PeerSettings
from sierra.site import Site
from tests.support.network import at_work, names_at, until
from tests.support.processes import free_port
from tests.support.proxies import HttpProxy, SocksProxy, running

_numbers = itertools.count()


@pytest.fixture(scope="module")
def fronted(serve):
    with running(HttpProxy()) as proxy:
        site = serve("Bham", url=proxy.url)
        site.uri, proxy.upstream = site.url, site.port
        with site.api() as site.client:
            site.client.base_url = site.local_url
            yield site, proxy


@pytest.fixture
def bham(fronted):
    return fronted[0]


@pytest.fixture
def front(fronted):
    """The reverse proxy at Bham's address."""
    fronted[1].reset()
    return fronted[1]


@pytest.fixture
def reader(tmp_path):
    Site.create(tmp_path / "reader", "Aston", f"http://127.0.0.1:{free_port()}/")
    with open_site(tmp_path / "reader") as site:
        yield site


def configure(site, **values):
    lines = [f"{name} = {value!r}" for name, value in values.items()]
    (site.folder / "sierra.toml").write_text("\n".join(["[peers]", *lines]))


def publish(site):
    name = f"Pump {next(_numbers)}"
    site.client.post("/api/v1/resources", json={"name": name}).raise_for_status()
    return name


def follow(reader, url):
    asyncio.run(reader.poller.subscribe(url))
    return poll(reader)


def poll(reader):
    """Return the link's error."""
    asyncio.run(reader.poller.sync())
    return all_peers(reader.store)[0].error


def capped(length, status=404):
    return lambda request: (status, {}, b"") if len(request.query) > length else request.forward()


@pytest.mark.parametrize(("length", "status"), [(2048, 404), (1024, 414), (1024, 403), (255, 400)])
def test_a_link_works_through_a_cap_on_query_strings(reader, bham, front, length, status):
    front.habit = capped(length, status)
    first = publish(bham)
    assert follow(reader, bham.url) is None
    later = [publish(bham) for _each in range(40)]
    assert poll(reader) is None
    assert {first, *later} <= set(names_at(reader, bham))
    front.requests.clear()
    assert poll(reader) is None
    assert max(len(request.query) for request in front.requests) <= length


def test_behind_a_cap_a_shorter_poll_is_still_held(reader, bham, front, monkeypatch):
    monkeypatch.setattr(FeedClient, "peer_is_thin", False)
    front.habit = capped(2000)
    follow(reader, bham.url)

    def held():
        last = front.requests[-1]
        return last.headers["prefer"] == "wait=50" and 0 < len(last.query) <= 2000

    async def watch():
        async with at_work(reader.poller.run):
            await until(held)
            before, name = len(front.requests), publish(bham)
            await until(lambda: name in names_at(reader, bham) and held())
            return [request.command for request in front.requests[before:]]

    assert asyncio.run(watch()) == ["POST", "GET"]


def test_a_link_works_through_a_proxy_that_escapes_the_short_wording_further(reader, bham, front):
    def escape(request):
        request.path = request.path.replace(":", "%3A")
        return request.forward()

    follow(reader, bham.url)
    front.habit, name = escape, publish(bham)
    assert (poll(reader), name in names_at(reader, bham)) == (None, True)
    front.requests.clear()
    assert (poll(reader), len(front.requests)) == (None, 1)


def test_a_hold_that_a_proxy_cuts_is_shortened_and_is_no_error(reader, bham, front, monkeypatch, caplog):
    monkeypatch.setattr(adaptive_hold, "_SHORTEST_CUT_SECONDS", 0)
    follow(reader, bham.url)
    front.habit = lambda request: (
        (504, {}, b"") if request.headers["prefer"] == "wait=90" else request.forward()
    )
    front.requests.clear()

    async def watch():
        async with at_work(reader.poller.run):
            await until(lambda: len(front.requests) == 4)

    asyncio.run(watch())
    assert [request.headers["prefer"] for request in front.requests] == [
        "wait=0",
        "wait=90",
        "wait=0",
        "wait=45",
    ]
    assert "failed" not in caplog.text


def test_a_passing_404_is_not_taken_for_a_cap(reader, bham, front):
    follow(reader, bham.url)
    front.habit = lambda _request: (404, {}, b"")
    assert "404" in poll(reader)
    front.reset()
    assert (poll(reader), [request.command for request in front.requests]) == (None, ["GET"])


def keeping_known_headers(*statuses):
    def habit(request):
        status, headers, body = request.forward()
        known = {name: headers[name] for name in headers.keys() & {"etag", "date", "content-encoding"}}
        return status, known if status in statuses else headers, body

    return habit


def test_an_idle_link_goes_on_when_a_304_loses_its_signature(reader, bham, front):
    front.habit = keeping_known_headers(304)
    assert (follow(reader, bham.url), poll(reader)) == (None, None)


def test_an_unsigned_304_cannot_hide_a_change(reader, bham, front):
    follow(reader, bham.url)
    front.habit = lambda request: (304, {}, b"") if request.headers["if-none-match"] else request.forward()
    name = publish(bham)
    assert (poll(reader), name in names_at(reader, bham)) == (None, True)


def test_a_proxy_that_drops_every_signature_is_named_as_the_cause(reader, bham, front):
    follow(reader, bham.url)
    front.habit = keeping_known_headers(200, 304)
    assert "proxy may be dropping headers" in poll(reader)


@pytest.mark.parametrize(
    ("status", "asked", "seconds"),
    [
        (429, "120", 120),
        (429, "3600", 900),
        (429, "9" * 5000, 900),
        (503, "Sun, 06 Nov 1994 08:54:37 GMT", 300),
        (429, "Sun Nov  6 08:50:37 1994", 60),
        (429, "Sun, 06 Nov 1994 08:00:00 GMT", None),
        (429, "soon", None),
        (500, "120", None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_pause_is_read_in_seconds_or_by_the_senders_clock(reader, bham, front, status, asked, seconds):
    follow(reader, bham.url)
    front.habit = lambda _request: (
        status,
        {"Retry-After": asked, "Date": "Sun, 06 Nov 1994 08:49:37 GMT"},
        b"",
    )
    error = poll(reader)
    assert (
        f"left alone for {seconds} s" in error if seconds else error == f"It answered with status {status}."
    )


def test_a_peer_that_asks_for_a_pause_is_not_called_until_it_is_over(reader, bham, front, monkeypatch):
    follow(reader, bham.url)
    front.habit, sleep, over = (
        lambda _request: (429, {"Retry-After": 3600}, b""),
        asyncio.sleep,
        asyncio.Event(),
    )
    front.requests.clear()
    monkeypatch.setattr(asyncio, "sleep", lambda seconds: over.wait() if seconds == 900 else sleep(seconds))

    async def watch():
        async with at_work(reader.poller.run):
            await until(lambda: all_peers(reader.store)[0].error)
            await sleep(1)
            assert len(front.requests) == 1
            front.reset()
            over.set()
            await until(lambda: all_peers(reader.store)[0].error is None)

    asyncio.run(watch())


PACKINGS = {
    "GZIP": gzip.compress,
    "x-gzip": gzip.compress,
    "identity, gzip": gzip.compress,
    "gzip, gzip": lambda body: gzip.compress(gzip.compress(body)),
    "deflate": zlib.compress,
    "Deflate": lambda body: zlib.compress(body, wbits=-15),
}


@pytest.mark.parametrize("coding", PACKINGS)
def test_a_reply_is_read_however_a_proxy_packs_it(reader, bham, front, coding):
    def repack(request):
        del request.headers["accept-encoding"]
        status, headers, body = request.forward()
        return status, headers | {"Content-Encoding": coding}, body and PACKINGS[coding](body)

    front.habit, name = repack, publish(bham)
    assert (follow(reader, bham.url), poll(reader), name in names_at(reader, bham)) == (None, None, True)


def test_a_signature_holds_when_a_proxy_folds_its_header(reader, bham, front):
    def fold(request):
        status, headers, body = request.forward()
        return status, {name: value.replace(" ", "\r\n\t") for name, value in headers.items()}, body

    front.habit, name = fold, publish(bham)
    assert (follow(reader, bham.url), poll(reader), name in names_at(reader, bham)) == (None, None, True)


@pytest.mark.parametrize(
    ("kind", "scheme"),
    [(HttpProxy, ""), (HttpProxy, "HTTP://"), (SocksProxy, "socks5://"), (SocksProxy, "socks5h://")],
)
def test_peers_are_reached_through_a_forward_proxy(reader, bham, front, kind, scheme):
    with running(kind(bham.port)) as proxy:
        configure(reader, proxy=scheme + proxy.address)
        name = publish(bham)
        assert (follow(reader, bham.url), name in names_at(reader, bham)) == (None, True)
    assert proxy.requests
    assert front.requests == []


def test_a_proxy_that_is_down_or_of_another_kind_is_named(reader, bham, front):
    for proxy in (f"127.0.0.1:{free_port()}", f"socks5://127.0.0.1:{bham.port}"):
        reader.poller.settings = PeerSettings(proxy=proxy)
        with pytest.raises(Invalid, match="through the proxy"):
            follow(reader, bham.url)


def test_a_peer_on_the_local_network_is_reached_without_the_proxy(reader, bham, front):
    configure(reader, proxy=f"127.0.0.1:{free_port()}", no_proxy=["council.example", "127.0.0.0/8"])
    assert follow(reader, bham.url) is None


@pytest.mark.parametrize(
    ("host", "direct"),
    [
        *(
            (host, True)
            for host in ("fire.lan", "a.b.council.example", "council.example", "10.1.2.3", "fd00::1")
        ),
        ("xn--gieen-nqa.example", True),
        *((host, False) for host in ("notcouncil.example", "11.1.2.3", "10.example", "lan.example")),
    ],
)
def test_exceptions_to_the_proxy_are_hosts_domains_and_networks(host, direct):
    exceptions = "*.lan, .Council.example 10.0.0.0/8,fd00::/8; gießen.example"
    assert (PeerSettings(proxy="proxy.test:3128", no_proxy=exceptions).proxy_for(host) is None) == direct


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("proxy", "socks4://ann:hunter2@proxy.test:1080"),
        ("proxy", "proxy.test:port"),
        ("proxy", "http://proxy.test:99999"),
        ("proxy", "http://"),
        ("proxy", "the proxy"),
        ("proxy", "http://wpad.test/proxy.pac"),
        ("no_proxy", "10.0.0.0/40"),
        ("no_proxy", "http://fire.lan/"),
    ],
)
def test_a_proxy_setting_that_cannot_work_is_refused_at_once(reader, command, name, value):
    configure(reader, **{name: value})
    code, _out, err = command("settings", reader.folder)
    assert (code, f"peers.{name}" in err, "hunter2" in err) == (1, True, False)
