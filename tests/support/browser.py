"""Drives the system's Chromium with Playwright: signing in, accessibility checks and screenshots."""

from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support.prerequisites import program
from tests.support.web import PASSWORD

PHONE = {"width": 360, "height": 740}
DESK = {"width": 1280, "height": 800}
# No name resolves, so nothing can leave the machine.
OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost, EXCLUDE *.localhost"
_STANDARDS = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]


def sign_in(page, site_url, user="admin", password=PASSWORD):
    page.goto(f"{site_url}sign-in")
    page.fill("#name", user)
    page.fill("#password", password)
    page.click("main button")
    page.wait_for_selector("a.account[href$='/account']")
    return page


_RUN_AXE = """async standards => {
    const found = await axe.run({runOnly: standards, resultTypes: ["violations"], preload: false});
    return found.violations.flatMap(rule => rule.nodes.map(node => `${rule.id}: ${node.html.slice(0, 160)}`));
}"""


def accessibility_violations(page):
    """What axe finds, one line for each element at fault. It needs JavaScript on."""
    from axe_playwright_python.sync_playwright import Axe

    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    return page.evaluate(_RUN_AXE, _STANDARDS)


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > document.documentElement.clientWidth")


def screenshots(page, stem):
    """Writes STEM-360-light.png and its three siblings, and returns their paths."""
    before, paths = page.viewport_size, []
    for size in (PHONE, DESK):
        page.set_viewport_size(size)
        for scheme in ("dark", "light"):
            page.emulate_media(color_scheme=scheme)
            paths.append(Path(f"{stem}-{size['width']}-{scheme}.png"))
            page.screenshot(path=paths[-1], full_page=True)
    page.set_viewport_size(before)
    return paths


@pytest.fixture(scope="module")
def chromium():
    """Not for the whole session: while Playwright runs, `asyncio.run` cannot be called in this thread."""
    executable = program("chromium", "chromium-browser", "google-chrome")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=[OFFLINE])
        yield browser
        browser.close()


@pytest.fixture
def new_page(chromium):
    """`new_page(javascript=False)` is a page with cookies of its own.

    The test fails if a script fails, the content security policy is broken, or another host is called.
    """
    contexts, errors = [], []

    def note_policy(message):
        if "Content Security Policy" in message.text:
            errors.append(message.text)

    def note_host(request):
        host = urlsplit(request.url).hostname or "localhost"
        if host not in ("127.0.0.1", "localhost") and not host.endswith(".localhost"):
            errors.append(f"Called {request.url}")

    def open_page(javascript=True, **options):
        # A service worker fetches pages in the background, which only `tests/offline/` has use for.
        usual = {"viewport": DESK, "service_workers": "block"}
        contexts.append(chromium.new_context(java_script_enabled=javascript, **usual | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", note_policy)
        page.on("request", note_host)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not errors
