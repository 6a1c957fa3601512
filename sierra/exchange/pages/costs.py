"""A resource's rate, and an incident's statements as a page, CSV and XLSX."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Literal

from starlette.responses import Response

from sierra.exchange.costs.rates import (
    Per,
    Rate,
    RateDraft,
    current_rate,
    money,
    rate_of,
    remove_rate,
    set_rate,
)
from sierra.exchange.costs.statements import chargeable, statements_for
from sierra.exchange.lifecycle.messages import Request
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.pages.after_action import duration
from sierra.exchange.pages.hooks import PageItem
from sierra.exchange.pages.money_fields import split_currency
from sierra.exchange.pages.template_context import render
from sierra.exchange.tables.statements import statement_table
from sierra.i18n import _
from sierra.records.audience import MEMBER
from sierra.stock.models import Resource
from sierra.stock.pages.resource_detail import PrivateFact
from sierra.stock.pages.stale_forms import note_line, require_unit_shown
from sierra.stock.services.product_lists import lines_like
from sierra.storage.store import Store
from sierra.tables.writing import CSV_TYPE, XLSX_TYPE, write_csv, write_xlsx
from sierra.web.access import Member, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter()


def rate_fact(caller: Caller, item: Resource) -> Iterator[PrivateFact]:
    """Yield the line on a resource's page that gives its rate."""
    rate = rate_of(caller.store, item.uri)
    text = rate.in_words() if rate else None
    if rate and not rate.fits(item):
        text = _("Not charged, since the resource has changed: %(rate)s", rate=text)
    yield PrivateFact(_("Rate"), text, f"/resources/{item.slug}/rate", _("Set a rate"))


def statement_link(caller: Caller, thread: Thread) -> Iterator[PageItem]:
    """Yield a link from a request to its statement, once something with a cost is promised."""
    if caller.user and any(each.price.cost is not None for each in chargeable(caller.store.uri, thread)):
        yield PageItem(_("Statement"), caller.url("/statements", incident=thread.request.incident), "link")


def rates_in_words(store: Store, request: Request, items: Iterable[str], goods: Decimal | None) -> list[str]:
    """Return what an answer with these resources would be charged at, with the total if there is only one."""
    found = [item for uri in dict.fromkeys(items) if (item := store.find(Resource, uri))]
    rates = {item.name: rate for item in found if (rate := current_rate(store, item))}
    if len(found) == 1 and goods:
        return [f"{name}: {_with_total(rate, found[0], goods, request)}" for name, rate in rates.items()]
    alike = {rate.in_words() for rate in rates.values()}
    if len(alike) == 1 and len(rates) == len(found):
        return list(alike)
    return [f"{name}: {rate.in_words()}" for name, rate in rates.items()]


def _with_total(rate: Rate, item: Resource, goods: Decimal, request: Request) -> str:
    cost = rate.cost_of(item, goods, request.start, request.stop)
    if cost is None:
        return _("%(rate)s, if the answer has an end", rate=rate.in_words())
    return _("%(rate)s, which makes %(cost)s", rate=rate.in_words(), cost=money(cost, rate.currency))


def _own_resource(store: Store, slug: str) -> Resource:
    return store.get_own(Resource, store.uri_of(Resource, slug))


def _rate_form(store: Store, item: Resource) -> Form:
    if rate := rate_of(store, item.uri):
        return Form(amount=rate.amount, currency=rate.currency, per=rate.per)
    latest = store.select(Rate, MEMBER).own().newest_first().first()
    return Form(
        amount=None, currency=latest and latest.currency, per=Per.UNIT if item.consumable else Per.DAY
    )


def _product_lines(store: Store, item: Resource) -> list[Resource]:
    return list(lines_like(store.select(Resource, MEMBER).own(), item))


@router.get("/resources/{slug}/rate")
def rate_form(caller: Member, slug: str) -> Response:
    item = _own_resource(caller.store, slug)
    form = _rate_form(caller.store, item).for_editing()
    return _rate_page(caller, item, note_line(form, caller.store, item))


@router.post("/resources/{slug}/rate")
def save_rate(caller: Member, form: Posted, slug: str) -> Response:
    """Set a rate, or with no amount remove it."""
    whole_product = bool(form.answers.pop("whole_product", None))
    with form:
        with caller.write() as tx:
            item = _own_resource(tx.store, slug)
            require_unit_shown(form, tx.store, item)
            form.merge(_rate_form(tx.store, item))
            split_currency(form, "amount")
            draft = form.read(RateDraft, "amount", "currency", "per") if form.text("amount") else None
            for line in _product_lines(tx.store, item) if whole_product else [item]:
                if draft:
                    set_rate(tx, line, draft)
                else:
                    remove_rate(tx, line)
        return caller.redirect(item.uri, _("Saved."))
    form.fill("whole_product", whole_product)
    return _rate_page(caller, _own_resource(caller.store, slug), form)


def _rate_page(caller: Caller, item: Resource, form: Form) -> Response:
    lines = lines_like(caller.store.select(Resource, MEMBER).own(), item).count()
    return render(caller, "costs/rate", form=form, resource=item, lines=lines)


@router.get("/statements")
def statements(caller: SignedIn, incident: str | None = None, party: str | None = None) -> Response:
    name, found = statements_for(caller.store, incident, party)
    context = {"incident": incident, "incident_name": name, "party": party, "now": caller.store.clock()}
    return render(caller, "costs/statements", statements=found, duration=duration, **context)


@router.get("/statements/download")
def download_statements(
    caller: SignedIn,
    incident: str | None = None,
    party: str | None = None,
    format: Literal["csv", "xlsx"] = "csv",
) -> Response:
    heads, rows = statement_table(
        caller.store, statements_for(caller.store, incident, party).statements, caller.zone
    )
    headers = {"Content-Disposition": f'attachment; filename="statement.{format}"'}
    if format == "csv":
        return Response(write_csv(heads, rows), headers=headers, media_type=CSV_TYPE)
    return Response(write_xlsx(heads, rows, _("Statement")), headers=headers, media_type=XLSX_TYPE)
