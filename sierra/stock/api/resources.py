"""Resources: ours to change, and our peers' to search."""

from typing import Annotated, Literal

from fastapi import Query

from sierra.records.validation_errors import validated
from sierra.stock.models import Resource
from sierra.stock.schemas import Breakdown, ProductObject, ResourceChanges, ResourceDraft, ResourceObject
from sierra.stock.services.product_lists import AllProducts, FoundProducts, lines_like
from sierra.stock.services.resources import (
    add_resource,
    edit_resource,
    record_breakdown,
    search_resources,
    withdraw_resource,
)
from sierra.stock.services.unit_changes import with_changes
from sierra.stock.units import require_possible_pack
from sierra.web.access import Member, Reader
from sierra.web.entity_tags import check_if_match, send_etag
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

router = ApiRouter("Resources")


@router.get("/resources")
async def list_resources(
    caller: Reader,
    paging: Paging,
    scope: Annotated[Literal["own", "network"], Query(description="`network` is own plus peers'.")] = "own",
    q: Annotated[str, Query(description="Words to search for.")] = "",
    category: Annotated[str | None, Query(description="A class IRI. Those below it count too.")] = None,
    product_of: Annotated[
        str | None,
        Query(description="A resource's URI: only its product's lines, the first to expire first."),
    ] = None,
) -> Listing[ResourceObject]:
    found, now = search_resources(caller.store, caller.viewer, q, category), caller.store.clock()
    if product_of:
        found = lines_like(found, caller.store.get(Resource, product_of, caller.viewer))
    return paging.of(found.own() if scope == "own" else found, lambda item: ResourceObject.of(item, now))


@router.get("/products")
def list_products(
    caller: Reader,
    paging: Paging,
    scope: Annotated[Literal["own", "network"], Query(description="`network` is own plus peers'.")] = "own",
    q: Annotated[str, Query(description="Words to search for. Only the lines that match are added up.")] = "",
) -> Listing[ProductObject]:
    """One item for each site's lines of the same product and unit."""
    store, viewer = caller.store, caller.viewer
    found = search_resources(store, viewer, q)
    found = found.own() if scope == "own" else found
    if paging.uri:
        found = lines_like(found, store.get(Resource, paging.uri, viewer))
    products = FoundProducts(found) if found.by_key else AllProducts(store, viewer, found.site)
    return paging.of(products, ProductObject.of)


@router.post("/resources", status_code=201)
def create_resource(caller: Member, draft: ResourceDraft) -> ResourceObject:
    resource = validated(Resource, draft.model_dump(exclude_unset=True))
    require_possible_pack(resource)
    with caller.write() as tx:
        return ResourceObject.of(add_resource(tx, resource), tx.now)


@router.get("/resources/{slug}")
async def get_resource(caller: Reader, slug: str) -> ResourceObject:
    store = caller.store
    resource = store.get(Resource, store.uri_of(Resource, slug), caller.viewer)
    send_etag(_editable(resource))
    return ResourceObject.of(resource, store.clock())


@router.patch("/resources/{slug}")
def change_resource(caller: Member, slug: str, changes: ResourceChanges) -> ResourceObject:
    """Refused with 409 if it would leave too few for the bookings. A new unit converts the amounts left out."""
    with caller.write() as tx:
        resource = tx.store.get(Resource, tx.store.uri_of(Resource, slug))
        check_if_match(_editable(resource))
        given = changes.model_dump(exclude_unset=True)
        edited = with_changes(resource, given) if "unit" in given else resource.changed(**given)
        changed = edit_resource(tx, edited, stated=given)
        send_etag(_editable(tx.store.get(Resource, resource.uri)))
        return ResourceObject.of(changed, tx.now)


@router.put("/resources/{slug}/out-of-service")
def set_out_of_service(caller: Member, slug: str, breakdown: Breakdown) -> ResourceObject:
    """Never refused for the sake of bookings: those that can no longer be met are marked as at risk."""
    with caller.write() as tx:
        resource = tx.store.get(Resource, tx.store.uri_of(Resource, slug))
        check_if_match(_editable(resource))
        resource = record_breakdown(tx, resource.uri, breakdown.quantity)
        send_etag(_editable(tx.store.get(Resource, resource.uri)))
        return ResourceObject.of(resource, tx.now)


@router.delete("/resources/{slug}", status_code=204)
def delete_resource(caller: Member, slug: str) -> None:
    """Its URI answers 410 from then on. Refused with 409 while it is booked."""
    with caller.write() as tx:
        resource = tx.store.get(Resource, tx.store.uri_of(Resource, slug))
        check_if_match(_editable(resource))
        withdraw_resource(tx, resource.uri)


def _editable(resource: Resource) -> dict[str, object]:
    """Return what a resource's ETag stands for. No edit can undo a booking, so a booking makes none stale."""
    return resource.model_dump(exclude={"busy"})
