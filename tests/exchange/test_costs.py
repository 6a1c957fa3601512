"""Private rates, and the statements that both sites draw from the same messages."""

import csv
import io
from datetime import timedelta
from decimal import Decimal

import pytest
from python_calamine import CalamineWorkbook

from sierra.errors import Conflict, Invalid
from sierra.exchange.costs.rates import RateDraft, money, rate_of, set_rate
from sierra.exchange.costs.statements import statements_for
from sierra.exchange.incidents.after_action import review
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import add_incident
from sierra.exchange.schemas.drafts import AnswerDraft, JointStepDraft
from sierra.exchange.services.joint_answers import answer_with_lines
from sierra.exchange.services.joint_steps import take_joint_step
from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from sierra.stock.services.resources import edit_resource
from tests.support.exchange import day
from tests.support.web import text_of


def charge(desk, item, amount, per="unit", currency="gbp"):
    return desk.do(set_rate, item, RateDraft(amount=amount, currency=currency, per=per))


@pytest.fixture
def flood(council, post):
    return post(council.do(add_incident, Incident(name="Severn flood")))


def line_at(desk, incident):
    (statement,) = statements_for(desk.store, incident.uri).statements
    (line,) = statement.lines
    return line


@pytest.mark.parametrize(
    ("amount", "per", "stop", "cost"),
    [
        (35, "day", day(5), 420),
        (35, "day", day(5, 10), 525),
        ("2.5", "hour", day(1, 11) + timedelta(minutes=1), Decimal("22.5")),
        ("0.335", "unit", None, Decimal("1.01")),
        (35, "day", None, None),
    ],
)
def test_a_rate_fills_in_the_cost_for_each_period_begun(council, fire, pump, post, amount, per, stop, cost):
    charge(fire, pump, amount, per)
    response = fire.answer(post(council.ask(pump, 3, stop=stop)))
    assert (response.cost, response.currency) == (cost, cost and "GBP")
    assert response.audience == ("addressees" if cost else "public")


def test_a_stated_cost_stands_and_our_own_booking_has_none(council, fire, pump, post):
    charge(fire, pump, 35)
    assert fire.answer(post(council.ask(pump)), cost=0).cost == 0
    assert fire.thread(fire.ask(pump)).responses[0].cost is None


def test_a_rate_is_for_the_resources_unit_and_lapses_with_it(council, merchant, post):
    water = post(merchant.stock("Water", 9000, unit="litres", category=ORR.DrinkingWater, consumable=True))
    with pytest.raises(Invalid):
        charge(merchant, water, 1, "day")
    charge(merchant, water, "0.1")
    call = post(council.ask(category=ORR.DrinkingWater, quantity=2, unit="m3", everyone=True))
    assert merchant.answer(call, "offered", water).cost == 200
    post(merchant.step(call, "withdraw"))
    merchant.do(edit_resource, merchant.item(water).changed(unit="m3", quantity=9))
    assert merchant.answer(call, "offered", water).cost is None


@pytest.mark.parametrize(
    ("asked", "unit", "agreed"), [(1, "cases", 1200), (1, "vials", 100), (7, "vials", 700)]
)
def test_part_of_a_pack_costs_its_exact_share(officers, council, merchant, flood, post, asked, unit, agreed):
    insulin = post(
        merchant.stock("Insulin", 5, unit="cases", pack_size=12, pack_unit="vials", consumable=True)
    )
    charge(merchant, insulin, 1200)
    request = post(council.ask(insulin, asked, unit=unit, incident=flood.uri))
    post(merchant.answer(request))
    post(merchant.step(request, "dispatch", quantity=1, unit="vials"))
    for line in (line_at(council, flood), line_at(merchant, flood)):
        assert (line.agreed_cost, line.cost) == (agreed, 100)
    assert "0.0833 cases (1 vial)" in officers[0].see(request).follow("Statement").text


def test_a_cost_is_shared_by_the_goods_where_they_are_counted_more_finely(council, merchant, flood, post):
    pallets = post(merchant.stock("Water", 9, unit="pallets", consumable=True))
    tank = post(merchant.stock("Bulk water", 9000, unit="litres", consumable=True))
    request = post(council.ask(pallets, 1, incident=flood.uri))
    post(merchant.answer(request, "accepted", tank, quantity=700, covers=1, cost=7000))
    post(merchant.step(request, "dispatch", quantity=100))
    assert line_at(council, flood).cost == 1000


