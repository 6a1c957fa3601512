"""Reads one item of a message for what the exchange needs: what, how many, when and where."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from decimal import Decimal
from html import unescape
from typing import Any

from sierra.formats.edxl.individual import Individual
from sierra.formats.edxl.places import point_of, town_of
from sierra.formats.edxl.values import number_in, time_in
from sierra.records.fields import MAX_NAME_LENGTH, MAX_QUANTITY, MAX_TEXT_LENGTH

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
_COUNTED = re.compile(r"(\d{1,12}) ([^\W\d_]+)")


def clipped(text: str | None, length: int = MAX_NAME_LENGTH) -> str | None:
    return text if text is None or len(text) <= length else f"{text[: length - 1]}…"


def joined(texts: Iterable[str | None], separator: str = ", ") -> str | None:
    text = separator.join(dict.fromkeys(filter(None, texts)))
    return clipped(text, MAX_TEXT_LENGTH if separator == "\n" else MAX_NAME_LENGTH) or None


def _within_limits(text: str | None) -> Decimal | None:
    number = number_in(text or "")
    return round(number, 4) if number is not None and abs(number) <= MAX_QUANTITY else None


@dataclass(frozen=True, eq=False)
class Item:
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
    def resource_id(self) -> str | None:
        return self.resource.text("hasResourceID")

    @property
    def names(self) -> list[str]:
        """What it is called, the most exact first."""
        typed = map(unescape, _TYPED_AS.findall(self.resource.text("hasTypeInfo") or ""))
        return [*self.resource.texts("hasName"), *typed, *self.resource.texts("hasResourceType")]

    @property
    def name(self) -> str | None:
        return clipped(
            next(iter(self.names), None) or self.resource.text("hasDescription") or self.resource_id
        )

    @property
    def quantity_text(self) -> str | None:
        return joined(self.assignment.part("hasQuantity").texts("hasAmount"))

    @property
    def quantity(self) -> Decimal | None:
        """None where it is missing, or is in words. “40 pallets” counts as a number."""
        counted = _COUNTED.fullmatch(self.quantity_text or "")
        return _within_limits(counted[1] if counted else self.quantity_text)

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
        """In the order of `types`."""
        schedules = self.information.all("hasScheduleInformation")
        return [each for wanted in types for each in schedules if each.text("hasScheduleType") == wanted]

    def time(self, *types: str) -> datetime | None:
        times = (
            time_in(schedule.text("hasDateTime") or "", self.zone) for schedule in self.schedules(*types)
        )
        # Some libraries write the year 1 for a time that was never set.
        return next((time for time in times if time and 1800 <= time.year <= 2999), None)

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


def contact_in(message: Individual) -> str | None:
    """The requester if one is named, or else the first contact, on one line."""
    contacts = message.all("hasContactInformation")
    contact = min(contacts, key=lambda each: each.text("hasContactRole") != "Requester", default=None)
    if contact is None:
        return None
    person = contact.part("hasPerson")
    name = [person.text(f"foaf:{part}") for part in ("firstName", "lastName", "name")]
    country = contact.text("hasCountryCode")
    number = [
        country and f"+{country.lstrip('+')}",
        *map(contact.text, ("hasAreaCode", "hasLocalNumber", "hasContactNumber")),
    ]
    return joined(
        [
            " ".join(filter(None, name)),
            contact.text("foaf:name"),
            contact.text("hasContactDescription"),
            " ".join(filter(None, number)),
            contact.text("hasElectronicAddressIdentifier"),
        ]
    )
