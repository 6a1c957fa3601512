"""A stocktake's pages: choosing the place, counting, the sheet to print, and the review."""

from decimal import Decimal
from typing import Annotated, NamedTuple

from fastapi import Path
from starlette.responses import Response

from sierra.errors import Invalid
from sierra.i18n import N_, _, ngettext
from sierra.records.draft_schemas import Draft
from sierra.records.field_types import Name, Quantity
from sierra.records.rdf_terms import plain_number
from sierra.records.validation_errors import validated
from sierra.stock.movement_words import author_in_words
from sierra.stock.pages.count_questions import counted_meanwhile, timing_choices, what_moved
from sierra.stock.pages.stale_forms import position_in
from sierra.stock.pages.template_context import render
from sierra.stock.quantities import amount
from sierra.stock.services import stocktakes
from sierra.stock.services.counts import Count, awaited_question, promised_question
from sierra.stock.services.places import stock_places
from sierra.stock.services.stocktakes import Answers, Stocktake, StocktakeLine, get_stocktake, lines_of
from sierra.web.access import Member, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import Page, paginate
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Stocktakes"), "/stocktakes", order=69, group="more")])

Number = Annotated[int, Path(ge=0, le=10**12)]

LINES_A_PAGE = 25
_MOST_LISTED = 100


class _Count(Draft):
    quantity: Quantity | None
    unit: Name | None


_Counts = dict[int, tuple[Decimal | None, str | None]]


class _Questions(NamedTuple):
    """What the review asks about one line."""

    line: StocktakeLine
    moved: str | None
    times: list[tuple[str, str]]
    awaited: str | None
    promised: str | None


class _Remark(Draft):
    comment: Name | None = None


@router.get("/stocktakes")
def all_stocktakes(caller: SignedIn) -> Response:
    return _list_page(caller, Form())


