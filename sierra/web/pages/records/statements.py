"""Any record, of a known kind or not, as labelled values that a person can read and compare."""

import re
from collections import defaultdict
from typing import NamedTuple

from sierra.i18n import N_, _
from sierra.records.mapping import properties
from sierra.records.model import Model, Node
from sierra.records.ontologies import local_name
from sierra.records.record import Record
from sierra.records.terms import Term, read_triples, value_of

_MAX_DEPTH = 5
_LABELS = {
    "name": N_("Name"),
    "description": N_("Description"),
    "comment": N_("Comment"),
    "category": N_("Category"),
    "types": N_("A kind of"),
    "parent": N_("Part of"),
    "synonyms": N_("Also called"),
    "quantity": N_("Quantity"),
    "unit": N_("Unit"),
    "code": N_("Code"),
    "consumable": N_("Used up"),
    "out_of_service": N_("Out of service"),
    "busy": N_("Booked"),
    "start": N_("Start"),
    "stop": N_("End"),
    "place": N_("Place"),
    "latitude": N_("Latitude"),
    "longitude": N_("Longitude"),
    "contact": N_("Contact"),
    "glide": N_("GLIDE number"),
    "exercise": N_("Exercise"),
}
"""Any other field is called by its own name."""


class Value(NamedTuple):
    """One of three: a link, a literal with its datatype's local name, or a part of the record."""

    text: str = ""
    is_link: bool = False
    datatype: str = ""
    part: tuple["Statement", ...] = ()


class Statement(NamedTuple):
    predicate: Term
    label: str
    values: tuple[Value, ...]


class Difference(NamedTuple):
    label: str
    removed: list[Value]
    added: list[Value]


def statements(record: Record, kind: type[Model] | None) -> tuple[Statement, ...]:
    """A known kind shows its fields, in their order. Any other shows every property."""
    objects: dict[Term, dict[Term, list[Term]]] = defaultdict(lambda: defaultdict(list))
    for subject, predicate, value in read_triples(record.body):
        objects[subject][predicate].append(value)
    return _about(f"<{record.uri}>", kind, objects, _MAX_DEPTH)


def _about(
    subject: Term, shape: type[Node] | None, objects: dict[Term, dict[Term, list[Term]]], depth: int
) -> tuple[Statement, ...]:
    # Taken out as it is read, so that parts which loop or are shared unfold only once.
    said = objects.pop(subject, {})
    if shape:
        wanted = [(prop.field, prop.predicate, prop.node) for prop in properties(shape)]
    else:
        wanted = [(local_name(value_of(predicate)), predicate, None) for predicate in said]
    found = []
    for name, predicate, node in wanted:
        values = tuple(
            Value(part=_about(term, node, objects, depth - 1)) if depth and term in objects else _value(term)
            for term in said.get(predicate, ())
        )
        if values:
            found.append(Statement(predicate, _in_words(name), values))
    return tuple(sorted(found, key=lambda statement: statement.label != _("Name")))


def _value(term: Term) -> Value:
    if term[0] == "<":
        return Value(value_of(term), is_link=True)
    return Value(
        value_of(term), datatype=local_name(term[term.rindex("<") + 1 : -1]) if term[-1] == ">" else ""
    )


def _in_words(name: str) -> str:
    """`home_page` and `homePage` are both “Home page”, translated if a form has the same words."""
    words = _LABELS.get(name) or re.sub("(?<=[a-z])(?=[A-Z])|_", " ", name).capitalize() or "?"
    return _(words)


def differences(before: tuple[Statement, ...], after: tuple[Statement, ...]) -> list[Difference]:
    old, new = ({(each.predicate, each.label): each.values for each in side} for side in (before, after))
    found = []
    for predicate, label in new | old:
        was, now = (side.get((predicate, label), ()) for side in (old, new))
        kept = set(was) & set(now)
        removed, added = ([value for value in values if value not in kept] for values in (was, now))
        if removed or added:
            found.append(Difference(label, removed, added))
    return found
