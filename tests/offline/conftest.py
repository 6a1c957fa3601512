"""One site for all the tests of phones, and a phone for each."""

import pytest

from tests.support.browser import PHONE
from tests.support.processes import SiteProcess, free_port
from tests.support.proxies import HttpProxy, running
from tests.support.yard import Yard


@pytest.fixture(scope="session")
def served_yard(tmp_path_factory):
    with running(HttpProxy(free_port())) as link:
        folder = tmp_path_factory.mktemp("yard") / "site"
        with SiteProcess(folder, port=link.upstream, url=link.url, sections=["people"]) as site:
            for name in ("member", "carer"):
                site.add_user(name)
            yield Yard(site, link)


@pytest.fixture
def yard(chromium, served_yard):
    served_yard.link.reset()
    return served_yard


@pytest.fixture
def phone(new_page):
    return new_page(viewport=PHONE, service_workers="allow")
