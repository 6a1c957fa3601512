"""What one response has come to, unit by unit."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal

from sierra.exchange.lifecycle.messages import Request, Response, Status, Update
from sierra.stock.booking_windows import Booking
from sierra.stock.quantities import both_amounts, packed_amount
from sierra.stock.units import Pack, ratio

NONE = Decimal(0)
LATE_OFFER_STANDS = timedelta(hours=1)


@dataclass(slots=True)
class Commitment:
    """What has become of one acceptance or offer.

    The fields are sums of steps. Every other figure is derived, so steps that cross cannot disagree.
    All are in the request's unit. `goods` gives one in the unit of the supplier's stock.
    """

    request: Request
    response: Response
    restated: Decimal | None = None
    """The response's quantity, if that has been corrected."""
    most_stated: Decimal = NONE
    """The most that a corrected response has been for."""
    confirmed: Decimal = NONE
    declined: Decimal = NONE
    cancelled: Decimal = NONE
    withdrawn: Decimal = NONE
    freed: Decimal = NONE
    ruled_out: Decimal = NONE
    """The part of `freed` that the requester had given up, or that went to another. No receipt revives it."""
    dispatched: Decimal = NONE
    received: Decimal = NONE
    missing: Decimal = NONE
    """What the requester says did not arrive, less what it has received since."""
    released: Decimal = NONE
    returned: Decimal = NONE
    written_off: Decimal = NONE
    unused_returned: Decimal = NONE
    """Consumables that arrived, were sent back and are in stock again. They are no part of `returned`."""
    unused_written_off: Decimal = NONE
    surplus: Decimal = NONE
    """What arrived beyond the receipts, in the unit of the goods."""
    surplus_sent_back: Decimal = NONE
    surplus_returned: Decimal = NONE
    loads: tuple[Update, ...] = ()
    """The dispatches, as corrected."""
    repriced: Update | None = None
    """The latest correction that gave another cost."""
    new_stop: datetime | None = None
    proposals: tuple[Update, ...] = ()
    """The latest `extend` and `recall`, while they are unanswered."""
    reconsidered: bool = False
    """The requester has corrected one of its steps."""
    taken: bool = False
    """It was offered to several requests, and has gone to another."""

    @property
    def supplier(self) -> str:
        return self.response.party

    @property
    def supplier_is_silent(self) -> bool:
        """Whether the supplier sends no updates, as with a plain SPARQL server or an organisation with no site."""
        return self.response.counter is None or self.response.on_behalf_of is not None

    @property
    def item(self) -> str | None:
        """The resource supplied. Someone who rings to help sends their own, and not the one that was asked for."""
        return self.response.item or (self.request.item if self.supplier in self.request.sites else None)

    @property
    def item_name(self) -> str:
        return self.response.item_name or self.request.item_name or self.request.name

    @property
    def unit(self) -> str | None:
        return self.response.unit or self.request.unit

    @property
    def goods_unit(self) -> str | None:
        """The unit in which the supplier counts what it sends."""
        return self.response.supplied_unit if self.response.supplied else self.unit

    @property
    def pack(self) -> Pack | None:
        size, contents = self.response.pack_size, self.response.pack_unit
        return Pack(self.goods_unit, size, contents) if size and contents else None

    @property
    def batch(self) -> Response | Update:
        """The message that has the lot and the expiry date of the goods, or of their latest load."""
        return self._label_of(self.loads[-1]) if self.loads else self.response

    def _label_of(self, load: Update) -> Response | Update:
        return load if load.relabelled else self.response

    @property
    def has_several_lots(self) -> bool:
        return len({(label.lot, label.expires) for label in map(self._label_of, self.loads)}) > 1

    def by_lot(
        self, quantity: Decimal, after: Decimal, *, oldest_first: bool = False
    ) -> list[tuple["Commitment", Decimal]]:
        """Share the quantity that follows `after` among the loads, each as a commitment whose `batch` is its own.

        They are taken as they left or, with `oldest_first`, as they expire. The last takes any excess.
        """
        if not self.has_several_lots:
            return [(self, quantity)]
        loads, shares = list(self.loads), []
        if oldest_first:
            loads.sort(key=lambda load: self._label_of(load).expires or date.max)
        for load in loads:
            size = load.quantity or NONE
            part = quantity if load is loads[-1] else min(quantity, max(size - after, NONE))
            after, quantity = max(after - size, NONE), quantity - part
            if part:
                shares.append((replace(self, loads=(load,)), part))
        return shares

    @property
    def price(self) -> Response | Update:
        """The message that has the cost and its currency, and the quantity that they are for."""
        return self.repriced or self.response

    @property
    def surplus_here(self) -> Decimal:
        return max(self.surplus - self.surplus_sent_back, NONE)

    @property
    def units_clash(self) -> bool:
        """Whether it was answered in another unit with no word of what that covers, as release 0.2.0 does."""
        return bool(self.request.unit) and ratio(self.unit, self.request.unit) != 1

    def goods(self, quantity: Decimal, after: Decimal = NONE) -> Decimal:
        """Return a quantity in the unit of the goods, as the part that follows `after`, so that parts add up."""
        return self.response.as_goods(after + quantity) - self.response.as_goods(after)

    def in_words(self, quantity: Decimal) -> str:
        """Return a quantity with both of its amounts, such as “2 pallets (960 bottles)”."""
        if self.response.supplied:
            return both_amounts(self.goods(quantity), self.goods_unit, quantity, self.unit)
        return packed_amount(quantity, self.unit, self.pack)

    @property
    def quantity(self) -> Decimal:
        if self.restated is not None:
            return self.restated
        return self.request.quantity if self.response.quantity is None else self.response.quantity

    @property
    def start(self) -> datetime:
        return self.response.start or self.request.start

    @property
    def stop(self) -> datetime | None:
        # A response that states its start states its stop too, so no stop there means none.
        return self.new_stop or self.response.stop or (None if self.response.start else self.request.stop)

    @property
    def expires(self) -> datetime | None:
        """When an offer lapses if nobody decides: at its end, or soon after it was made if that is later."""
        made = self.response.sent
        return made + LATE_OFFER_STANDS if self.stop and made and made >= self.stop else self.stop

    @property
    def consumable(self) -> bool:
        return bool(self.response.consumable)

    @property
    def standing(self) -> Decimal:
        """What the supplier has not taken back."""
        return self.quantity - self.withdrawn - self.freed

    @property
    def wanted_again(self) -> Decimal:
        """Let go because of a cancel, a decline or a partial confirm that the requester has corrected since."""
        if not self.reconsidered or self.declined or self.cancelled or self.taken:
            return NONE
        wanted = (self.confirmed or self.quantity) - self.withdrawn
        return max(min(wanted - self.standing, self.ruled_out), NONE)

    @property
    def pending(self) -> Decimal:
        """Offered, and waiting for the requester to decide."""
        undecided = not (self.confirmed or self.declined or self.cancelled)
        return self.standing if self.response.status is Status.OFFERED and undecided else NONE

    @property
    def sent(self) -> Decimal:
        """What has left the supplier.

        A receipt proves it too, even one that a withdrawal, a lapse or a correction crossed. So does the
        supplier's word that it is back or lost.
        """
        possible = self.quantity - self.ruled_out if self.ruled_out else max(self.quantity, self.most_stated)
        return max(self.dispatched, min(self.received, possible), self.returned + self.written_off)

    @property
    def arrived(self) -> Decimal:
        """What was received, as far as the supplier can have sent it."""
        return min(self.received, self.sent)

    @property
    def disputed(self) -> Decimal:
        """Signed for, though the supplier had let it go on the requester's word, or sent it to another."""
        return self.received - self.arrived

    @property
    def promised(self) -> Decimal:
        """Accepted or confirmed, and still wanted or already sent."""
        agreed = self.quantity if self.response.status is Status.ACCEPTED else self.confirmed
        return max(NONE if self.cancelled else min(agreed, self.standing), self.sent)

    @property
    def lost(self) -> Decimal:
        """Sent, and given up by either side before it arrived. It is needed again."""
        return min(max(self.missing, self._given_up), self.sent - self.arrived)

    @property
    def _given_up(self) -> Decimal:
        """What the supplier has written off or had back, where that shows that it never arrived."""
        if self.consumable:
            return self.written_off + self.returned
        # Where nobody records receipts, the lack of one shows nothing.
        unsigned = self.request.counter is None or self.request.party == self.supplier
        return (
            NONE
            if unsigned or max(self.released, self.returned) > self.received + self.missing
            else self.written_off
        )

    @property
    def untraced(self) -> Decimal:
        """Reported missing, and the supplier has not yet said what became of it."""
        return min(max(self.lost - self.written_off - self.returned, NONE), self.out)

    @property
    def losses(self) -> Decimal:
        """What statements and reports give as lost: all that is written off, or missing and not yet traced."""
        return self.written_off + self.unused_written_off + self.untraced

    @property
    def may_turn_up(self) -> Decimal:
        """Written off before it arrived."""
        return min(self.written_off, max(self.lost - self.returned, NONE))

    @property
    def provided(self) -> Decimal:
        """What is promised and has arrived, or may be counted on to arrive."""
        return self.promised - self.lost

    @property
    def waiting(self) -> Decimal:
        """Promised, and still on the supplier's shelf."""
        return self.promised - self.sent

    @property
    def held(self) -> Decimal:
        """On the supplier's shelf, but not free for anyone else."""
        return self.waiting + max(self.pending - self.sent, NONE)

    @property
    def back(self) -> Decimal:
        """What has come back. Sending it back is enough where the supplier will never confirm a return."""
        if self.consumable:
            return self.returned
        if self.supplier_is_silent:
            return max(self.returned, self.released)
        # Release 0.2.0 takes no notice of a receipt that crossed its withdrawal. Later ones send a dispatch.
        unnoticed = self.sent - max(self.dispatched, self.standing)
        return max(self.returned, min(self.released, unnoticed))

    @property
    def out(self) -> Decimal:
        """Sent and not yet accounted for: a loan until it is back, a consumable until it arrives."""
        used = NONE
        if self.consumable:
            used = self.sent if self.request.counter is None else self.received
        return max(self.sent - used - self.back - self.written_off, NONE)

    @property
    def in_transit(self) -> Decimal:
        given_up = max(self.written_off, self.missing)
        return min(max(self.dispatched - self.received - given_up, NONE), self.out)

    @property
    def shortfall(self) -> Decimal:
        """Dispatched, but missing from a delivery that has otherwise arrived."""
        return max(self.dispatched - self.received, NONE) if self.received else NONE

    @property
    def coming_back(self) -> Decimal:
        if not self.consumable:
            return min(max(self.released - self.returned, NONE), self.out)
        settled = self.released if self.supplier_is_silent else self.unused_returned + self.unused_written_off
        return max(min(self.released, self.arrived) - settled, NONE)

    @property
    def borrowed(self) -> Decimal:
        """Equipment that has reached the requester, and is still there."""
        gone = max(self.released, self.returned) + max(self.written_off - (self.sent - self.arrived), NONE)
        return NONE if self.consumable else max(self.arrived - gone, NONE)

    @property
    def on_loan(self) -> Decimal:
        """Promised and reusable, and not yet on its way back: what a change of end date applies to."""
        return NONE if self.consumable else self.waiting + self.out - self.coming_back

    @property
    def booking(self) -> Booking:
        """What it takes out of its supplier's stock, which may be nothing."""
        out = NONE if self.consumable else self.out
        held, out = self.goods(self.held, after=self.sent), self.goods(out, after=self.sent - out)
        response = self.response
        unit = response.supplied_unit if response.supplied else response.unit
        counted = unit, response.pack_size, response.pack_unit
        return Booking(
            self.request.uri, response.uri, held, out, self.start, self.stop, self.consumable, *counted
        )
