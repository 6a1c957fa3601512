"""A council, a fire service and a merchant who request and lend, by the services or by the pages.

Their records are carried by hand, so that a test decides which messages cross.
"""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from sierra.exchange.schemas.drafts import RequestDraft, ResponseDraft, UpdateDraft
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.exchange.tracking.queues import Queue
from sierra.exchange.tracking.request_lists import RequestList
from sierra.exchange.tracking.thread_lookup import get_thread
from sierra.features import open_site
from sierra.records.audience import SITE_ITSELF, Viewer
from sierra.records.namespaces import ORR
from sierra.site import Site
from sierra.stock.models import Resource
from sierra.stock.services.resources import add_resource
from sierra.storage.hidden_uri_aliases import body_for
from tests.support.web import Web, document, text_of


def day(number, hour=9):
    """A time in the month in which the tests' clock starts, at noon on the first."""
    return datetime(2030, 1, 1, hour, tzinfo=UTC) + timedelta(days=number - 1)


class Desk:
    """One site, as its duty officer uses it."""

    def __init__(self, folder, name, clock):
        Site.create(folder / name, name.title(), f"http://{name}.test/")
        self.site = open_site(folder / name, clock)
        self.name, self.store, self.uri = name, self.site.store, self.site.uri

    @classmethod
    def at(cls, site):
        """The desk of a site that is open already, such as one of a `LocalNetwork`."""
        desk = cls.__new__(cls)
        desk.site, desk.name, desk.store, desk.uri = site, site.store.profile.name, site.store, site.uri
        return desk

    def do(self, operation, *arguments):
        with self.store.write("ann") as tx:
            return operation(tx, *arguments)

    def stock(self, name="Pump", quantity=5, **fields):
        return self.do(add_resource, Resource(name=name, quantity=quantity, **fields))

    def ask(self, item=None, quantity=1, **fields):
        terms = {"name": "Flood", "start": day(1), "stop": day(5), "item": item and item.uri} | fields
        return self.do(make_request, RequestDraft(quantity=quantity, **terms))

    def answer(self, request, status="accepted", item=None, **fields):
        draft = ResponseDraft(request=request.uri, status=status, item=item and item.uri, **fields)
        return self.do(respond, draft)

    def step(self, request, step, quantity=None, response=None, **fields):
        about = {"request": request.uri, "response": response and response.uri}
        return self.do(take_step, UpdateDraft(step=step, quantity=quantity, **about, **fields))

    def correct(self, reply, quantity, **fields):
        about = {"request": reply.request, "step": "correct", "corrects": reply.uri}
        return self.do(take_step, UpdateDraft(quantity=quantity, **about, **fields))

    def thread(self, request):
        return get_thread(self.store, request.uri)

    def state(self, request):
        return self.thread(request).state

    def queue(self, needs):
        """The requests in one of its queues, the most urgent first."""
        return [summary.request for summary in RequestList(self.store, needs=Queue(needs)).page(1000)]

    def item(self, resource):
        return self.store.get(Resource, resource.uri)

    def own_resources(self):
        return list(self.store.select(Resource, SITE_ITSELF).own().oldest_first())

    def free(self, resource, start=None, stop=None):
        return self.item(resource).available(start or day(2), stop or day(3))

    def knows(self, other):
        with self.store.database.transaction():
            self.store.database.execute(
                "INSERT INTO peers (uri, slug, name, address, endpoint, plain, partner)"
                " VALUES (?1, ?2, ?3, ?1, ?1 || 'sparql', 0, 0)",
                other.uri,
                other.name,
                other.name.title(),
            )

    def news_for(self, reader):
        """Own records in force that the reader may see and does not hold in their latest version."""
        latest = {entry.record.uri: (entry.record, entry.position) for entry in self.store.journal.after()}
        viewer = Viewer(site=reader.uri)
        return [
            replace(record, body=body_for(self.store, viewer, record.scope, position, record.body))
            for record, position in sorted(latest.values(), key=lambda pair: pair[0].number)
            if record.scope.site == self.uri
            and viewer.sees(record.scope, self.uri)
            and not ((held := reader.store.entry(record.uri)) and held.record.version == record.version)
        ]

    def take(self, records):
        with self.store.write("peer") as tx:
            for record in records:
                tx.append(record)


def deliver(*desks):
    """Carry records between these sites until none has news for another."""
    pairs = [(writer, reader) for writer in desks for reader in desks if writer is not reader]
    while post := [(reader, news) for writer, reader in pairs if (news := writer.news_for(reader))]:
        for reader, news in post:
            reader.take(news)


def acquainted(folder, names, clock):
    desks = [Desk(folder, name, clock) for name in names]
    for desk in desks:
        for other in desks:
            if other is not desk:
                desk.knows(other)
    return desks


@pytest.fixture
def desks(tmp_path, clock):
    desks = acquainted(tmp_path, ["council", "fire", "merchant"], clock)
    yield desks
    for desk in desks:
        desk.site.close()


@pytest.fixture
def council(desks):
    return desks[0]


@pytest.fixture
def fire(desks):
    return desks[1]


@pytest.fixture
def merchant(desks):
    return desks[2]


@pytest.fixture
def post(desks):
    """Delivers everything, and hands back what it was given."""

    def post(result=None):
        deliver(*desks)
        return result

    return post


@pytest.fixture
def pump(fire, post):
    return post(fire.stock("Pump", 5, category=ORR.Pump))


@pytest.fixture
def sandbags(merchant, post):
    return post(merchant.stock("Sandbags", 400, category=ORR.Sandbag, consumable=True, unit="bags"))


@pytest.fixture
def loan(council, fire, pump, post):
    """Three of the fire service's five pumps, promised to the council."""
    request = post(council.ask(pump, 3))
    post(fire.answer(request))
    return request


class PageOfficer:
    """Every form that is sent is followed by a delivery of the post."""

    def __init__(self, desk, portal, post, user="member"):
        self.web = Web(desk.site, portal)
        self.browser, self._post = self.web.browser(user), post
        self.page = None

    def open(self, path, **query):
        self.page = self.browser.get(path, params=query or None)
        assert self.page.status_code == 200, self.text
        return self

    def see(self, record):
        return self.open("/copy", uri=record.uri)

    def follow(self, words):
        links = [a for a in document(self.page).xpath("//main//a") if words in a.text_content()]
        assert links, f"No link “{words}” in: {self.text}"
        return self.open(str(self.page.url.join(links[0].get("href"))))

    def press(self, button, expect=200, **answers):
        self.page = self._post(self.browser.submit(self.page, answers, button=button))
        assert self.page.status_code == expect, self.text
        return self

    @property
    def text(self):
        return text_of(self.page)

    @property
    def state(self):
        return text_of(self.page, "//*[@id='state']/*[1]")

    @property
    def buttons(self):
        found = document(self.page).xpath("//main//*[contains(@class, 'button')]")
        return [" ".join(button.text_content().split()) for button in found]

    def value(self, name):
        return document(self.page).xpath(f"string(//main//input[@name='{name}']/@value)")


@pytest.fixture
def officers(desks, portal, post):
    """At the council, the fire service and the merchant."""
    return [PageOfficer(desk, portal, post) for desk in desks]
