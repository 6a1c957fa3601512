"""Duty officers at the three desks, who use the pages with no script."""

import pytest

from tests.support.web import Web, document, text_of


class Officer:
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
    return [Officer(desk, portal, post) for desk in desks]
