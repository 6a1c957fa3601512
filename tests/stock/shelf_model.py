"""A shelf as a storekeeper would keep it on paper: whole pieces and whole days. It uses nothing of Sierra's."""

from dataclasses import dataclass, field
from typing import NamedTuple

NEVER = 10_000
_DAYS_AHEAD = 12


class Load(NamedTuple):
    """A dispatch that may yet be corrected, and the machine's step at which it was recorded."""

    dispatch: object
    pieces: int
    at: int


@dataclass(eq=False)
class Deal:
    """One request, from its making until everything is back."""

    request: object
    asked: int
    start: int
    stop: int
    accepted: bool = False
    held: int = 0
    sent: int = 0
    received: int = 0
    released: int = 0
    returned: int = 0
    dispatches: list = field(default_factory=list)

    def holds_on(self, day):
        return self.held if self.start <= day < self.stop else 0


@dataclass(eq=False)
class Line:
    name: str
    shelf: int
    consumable: bool
    per_pack: int = 1
    in_packs: bool = False
    broken: int = 0
    last_day: int = NEVER
    elsewhere: int = 0
    """What has been moved to another place."""
    with_customer: int = 0
    """What the customer has of it in its own stock."""
    description: str | None = None
    deals: list[Deal] = field(default_factory=list)
    uri: str = ""

    @property
    def per_unit(self):
        return self.per_pack if self.in_packs else 1

    @property
    def lent(self):
        return 0 if self.consumable else sum(deal.sent - deal.returned for deal in self.deals)

    @property
    def lent_and_sent_back(self):
        return 0 if self.consumable else sum(deal.released - deal.returned for deal in self.deals)

    @property
    def owned(self):
        return self.shelf + self.lent

    def in_date(self, start, stop):
        return start <= self.last_day and (self.consumable or stop <= self.last_day)

    def held_on(self, day):
        return sum(deal.held if self.consumable else deal.holds_on(day) for deal in self.deals)

    def is_booked(self, today):
        return bool(
            self.lent or any(deal.held and (self.consumable or deal.stop > today) for deal in self.deals)
        )

    def free(self, today, start, stop):
        """What is lent is not counted on until it is back."""
        if not self.in_date(max(start, today), stop):
            return 0
        most_held = max(map(self.held_on, range(start, min(stop, start + _DAYS_AHEAD))))
        return max(self.shelf - self.broken - most_held, 0)

    def wanted_at_most(self, today, at_risk=None, overdue_is_away=True):
        """The most that is away or promised on one day, if loans that are not yet overdue come back on time."""
        relied_on = {deal: deal.held - (at_risk or {}).get(deal, 0) for deal in self.deals}
        if self.consumable:
            return sum(relied_on.values())

        def wanted(deal, day):
            away = (
                deal.sent - deal.returned
                if day < deal.stop or (deal.stop <= today and (overdue_is_away or day == today))
                else 0
            )
            return away + (relied_on[deal] if deal.holds_on(day) else 0)

        return max(sum(wanted(deal, day) for deal in self.deals) for day in range(today, today + _DAYS_AHEAD))

    def shortage(self, today, overdue_is_away=True):
        return max(self.wanted_at_most(today, None, overdue_is_away) - (self.owned - self.broken), 0)

    def take(self, pieces):
        """Working pieces go first."""
        self.shelf -= pieces
        self.broken = min(self.broken, self.shelf)
