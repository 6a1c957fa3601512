"""The demo's organisations, and what each has in stock."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from sierra.records.namespaces import ORR
from sierra.stock.models import Resource
from sierra.storage.preferences import Colour

ZONE = "Europe/London"
NETWORK = "Severn Resilience Forum"


class DemoPlace(NamedTuple):
    place: str
    latitude: float
    longitude: float


WORCESTER = DemoPlace("Worcester", 52.1936, -2.2216)
KIDDERMINSTER = DemoPlace("Kidderminster", 52.3886, -2.2497)
BEWDLEY = DemoPlace("Bewdley", 52.3757, -2.3166)
STOURPORT = DemoPlace("Stourport-on-Severn", 52.3403, -2.2797)
DROITWICH = DemoPlace("Droitwich", 52.2672, -2.1535)
MALVERN = DemoPlace("Malvern", 52.1118, -2.3252)
PERSHORE = DemoPlace("Pershore", 52.1113, -2.0757)
UPTON = DemoPlace("Upton upon Severn", 52.0634, -2.2180)
KEMPSEY = DemoPlace("Kempsey", 52.1393, -2.2175)


def _item(name: str, category: str, quantity: int, place: DemoPlace, **more: Any) -> Resource:
    return Resource.model_validate(
        {"name": name, "category": ORR[category], "quantity": quantity, **place._asdict(), **more}
    )


def _goods(name: str, category: str, quantity: int, unit: str, place: DemoPlace, **more: Any) -> Resource:
    return _item(name, category, quantity, place, unit=unit, consumable=True, **more)


def _appliance(code: str, place: DemoPlace, **more: Any) -> Resource:
    return _item(f"Pumping appliance {code}", "FireEngine", 1, place, code=code, **more)


def _water(lot: str, cases: int, days_left: int) -> Resource:
    expires = datetime.now(ZoneInfo(ZONE)).date() + timedelta(days=days_left)
    packed = {"pack_size": 6, "pack_unit": "bottles", "lot": lot, "expires": expires}
    return _goods("Bottled water, 2 litres", "DrinkingWater", cases, "cases", PERSHORE, **packed)


@dataclass(frozen=True)
class DemoOrganisation:
    key: str
    name: str
    stock: tuple[Resource, ...]
    sections: tuple[str, ...] = ()
    colour: Colour = "teal"

    def is_partner_of(self, other: "DemoOrganisation") -> bool:
        """Return whether both are public bodies, which trust each other with more than they publish."""
        return MERCHANT not in (self, other)


FIRE = DemoOrganisation(
    "fire",
    "Severnside Fire and Rescue",
    (
        _item("High-volume pump", "HighVolumePump", 2, KIDDERMINSTER, description="7,000 litres a minute."),
        _item("Portable pump", "Pump", 12, WORCESTER, out_of_service=2, description="Petrol, 75 mm outlet."),
        _item("Submersible pump", "Pump", 8, MALVERN, description="110 V. Needs a generator."),
        _item("Lay-flat hose, 25 m", "Hose", 60, WORCESTER, unit="lengths"),
        _item("Inflatable rescue boat", "Boat", 4, WORCESTER, description="Carries six."),
        _item("Lighting tower", "Lighting", 6, DROITWICH),
        _item("Generator, 6 kVA", "Generator", 5, DROITWICH),
        _appliance("K21", KIDDERMINSTER),
        _appliance("K22", KIDDERMINSTER, out_of_service=1),
        _appliance("M41", MALVERN),
        _appliance("W11", WORCESTER),
        _appliance("W12", WORCESTER),
        _item("Four-wheel drive", "OffRoadVehicle", 5, PERSHORE),
        _item("Survey drone", "Drone", 1, WORCESTER, audience="partners"),
        _goods("Reserve sandbags", "Sandbag", 200, "bags", KIDDERMINSTER, description="Filled."),
    ),
    sections=("people",),
    colour="red",
)
COUNCIL = DemoOrganisation(
    "council",
    "Teme Vale District Council",
    (
        _item("Leisure centre sports hall", "RestCentre", 1, MALVERN, description="Sleeps 120. Has showers."),
        _item("Camp bed", "Bed", 150, MALVERN),
        _item("Minibus, 16 seats", "Bus", 3, PERSHORE, description="One has a wheelchair lift."),
        _item("Road closed sign", "TrafficEquipment", 40, WORCESTER),
        _item("Demountable flood barrier", "FloodBarrier", 120, BEWDLEY, unit="metres"),
        _item("Rest centre volunteers", "Volunteer", 25, MALVERN, unit="people"),
        _goods("Blanket", "Blanket", 300, "blankets", MALVERN, minimum=250),
        _water("W-114", 40, days_left=12),
        _water("W-207", 160, days_left=300),
    ),
    sections=("3w", "people"),
    colour="blue",
)
MERCHANT = DemoOrganisation(
    "merchant",
    "Harker's Builders' Merchants",
    (
        _goods("Filled sandbag", "Sandbag", 900, "bags", STOURPORT, description="On pallets of 50."),
        _goods("Sharp sand", "BuildingMaterial", 40, "tonnes", STOURPORT),
        _goods("Tarpaulin, 4 by 6 m", "Tarpaulin", 85, "sheets", DROITWICH),
        _goods("Plywood, 18 mm", "BuildingMaterial", 220, "sheets", DROITWICH),
        _item("Hire pump, 50 mm", "Pump", 6, DROITWICH),
        _item("Hire generator, 3 kVA", "Generator", 7, STOURPORT),
        _item("Dehumidifier", "Heater", 18, DROITWICH),
        _item("Flatbed lorry with crane", "Lorry", 2, STOURPORT, description="With a driver."),
        _item("Mini digger", "Plant", 2, DROITWICH),
    ),
)
ORGANISATIONS = (FIRE, COUNCIL, MERCHANT)