def test_the_pages_set_a_rate_for_a_fleet_and_show_it_to_our_users_alone(officers, council, fire, pump, post):
    sister = fire.stock("Pump", 2)
    page = officers[1].see(pump).follow("Set a rate")
    assert "more than 0" in page.press("Save", 422, amount="0", currency="GBP").text
    assert "35.50 GBP a day for 1" in page.press("Save", amount="35.5", whole_product="true").text
    assert rate_of(fire.store, sister.uri).amount == Decimal("35.5")
    assert "35.5" not in officers[0].see(pump).text + officers[1].web.browser().get(pump.uri).text
    request = post(council.ask(pump, 3))
    assert "which makes 426 GBP" in officers[1].see(request).text
    assert "426 GBP" in officers[1].press("Accept").press("Record dispatch").follow("Statement").text
    officers[1].see(pump).follow("Set a rate").press("Save", amount="")
    assert rate_of(fire.store, pump.uri) is None


def test_a_hire_is_in_both_sites_statements_with_its_time_and_losses(council, fire, pump, flood, post, clock):
    request = post(council.ask(pump, 3, incident=flood.uri))
    post(fire.answer(request, cost=420, currency="GBP"))
    post(fire.step(request, "dispatch"))
    post(council.step(request, "receive"))
    assert (line_at(council, flood).out, line_at(council, flood).duration) == (3, None)
    clock.advance(hours=30)
    post(council.step(request, "release", 2))
    clock.advance(hours=5)
    post([fire.step(request, "return", 2), fire.step(request, "write-off", 1)])
    for desk in (council, fire):
        line = line_at(desk, flood)
        assert (line.lent, line.sent, line.out, line.lost, line.cost) == (desk is fire, 3, 0, 1, 420)
        assert line.duration == timedelta(hours=30)


def test_a_missing_load_is_lost_in_the_statement_and_in_the_report_alike(
    officers, council, merchant, sandbags, flood, post
):
    request = post(council.ask(sandbags, 350, incident=flood.uri))
    post([merchant.answer(request), merchant.step(request, "dispatch")])
    post(council.step(request, "missing"))
    api = officers[0].web.api("viewer")
    (row,) = csv.DictReader(io.StringIO(api.get("/incidents/report.csv", params={"uri": flood.uri}).text))
    (total,) = review(council.store, MEMBER, flood).items
    assert (line_at(council, flood).lost, total.lost, row["Lost"]) == (350, 350, "350")
    assert "Used up" not in officers[0].see(flood).follow("Statements").text
    post(council.step(request, "receive"))
    assert review(council.store, MEMBER, flood).items[0].lost == 0


def test_a_statement_follows_corrections(council, merchant, sandbags, flood, post):
    request = post(council.ask(sandbags, 200, incident=flood.uri))
    response = post(merchant.answer(request, cost=500, currency="GBP"))
    dispatch = post(merchant.step(request, "dispatch"))

    def costs():
        return {(line.agreed_cost, line.cost) for line in (line_at(council, flood), line_at(merchant, flood))}

    post(merchant.correct(dispatch, 20))
    assert costs() == {(500, 50)}
    post(merchant.correct(response, 100))
    assert costs() == {(250, 50)}
    post([merchant.correct(dispatch, 0), merchant.correct(response, 0)])
    assert statements_for(council.store, flood.uri).statements == []


def test_a_cost_is_corrected_by_itself_and_only_its_parties_read_it(council, merchant, sandbags, flood, post):
    request = post(council.ask(sandbags, 200, incident=flood.uri))
    response = post(merchant.answer(request))
    post(merchant.step(request, "dispatch", 100))
    correction = post(merchant.correct(response, None, cost=420, currency="GBP"))
    assert (response.audience, correction.audience) == ("public", "addressees")
    post(merchant.correct(response, 150))
    for line in (line_at(council, flood), line_at(merchant, flood)):
        assert (line.promised, line.agreed_cost, line.cost, line.currency) == (150, 315, 210, "GBP")
    with pytest.raises(Conflict, match="says already"):
        merchant.correct(response, None, cost=315)
    with pytest.raises(Invalid, match="one at a time"):
        merchant.correct(response, 120, cost=1)
    with pytest.raises(Invalid, match="Only an acceptance"):
        merchant.correct(merchant.thread(request).standing("dispatch")[0], None, cost=1)


