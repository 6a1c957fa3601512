"""The system's Chromium, driven by Playwright."""

from urllib.parse import urlsplit

import pytest

from tests.support.browser import DESK
from tests.support.needs import program


@pytest.fixture(scope="module")
def chromium():
    """Not for the whole session: while Playwright runs, `asyncio.run` cannot be called in this thread."""
    executable = program("chromium", "chromium-browser", "google-chrome")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        # No name resolves, so nothing can leave the machine.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
        browser = playwright.chromium.launch(executable_path=executable, args=[offline])
        yield browser
        browser.close()


@pytest.fixture
def new_page(chromium):
    """`new_page(javascript=False)` is a page with cookies of its own.

    The test fails if a script fails, the content security policy is broken, or another host is called.
    """
    contexts, faults = [], []

    def note_policy(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def note_host(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1", "localhost"):
            faults.append(f"Called {request.url}")

    def open_page(javascript=True, **options):
        contexts.append(chromium.new_context(java_script_enabled=javascript, **{"viewport": DESK} | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", note_policy)
        page.on("request", note_host)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
