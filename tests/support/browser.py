"""What tests do with a page in Chromium."""

from pathlib import Path

from tests.support.web import PASSWORD

PHONE = {"width": 360, "height": 740}
DESK = {"width": 1280, "height": 800}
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
    return found.violations.flatMap(fault => fault.nodes.map(node => `${fault.id}: ${node.html.slice(0, 160)}`));
}"""


def accessibility_faults(page):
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
