"""A resource's stock card: every movement, with who made it, when and why, and the balance."""

from typing import NamedTuple

from starlette.responses import Response

from sierra.records.model import Model
from sierra.spreadsheets.endpoint_helpers import table_response
from sierra.stock.models import Resource
from sierra.stock.movement_words import author_in_words, reason_in_words
from sierra.stock.pages.template_context import render
from sierra.stock.quantities import amount
from sierra.stock.services.ledger import Movement
from sierra.stock.services.stock_card import StockCard
from sierra.stock.units import pack_of, ratio, rescale, same_unit
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter("/resources")


class CardRow(NamedTuple):
    movement: Movement
    reason: str
    by: str
    about: Model | None
    contents: str
    """The change in what the packs hold, such as “100 bottles”."""


class CardRows:
    """A stock card's movements in words, the newest first."""

    def __init__(self, caller: Caller, resource: Resource) -> None:
        self._caller, self._resource = caller, resource
        self._card = StockCard(caller.store, resource.uri)

    def count(self) -> int:
        return self._card.count()

    def page(self, limit: int, offset: int = 0) -> list[CardRow]:
        end = max(self.count() - offset, 0)
        return [self._row(each) for each in reversed(self._card.page(min(limit, end), max(end - limit, 0)))]

    def _row(self, movement: Movement) -> CardRow:
        store, viewer = self._caller.store, self._caller.viewer
        about = store.find(Model, movement.about, viewer) if movement.about else None
        return CardRow(
            movement,
            reason_in_words(movement),
            author_in_words(store, movement.by),
            about,
            self._contents(movement),
        )

    def _contents(self, movement: Movement) -> str:
        resource = self._resource
        factor = resource.pack_unit and ratio(movement.unit, resource.pack_unit, pack_of(resource))
        if not (factor and movement.change and same_unit(movement.unit, resource.unit)):
            return ""
        return amount(rescale(abs(movement.change), factor), resource.pack_unit)


def _resource(caller: Caller, slug: str) -> Resource:
    return caller.store.get_own(Resource, caller.store.uri_of(Resource, slug), caller.viewer)


@router.get("/{slug}/card")
def stock_card(caller: SignedIn, slug: str) -> Response:
    resource = _resource(caller, slug)
    return render(caller, "ledger/card", resource=resource, page=paginate(caller, CardRows(caller, resource)))


@router.get("/{slug}/card.{suffix}")
def export_stock_card(caller: SignedIn, slug: str, suffix: str) -> Response:
    from sierra.stock.tables.movements import stock_card_table

    return table_response(caller, stock_card_table(_resource(caller, slug)), suffix)
