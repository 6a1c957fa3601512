import base64

import pytest
from joserfc import jwk, jws

from sierra.accounts.users import Role, all_users, get_user
from sierra.alerts.user_contacts import all_contacts
from tests.support.alerts import add_contact
from tests.support.sign_in import long_write, oathtool, set_up_app, signed_in_as, with_password
from tests.support.web import document, ensure_user, errors_of, new_token, text_of

DISCOVERY = "/.well-known/openid-configuration"


def audit_log(web):
    return text_of(web.browser("admin").get("/audit"))


def link_on(page, words):
    return document(page).xpath(f"//main//a[contains(., '{words}')]/@href")[0]


def rights_of(store, name="kim"):
    return get_user(store, name).role, get_user(store, name).personal


def test_a_newcomer_gets_the_set_role_and_reaches_the_page_that_was_wanted(web, provider, store):
    browser = web.browser()
    page = provider.sign_in(browser, link_on(browser.get("/requests?q=pump"), "Sign in with 127.0.0.1"))
    assert str(page.url) == "http://aston.test/requests?q=pump"
    assert (signed_in_as(browser), rights_of(store)) == ("kim", (Role.MEMBER, False))
    (authorization,) = [header for path, header, _form in provider.calls if path == "/token"]
    assert base64.b64decode(authorization.split()[1]) == b"sierra:s3cret"


def test_a_site_with_no_provider_offers_none(web):
    assert "Sign in with" not in text_of(web.browser().get("/sign-in"))
    assert {web.browser().get(path).status_code for path in ("/sign-in/oidc", "/sign-in/oidc/callback")} == {
        404
    }


def test_a_user_is_known_by_subject_and_never_by_name_or_e_mail(web, provider, store):
    ensure_user(store, "admin")
    names = []
    for subject, name in (("u1", "admin"), ("u2", "admin"), ("u1", "renamed"), ("u3", "Zoë / O'Neil")):
        provider.sign_in(
            browser := web.browser(), sub=subject, preferred_username=name, email="it@aston.test"
        )
        names.append(signed_in_as(browser))
    assert names == ["admin-2", "admin-3", "admin-2", "zoë.o.neil"]
    assert errors_of(with_password(web.browser(), "admin-2", "")) == [
        "The user name or the password is wrong."
    ]


@pytest.mark.parametrize(
    ("claims", "reason"),
    [
        ({"iss": "https://other.test"}, "issuer"),
        ({"aud": "another"}, "audience"),
        ({"aud": ["sierra", "another"]}, "audience"),
        ({"azp": "another"}, "audience"),
        ({"nonce": "another"}, "nonce"),
        ({"nonce": None}, "nonce"),
        ({"sub": None}, "subject"),
        ({"exp": 1}, "time"),
        ({"exp": None}, "time"),
        ({"exp": "never"}, "time"),
        ({"iat": 1}, "time"),
        ({"iat": 2**40}, "time"),
        ({"nbf": 2**40}, "time"),
    ],
)
def test_a_token_with_a_wrong_claim_is_refused_and_logged(web, provider, caplog, claims, reason):
    page = provider.sign_in(browser := web.browser(), **claims)
    assert (page.status_code, signed_in_as(browser), all_users(web.store)) == (403, None, [])
    assert f"Refused a single sign-on from 127.0.0.1: wrong {reason}." in audit_log(web)
    assert f"A single sign-on was refused: wrong {reason}" in caplog.messages


@pytest.mark.filterwarnings("ignore::joserfc.errors.SecurityWarning")
@pytest.mark.parametrize(
    "sign",
    [
        lambda payload: jws.serialize_compact({"alg": "ES256"}, payload, jwk.ECKey.generate_key()),
        lambda payload: jws.serialize_compact({"alg": "HS256"}, payload, jwk.OctKey.import_key("s3cret")),
        lambda payload: (
            f"eyJhbGciOiJub25lIn0.{base64.urlsafe_b64encode(payload.encode()).decode().strip('=')}."
        ),
        lambda _payload: "W10.é.not a token",
    ],
    ids=["another key", "the client's secret", "none", "garbage"],
)
def test_a_token_that_the_provider_did_not_sign_is_refused_and_logged(web, provider, sign):
    provider.sign = sign
    provider.sign_in(browser := web.browser())
    assert (signed_in_as(browser), "wrong signature" in audit_log(web)) == (None, True)


def test_a_token_may_carry_certificates_in_its_header(web, provider):
    header, registry = {"alg": "ES256", "x5c": ["A" * 2000]}, jws.JWSRegistry()
    provider.sign = lambda payload: jws.serialize_compact(header, payload, provider.key, registry=registry)
    provider.sign_in(browser := web.browser())
    assert signed_in_as(browser) == "kim"


def test_a_provider_can_change_its_key(web, provider):
    provider.sign_in(web.browser())
    provider.key = jwk.ECKey.generate_key()
    provider.sign_in(browser := web.browser())
    assert signed_in_as(browser) == "kim"


