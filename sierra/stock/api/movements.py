"""The ledger: changing a quantity for a reason, and reading a stock card."""

from typing import Annotated

from fastapi import Query

from sierra.stock.schemas import MovementDraft, MovementObject
from sierra.stock.services.movements import make_movement
from sierra.stock.services.stock_card import StockCard
from sierra.web.access import Member, SignedIn
from sierra.web.paging import Listing, Paging
from sierra.web.routing import ApiRouter

router = ApiRouter("Resources")


@router.get("/movements")
def list_movements(
    caller: SignedIn, paging: Paging, resource: Annotated[str, Query(description="An own resource's URI.")]
) -> Listing[MovementObject]:
    """Oldest first, from the opening balance. The changes add up to the resource's quantity."""
    with caller.store.database.snapshot():
        return paging.of(StockCard(caller.store, resource), MovementObject.of)


@router.post("/movements", status_code=201)
def create_movement(caller: Member, draft: MovementDraft) -> MovementObject:
    """Refused with 409 if too little is on the shelf, or if a use or move would leave too few for the bookings."""
    with caller.write() as tx:
        return MovementObject.of(make_movement(tx, draft))