@router.post("/stocktakes")
def start(caller: Member, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            stocktake = stocktakes.start_stocktake(tx, form.text("place"))
        return caller.redirect(f"/stocktakes/{stocktake.number}")
    return _list_page(caller, form)


def _list_page(caller: Caller, form: Form) -> Response:
    recent = stocktakes.recent_stocktakes(caller.store, _MOST_LISTED)
    return render(
        caller,
        "stocktakes/list",
        form=form,
        # A space reads as no place. Some clients send an empty value as the option's text.
        places=[
            (place or " ", f"{place or _('No place given')} ({lines})")
            for place, lines in stock_places(caller.store).items()
        ],
        stocktakes=[(each, author_in_words(caller.store, each.by)) for each in recent],
    )


@router.get("/stocktakes/{number}")
def counting(caller: Member, number: Number) -> Response:
    stocktake = get_stocktake(caller.store, number)
    if stocktake.posted:
        return caller.redirect(f"/stocktakes/{number}/review")
    page, lines = _page_of_lines(caller, stocktake)
    form = Form()
    for line in lines:
        form.fill(f"count-{line.number}", line.typed)
        form.fill(f"unit-{line.number}", line.typed_unit or line.resource.unit)
        form.fill(f"shown-{line.number}", _stamp(line.typed, line.typed_unit))
    return render(caller, "stocktakes/count", form=form, stocktake=stocktake, page=page, lines=lines)


@router.post("/stocktakes/{number}")
def save_counts(caller: Member, number: Number, form: Posted) -> Response:
    stocktake = get_stocktake(caller.store, number)
    page, lines = _page_of_lines(caller, stocktake)
    with form:
        counts = _read_counts(form, lines)
        with caller.write() as tx:
            _require_unchanged(caller, form, _page_of_lines(caller, stocktake)[1], counts)
            stocktakes.enter_counts(tx, number, counts)
        if form.text("then") == "next":
            return caller.redirect(f"/stocktakes/{number}?page={page.number + 1}", _("The counts are saved."))
        return caller.redirect(f"/stocktakes/{number}/review")
    return render(caller, "stocktakes/count", form=form, stocktake=stocktake, page=page, lines=lines)


def _page_of_lines(caller: Caller, stocktake: Stocktake) -> tuple[Page[int], list[StocktakeLine]]:
    page = paginate(caller, range(1, stocktake.last_line + 1), LINES_A_PAGE)
    return page, lines_of(caller.store, stocktake, page.offset + 1, page.offset + LINES_A_PAGE)


def _stamp(quantity: Decimal | None, unit: str | None) -> str:
    """Return a count as the page carries it, to tell later who has changed it."""
    return "" if quantity is None else f"{plain_number(quantity)} {unit or ''}".strip()


def _read_counts(form: Form, lines: list[StocktakeLine]) -> _Counts:
    """Return the counts that this user changed. The rest may have been entered by a colleague meanwhile."""
    counts, errors = {}, {}
    for line in lines:
        try:
            count = _count_in(form, line)
        except Invalid as error:
            errors[f"count-{line.number}"] = " ".join(error.fields.values())
            continue
        if _stamp(count.quantity, count.unit) != form.text(f"shown-{line.number}"):
            counts[line.number] = count.quantity, count.unit
    if errors:
        raise Invalid(fields=errors)
    return counts


def _count_in(form: Form, line: StocktakeLine, prefix: str = "") -> _Count:
    unit = form.text(f"{prefix}unit-{line.number}") or None
    return validated(_Count, {"quantity": form.number(f"{prefix}count-{line.number}"), "unit": unit})


def _seen_on_phone(form: Form, line: StocktakeLine) -> str:
    """Return the stamp of the count that the page showed as waiting on its phone, if there was one."""
    try:
        count = _count_in(form, line, "unsent-")
    except Invalid:
        return ""
    return _stamp(count.quantity, count.unit)


def _require_unchanged(caller: Caller, form: Form, lines: list[StocktakeLine], counts: _Counts) -> None:
    """Refuse to replace a count that this user has not seen. The form has then shown it, and can be sent again."""
    errors = {}
    for line in lines:
        saved, shown = _stamp(line.typed, line.typed_unit), f"shown-{line.number}"
        if line.typed is None or line.number not in counts:
            continue
        if saved not in (form.text(shown), _seen_on_phone(form, line), _stamp(*counts[line.number])):
            form.fill(shown, saved)
            counted = amount(line.typed, line.typed_unit)
            errors[f"count-{line.number}"] = counted_meanwhile(
                caller.store, line.resource, line.typed_by or "", counted
            )
    if errors:
        raise Invalid(fields=errors)


@router.get("/stocktakes/{number}/sheet")
def printed_sheet(caller: SignedIn, number: Number) -> Response:
    stocktake = get_stocktake(caller.store, number)
    return render(caller, "stocktakes/sheet", stocktake=stocktake, lines=lines_of(caller.store, stocktake))


@router.get("/stocktakes/{number}/review")
def review(caller: SignedIn, number: Number) -> Response:
    return _review_page(caller, number, Form())


@router.post("/stocktakes/{number}/review")
def post(caller: Member, number: Number, form: Posted) -> Response:
    with form:
        comment = form.read(_Remark, "comment").comment
        asked = (
            name.partition("-")[2] for name in form.answers if name.startswith(("when-", "back-", "gone-"))
        )
        answers = {
            int(line): Answers(
                position_in(form, f"when-{line}"), form.number(f"back-{line}"), form.number(f"gone-{line}")
            )
            for line in asked
            if line.isdecimal() and len(line) < 9
        }
        with caller.write() as tx:
            posted = stocktakes.post_stocktake(tx, number, form.text("reviewed"), answers, comment)
        done = ngettext("%(num)s count has been posted.", "%(num)s counts have been posted.", posted)
        return caller.redirect(f"/stocktakes/{number}/review", done)
    return _review_page(caller, number, form)


def _review_page(caller: Caller, number: int, form: Form) -> Response:
    stocktake = get_stocktake(caller.store, number)
    lines = lines_of(caller.store, stocktake)
    if stocktake.posted:
        posted = [line for line in lines if line.posted_change is not None]
        return render(caller, "stocktakes/posted", form=form, stocktake=stocktake, lines=posted)
    questions, differences, agreeing = [], [], 0
    for line in lines:
        if not (count := line.count):
            continue
        if asked := _questions(caller, form, line, count):
            questions.append(asked)
        elif count.on_shelf(count.likeliest) != count.expected:
            differences.append(line)
        else:
            agreeing += 1
    return render(
        caller,
        "stocktakes/review",
        form=form,
        stocktake=stocktake,
        reviewed=stocktakes.counts_digest(lines),
        counted=len(questions) + len(differences) + agreeing,
        questions=questions,
        differences=differences,
        agreeing=agreeing,
        left_out=[line for line in lines if line.obstacle],
        uncounted=sum(line.typed is None and not line.obstacle for line in lines),
    )


def _questions(caller: Caller, form: Form, line: StocktakeLine, count: Count) -> _Questions | None:
    when = f"when-{line.number}"
    chosen = count.moment_at(position_in(form, when)) or count.likeliest
    must_ask = count.may_include_awaited(chosen) or f"back-{line.number}" in form.errors
    awaited = awaited_question(count, chosen) if must_ask else None
    must_ask = count.may_lack_promised(chosen) or f"gone-{line.number}" in form.errors
    promised = promised_question(count, chosen) if must_ask else None
    if len(count.moments) == 1:
        return _Questions(line, None, [], awaited, promised) if awaited or promised else None
    form.fill(when, str(chosen.position))
    return _Questions(line, what_moved(count), timing_choices(caller, count), awaited, promised)


@router.post("/stocktakes/{number}/discard")
def discard(caller: Member, number: Number, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            stocktakes.discard_stocktake(tx, number)
        return caller.redirect("/stocktakes", _("The stocktake has been discarded. No stock has changed."))
    return _review_page(caller, number, form)
