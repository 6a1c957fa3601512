from datetime import timedelta
from types import SimpleNamespace

import pytest

from sierra.accounts.passkeys import passkeys_work_at
from sierra.accounts.sign_in_upkeep import save
from sierra.features import all_features, open_site
from sierra.storage.backups.create import back_up
from sierra.web.feature import route_table
from tests.support.crawling import filled
from tests.support.sign_in import long_write, oathtool, set_up_app, signed_in_as, with_password
from tests.support.sites import MARKER, SECTIONS, files_holding, restore_site
from tests.support.web import PASSWORD, Web, document, errors_of, text_of

PAGE = "/account/second-factor"
WRONG = ["One-time code: This code is wrong, or has been used. Each code works once."]


@pytest.fixture
def member(web, clock):
    """A member who has set up an app."""
    key, codes = set_up_app(browser := web.browser("member"), clock)
    return SimpleNamespace(
        browser=browser,
        codes=codes,
        code=lambda seconds=0: oathtool(key, clock() + timedelta(seconds=seconds)),
    )


def with_code(web, code, address="127.0.0.1"):
    browser = web.browser(address=address)
    return browser, browser.submit(with_password(browser), {"code": code})


def require(web, of):
    return web.browser("admin").submit("/users", {"required_of": of})


def test_a_password_alone_no_longer_signs_in_and_oathtools_code_does(web, member):
    browser = web.browser()
    page = with_password(browser, page="/requests?q=pump")
    assert (signed_in_as(browser), browser.get("/api/v1/peers").status_code) == (None, 401)
    typed = f" {member.code()[:3]} {member.code()[3:]} ".translate(str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩"))
    assert str(browser.submit(page, {"code": typed}).url) == "http://aston.test/requests?q=pump"


@pytest.mark.parametrize(("seconds", "user"), [(-60, None), (-30, "member"), (30, "member"), (60, None)])
def test_a_clock_may_be_one_step_out(web, member, seconds, user):
    assert signed_in_as(with_code(web, member.code(seconds))[0]) == user


def test_a_code_works_once_even_after_a_restart(web, member, site, clock, portal):
    with_code(web, member.code())
    assert errors_of(with_code(web, member.code(-30))[1]) == WRONG
    site.close()
    with open_site(site.folder, clock) as again:
        assert errors_of(with_code(Web(again, portal), member.code())[1]) == WRONG


def test_a_double_click_on_the_code_signs_in(web, member):
    browser = web.browser()
    request = browser.filled(with_password(browser), {"code": member.code()})
    assert [browser.send(request, follow_redirects=False).headers["location"] for _click in range(2)] == [
        "/",
        "/",
    ]


def test_the_question_lapses_and_does_not_outlive_the_password(web, member, clock):
    late, reset = web.browser(), web.browser()
    page = with_password(late)
    clock.advance(minutes=10)
    assert late.submit(page, {"code": member.code()}).url.path == "/sign-in"
    page = with_password(reset)
    web.browser("admin").submit(
        "/user/member", {"password": "a new password", "password_again": "a new password"}
    )
    assert reset.submit(page, {"code": member.code()}).url.path == "/sign-in"


def test_guesses_are_limited_from_every_address_and_a_recovery_code_still_works(web, clock, monkeypatch):
    monkeypatch.setenv("SIERRA_WEB_SIGN_IN_TRIES", "2")
    key, codes = set_up_app(web.browser("member"), clock)
    guesses = ["000000", "111111", oathtool(key, clock())]
    replies = [with_code(web, guess, f"192.0.2.{number}")[1] for number, guess in enumerate(guesses)]
    assert [reply.status_code for reply in replies] == [422, 422, 429]
    assert "A recovery code still works." in errors_of(replies[-1])[0]
    assert signed_in_as(with_code(web, codes[0])[0]) == "member"
    assert "Gave a wrong code from 192.0.2.1." in text_of(web.browser("admin").get("/audit"))


def test_guesses_at_a_lost_app_do_not_count_against_the_one_that_replaces_it(web, clock, monkeypatch):
    monkeypatch.setenv("SIERRA_WEB_SIGN_IN_TRIES", "1")
    _key, codes = set_up_app(web.browser("member"), clock)
    assert [with_code(web, guess)[1].status_code for guess in ("000000", "111111")] == [422, 429]
    browser = with_code(web, codes[0])[0]
    browser.submit(PAGE, button="Remove the app")
    key, _codes = set_up_app(browser, clock)
    assert signed_in_as(with_code(web, oathtool(key, clock()))[0]) == "member"


def test_a_recovery_code_works_once_however_it_is_typed_and_is_kept_in_no_file(web, member, site):
    typed = member.codes[0].upper().replace("-", " ").replace("0", "O").replace("1", "l")
    assert "You have 9 recovery codes left." in text_of(with_code(web, typed)[1])
    assert errors_of(with_code(web, member.codes[0])[1]) == WRONG
    assert (
        files_holding(site.folder, member.codes[1])
        == files_holding(site.folder, member.codes[1].replace("-", ""))
        == []
    )


def test_a_backup_keeps_the_factor_and_does_not_bring_back_a_spent_code(web, member, tmp_path, clock, portal):
    with_code(web, member.codes[0])
    save(web.store)
    back_up(web.store, tmp_path / "backup.zip")
    restore_site(tmp_path / "backup.zip", tmp_path / "restored")
    with open_site(tmp_path / "restored", clock) as restored:
        there = Web(restored, portal)
        assert [signed_in_as(with_code(there, code)[0]) for code in member.codes[:2]] == [None, "member"]


def test_new_recovery_codes_replace_the_old(web, member):
    new = text_of(member.browser.submit(PAGE, button="Make new recovery codes"), "//pre").split()
    assert [signed_in_as(with_code(web, code)[0]) for code in (member.codes[0], new[0])] == [None, "member"]


def test_setting_up_survives_a_reload_a_wrong_code_and_a_double_click_and_ends_other_sessions(web, clock):
    browser, elsewhere = web.browser("member"), web.browser("member")
    key = text_of(browser.get(PAGE), "//*[@id='app-key']")
    page = browser.submit(PAGE, {"code": "12345"})
    assert "This code is wrong" in errors_of(page)[0]
    (uri,) = document(page).xpath("//a[starts-with(@href, 'otpauth://totp/Aston')]/@href")
    assert f"secret={key.replace(' ', '')}" in uri
    request = browser.filled(page, {"code": oathtool(key, clock())})
    (codes,) = {text_of(browser.send(request), "//pre") for _click in range(2)}
    assert (len(codes.split()), signed_in_as(browser), signed_in_as(elsewhere)) == (10, "member", None)
    assert "set up already" in errors_of(browser.submit(page, {"code": "654321"}))[0]
    assert key not in browser.submit(PAGE, button="Remove the app").text


def test_a_browser_that_was_left_open_must_sign_in_again_to_change_a_factor(web, member, clock):
    page = member.browser.get(PAGE)
    clock.advance(minutes=30)
    asked = member.browser.submit(page, button="Remove the app")
    assert "first show again that it is you" in text_of(asked)
    page = member.browser.submit(with_password(member.browser, page=asked), {"code": member.code()})
    member.browser.submit(page, button="Remove the app")
    with_password(browser := web.browser())
    assert signed_in_as(browser) == "member"


def test_a_token_cannot_change_a_factor_or_trade_the_password_for_a_session(web, member):
    program = web.api("member")
    assert program.post(f"{PAGE}/app/remove").headers["location"].startswith("/sign-in")
    new = {"current_password": PASSWORD, "password": PASSWORD, "password_again": PASSWORD}
    assert (
        program.post("/account/password", data=new).headers["location"].startswith("/sign-in/second-factor")
    )


@pytest.mark.parametrize(
    ("of", "stopped"),
    [("nobody", []), ("privileged", ["admin", "carer"]), ("everyone", ["admin", "carer", "member"])],
)
def test_a_requirement_holds_at_once_for_browsers_and_leaves_tokens_alone(web, of, stopped):
    browsers = {name: web.browser(name) for name in ("admin", "carer", "member")}
    require(web, of)
    assert [name for name, browser in browsers.items() if browser.get("/").url.path == PAGE] == stopped
    assert web.api("admin").get("/api/v1/peers").status_code == 200


def test_someone_who_signed_in_long_before_a_requirement_is_told_why_they_must_again(web, clock):
    browser = web.browser("member")
    clock.advance(days=1)
    require(web, "everyone")
    page = browser.get("/requests")
    assert "now requires a second factor" in text_of(page)
    assert with_password(browser, page=page).url.path == PAGE


def test_until_a_required_factor_is_set_up_no_other_route_opens(web, clock):
    web.configure(sections=list(SECTIONS))
    web.api("member").post("/api/v1/resources", json={"name": MARKER, "audience": "private"})
    require(web, "everyone")
    browser = web.browser("admin")
    headers = {
        "Accept": "*/*",
        "X-CSRF-Token": document(browser.get(PAGE)).xpath("//*[@name='_csrf']/@value")[0],
    }
    routes = [each for each in route_table(all_features()) if "/sign-out" not in each.path]
    opened = {
        route.path
        for route in routes
        for method in route.methods
        if not route.path.startswith(("/sign-in", "/static/", "/language/", "/reply/"))
        and not hasattr(route.endpoint, "checks_own_token")
        and not (route.is_api and method != "GET")
        and browser.request(method, filled(route), headers=headers, follow_redirects=False).status_code != 403
    }
    for_strangers = {"/reply", "/delivery", "/manifest.webmanifest", "/service-worker.js"}
    for_strangers |= {"/offline/session", "/offline/no-signal"}
    assert opened - for_strangers == {PAGE, f"{PAGE}/app", f"{PAGE}/passkeys"}
    assert MARKER not in browser.get("/resources").text
    set_up_app(browser, clock)
    assert MARKER in browser.get("/resources").text
    assert "Add another before you remove" in errors_of(browser.submit(PAGE, button="Remove the app"))[0]


@pytest.mark.parametrize("way", ["command", "page"])
def test_a_reset_removes_the_factor_and_signs_the_user_out(web, member, command, site, way):
    if way == "command":
        assert command("reset-second-factor", site.folder, "Member").code == 0
    else:
        web.browser("admin").submit("/user/member", button="Reset the second factor")
    assert signed_in_as(member.browser) is None
    with_password(member.browser)
    assert signed_in_as(member.browser) == "member"
    assert "Reset the second factor of member." in text_of(web.browser("admin").get("/audit"))


def test_a_reset_link_does_not_skip_the_second_factor(web, member):
    made = web.browser("admin").submit("/user/member", button="Make a reset link")
    link, browser = text_of(made, "//*[@id='new-link']"), web.browser()
    page = browser.submit(link, {"password": "a new password", "password_again": "a new password"})
    assert (page.url.path, signed_in_as(browser)) == ("/sign-in/second-factor", None)


def test_codes_do_not_wait_for_a_long_write(web, member):
    with long_write(web.store):
        codes = "000000", member.code(), member.codes[0], member.codes[0]
        assert [signed_in_as(with_code(web, code)[0]) for code in codes] == [None, "member", "member", None]


@pytest.mark.parametrize(
    ("address", "works"),
    [
        ("https://aston.test/sierra/", True),
        ("http://localhost:8000/", True),
        ("http://aston.test/", False),
        ("https://192.0.2.1/", False),
        ("https://[::1]/", False),
    ],
)
def test_passkeys_are_offered_only_where_browsers_allow_them(address, works):
    assert passkeys_work_at(address) == works
