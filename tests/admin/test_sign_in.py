import pytest

from sierra.features import open_site
from sierra.site import Site
from tests.support.web import PASSWORD, Web, ensure_user, errors_of, text_of


@pytest.fixture(autouse=True)
def member(store):
    ensure_user(store, "member")


def attempt(browser, password, name="member", page="/sign-in", **options):
    return browser.submit(page, {"name": name, "password": password}, **options)


def is_signed_in(browser):
    return browser.get("/account").url.path == "/account"


def test_signing_in_leads_back_to_the_page_that_was_wanted(web):
    page = attempt(web.browser(), PASSWORD, " Member ", page="/account?x=1")
    assert str(page.url) == "http://aston.test/account?x=1"


@pytest.mark.parametrize(
    "target", ["//other.test/", "/\\other.test", "https://other.test/", "/\t/other.test"]
)
def test_no_link_leads_through_this_site_to_another(web, target):
    for path in ("/sign-in", "/language/fr"):
        reply = web.browser("member").get(path, params={"next": target}, follow_redirects=False)
        assert reply.next_request.url.host == "aston.test"
        assert reply.headers["location"][1] not in "/\\\t"


def test_a_wrong_password_and_an_unknown_user_look_the_same(web):
    browser = web.browser()
    pages = [attempt(browser, "not the password"), attempt(browser, "", "nobody")]
    assert [errors_of(page) for page in pages] == [["The user name or the password is wrong."]] * 2
    assert "not the password" not in pages[0].text
    assert not is_signed_in(browser)


def test_guessing_is_slowed_without_locking_the_user_out(web, clock, monkeypatch):
    monkeypatch.setenv("SIERRA_WEB_SIGN_IN_TRIES", "2")
    guesser = web.browser(address="192.0.2.1")
    assert [attempt(guesser, guess).status_code for guess in ("a", "b", PASSWORD)] == [422, 422, 429]
    assert errors_of(attempt(guesser, PASSWORD)) == ["Too many attempts. Try again in 5 minutes."]
    attempt(officer := web.browser(), PASSWORD)
    assert is_signed_in(officer)
    clock.advance(seconds=300)
    attempt(guesser, PASSWORD)
    assert is_signed_in(guesser)


def test_guesses_at_a_forgotten_password_do_not_count_against_the_new_one(web, monkeypatch):
    monkeypatch.setenv("SIERRA_WEB_SIGN_IN_TRIES", "2")
    officer, new = web.browser(), "a new password"
    assert [attempt(officer, guess).status_code for guess in "abc"] == [422, 422, 429]
    web.browser("admin").submit("/user/member", {"password": new, "password_again": new})
    attempt(officer, new)
    assert is_signed_in(officer)


def test_the_sign_in_form_cannot_be_sent_from_another_site(web):
    assert web.browser().post("/sign-in", data={"name": "member", "password": PASSWORD}).status_code == 403


def test_a_session_is_new_at_sign_in_and_ends_at_sign_out(web):
    browser, planter, thief = web.browser(), web.browser(), web.browser()
    page = browser.get("/sign-in")
    planter.cookies.update(browser.cookies)
    attempt(browser, PASSWORD, page=page)
    thief.cookies.update(browser.cookies)
    assert (is_signed_in(planter), is_signed_in(thief)) == (False, True)
    assert "You have signed out." in text_of(browser.submit("/account", button="Sign out"))
    assert not is_signed_in(thief)


def test_a_session_runs_out(web, clock):
    attempt(browser := web.browser(), PASSWORD)
    clock.advance(days=30)
    assert not is_signed_in(browser)


def test_cookies_are_guarded_and_have_names_of_their_own_at_each_site(web, tmp_path, portal):
    Site.create(tmp_path / "other", "Other", "https://aston.test:8002/sierra/")
    with open_site(tmp_path / "other") as other:
        theirs = Web(other, portal).browser().get("/sign-in").headers["set-cookie"]
    ours = web.browser().get("/sign-in").headers["set-cookie"]
    assert ours.partition("=")[0] != theirs.partition("=")[0]
    assert set(theirs.split("; ")[1:]) == {"HttpOnly", "Path=/sierra/", "SameSite=lax", "Secure"}


def test_the_audit_log_has_sign_ins_and_failures_but_no_unknown_names(web):
    attempt(web.browser(address="192.0.2.1"), "wrong")
    attempt(web.browser(address="192.0.2.2"), "wrong", name="hunter2")
    attempt(web.browser(address="192.0.2.3"), PASSWORD)
    log = text_of(web.browser("admin").get("/audit?q=192.0.2"), "//td[position() < 3]")
    assert log == (
        "Signed in from 192.0.2.3. member Failed to sign in from 192.0.2.2. Unknown"
        " Failed to sign in from 192.0.2.1. member"
    )