def test_an_answer_counts_only_in_the_browser_that_asked_and_only_once(web, provider, clock):
    browser, other, thief = web.browser(), web.browser(), web.browser()
    back = provider.authorize(browser)
    thief.cookies.update(browser.cookies)
    assert "wrong state" in errors_of(other.get(back))[0]
    provider.authorize(other)
    assert "wrong state" in errors_of(other.get(back))[0]
    browser.get(back)
    assert "invalid_grant" in errors_of(thief.get(back))[0]
    late = provider.authorize(other)
    clock.advance(minutes=16)
    assert "expired state" in errors_of(other.get(late))[0]
    assert [signed_in_as(each) for each in (browser, other, thief)] == ["kim", None, None]
    assert audit_log(web).count("wrong state") == 2


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ({"error": "access_denied"}, "access_denied"),
        ({"error": "access_denied"}, "was cancelled"),
        ({"iss": "https://other.test"}, "wrong issuer"),
    ],
)
def test_an_error_or_another_issuer_in_the_answer_is_shown(web, provider, query, reason):
    browser = web.browser()
    assert reason in errors_of(browser.get(provider.authorize(browser).copy_merge_params(query)))[0]


@pytest.mark.parametrize(
    "target", ["//other.test/", "/\\other.test", "https://other.test/", "/" + "x" * 5000]
)
def test_no_redirect_after_it_leaves_the_site(web, provider, target):
    browser = web.browser()
    back = provider.authorize(browser, browser.base_url.join("/sign-in/oidc").copy_add_param("next", target))
    reply = browser.get(back, follow_redirects=False)
    assert (reply.next_request.url.host, signed_in_as(browser)) == ("aston.test", "kim")


