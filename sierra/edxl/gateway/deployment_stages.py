"""The steps of a delivery, and how a deployment report says that each has happened."""

from decimal import Decimal
from typing import NamedTuple

from sierra.exchange.lifecycle.commitment import Commitment


class Stage(NamedTuple):
    step: str
    figures: tuple[str, ...]
    """The figures of a commitment that the step adds to."""
    schedule: str | None
    statuses: tuple[str, ...]
    """The first is the one that we send."""

    def total(self, commitment: Commitment) -> Decimal:
        """Return how much of a promise has reached this stage."""
        return sum((getattr(commitment, figure) for figure in self.figures), Decimal(0))


STAGES = (
    Stage(
        "dispatch", ("dispatched",), "ActualDeparture", ("InTransit", "EnRoute", "Dispatched", "Mobilized")
    ),
    Stage(
        "receive", ("received",), "ActualArrival", ("OnScene", "AtScene", "Arrived", "Received", "Delivered")
    ),
    Stage("release", ("released",), "ActualReturnDeparture", ("Released", "Returning", "Demobilized")),
    Stage("return", ("returned", "unused_returned"), "ActualReturnArrival", ("Returned",)),
    Stage("write-off", ("written_off", "unused_written_off"), None, ("WrittenOff", "Lost", "Destroyed")),
)
