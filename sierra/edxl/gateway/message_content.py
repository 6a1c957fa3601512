"""Reads from a message what the exchange needs: each item's what, how many, when and where, and a contact."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from decimal import Decimal
from functools import cached_property
from html import unescape
from typing import Any

from sierra.edxl.conversion.intermediate_form import Individual
from sierra.edxl.conversion.town_lookup import point_of, town_of
from sierra.edxl.conversion.value_formats import number_in, time_in
from sierra.edxl.conversion.xml_tree import Xml
from sierra.records.field_types import MAX_NAME_LENGTH, MAX_QUANTITY, MAX_TEXT_LENGTH
from sierra.stock.quantities import amount

STARTS = (
    "RequestedArrival",
    "EstimatedArrival",
    "ReportTo",
    "RequestedDeparture",
    "EstimatedDeparture",
    "BeginAvailable",
)
ASKED_BACK = ("RequestedReturnDeparture", "RequestedReturnArrival", "EndAvailable")
EXPECTED_BACK = ("EstimatedReturnDeparture", "EstimatedReturnArrival")

# TypeInfo is free-form, but the US typing scheme, which most senders follow, names the thing in Resource.
_TYPED_AS = re.compile(r"<(?:\w+:)?Resource(?: [^>]*)?>([^<]+)<")
_LEAF = re.compile(r"<(?:\w+:)?([\w.-]+)(?: [^>]*)?>([^<]+)</")
_COUNTED = re.compile(r"(\d{1,12}) ([^\W\d_]+[23]?)")
_MARKS = {"CountryCode": "+", "Extension": "x"}


def clipped(text: str | None, length: int = MAX_NAME_LENGTH) -> str | None:
    """Shorten the text to `length`, ending it with an ellipsis."""
    return text if text is None or len(text) <= length else f"{text[: length - 1]}…"


def joined(texts: Iterable[str | None], separator: str = ", ") -> str | None:
    """Join the distinct texts that are not blank, clipped to fit a field."""
    text = separator.join(dict.fromkeys(filter(None, texts)))
    return clipped(text, MAX_TEXT_LENGTH if separator == "\n" else MAX_NAME_LENGTH) or None


def real_time(text: str | None, zone: tzinfo) -> datetime | None:
    """Parse a time, or return None for an implausible one.

    Some libraries write the year 1 for a time that was never set.
    """
    time = time_in(text or "", zone)
    return time if time and 1800 <= time.year <= 2999 else None


def _within_limits(text: str | None) -> Decimal | None:
    number = number_in(text or "")
    return round(number, 4) if number is not None and abs(number) <= MAX_QUANTITY else None


@dataclass(frozen=True, eq=False)
class MessageItem:
    """One ResourceInformation element of a message."""

    information: Individual
    zone: tzinfo

    @property
    def element(self) -> str:
        return self.information.text("hasResourceInfoElementID") or ""

    @property
    def resource(self) -> Individual:
        return self.information.part("hasResource")

    @property
    def assignment(self) -> Individual:
        return self.information.part("hasAssignmentInformation")

    @property
    def response(self) -> Individual:
        return self.information.part("hasResponseInformation")

    @property
    def answer(self) -> str:
        return (self.response.text("hasResponseType") or "").title()

    @property
    def answered(self) -> str | None:
        """The identifier of the earlier item that it answers."""
        return self.response.text("hasPrecedingResourceInfoElementID")

    @property
    def order_id(self) -> str | None:
        return self.assignment.text("hasOrderID")

    @property
    def resource_id(self) -> str | None:
        return self.resource.text("hasResourceID")

    @cached_property
    def names(self) -> list[str]:
        """What it is called, the most exact first."""
        typed = map(unescape, _TYPED_AS.findall(self.resource.text("hasTypeInfo") or ""))
        return [*self.resource.texts("hasName"), *typed, *self.resource.texts("hasResourceType")]

    @property
    def name(self) -> str | None:
        return clipped(
            next(iter(self.names), None) or self.resource.text("hasDescription") or self.resource_id
        )

    @cached_property
    def quantity_text(self) -> str | None:
        return joined(self.assignment.part("hasQuantity").texts("hasAmount"))

    @cached_property
    def quantity(self) -> Decimal | None:
        """Its quantity, or None where that is missing or in words. “40 pallets” counts as a number."""
        counted = _COUNTED.fullmatch(self.quantity_text or "")
        return _within_limits(counted[1] if counted else self.quantity_text)

    @property
    def amount(self) -> str:
        """Its quantity and unit in words. With no quantity, that is one."""
        return amount(Decimal(1) if self.quantity is None else self.quantity, self.unit)

    @property
    def is_one_unit(self) -> bool:
        """Whether it names a single thing, by a supplier's identifier with no quantity."""
        return bool(self.resource_id) and not self.quantity_text

    @property
    def unit(self) -> str | None:
        counted = _COUNTED.fullmatch(self.quantity_text or "")
        return clipped(
            counted[2] if counted else self.assignment.part("hasQuantity").text("hasUnitOfMeasure")
        )

    @property
    def price(self) -> dict[str, Any]:
        cost = _within_limits(self.assignment.text("hasPriceQuote"))
        if cost is None or cost < 0:
            return {}
        return {"cost": cost, "currency": clipped(self.assignment.text("hasCurrency"))}

    def schedules(self, *types: str) -> list[Individual]:
        """Return its schedule entries of these types, in the order of `types`."""
        schedules = self.information.all("hasScheduleInformation")
        return [each for wanted in types for each in schedules if each.text("hasScheduleType") == wanted]

    def time(self, *types: str) -> datetime | None:
        """Return the time of the first of these types of schedule entry that has one."""
        times = (real_time(schedule.text("hasDateTime"), self.zone) for schedule in self.schedules(*types))
        return next(filter(None, times), None)

    @property
    def period(self) -> tuple[datetime | None, datetime | None]:
        return self.time(*STARTS), self.time(*EXPECTED_BACK, *ASKED_BACK)

    def has_happened(self, event: str) -> bool:
        """Return whether it reports an event, such as ActualDeparture.

        An entry counts with no time, but not with a time that was never set.
        """
        written = (schedule.text("hasDateTime") or "" for schedule in self.schedules(event))
        return any(time_in(text) is None or real_time(text, self.zone) for text in written)

    @property
    def place(self) -> dict[str, Any]:
        """The fields of a request that say where it is wanted."""
        schedules = self.schedules("ReportTo", "RequestedArrival", "EstimatedArrival")
        location = next((found for each in schedules for found in each.all("hasLocation")), None)
        if location is None:
            return {}
        town = town_of(location)
        point = point_of(location) or (town and town.point)
        parts = (
            "LocationDescription",
            "FreeTextAddress",
            "Thoroughfare",
            "Locality",
            "AdministrativeArea",
            "PostCode",
        )
        words = joined(text for part in parts for text in location.texts(f"has{part}"))
        return {"place": words or (town and town.name), "location": town and town.uri} | (
            point._asdict() if point else {}
        )

    @property
    def details(self) -> list[str]:
        """All that an officer should read, and that has no field of its own."""
        typed = _LEAF.findall(self.resource.text("hasTypeInfo") or "")
        sources = {
            "hasResponseReason hasReasonCode": self.response,
            "hasDescription hasSpecialRequirement hasCredential hasCertification hasKeyword": self.resource,
            "hasDeploymentStatus hasAvailability": self.resource.part("hasResourceStatus"),
            "hasAnticipatedFunction hasRestriction": self.assignment,
            "hasModeOfTransportation hasNavigationInstruction hasReportingInstruction": self.assignment.part(
                "hasAssignmentInstruction"
            ),
        }
        texts = [
            text for names, holder in sources.items() for name in names.split() for text in holder.texts(name)
        ]
        return [*texts, *(f"{name}: {unescape(value)}" for name, value in typed if name != "Resource")]


