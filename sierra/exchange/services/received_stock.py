"""Puts the goods that this site receives into its stock, in a line that fits or a new one."""

from sierra.errors import Conflict, Invalid
from sierra.exchange.lifecycle.commitment import NONE, Commitment
from sierra.exchange.lifecycle.messages import Update
from sierra.exchange.lifecycle.steps import DISPATCH
from sierra.exchange.lifecycle.thread import Thread
from sierra.exchange.schemas.drafts import UpdateDraft
from sierra.exchange.services.message_composer import known
from sierra.exchange.services.received_holdings import (
    goods_in_one_of,
    in_unit_of,
    stocked,
)
from sierra.exchange.services.unit_conversion import goods_in_one
from sierra.i18n import _
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.records.text_normalising import fold
from sierra.records.validation_errors import validated
from sierra.stock.models import Resource
from sierra.stock.products import product_name
from sierra.stock.services.categories import Categories
from sierra.stock.services.ledger import (
    Reason,
    record_movement,
    record_opening,
)
from sierra.stock.services.resources import add_resource
from sierra.stock.units import same_unit
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

_MAX_LINES_WEIGHED = 200


def can_enter_stock(store: Store, commitment: Commitment) -> bool:
    """Return whether these goods come to this site from somebody else."""
    return commitment.request.party == store.uri != commitment.supplier


def is_anothers_load(thread: Thread, commitment: Commitment) -> bool:
    """Return whether a load is shared, and was sent or promised in the first place for another request."""
    response = commitment.response
    if not response.also_fulfils:
        return False
    loads = [each.request for each in thread.standing(DISPATCH.name) if each.response == response.uri]
    return any(uri != thread.request.uri for uri in loads or [response.request])


def fitting_lines(store: Store, commitment: Commitment) -> list[Resource]:
    """Return our lines that these goods could join: those that they went into before, then others like them."""
    earlier = [line for line, _left in stocked(store, commitment)]
    own, category = store.select(Resource, SITE_ITSELF).own(), _category(store, commitment)
    named = own.matching(commitment.item_name).page(_MAX_LINES_WEIGHED)
    alike = own.matching("", [category]).page(_MAX_LINES_WEIGHED) if category else []
    lines = {line.uri: line for line in (*earlier, *named, *alike)}.values()
    return [
        line for line in lines if not _misfit(line, commitment) and goods_in_one_of(store, line, commitment)
    ]


def usual_line(store: Store, commitment: Commitment) -> Resource | None:
    """Return the line that goods join unless the user says otherwise. Borrowed ones stay apart from our own."""
    lines = fitting_lines(store, commitment)
    earlier = {line.uri for line, _left in stocked(store, commitment)}
    if lines and lines[0].uri in earlier:
        return lines[0]
    goods = fold(commitment.item_name), fold(commitment.batch.lot or ""), commitment.batch.expires
    same = [line for line in lines if (fold(line.name), fold(line.lot or ""), line.expires) == goods]
    return same[0] if len(same) == 1 and commitment.consumable else None


def _misfit(line: Resource, commitment: Commitment) -> str | None:
    batch = commitment.batch
    if line.consumable != commitment.consumable:
        return _("One of these is used up and the other is lent, so they cannot share a line.")
    other_lot = batch.lot and fold(batch.lot) != fold(line.lot or "")
    if other_lot or (batch.expires and batch.expires != line.expires):
        return _("That line has another lot or expiry date. Put these goods in a new line.")
    return None


def put_in(
    tx: Transaction, thread: Thread, commitment: Commitment, receipt: Update, draft: UpdateDraft
) -> None:
    """Add a receipt's goods, with its surplus, to our stock. `commitment` is as it stood before the receipt."""
    if not can_enter_stock(tx.store, commitment):
        raise Invalid(
            fields={"into_stock": _("Only what another organisation sends us can enter our stock.")}
        )
    if is_anothers_load(thread, commitment) and not draft.ours_alone:
        raise Conflict(
            _(
                "This one load is shared with another organisation's request, and they may have put it into their "
                "stock. Ask them, and then confirm that these goods are ours alone (“ours_alone”)."
            )
        )
    shared = (
        _("From a load that is shared with another request.") if commitment.response.also_fulfils else None
    )
    comment = " ".join(filter(None, (shared, draft.comment))) or None
    before, surplus = commitment.received, receipt.surplus or NONE
    for lot, quantity in commitment.by_lot(receipt.quantity or NONE, before):
        goods, earlier = lot.goods(quantity, before) + surplus, lot.goods(before) + lot.surplus
        line = _chosen_line(tx.store, lot, draft, is_mixed=commitment.has_several_lots)
        if line:
            change = in_unit_of(tx.store, line, lot, goods, earlier)
            record_movement(tx, line.uri, Reason.RECEIVED, change, lot.response.uri, comment)
        else:
            line = _new_line(tx.store, lot, draft)
            line = add_resource(tx, line.changed(quantity=in_unit_of(tx.store, line, lot, goods, earlier)))
            record_opening(tx, line, Reason.RECEIVED, lot.response.uri, comment)
        before, surplus = before + quantity, NONE


def _chosen_line(store: Store, commitment: Commitment, draft: UpdateDraft, is_mixed: bool) -> Resource | None:
    """Return the line for one lot, or None for a new one. Of mixed lots, a chosen line takes those that fit it."""
    if not draft.resource:
        return None if draft.new_line or draft.stock_unit or draft.place else usual_line(store, commitment)
    line = own_line(store, draft.resource)
    if not (error := _misfit(line, commitment)):
        return line
    if is_mixed:
        return usual_line(store, commitment)
    raise Invalid(fields={"resource": error})


def own_line(store: Store, uri: str) -> Resource:
    line = known(store, Resource, uri, "resource")
    if line.site != store.uri:
        raise Invalid(fields={"resource": _("Choose one of this site's own resources.")})
    return line


def _new_line(store: Store, commitment: Commitment, draft: UpdateDraft) -> Resource:
    """Describe the goods as their supplier did, to no more people than the supplier would."""
    response, source = commitment.response, store.find(Resource, commitment.item or "")
    unit = draft.stock_unit or commitment.goods_unit
    if not goods_in_one(commitment, unit):
        raise Invalid(fields={"stock_unit": _("It is not known how many of these the goods make.")})
    is_hidden = commitment.item is not None and not (source and source.audience is Audience.PUBLIC)
    product = source and (product_name(source) if source.code else source.product)
    values = {
        "name": commitment.item_name,
        "product": product if product != commitment.item_name else None,
        "unit": unit,
        "consumable": commitment.consumable,
        "category": _category(store, commitment),
        "place": draft.place,
        "audience": Audience.PRIVATE if is_hidden or commitment.request.exercise else None,
    }
    packed = {"pack_size", "pack_unit"} if same_unit(unit, commitment.goods_unit) else set()
    values |= commitment.batch.model_dump(include={"lot", "expires"})
    return validated(Resource, values | response.model_dump(include=packed))


def _category(store: Store, commitment: Commitment) -> str | None:
    source = store.find(Resource, commitment.item or "")
    category = (source and source.category) or commitment.request.category
    return category if category and category in Categories(store, SITE_ITSELF) else None


def proposes_stock(store: Store, thread: Thread, commitment: Commitment) -> bool:
    """Return whether a receipt goes into stock unless the user says otherwise."""
    if not can_enter_stock(store, commitment) or is_anothers_load(thread, commitment):
        return False
    usual = commitment.consumable and not thread.request.exercise
    return usual or bool(stocked(store, commitment))
