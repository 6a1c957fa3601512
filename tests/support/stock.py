"""A member who keeps a site's stock, by the API and the pages."""

import pytest

from tests.support.web import document


class Storekeeper:
    def __init__(self, web):
        self.api, self.browser = web.api("member"), web.browser("member")

    def add(self, **fields):
        return self.api.post("/api/v1/resources", json={"name": "Sandbags", "quantity": 100} | fields).json()[
            "uri"
        ]

    def move(self, uri, reason, quantity, **fields):
        return self.api.post(
            "/api/v1/movements", json={"resource": uri, "reason": reason, "quantity": quantity} | fields
        )

    def get(self, uri):
        return self.api.get("/api/v1/resources/" + uri.rpartition("/")[2]).json()

    def card(self, uri, **query):
        return self.api.get("/api/v1/movements", params={"resource": uri} | query).json()["items"]

    def page(self, uri, name):
        return self.browser.get(f"/resources/{uri.rpartition('/')[2]}/{name}")


@pytest.fixture
def keeper(web):
    return Storekeeper(web)


def moments_offered(page, field):
    """Return the answers that a page offers to when a count was made, the earliest first."""
    return document(page).xpath(f"//input[@name='{field}']/@value | //select[@name='{field}']/option/@value")
