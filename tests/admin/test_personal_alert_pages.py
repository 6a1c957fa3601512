import pytest
from aiosmtpd.smtp import AuthResult

from sierra.alerts.delivery import deliver_due
from sierra.alerts.destinations import Topic
from sierra.alerts.gateways import gateways_of
from sierra.alerts.queue import Alert, queue_alert, recent_alerts
from sierra.alerts.user_contacts import all_contacts
from sierra.i18n import _
from tests.support.alerts import add_contact, mail_server, use_mail_server
from tests.support.certificates import server_context
from tests.support.processes import free_port
from tests.support.sign_in import signed_in_as
from tests.support.sites import files_holding
from tests.support.web import PASSWORD, errors_of, text_of

MAIL = "/alerts/gateways/mail"
SECRET = "hunter2 %41+&/@:"


def test_an_administrator_sets_up_mail_and_is_told_what_each_mistake_is(web, tmp_path):
    def check_login(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=tuple(login) == (b"it@aston.test", SECRET.encode()), handled=False)

    def save_and_test(**answers):
        assert admin.submit(MAIL, answers, button="Save settings").status_code == 200
        return text_of(admin.submit(MAIL, {"recipient": "o'neil@aston.test"}))

    admin = web.browser("admin")
    with mail_server(server_context(tmp_path / "tls"), authenticator=check_login, auth_required=True) as mail:
        right = {"server": "127.0.0.1", "port": str(mail.port), "user": "it@aston.test", "secret": SECRET}
        assert "cannot be reached" in save_and_test(
            **right | {"port": str(free_port())}, sender="a@aston.test"
        )
        assert "certificate is not trusted" in save_and_test(**right)
        assert "does not suit this port" in save_and_test(security="ssl", secret=SECRET)
        (web.store.folder / "sierra.toml").write_text(f"[tls]\nca_file = '{tmp_path}/tls/fullchain.pem'")
        assert "refused the user name" in save_and_test(security="starttls", secret="wrong")
        admin.submit(MAIL, {"secret": SECRET})
        assert "has been sent to o'neil@aston.test" in save_and_test(sender="site@aston.test")
    assert mail.subjects == {"o'neil@aston.test": ["Test alert"]}

    moved = admin.submit(MAIL, {"server": "other.test"})
    assert errors_of(moved) == ["Password: Enter this again, since you have changed where it is sent."]
    wrong = admin.submit(MAIL, {"server": "smtp://x:25", "port": "0", "sender": "Site", "secret": SECRET})
    assert len(errors_of(wrong)) == 3
    pages = [wrong, *(admin.get(path) for path in (MAIL, "/alerts", "/audit"))]
    assert not any("hunter2" in page.text for page in pages)


def test_one_sms_gateway_replaces_another_and_a_stale_form_undoes_nothing(web):
    admin, twilio, other = web.browser("admin"), "/alerts/gateways/twilio", "/alerts/gateways/web"
    assert admin.submit(twilio, {"account": "x", "secret": "y", "sender": "+447700900000"}).status_code == 422
    admin.submit(other, {"address": "https://sms.test/send", "secret": "key=1"})
    assert "replaces the gateway in use: Another gateway" in text_of(admin.get(twilio))
    stale = admin.get(other)
    admin.submit(other, {"number_field": "msisdn"})
    assert admin.submit(stale, {"number_field": "dest"}).status_code == 409
    admin.submit(stale, {"text_field": "body"})
    [saved] = gateways_of(web.store).values()
    assert (saved.number_field, saved.text_field, saved.secret) == ("msisdn", "body", "key=1")
    admin.submit(other, button="Stop sending this way")
    assert not gateways_of(web.store)


