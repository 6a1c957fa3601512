"""What has expired, or will have by the time asked for, is not available."""

from datetime import UTC, date, datetime, timedelta

import pytest

from sierra.errors import Conflict
from sierra.exchange.services.supply_matching import SupplyQuery, candidates, matching_own
from sierra.records.audience import MEMBER, SITE_ITSELF
from sierra.stock.models import Resource
from sierra.stock.services.resources import edit_resource
from tests.support.exchange import day
from tests.support.installations import RELEASES, PollingLink
from tests.support.spreadsheets import load

TENTH = date(2030, 1, 10)


@pytest.fixture
def tablets(fire, post):
    return post(fire.stock("Tablets", 500, consumable=True, expires=TENTH))


def test_a_lot_is_free_until_its_day_ends_at_the_site_that_holds_it(council, fire, post):
    with fire.store.write("ann"):
        fire.store.preferences.save(fire.store.profile.model_copy(update={"zone": "Asia/Tokyo"}))
    lot = post(fire.stock("Tablets", 500, consumable=True, expires=TENTH))
    for desk in (council, fire):
        assert [desk.item(lot).available(day(10, hour), None) for hour in (14, 15)] == [500, 0]


@pytest.mark.parametrize(("expires", "free"), [(date.min, 0), (date(2020, 5, 1), 0), (date.max, 500)])
def test_any_date_can_be_an_expiry_date(council, fire, post, expires, free):
    assert council.free(post(fire.stock("Tablets", 500, expires=expires))) == free


def test_what_expires_before_it_is_needed_cannot_be_promised(council, fire, tablets, post):
    late, in_time = (post(council.ask(tablets, 10, start=day(start), stop=day(20))) for start in (11, 9))
    with pytest.raises(Conflict, match="cannot be used after 2030-01-10"):
        fire.answer(late)
    fire.answer(in_time)
    assert fire.free(tablets) == 490


def test_an_old_request_cannot_be_met_from_what_has_expired_since(council, fire, tablets, post, clock):
    request = post(council.ask(tablets, 10, stop=None))
    clock.advance(days=10)
    with pytest.raises(Conflict, match="expiry date"):
        fire.answer(request)


def test_a_loan_must_end_and_stay_ended_before_the_expiry(council, fire, post):
    jackets = post(fire.stock("Life jacket", 20, expires=TENTH))
    too_long, loan = (post(council.ask(jackets, stop=day(stop))) for stop in (11, 10))
    with pytest.raises(Conflict, match="expiry date"):
        fire.answer(too_long)
    post(fire.answer(loan))
    post(council.step(loan, "extend", stop=day(12)))
    with pytest.raises(Conflict, match="expiry date"):
        fire.step(loan, "agree")


def test_what_expired_after_it_was_promised_cannot_be_dispatched(council, fire, tablets, post, clock):
    request = post(council.ask(tablets, 10))
    fire.answer(request)
    clock.advance(days=10)
    with pytest.raises(Conflict, match="expiry date"):
        fire.step(request, "dispatch")


def test_a_date_that_is_corrected_or_cleared_frees_the_lot_and_keeps_its_bookings(
    council, fire, tablets, post
):
    fire.answer(post(council.ask(tablets, 10)))
    for expires in (date(2031, 1, 1), None):
        post(fire.do(edit_resource, fire.item(tablets).changed(expires=expires)))
        assert council.free(tablets, day(20), day(21)) == 490
    assert len(council.item(tablets).busy) == 1


def test_the_first_to_expire_is_proposed_first_even_from_further_away(council, fire, post):
    for lot, expires, north in [("none", None, 50), ("late", date(2031, 1, 1), 51), ("soon", TENTH, 52)]:
        fire.stock("Tablets", 100, consumable=True, lot=lot, expires=expires, latitude=north, longitude=0)
    gone = post(fire.stock("Tablets", 900, consumable=True, lot="gone", expires=date(2020, 1, 1)))

    found = candidates(council.store, MEMBER, SupplyQuery(q="tablets", latitude=50, longitude=0))
    assert [each.resource.lot for each in found] == ["soon", "late", "none", "gone"]
    assert matching_own(fire.store, MEMBER, post(council.ask(gone)))[0].resource.lot == "soon"


def test_an_expired_lot_says_so_in_the_list_and_on_its_page(officers, tablets, clock):
    clock.advance(days=10)
    council = officers[0]
    council.browser = council.web.browser("member")
    assert "Use by 10 Jan 2030 Fire Unreachable Expired" in council.open("/resources").text
    assert "0 Free now 500 Expired" in council.see(tablets).text


@pytest.mark.parametrize("version", RELEASES)
def test_an_older_peer_reads_the_same_availability(serve_releases, version):
    old, new = serve_releases({"Old": version, "New": "current"})
    link, now = PollingLink(old, new), datetime.now(UTC)
    lots = [
        new.post("resources", name="Tablets", quantity=500, consumable=True, expires=expires)["uri"]
        for expires in ("2020-05-01", str(now.date() + timedelta(days=10)))
    ]
    booking = new.post("requests", name="Clinic", item=lots[1], quantity=20, start=now.isoformat())
    assert booking["state"] == "accepted"
    link.until(lambda: (old.resource(lots[1]) or {}).get("available") == 480, "the booking")

    def free(site, **days):
        when = {name: (now + timedelta(days=count)).isoformat() for name, count in days.items()}
        found = {each["uri"]: each["available"] for each in site.items("supply", q="tablets", **when)}
        return [found[lot] for lot in lots]

    for site in (old, new):
        assert (site.resource(lots[0])["quantity"], site.resource(lots[0])["available"]) == (500, 0)
        assert free(site) == free(site, start=2) == free(site, start=2, stop=5) == [0, 480]
        assert free(site, start=20) == free(site, start=20, stop=25) == [0, 0]


@pytest.mark.parametrize("written", ["02/2028", "Feb-28", "02/28", "févr.-28"])
def test_a_month_in_a_spreadsheet_lasts_until_its_last_day(store, written):
    load(store, f"Item,Qty,Expiry\nGauze,5,{written}\n")
    assert [line.expires for line in store.select(Resource, SITE_ITSELF)] == [date(2028, 2, 29)]
