"""What the site gives a phone: the manifest, the list of pages to keep, copies of them, and safe repeats."""

import re
import struct
from typing import get_args

import pytest

from sierra.assets import STATIC
from sierra.exchange.approvals.policy import ApprovalPolicy, set_policy
from sierra.offline.kept_pages import MAX_DELIVERIES, MAX_OPEN_REQUESTS, MAX_OPENED
from sierra.offline.web_app import FORMS_THAT_WAIT
from sierra.stock.services.stocktakes import enter_counts, start_stocktake
from sierra.storage.preferences import Colour
from tests.support.web import ensure_user, text_of

COPY = {"Sierra-Copy": "1"}


def stamps(officer, *opened):
    listed = officer.browser.get("/offline/pages", params={"opened": opened}).raise_for_status().json()
    return {page["path"]: page["stamp"] for page in listed}


@pytest.mark.parametrize("colour", get_args(Colour))
def test_the_manifest_has_the_sites_name_colour_and_icons_even_at_a_closed_site(web, colour):
    web.configure(name="Fire & “Rescue”", colour=colour, closed=True)
    stranger = web.api()
    manifest = stranger.get("/manifest.webmanifest").json()
    assert (manifest["name"], manifest["start_url"]) == ("Fire & “Rescue”", "/")
    rule = "" if colour == "teal" else f"[data-colour={colour}] {{ "
    assert f"{rule}--bar: {manifest['theme_color']};" in (STATIC / "sierra.css").read_text()
    for icon in manifest["icons"]:
        width, height = struct.unpack(">II", stranger.get(icon["src"]).content[16:24])
        assert f"{width}x{height}" == icon["sizes"]


@pytest.mark.parametrize(
    ("url", "waits"),
    [
        ("/requests/step?request=x&step=dispatch&response=y", True),
        ("/yard/requests/steps?request=x&step=receive", True),
        ("/requests/step?step=note&request=x", True),
        ("/resources/pump/count", True),
        ("/stocktakes/3?page=2", True),
        ("/requests/step?request=x&step=confirm", False),
        ("/requests/step?request=x&step=agree", False),
        ("/requests/answer?request=x", False),
        ("/stocktakes/3/review", False),
        ("/resources/pump/use", False),
    ],
)
def test_only_a_dispatch_receipt_count_or_note_may_wait_on_a_phone(url, waits):
    assert bool(re.search(FORMS_THAT_WAIT, url)) == waits


def test_only_the_pages_that_have_changed_get_a_new_stamp(officers, council, fire, pump, loan, post):
    other = post(council.ask(pump, 1))
    before = stamps(officers[0])
    tag = officers[0].browser.get("/offline/pages").headers["ETag"]
    assert officers[0].browser.get("/offline/pages", headers={"If-None-Match": tag}).status_code == 304
    post(fire.step(loan, "dispatch"))
    after = stamps(officers[0])
    assert f"/request/{other.slug}" in after
    assert {path for path in after if after[path] != before[path]} == {"/", f"/request/{loan.slug}"}


def test_the_most_urgent_requests_are_kept_and_beyond_the_limit_those_that_were_opened(officers, fire):
    bags = fire.stock("Bags", 1000)
    urgent = fire.ask(bags, priority="urgent")
    oldest, *_others = [fire.ask(bags) for _ in range(MAX_OPEN_REQUESTS + MAX_DELIVERIES)]
    kept = [path for path in stamps(officers[1]) if path.startswith("/request/")]
    assert (len(kept), kept[0]) == (MAX_OPEN_REQUESTS + MAX_DELIVERIES, f"/request/{urgent.slug}")
    assert (path := f"/request/{oldest.slug}") not in kept
    assert path in stamps(officers[1], path, "/request/none", "/copy?uri=%00", "")


def test_a_delivery_is_kept_however_many_urgent_requests_await_an_answer(officers, council, fire, pump, post):
    booking = fire.ask(pump, 1)
    post([council.ask(pump, 1, priority="urgent") for _ in range(MAX_OPEN_REQUESTS)])
    assert f"/request/{booking.slug}" in stamps(officers[1])


def test_resources_that_were_opened_are_kept_before_the_newest(officers, fire):
    oldest, *_others = [fire.stock(f"Pump {number}") for number in range(MAX_OPENED + 1)]
    path = f"/resource/{oldest.slug}"
    assert path not in stamps(officers[1])
    kept = [each for each in stamps(officers[1], path) if each.startswith("/resource/")]
    assert (len(kept), kept[0]) == (MAX_OPENED, path)


def test_every_page_of_an_opened_stocktake_is_kept_and_follows_its_counts(officers, fire):
    for number in range(26):
        fire.stock(f"Hose {number}", place="Depot")
    path = f"/stocktakes/{(number := fire.do(start_stocktake, 'Depot').number)}"
    assert f"{path}?page=1" not in stamps(officers[1])
    before = stamps(officers[1], path)
    fire.do(enter_counts, number, {26: (4, None)})
    assert [each for each, stamp in stamps(officers[1], path).items() if stamp != before[each]] == [
        f"{path}?page=2"
    ]


def test_a_copy_is_drawn_without_the_permission_for_personal_data(web):
    web.configure(sections=("people",))
    carer = web.browser("carer")
    assert carer.get("/people").status_code == 200
    assert carer.get("/people", headers=COPY).status_code == 403
    assert 'href="/people"' not in carer.get("/", headers=COPY).text


def test_a_copy_leaves_a_confirmation_for_the_page_that_the_user_sees(officers):
    browser = officers[0].browser
    browser.submit("/handover", {"text": "Mind the gate"}, follow_redirects=False)
    assert "The note is saved" not in text_of(browser.get("/", headers=COPY))
    assert "The note is saved" in text_of(browser.get("/"))


def test_a_refused_step_is_not_taken_for_done_at_a_site_that_requires_approval(officers, fire, loan):
    for name in ("member", "admin"):
        ensure_user(fire.store, name)
    fire.do(set_policy, ApprovalPolicy(lending="always"))
    browser = officers[1].browser
    form = browser.filled(officers[1].see(loan).page, {"quantity": "3"}, button="Record dispatch")
    first = fire.step(loan, "dispatch", 2)
    assert browser.send(form).is_client_error
    fire.correct(first, 0)
    assert "That has been recorded" in text_of(browser.send(form))
