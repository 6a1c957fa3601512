"""The shelf machine's slow counter, who opens a page, looks at the shelf later, and enters the number later still."""

from tests.support.stock import moments_offered
from tests.support.web import document, errors_of


class SlowCount:
    """One count of one line, on the Count form or in a stocktake. Each `next` of `stages` does one thing."""

    def __init__(self, machine, line):
        self.machine, self.line, self.browser = machine, line, machine.browser
        self.looked = None
        """The machine's step at which the counter looked."""
        self.difference = self.back = self.position = 0
        self.stocktake = None
        self.stages = self._in_a_stocktake() if machine.chance.random() < 0.5 else self._on_the_form()

    def never_left(self, step, pieces):
        """Take note of a load that was recorded by mistake. If that was before the count, the counter saw it."""
        if self.looked is not None and step < self.looked:
            self.difference -= pieces

    def give_up(self):
        if self.stocktake:
            self.browser.submit(f"{self.stocktake}/review", button="Discard the counts")

    def _look(self):
        """Return what the counter sees: what the books have, give or take, and loans that are back unconfirmed."""
        chance, line = self.machine.chance, self.line
        self.looked, self.position = len(self.machine.log), self.machine.hub.store.journal.position
        self.difference = max(chance.choice([0, 0, -1, 2]), -line.shelf)
        self.back = chance.choice([line.lent, line.lent, 0]) and line.lent_and_sent_back
        return line.shelf + self.difference + self.back

    def _unit(self, field):
        return {field: "bottles"} if self.line.per_pack > 1 and self.line.in_packs else {}

    def _on_the_form(self):
        page = self.machine.page(self.line, "count")
        yield "open_count"
        seen = self._look()
        yield "look"
        page = self.browser.submit(page, {"quantity": str(seen)} | self._unit("unit"))
        self._finish(page, "counted_at", "unconfirmed", "undispatched")
        yield "enter_count"

    def _in_a_stocktake(self):
        page = self.browser.submit("/stocktakes", {"place": "Depot"})
        self.stocktake, number = page.url.path, self.machine.lines.index(self.line) + 1
        colleagues = self.browser.get(self.stocktake)
        yield "start_stocktake"
        seen = self._look()
        yield "look"
        field, unit = f"count-{number}", self._unit(f"unit-{number}")
        if self.machine.chance.random() < 0.3:
            self.browser.submit(colleagues, {field: str(seen + 1)} | unit)
            page = self.browser.submit(page, {field: str(seen)} | unit)
            assert errors_of(page), "a colleague's count was lost"
        assert not errors_of(self.browser.submit(page, {field: str(seen)} | unit)), "refused for nothing"
        yield "save_count"
        self._finish(
            self.browser.get(f"{self.stocktake}/review"), f"when-{number}", f"back-{number}", f"gone-{number}"
        )
        yield "post_stocktake"

    def _finish(self, page, when, back, gone):
        """Answer each question truly, and do to the model what should follow."""
        for _question in range(3):
            answers = {"comment": ""}
            if offered := moments_offered(page, when):
                answers[when] = max((at for at in offered if int(at) <= self.position), key=int)
            if document(page).xpath(f"//input[@name='{back}']"):
                answers[back] = str(self.back)
            if document(page).xpath(f"//input[@name='{gone}']"):
                answers[gone] = "0"
            if document(page).xpath("//input[@name='comment']"):
                page = self.browser.submit(page, answers)
                if not errors_of(page):
                    break
        assert not errors_of(page), "refused for nothing"
        # Where as much is missing as is back, the count shows no sign of a loan, and nobody could know.
        unnoticed = self.back if self.difference + self.back <= 0 and back not in answers else 0
        self.line.take(min(-self.difference - unnoticed, self.line.shelf))
        for deal in self.line.deals:
            deal.dispatches = [each for each in deal.dispatches if each.at > self.looked]
