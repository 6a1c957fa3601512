"""How pages name organisations, categories and quantities. Templates know it as `say`."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

from starlette.responses import HTMLResponse

from sierra.federation.organisation_names import party_name
from sierra.federation.peers import Peer, all_peers
from sierra.i18n import _
from sierra.records.asked_fields import asked_fields
from sierra.records.site_urls import page_of
from sierra.stock.models import PLAIN_FIELDS, STOREKEEPING_FIELDS, Resource
from sierra.stock.products import Product
from sierra.stock.quantities import amount, packed_amount
from sierra.stock.services.categories import Branch, Categories
from sierra.stock.units import Pack, pack_of
from sierra.web.caller import Caller
from sierra.web.rendering import formatting


class StockWords:
    """Names things for one page, and looks each of them up only once."""

    amount = staticmethod(amount)
    packed_amount = staticmethod(packed_amount)

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._store = caller.store
        self._names = {self._store.uri: caller.profile.name}

    @cached_property
    def peers(self) -> dict[str, Peer]:
        return {peer.uri: peer for peer in all_peers(self._store)}

    @cached_property
    def categories(self) -> Categories:
        return Categories(self._store, self._caller.viewer)

    def party(self, uri: str) -> str:
        """Return the name of a site, or of an organisation that has none."""
        if uri not in self._names:
            self._names[uri] = party_name(self._store, uri)
        return self._names[uri]

    def page(self, uri: str) -> str:
        """Return the address of a record's page on this site."""
        return self._caller.url(page_of(self._store.uri, uri))

    def kind_of(self, resource: Resource) -> str:
        """Return a resource's category, code, lot and expiry date, for the line under its name."""
        category = resource.category and self.categories.label(resource.category)
        lot = resource.lot and _("Lot %(lot)s", lot=resource.lot)
        expires = _("Use by %(date)s", date=formatting.day(resource.expires)) if resource.expires else None
        return " · ".join(filter(None, (category, resource.code, lot, expires)))

    def stock_amount(self, resource: Resource, quantity: Decimal) -> str:
        """Return a quantity of a resource, with what it comes to by its pack size: “2 pallets (960 bottles)”."""
        return packed_amount(quantity, resource.unit, pack_of(resource))

    def free(self, resource: Resource, count: Decimal) -> str:
        """Return text such as “3 of 10 bags” or “2 pallets (960 bottles) of 5”, or nothing if none is free."""
        free, total = _free_and_total(count, resource.quantity, resource.unit, pack_of(resource))
        return _("%(free)s of %(total)s", free=free, total=total) if count else ""

    def units_of(self, resource: Resource) -> list[tuple[str, str]]:
        """Return a resource's unit and its pack's, as choices. A space stands for no unit."""
        own = (resource.unit, resource.unit) if resource.unit else (" ", _("packs"))
        return [own, (resource.pack_unit, resource.pack_unit)] if resource.pack_unit else [own]

    def product_free(self, product: Product) -> str:
        """Return text such as “144 free of 193”."""
        free, total = _free_and_total(product.available, product.quantity, product.line.unit, product.pack)
        return _("%(free)s free of %(total)s", free=free, total=total)

    def site_choices(self) -> list[tuple[str, str]]:
        """Return this site and its peers, for a select box."""
        return [(site, self.party(site)) for site in (self._store.uri, *self.peers)]


def _free_and_total(free: Decimal, total: Decimal, unit: str | None, pack: Pack | None) -> tuple[str, str]:
    return (packed_amount(free, unit, pack), amount(total)) if pack else (amount(free), amount(total, unit))


def indented_choices(tree: Iterable[Branch]) -> list[tuple[str, str]]:
    """Return the tree of categories as a select box's choices."""
    return [(iri, "\N{EM SPACE}" * depth + label) for iri, label, depth in tree]


def render(caller: Caller, template: str, **context: Any) -> HTMLResponse:
    """Render one of stock's templates, with `say` and a resource's declared fields among its variables."""
    return caller.render(
        f"stock/{template}.html",
        say=StockWords(caller),
        fields=asked_fields(Resource),
        plain_fields=PLAIN_FIELDS,
        storekeeping_fields=STOREKEEPING_FIELDS,
        **context,
    )
