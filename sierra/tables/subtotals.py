"""Finds subtotals that have no label, by their figures and by the cells that they leave blank."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby, product

from sierra.tables import numbers
from sierra.tables.grid import Cell, GridRow

_MARKS: tuple[numbers.DecimalMark, ...] = ("point", "comma")
# Cells that are shown rounded may add up to a little more or less than their total.
_ROUNDING = Decimal("0.011")
_LARGEST_GROUP = 2000
_COMPARED = 20


def adds_up(total: Cell, cells: Iterable[Cell]) -> bool:
    """Return whether a cell is the sum of others, under either decimal mark. What is no number counts as 0."""
    return same_sums([total], cells)


def same_sums(some: Iterable[Cell], others: Iterable[Cell]) -> bool:
    """Return whether two groups of cells add up alike, under either decimal mark."""
    first, second = (list(filter(None, map(numbers.readings, cells))) for cells in (some, others))

    def added(group: list[dict[numbers.DecimalMark, numbers.Amount]], mark: numbers.DecimalMark) -> Decimal:
        return sum((_under(mark, found) for found in group), Decimal(0))

    return any(abs(added(first, mark) - added(second, mark)) < _ROUNDING for mark in _MARKS)


def _under(mark: numbers.DecimalMark, found: dict[numbers.DecimalMark, numbers.Amount]) -> Decimal:
    return (found.get(mark) or next(iter(found.values()))).number if found else Decimal(0)


def nameless_totals(lines: Sequence[GridRow], count: int, name: int) -> Iterator[GridRow]:
    """Yield the lines with no name whose count is that of the group above or below, or of the whole sheet."""
    runs = _runs(lines, name)
    found = 0
    lone: list[GridRow] = []
    for place, (named, run) in enumerate(runs):
        if named:
            continue
        neighbours = [(run[0], runs[place - 1][1])] if place else []
        neighbours += [(run[-1], runs[place + 1][1])] if place + 1 < len(runs) else []
        if place + 1 == len(runs):
            neighbours.append((run[-1], [line for line in lines if line.at(name) != ""]))
        totals = {line.number: (line, group) for line, group in neighbours if _is_sum(line, group, count)}
        for line, group in totals.values():
            if len(group) > 1 or line.filled == 1:
                found += 1
                yield line
            else:
                lone.append(line)
    # The sum of one row may be a second lot of the same size, unless the sheet has other subtotals.
    if found:
        yield from lone


def group_totals(lines: Sequence[GridRow], count: int, name: int, part: int) -> list[GridRow]:
    """Return the lines that sum up an item's lots or places: they have its name, and are blank under `part`."""
    runs = _runs(lines, part)
    heads = [(place, run) for place, (filled, run) in enumerate(runs) if not filled]
    found = []
    for place, run in heads:
        for line, step in ((run[0], -1), (run[-1], 1)):
            beside = runs[place + step][1][::step] if 0 <= place + step < len(runs) else []
            group = next((list(same) for _name, same in groupby(beside, lambda other: other.at(name))), [])
            if group and group[0].at(name) == line.at(name) and _is_sum(line, group, count):
                found.append((line, len(group)))
    is_pattern = len(found) > max(len(heads) / 2, 1) and any(size > 1 for _line, size in found)
    return [line for line, _size in found] if is_pattern else []


def named_totals(lines: Sequence[GridRow], count: int, grand_total: Cell) -> list[GridRow]:
    """Return the lines that head or end each group with its sum, as in a pivot table, if those make the total."""
    for ordered, mark in product((lines, lines[::-1]), _MARKS):
        heads: list[GridRow] = []
        left = Decimal(0)
        for line in ordered:
            figure = _under(mark, numbers.readings(line.at(count)))
            if left:
                left -= figure
            elif figure:
                heads.append(line)
                left = figure
        if not left and adds_up(grand_total, (line.at(count) for line in heads)):
            return heads
    return []


def running_totals(lines: Sequence[GridRow], count: int) -> list[GridRow]:
    """Return the lines that end or head each group with its sum, if the whole sheet is several such groups."""
    for ordered, mark in product((lines, lines[::-1]), _MARKS):
        totals: list[GridRow] = []
        group: list[GridRow] = []
        running = Decimal(0)
        for line in ordered:
            figure = _under(mark, numbers.readings(line.at(count)))
            if figure and figure == running and (len(group) > 1 or line.filled < group[0].filled):
                totals.append(line)
                group, running = [], Decimal(0)
            elif len(group) < _LARGEST_GROUP:
                group.append(line)
                running += figure
            else:
                break
        has_grand_total = len(group) == 1 and _is_sum(group[0], totals, count)
        if len(totals) > 1 and (has_grand_total or not group):
            return sorted([*totals, *group])
    return []


def item_totals(lines: Sequence[GridRow], counts: Sequence[int], name: int) -> list[GridRow]:
    """Return the block of lines at the top or the foot that gives each item's sum over its other lines."""
    counted = [line for line in lines if any(line.at(at) != "" for at in counts)]
    for ordered in (counted, counted[::-1]):
        block: dict[Cell, GridRow] = {}
        for line in ordered:
            if line.at(name) in block:
                break
            block[line.at(name)] = line
        parts: dict[Cell, list[GridRow]] = {}
        for line in ordered[len(block) :]:
            parts.setdefault(line.at(name), []).append(line)
        totals = [line for item, line in block.items() if item in parts]
        # Most are enough, since one that was not kept up to date is a total all the same.
        compared = [(line, parts[line.at(name)]) for line in totals[:_COMPARED]]
        right = [(line, group) for line, group in compared if _sums_all(line, group, counts)]
        if len(right) > len(compared) / 2 and sum(_has_parts(group, counts) for _line, group in right) > 1:
            return sorted(totals)
    return []


def _sums_all(total: GridRow, group: Sequence[GridRow], counts: Sequence[int]) -> bool:
    return all(adds_up(total.at(at), (line.at(at) for line in group)) for at in counts)


def _has_parts(group: Sequence[GridRow], counts: Sequence[int]) -> bool:
    """Return whether several lines have stock. The sum of one line may be a second depot with the same kit."""
    return sum(not adds_up("0", map(line.at, counts)) for line in group) > 1


def _runs(lines: Sequence[GridRow], index: int) -> list[tuple[bool, list[GridRow]]]:
    """Return the lines in runs, each with whether its lines have a value in a column."""
    return [(filled, list(run)) for filled, run in groupby(lines, lambda line: line.at(index) != "")]


def _is_sum(line: GridRow, group: Sequence[GridRow], count: int) -> bool:
    total = line.at(count)
    return bool(group and numbers.readings(total)) and adds_up(total, (other.at(count) for other in group))