def test_the_cost_of_a_fleet_is_corrected_in_one_action(officers, council, fire, flood, post):
    engines = post([fire.stock(f"Engine E{number}", 1, product="Engine") for number in range(3)])
    request = post(council.ask(engines[0], 3, any_line=True, incident=flood.uri))
    draft = AnswerDraft(request=request.uri, status="accepted", cost=10000, currency="GBP")
    post(fire.do(answer_with_lines, draft))
    page = officers[1].see(request).follow("Correct the cost")
    assert page.value("cost") == "10000"
    page.press("Correct the cost", cost="1000")
    told = officers[0].see(request).text
    assert "Fire corrected the cost to 1,000 GBP" in told
    assert "Fire accepted: Engine × 3" in told
    post(fire.do(take_joint_step, JointStepDraft(request=request.uri, step="dispatch")))
    (statement,) = statements_for(council.store, flood.uri).statements
    assert statement.totals[0].agreed_cost == 1000


def test_only_what_is_supplied_is_listed_and_only_to_its_parties(council, fire, merchant, pump, flood, post):
    hire = merchant.stock("Hire pump", 9, category=ORR.Pump)
    call = post(council.ask(category=ORR.Pump, quantity=4, everyone=True, incident=flood.uri))
    offer = post(merchant.answer(call, "offered", hire, cost=100, currency="EUR"))
    post(fire.answer(call, "offered", pump))
    post(council.step(call, "confirm", 3, offer))
    assert statements_for(council.store, flood.uri).statements == []
    post(merchant.step(call, "dispatch", 1))
    assert line_at(council, flood).agreed_cost == line_at(merchant, flood).agreed_cost == 75
    assert statements_for(fire.store, flood.uri).statements == []


def test_a_supplier_has_its_statement_for_an_incident_that_it_cannot_see(officers, council, fire, pump, post):
    secret = council.do(add_incident, Incident(name="Dam", audience="private"))
    request = post(council.ask(pump, incident=secret.uri))
    post([fire.answer(request, cost=5, currency="GBP"), fire.step(request, "dispatch")])
    assert "5 GBP" in officers[1].see(request).follow("Statement").text


def test_currencies_are_never_added_together_on_the_page_in_a_file_or_in_the_api(
    officers, council, fire, pump, flood, post
):
    for cost, currency in ((400, "GBP"), (20, "gbp"), (7, "EUR"), (3, None)):
        request = post(council.ask(pump, name="=1+1", incident=flood.uri))
        post([fire.answer(request, cost=cost, currency=currency), fire.step(request, "dispatch")])
    page = officers[0].see(flood).follow("Statements")
    assert text_of(page.page, "//*[@class='stats']//strong") == "3 7 EUR 420 GBP"
    api, query = officers[1].web.api("viewer"), {"incident": flood.uri, "party": council.uri}
    (statement,) = api.get("/api/v1/statements", params=query).json()["items"]
    assert [(each["direction"], each["currency"], each["cost"]) for each in statement["totals"]] == [
        *(("lent", None, 3), ("lent", "EUR", 7), ("lent", "GBP", 420))
    ]
    text = api.get("/statements/download", params=query).content.decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [row["Cost of what was supplied (GBP)"] for row in rows] == ["400", "20", "", ""]
    assert not rows[0]["Request"].startswith("=")
    book = api.get("/statements/download", params=query | {"format": "xlsx"}).content
    headings, *cells = CalamineWorkbook.from_filelike(io.BytesIO(book)).get_sheet_by_index(0).to_python()
    assert [row[headings.index("Agreed cost (EUR)")] for row in cells] == ["", "", 7, ""]


@pytest.mark.parametrize(("cost", "words"), [("420.00", "420"), ("12.5", "12.50"), ("1234.125", "1,234.125")])
def test_money_has_whole_cents(cost, words):
    assert money(Decimal(cost), "gbp") == f"{words} GBP"


def test_the_form_for_a_whole_order_shows_the_rate_that_it_will_charge(officers, council, fire, pump, post):
    charge(fire, pump, 35)
    request = post(council.ask(pump, 2))
    assert "Rate: 35 GBP for 1" in officers[1].open("/orders/answer", request=request.uri).text
    officers[1].press("Accept")
    assert council.thread(request).responses[0].cost == 70