def test_a_user_gives_an_address_tests_it_and_is_alerted_only_while_on_duty(web, mail, clock):
    def alerted():
        queue_alert(web.store, Topic.STOCK, str(clock()), lambda: Alert(_("Resources"), "Low"))
        web.portal.call(deliver_due, web.store)
        return mail.subjects.pop("me@aston.test", [])

    member = web.browser("member")
    assert "cannot send e-mail or text messages yet" in text_of(member.get("/on-duty"))
    use_mail_server(web.store, mail.port)
    refused = member.submit("/on-duty", {"mail": "me@aston.test?smtp=x.test", "day1.start": "20:00"})
    assert [error.partition(":")[0] for error in errors_of(refused)] == ["E-mail address", "Tuesday until"]
    page = member.submit(refused, {"mail": "me@aston.test", "day1.stop": "8", "language": "fr"})
    assert "You are off duty until 1 Jan 2030, 20:00 UTC." in text_of(page)
    member.submit(page, button="Send a test")
    assert len(mail.subjects.pop("me@aston.test")) == 1 and alerted() == []

    assert member.submit(page, {"until": "2030-01-01T11:00"}, button="I am on duty").status_code == 422
    assert "on duty until 2 Jan 2030, 08:00" in text_of(member.submit(page, button="I am on duty"))
    assert alerted() == ["Ressources"]
    clock.advance(hours=9)
    assert "off duty until 8 Jan" in text_of(member.submit("/on-duty", button="I am off duty"))
    assert alerted() == []
    assert "You are on duty" in text_of(member.submit("/on-duty", button="Go back to my usual week"))
    member.submit("/on-duty", {"mail": ""})
    assert alerted() == []


def test_tests_are_limited_and_only_an_administrator_is_shown_the_servers_words(web, mail):
    member = web.browser("member")
    use_mail_server(web.store, mail.port)
    user = add_contact(web.store, "member")
    mail.refused.add("member@aston.test")
    for _each in range(9):
        web.app.state.shared.alert_tests.take(user.id)
    failed, limited = (member.submit("/on-duty", button="Send a test") for _each in range(2))
    assert errors_of(failed) == ["It was not sent. Check your address, or tell this site's administrator."]
    assert limited.status_code == 429
    shown = text_of(web.browser("admin").submit(MAIL, {"recipient": "member@aston.test"}))
    assert "refused the sender or the recipient" in shown and "No such user" in shown


def test_an_administrator_sets_the_order_and_stops_someones_alerts(web):
    admin = web.browser("admin")
    use_mail_server(web.store, 25)
    for name in ("ann", "bo", "cy"):
        add_contact(web.store, name, on_duty=name != "bo")
    page = admin.submit("/alerts/order", button="Move up")
    assert [contact.user.name for contact in all_contacts(web.store)] == ["bo", "ann", "cy"]
    assert text_of(page, "//*[@id='order-now']") == "ann On duty cy On duty bo In reserve"
    admin.submit(admin.submit(page, button="Move down"), button="Stop their alerts")
    queue_alert(web.store, Topic.STOCK, "low", lambda: Alert("Low", "Stock"))
    assert [alert.destination for alert in recent_alerts(web.store, 5)] == ["cy"]
    assert admin.submit("/alerts/order", {"minutes": "0"}).status_code == 422


@pytest.mark.parametrize("path", ["/alerts/1", "/alerts/gateways/pigeon"])
def test_a_users_address_is_not_among_the_shared_ones_and_an_unknown_gateway_is_not_found(web, path):
    add_contact(web.store, "ann")
    assert web.browser("admin").get(path).status_code == 404


def test_an_invitation_goes_by_mail_is_kept_in_no_file_and_works_with_a_full_stop_after_it(web, mail):
    admin, invited = web.browser("admin"), web.browser()
    assert "by e-mail" not in text_of(admin.submit("/users/invite", {"name": "bo"}))
    use_mail_server(web.store, mail.port)
    refused = admin.submit(admin.submit("/users/invite", {"name": "ann"}), {"recipient": "ann"})
    assert "has been sent to ann@aston.test" in text_of(
        admin.submit(refused, {"recipient": "ann@aston.test"})
    )
    assert mail.subjects == {"ann@aston.test": ["You are invited to Aston"]}
    link = mail.bodies[0].split()[-1]
    assert files_holding(web.store.folder, link.rpartition("=")[2]) == []
    invited.submit(f"{link}.", {"password": PASSWORD, "password_again": PASSWORD})
    assert signed_in_as(invited) == "ann"