def test_local_accounts_and_sessions_go_on_while_the_provider_is_down(web, provider, store):
    ensure_user(store, "member")
    provider.sign_in(earlier := web.browser())
    provider.stop()
    page = (browser := web.browser()).get("/sign-in/oidc?next=/requests")
    assert (page.status_code, "cannot be reached" in errors_of(page)[0]) == (503, True)
    assert with_password(browser, page=page).url.path == "/requests"
    assert signed_in_as(earlier) == "kim"


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((200, b"<html>"), "HTTP 200"),
        ((302, {}), "HTTP 302"),
        ((400, {"error": "bro\ud800\nken"}), "(broken)"),
        ((502, b""), "cannot be reached"),
        ((200, {"issuer": 1}), "no usable issuer"),
        ((200, b" " * 2**21), "too large"),
        ({"issuer": "https://other.test"}, "names the issuer https://other.test"),
        ({"token_endpoint": "http://other.test/token"}, "insecure endpoint"),
        ({"authorization_endpoint": "javascript:alert(1)"}, "insecure endpoint"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_discovery_document_is_named_and_nobody_is_sent_there(web, provider, reply, words):
    provider.replies[DISCOVERY] = (200, provider.metadata | reply) if isinstance(reply, dict) else reply
    assert words in errors_of(web.browser().get("/sign-in/oidc", follow_redirects=False))[0]


def test_a_stranger_cannot_make_the_site_call_the_provider_without_end(web, provider, monkeypatch):
    monkeypatch.setenv("SIERRA_WEB_SIGN_IN_TRIES", "1")
    statuses = [web.api().get("/sign-in/oidc").status_code for _try in range(11)]
    assert (statuses[-2:], len(provider.calls)) == ([303, 429], 10)


def test_the_secret_goes_in_the_body_to_a_provider_that_takes_it_only_there(web, provider):
    provider.metadata["token_endpoint_auth_methods_supported"] = ["client_secret_post"]
    provider.sign_in(web.browser())
    sent = [(header, form["client_secret"]) for path, header, form in provider.calls if path == "/token"]
    assert sent == [(None, "s3cret")]


def test_by_default_a_newcomer_waits_for_an_administrator(web, provider, site, store):
    provider.configure(site.folder)
    admin, browser = web.browser("admin"), web.browser()
    page = provider.sign_in(browser, name="Kim <b>Lee", email="kim@aston.test")
    assert (page.status_code, signed_in_as(browser)) == (403, None)
    waiting = admin.get(link_on(admin.get("/users"), "Kim <b>Lee, kim@aston.test"))
    assert errors_of(admin.submit(waiting, {"existing": ""})) == ["Which user? This is required."]
    assert "Waiting" not in text_of(admin.submit(waiting, {"role": "viewer", "personal": "true"}))
    provider.sign_in(browser)
    assert (signed_in_as(browser), rights_of(store)) == ("kim", (Role.VIEWER, True))


def test_an_administrator_connects_someone_to_their_user_or_turns_them_away(web, provider, site, store):
    provider.configure(site.folder)
    admin, browser = web.browser("admin"), web.browser()
    ensure_user(store, "member")
    for subject in ("u1", "u2"):
        provider.sign_in(browser, sub=subject)
    admin.submit("/users/waiting/1", {"existing": "member"})
    assert "Waiting" not in text_of(admin.submit("/users/waiting/2", button="Do not let in"))
    provider.sign_in(browser, sub="u1")
    assert signed_in_as(browser) == "member"


@pytest.mark.parametrize("button", ["Remove user", "Disconnect and sign them out"])
def test_someone_who_was_put_out_is_not_let_in_again_as_a_newcomer(web, provider, button):
    provider.sign_in(browser := web.browser())
    web.browser("admin").submit("/user/kim", button=button)
    assert signed_in_as(browser) is None
    assert provider.sign_in(browser).status_code == 403


def test_roles_follow_the_claim_up_down_and_away(web, provider, site, store):
    provider.configure(site.folder, role_claim="realm.roles", members=["stores", "duty"], personal="care")
    ensure_user(store, "admin")
    browser, seen = web.browser(), []
    for roles in (["duty", "care"], ["duty", "sierra-administrator"], "sierra-viewer"):
        provider.sign_in(browser, realm={"roles": roles})
        seen.append(rights_of(store))
    assert seen == [(Role.MEMBER, True), (Role.ADMINISTRATOR, False), (Role.VIEWER, False)]
    add_contact(store, "kim")
    token = {"Authorization": f"Bearer {new_token(store, 'kim')}"}
    assert web.api().get("/api/v1/resources", headers=token).status_code == 200
    assert provider.sign_in(web.browser(), realm={"roles": ["canteen", {}]}).status_code == 403
    assert web.api().get("/api/v1/resources", headers=token).status_code == 401
    assert (signed_in_as(browser), all_contacts(store)) == (None, [])
    web.browser("admin").submit("/user/kim", {"role": "member"})
    provider.sign_in(browser)
    assert (signed_in_as(browser), rights_of(store)) == ("kim", (Role.MEMBER, False))


def test_groups_are_read_from_user_info_but_only_for_the_same_subject(web, provider, site, store):
    provider.configure(site.folder, role_claim="groups")
    provider.replies["/me"] = 200, {"sub": "u1", "groups": ["sierra-member"]}
    provider.sign_in(browser := web.browser())
    assert "wrong subject" in errors_of(provider.sign_in(web.browser(), sub="u2"))[0]
    provider.replies["/me"] = 500, {}
    assert provider.sign_in(web.browser()).status_code == 503
    assert (signed_in_as(browser), rights_of(store)) == ("kim", (Role.MEMBER, False))


def test_a_user_connects_their_own_account_by_a_link_that_no_other_page_can_make(web, provider):
    member = web.browser("member")
    assert member.get("/sign-in/oidc?connect=guess").url.path == "/sign-in"
    assert "Connected to Kim." in text_of(
        provider.sign_in(member, link_on(member.get("/account"), "Connect"))
    )
    viewer = web.browser("viewer")
    taken = provider.sign_in(viewer, link_on(viewer.get("/account"), "Connect"))
    assert "belongs to the user member" in errors_of(taken)[0]
    provider.sign_in(browser := web.browser())
    assert signed_in_as(browser) == "member"


def test_an_invitation_is_accepted_at_the_provider(web, provider, site, store):
    provider.configure(site.folder)
    made = web.browser("admin").submit("/users/invite", {"name": "lee", "role": "viewer"})
    link, browser = text_of(made, "//*[@id='new-link']"), web.browser()
    provider.sign_in(browser, link_on(browser.get(link), "Sign in with"))
    assert (signed_in_as(browser), web.browser().get(link).status_code) == ("lee", 410)


@pytest.mark.parametrize(
    ("settings", "amr", "path"),
    [
        ({}, ["pwd"], "/account/second-factor"),
        ({}, ["pwd", "mfa"], "/"),
        ({"checks_second_factor": True}, None, "/"),
    ],
)
def test_the_providers_second_factor_meets_the_sites_requirement(web, provider, site, settings, amr, path):
    provider.configure(site.folder, role="member", **settings)
    web.browser("admin").submit("/users", {"required_of": "everyone"})
    assert provider.sign_in(web.browser(), amr=amr).url.path == path


def test_a_users_own_second_factor_is_asked_for_after_the_provider(web, provider, clock):
    provider.sign_in(first := web.browser())
    key, _codes = set_up_app(first, clock)
    page = provider.sign_in(browser := web.browser())
    assert signed_in_as(browser) is None
    browser.submit(page, {"code": oathtool(key, clock())})
    assert "identity provider too" in text_of(browser.submit("/account", button="Sign out"))


def test_someone_who_is_known_does_not_wait_for_a_long_write(web, provider, store):
    provider.sign_in(web.browser())
    with long_write(store):
        provider.sign_in(browser := web.browser())
        assert signed_in_as(browser) == "kim"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('issuer = "http://login.test"\nclient_id = "a"', "oidc.issuer: This must be an https address"),
        ('issuer = "http://127.0.0.1.login.test"\nclient_id = "a"', "oidc.issuer"),
        ('issuer = "https://login.test"', "oidc.client_id: This is required."),
        ('role = "king"', "oidc.role"),
    ],
)
def test_bad_settings_are_refused_by_name(command, site, text, cause):
    (site.folder / "sierra.toml").write_text(f"[oidc]\n{text}")
    assert cause in command("settings", site.folder).err


def test_the_secret_is_never_printed(command, site, provider):
    printed = command("settings", site.folder).out
    assert ("s3cret" in printed, "client_secret is set" in printed) == (False, True)