def contact_in(message: Individual, xml: Xml) -> str | None:
    """Return on one line whom an officer should call: the requester if one is named, or else the first contact."""
    contacts = zip(message.all("hasContactInformation"), xml.named("ContactInformation"), strict=True)
    chosen = min(contacts, key=lambda each: each[0].text("hasContactRole") != "Requester", default=None)
    if chosen is None:
        return None
    contact, element = chosen
    person = contact.part("hasPerson")
    name = [person.text(f"foaf:{part}") for part in ("firstName", "lastName", "name")]
    # The ontology pools the parts of a contact's numbers, so only the XML says which belong together.
    numbers = (found for found in element.walk() if found.name == "ContactNumber")
    return joined(
        [
            " ".join(filter(None, name)),
            contact.text("foaf:name"),
            contact.text("hasContactDescription"),
            *(_dialled(number) for number in numbers if number.attribute("CommunicationMediaType") != "Fax"),
            contact.text("hasElectronicAddressIdentifier"),
            joined(map(contact.part("hasRadio").text, ("hasRadioType", "hasRadioChannel")), " "),
        ]
    )


def _dialled(number: Xml) -> str:
    marked = (
        (_MARKS.get(part.attribute("Type"), ""), part.text) for part in number.named("ContactNumberElement")
    )
    return " ".join(mark + " ".join(text.removeprefix(mark).split()) for mark, text in marked if text)
