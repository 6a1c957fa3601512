"""Adding, editing, withdrawing and finding resources."""

from collections.abc import Collection
from decimal import Decimal

from sierra.errors import Conflict, Invalid
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Audience, Viewer
from sierra.records.namespaces import ORR
from sierra.records.rdf_terms import iri
from sierra.records.text_normalising import search_stems
from sierra.stock.models import Resource
from sierra.stock.services.bookings import current_bookings, describe_bookings, guard_bookings, guard_holds
from sierra.stock.services.categories import Categories, is_standard
from sierra.stock.services.holds import held_windows, hold_notice
from sierra.stock.services.ledger import Reason, record_movement
from sierra.stock.services.unit_changes import changes_unit, in_new_unit
from sierra.stock.units import counted_otherwise, pack_of, require_possible_pack, same_unit
from sierra.storage.audience_limits import within_audience
from sierra.storage.record_query import Selection
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

NO_CATEGORY = "none"
"""Stands in place of a category, for the resources that have none."""
_MOST_READ = 1000
_standard_types: dict[str, tuple[str, ...]] = {}
"""The types of the standard categories that have been used. They are the same at every site."""


def add_resource(tx: Transaction, resource: Resource) -> Resource:
    types = _types(tx.store, resource.category)
    if resource.types != types or resource.busy:
        resource = resource.model_copy(update={"types": types, "busy": ()})
    return tx.add(_within_what_it_names(tx, resource))


def edit_resource(
    tx: Transaction,
    resource: Resource,
    reason: Reason = Reason.EDITED,
    stated: Collection[str] = (),
    is_count: bool = False,
) -> Resource:
    """Save a resource, unless that leaves too little for its bookings. If nothing differs, nothing is written.

    A new quantity goes into the ledger with `reason`. If it `is_count`, it is a fact that bookings cannot refuse.
    A new unit converts the amounts that are neither changed nor `stated`.
    """
    current = tx.store.get_own(Resource, resource.uri)
    types = current.types if resource.category == current.category else _types(tx.store, resource.category)
    kept = {"types": types, "busy": current.busy, "audience": resource.audience or current.audience}
    resource = resource.model_copy(update=kept | {"last_counted": current.last_counted})
    resource = in_new_unit(current, resource, stated)
    if pack_of(resource) != pack_of(current):
        require_possible_pack(resource)
    if (resource.location, types, resource.audience) != (current.location, current.types, current.audience):
        resource = _within_what_it_names(tx, resource)
    # A hold that rests on a peer's word alone is not published as a busy period.
    if not (current.busy or held_windows(tx.store, current.uri, tx.now, None)):
        return _save(tx, current, resource, reason, is_count)
    if resource.consumable != current.consumable or _is_counted_otherwise(current, resource):
        _refuse_if_booked(tx, current)
    if is_count:
        return _save(tx, current, resource, reason, is_count)
    with guard_holds(tx, resource.uri), guard_bookings(tx, resource.uri):
        return _save(tx, current, resource, reason, is_count)


def _is_counted_otherwise(current: Resource, resource: Resource) -> bool:
    """Return whether bookings would come to mean another amount. Naming a missing unit or pack size changes nothing."""
    only_named = not current.unit and resource.quantity == current.quantity
    if not (same_unit(current.unit, resource.unit) or only_named):
        return True
    return counted_otherwise(current, resource) or bool(current.pack_size and not resource.pack_size)


def _save(tx: Transaction, current: Resource, resource: Resource, reason: Reason, is_count: bool) -> Resource:
    if resource.quantity == current.quantity and not changes_unit(current, resource):
        return tx.put(resource)
    if current.unit and not same_unit(resource.unit, current.unit):
        reason = Reason.CONVERTED
    counted_at = tx.store.journal.position if is_count else None
    return record_movement(tx, resource, reason, resource.quantity - current.quantity, counted_at=counted_at)


def record_breakdown(tx: Transaction, uri: str, out_of_service: Decimal) -> Resource:
    """Set how much is out of service, even if that leaves too little for the bookings. Those are then at risk."""
    return tx.put(tx.store.get_own(Resource, uri).changed(out_of_service=out_of_service))


def withdraw_resource(tx: Transaction, uri: str) -> None:
    """Withdraw a resource, unless it is booked or held."""
    _refuse_if_booked(tx, tx.store.get_own(Resource, uri))
    tx.withdraw(uri)


def search_resources(
    store: Store, viewer: Viewer, text: str = "", category: str | None = None
) -> Selection[Resource]:
    """Select resources by words in their names, codes and places, or that name one of their categories."""
    selection = store.select(Resource, viewer)
    if category == NO_CATEGORY:
        selection = uncategorised(selection)
    elif category and category != ORR.Resource:
        selection = selection.matching("", [category])
    if text.strip():
        categories = Categories(store, viewer).named_by(text)
        selection = selection.matching(text, categories)
        # “Portable pumps” finds every pump, but must list no hire pump above a portable one.
        return selection.names_first(search_stems(text)) if categories else selection
    return selection


def uncategorised(selection: Selection[Resource]) -> Selection[Resource]:
    return selection.filter("json_extract(r.data, '$.category') IS NULL")


def unfiled_matches(store: Store, viewer: Viewer, category: str, name: str, guess: bool) -> list[Resource]:
    """Return our resources that may be what a call asks for, though they have no category or only a broader one.

    They have the words of `name`. With `guess`, they may instead have a name that suggests the category.
    """
    tree, own = Categories(store, viewer), store.select(Resource, viewer).own()
    broader = tree.lineage(category)[1:]
    marks = ", ".join("?" for _each in broader)
    unfiled = own.filter(
        f"coalesce(json_extract(r.data, '$.category'), ?) IN ({marks})", ORR.Resource, *broader
    )
    found = unfiled.matching(name).page(_MOST_READ) if name.strip() else []
    if found or not guess:
        return found
    suggested = ((resource, tree.suggest(resource.name)) for resource in unfiled.page(_MOST_READ))
    return [resource for resource, likely in suggested if likely and category in tree.lineage(likely)]


def _within_what_it_names(tx: Transaction, resource: Resource) -> Resource:
    """Keep a resource from naming a place or a category to more people than can see that."""
    added = [category for category in resource.types if not is_standard(category)]
    if not (resource.location or added) or resource.audience is Audience.ADDRESSEES:
        return resource
    return within_audience(tx, resource, named=added)


def _refuse_if_booked(tx: Transaction, resource: Resource) -> None:
    if current_bookings(tx.store, resource.uri, tx.now):
        raise Conflict(
            _(
                "“%(item)s” is booked: %(bookings)s. Withdraw those, or wait until they are back.",
                item=resource.name,
                bookings=describe_bookings(tx, resource.uri),
            )
        )
    if notice := hold_notice(tx.store, resource, tx.now, None):
        raise Conflict(notice)


def _types(store: Store, category: str | None) -> tuple[str, ...]:
    if category is None:
        return (ORR.Resource,)
    if types := _standard_types.get(category):
        return types
    categories = Categories(store, SITE_ITSELF)
    if category not in categories:
        raise Invalid(fields={"category": _("There is no such category.")})
    # In the order in which they come back from RDF, which spares storage another copy.
    types = tuple(sorted(categories.lineage(category), key=iri))
    if is_standard(category):
        _standard_types[category] = types
    return types
