"""A phone in the yard: real Chromium, a real site, and a link between them that the tests cut."""

import threading
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.support.processes import wait_for

expect.set_options(timeout=60_000)

TERMS = {"start": "2020-01-01T00:00:00Z", "stop": "2099-01-01T00:00:00Z", "contact": "Ann 01632 960001"}
EVERYTHING_KEPT = "Promise.all([phone.outbox.all(), phone.pages.all(), phone.facts.all()])"


class Yard:
    """A site that phones reach through a link whose habits can be changed."""

    def __init__(self, site, link):
        self.site, self.link, self.url = site, link, site.url
        self.api = site.api()
        self.api.base_url = site.local_url

    def post(self, path, **fields):
        return self.api.post(f"/api/v1/{path}", json=fields).raise_for_status().json()

    def get(self, path, **query):
        return self.api.get(f"/api/v1/{path}", params=query).raise_for_status().json()["items"]

    def booking(self, name, quantity=5):
        """Book our own stock, which is then ready to dispatch."""
        item = self.post("resources", name=f"{name} pump", quantity=quantity)["uri"]
        return self.post("requests", name=name, item=item, quantity=quantity, **TERMS)["uri"]

    def steps(self, request, step):
        [found] = self.get("requests", uri=request)
        return [each for each in found["updates"] if each["step"] == step]

    def cut(self):
        def refuse(_request):
            raise OSError

        self.link.habit = refuse

    def lose_replies_to_forms(self):
        def lose(request):
            reply = request.forward()
            if request.command == "POST":
                self.cut()
                raise OSError
            return reply

        self.link.habit = lose

    @contextmanager
    def hanging(self):
        over = threading.Event()

        def hang(_request):
            over.wait()
            raise OSError

        self.link.habit = hang
        try:
            yield
        finally:
            self.link.reset()
            over.set()

    def mend(self, *pages):
        self.link.reset()
        for page in pages:
            page.evaluate("dispatchEvent(new Event('online'))")


def until_kept(page):
    """Wait until the phone holds all that the site lists, as it is now."""
    now = page.evaluate("dispatchEvent(new Event('online')), Date.now()")
    check = """async now => {
        const [list, pages] = [await phone.facts.get("list"), await phone.pages.all()];
        return list?.pages.length === pages.length && pages.every(page => page.checked >= now);
    }"""
    wait_for(lambda: page.evaluate(check, now), what="the pages to be kept")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(
        page.get_by_role("link", name=name, exact=True)
    ).first.click()


def dispatch(page, request, quantity):
    page.goto(request)
    page.get_by_label("How many").fill(str(quantity))
    press(page, "Record dispatch")


def says(page, text):
    expect(page.locator("main")).to_contain_text(text, use_inner_text=True)


def count(page, resource, quantity):
    page.goto(resource)
    press(page, "Count")
    page.get_by_label("How much is on the shelf?").fill(str(quantity))
    press(page, "Count")
