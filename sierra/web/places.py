"""Reads the place picker: a place in words, and a position given as a town, as coordinates or by a click."""

from typing import Any

from sierra.errors import Invalid
from sierra.formats.marks import home_point
from sierra.gazetteer.coordinates import read_point, written
from sierra.gazetteer.towns import Town, towns_installed, towns_named
from sierra.i18n import _, ngettext
from sierra.records.geometry import Point
from sierra.records.validation import Shape
from sierra.web import display
from sierra.web.caller import current_caller
from sierra.web.forms import Form

_NEARBY_KM = 100
_FAR_LARGER = 10
_MOST_CHOICES = 10


def place_values(form: Form) -> dict[str, Any]:
    """`latitude`, `longitude` and, if the form asked for it, `place`. Raises Invalid."""
    text, town = position_text(form), None
    try:
        point = read_point(text)
    except ValueError as fault:
        raise Invalid(fields={"position": str(fault)}) from None
    if text and point is None:
        town = _town_meant(form, text)
        point = town.point
    values: dict[str, Any] = {"latitude": point and point.latitude, "longitude": point and point.longitude}
    if "place" in form.answers:
        values["place"] = form.text("place") or (town and town.name)
    return values


def read_located(form: Form, shape: type[Shape], *names: str, **given: object) -> Shape:
    """`form.read` with the picker's answers. Faults in either are reported together."""
    faults: dict[str, str] = {}
    try:
        place = {name: value for name, value in place_values(form).items() if name in shape.model_fields}
    except Invalid as fault:
        place, faults = {}, fault.fields
    try:
        model = form.read(shape, *names, **place | given)
    except Invalid as fault:
        raise (Invalid(fields=fault.fields | faults) if faults else fault) from None
    if faults:
        raise Invalid(fields=faults)
    return model


def position_text(form: Form) -> str:
    """What was typed, or else the coordinates of the record that the form was filled in from."""
    if "position" in form.answers:
        return form.text("position")
    return ", ".join(filter(None, (form.text(name).replace(",", ".") for name in ("latitude", "longitude"))))


def _town_meant(form: Form, text: str) -> Town:
    """Help sent to the wrong Newport is lost, so where there is doubt we ask."""
    if not towns_installed():
        raise Invalid(
            fields={"position": _("This site has no list of towns. Give coordinates, such as 51.99, -2.16.")}
        )
    home = home_point(current_caller().store)
    towns = towns_named(text, near=home)
    if not towns:
        raise Invalid(
            fields={"position": _("No town of this name is known. Try a larger one, or coordinates.")}
        )
    chosen = [town for town in towns if str(town.id) == form.text("position_town")]
    likely = chosen or _likely(towns, home)
    if len(towns) > 1 and (chosen or len(likely) != 1):
        form.folds["position"] = [(str(town.id), _described(town, home)) for town in towns[:_MOST_CHOICES]]
    if len(likely) != 1:
        raise Invalid(fields={"position": _("Several towns have this name. Choose one.")})
    return likely[0]


def _likely(towns: list[Town], home: Point | None) -> list[Town]:
    if home is None:
        largest = towns[0].population
        return [town for town in towns if town.population * _FAR_LARGER >= largest]
    return [town for town in towns if home.kilometres_to(town.point) <= _NEARBY_KM] or towns


def _described(town: Town, home: Point | None) -> str:
    size = ngettext(
        "%(count)s inhabitant",
        "%(count)s inhabitants",
        town.population,
        count=display.number(town.population),
    )
    where = written(town.point)
    if home:
        where = _("%(distance)s km away", distance=display.number(round(home.kilometres_to(town.point))))
    return f"{town.name}, {town.country} · {where} · {size}"
