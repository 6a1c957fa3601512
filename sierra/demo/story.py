"""What has happened by the time the demo opens: something in every state, and something for each site to do."""

from sierra.demo.scene_player import Scene
from sierra.demo.section_data import form_crew, load_directory, register_evacuees
from sierra.demo.seed_data import BEWDLEY, COUNCIL, FIRE, KEMPSEY, MALVERN, MERCHANT, UPTON, WORCESTER
from sierra.exchange.costs.rates import Per
from sierra.records.namespaces import ORR

FLOOD = "Severn flood"
EXERCISE = "Exercise Heron"

_LIGHTS = "Lights for the barrier crew"
_GENERATORS = "Power for the rest centre"
_SANDBAGS = "Sandbags for Severn Side South"
_BOATS = "Boats for Waterside"
_BIG_PUMP = "High-volume pump for the ring road"
_MINIBUS = "Minibus for relief crews"
_DRYING = "Drying out the library"
_CULVERT = "Clearing the blocked culvert"
_FARM = "Pump for a flooded milking parlour"
_CARE_HOME = "Pumps for Orchard Court care home"

# fmt: off
_OPENING = [
    Scene(FIRE, -72, lambda a: a.stock(FIRE)),
    Scene(COUNCIL, -72, lambda a: a.stock(COUNCIL)),
    Scene(MERCHANT, -72, lambda a: a.stock(MERCHANT)),
    Scene(COUNCIL, -50, lambda a: a.declare(FLOOD, -50, description="The river is over its banks below Bewdley.")),
    Scene(FIRE, -49, lambda a: a.declare(EXERCISE, 240, exercise=True)),
    Scene(FIRE, -49, form_crew),
    Scene(COUNCIL, -26, register_evacuees),
    Scene(COUNCIL, -24, load_directory),
]

_BLANKETS_RUN_LOW = [
    Scene(COUNCIL, -23, lambda a: a.move("Blanket", "used", 110, "Given out at the rest centre")),
    Scene(COUNCIL, -12, lambda a: a.move("Blanket", "received", 40, "A gift from the parish")),
    Scene(COUNCIL, -10, lambda a: a.move("Blanket", "counted", 226, "Four were soaked")),
]

_A_LOAN_THAT_IS_OVER = [
    Scene(COUNCIL, -48, lambda a: a.ask(_LIGHTS, -47, -30, BEWDLEY, item="Lighting tower", quantity=2, incident=FLOOD)),
    Scene(FIRE, -47.8, lambda a: a.answer(_LIGHTS, "accepted")),
    Scene(FIRE, -47.2, lambda a: a.step(_LIGHTS, "dispatch")),
    Scene(COUNCIL, -46.4, lambda a: a.step(_LIGHTS, "receive", after="dispatch")),
    Scene(COUNCIL, -31, lambda a: a.step(_LIGHTS, "release")),
    Scene(FIRE, -29.5, lambda a: a.step(_LIGHTS, "return", after="release")),
]

_A_LOAN_THAT_IS_OVERDUE = [
    Scene(COUNCIL, -29, lambda a: a.ask(
        _GENERATORS, -28, -3, MALVERN, item="Generator, 6 kVA", quantity=2, incident=FLOOD, priority="urgent")),
    Scene(FIRE, -28.6, lambda a: a.answer(_GENERATORS, "accepted", comment="Fuelled for twelve hours.")),
    Scene(FIRE, -28, lambda a: a.step(_GENERATORS, "dispatch")),
    Scene(COUNCIL, -26.7, lambda a: a.step(_GENERATORS, "receive", after="dispatch")),
    Scene(COUNCIL, -4, lambda a: a.step(_GENERATORS, "extend", stop=a.at(44), comment="The mains is still off.")),
]

_A_CALL_MET_BY_TWO = [
    Scene(COUNCIL, -9, lambda a: a.ask(
        _SANDBAGS, -6, None, BEWDLEY, category=ORR.Sandbag, quantity=500, unit="bags", everyone=True,
        incident=FLOOD, priority="urgent", contact="Duty officer, 01632 960114", audience="addressees")),
    Scene(FIRE, -8.7, lambda a: a.answer(_SANDBAGS, "offered", item="Reserve sandbags", quantity=150)),
    Scene(MERCHANT, -8.2, lambda a: a.answer(
        _SANDBAGS, "offered", item="Filled sandbag", quantity=350, cost=875, currency="GBP")),
    Scene(COUNCIL, -8, lambda a: a.step(_SANDBAGS, "confirm", FIRE)),
    Scene(COUNCIL, -7.9, lambda a: a.step(_SANDBAGS, "confirm", MERCHANT)),
    Scene(FIRE, -7, lambda a: a.step(_SANDBAGS, "dispatch", FIRE)),
    Scene(COUNCIL, -6.3, lambda a: a.step(_SANDBAGS, "receive", FIRE, "dispatch")),
    Scene(MERCHANT, -1.2, lambda a: a.step(_SANDBAGS, "dispatch", MERCHANT, comment="By the top road.")),
]

_ANSWERED = [
    Scene(COUNCIL, -6, lambda a: a.ask(_BIG_PUMP, -5, 48, WORCESTER, item="High-volume pump", incident=FLOOD)),
    Scene(FIRE, -5.5, lambda a: a.answer(_BIG_PUMP, "rejected", comment="Both are held for the substation.")),
    Scene(COUNCIL, -3, lambda a: a.ask(
        _BOATS, 1, 30, UPTON, item="Inflatable rescue boat", quantity=3, incident=FLOOD, priority="urgent")),
    Scene(FIRE, -2.6, lambda a: a.answer(_BOATS, "accepted", quantity=2, comment="We must keep two.")),
    Scene(FIRE, -2, lambda a: a.ask(_MINIBUS, 4, 28, WORCESTER, item="Minibus, 16 seats", incident=FLOOD)),
    Scene(COUNCIL, -1.7, lambda a: a.answer(_MINIBUS, "accepted")),
    Scene(COUNCIL, -1.5, lambda a: a.ask(
        _DRYING, 48, 168, UPTON, category=ORR.Heater, item_name="Dehumidifiers", quantity=6, everyone=True,
        incident=FLOOD)),
    Scene(MERCHANT, -1, lambda a: a.answer(_DRYING, "offered", item="Dehumidifier", cost=420, currency="GBP")),
]

_WAITING = [
    Scene(FIRE, -1, lambda a: a.ask(
        "Boat drill", 240, 248, WORCESTER, item="Inflatable rescue boat", quantity=2, incident=EXERCISE)),
    Scene(FIRE, -0.8, lambda a: a.ask(
        _FARM, 2, 26, KEMPSEY, item="Submersible pump", on_behalf_of="Brook End Farm", contact="01632 960481")),
    Scene(MERCHANT, -0.6, lambda a: a.offer(
        item="Flatbed lorry with crane", everyone=True, stop=a.at(72), comment="No charge while the flood lasts.")),
    Scene(COUNCIL, -0.5, lambda a: a.ask(
        "Pumping out the underpass", 4, 28, WORCESTER, item="Pumping appliance W11", any_line=True, quantity=3,
        incident=FLOOD)),
    Scene(COUNCIL, -0.4, lambda a: a.order(
        "Boarding up the High Street", 3, 30, UPTON, {"Plywood, 18 mm": 40, "Tarpaulin, 4 by 6 m": 12},
        incident=FLOOD)),
    Scene(COUNCIL, -0.2, lambda a: a.ask(
        _CARE_HOME, 1, 25, KEMPSEY, item="Portable pump", quantity=3, incident=FLOOD, priority="immediate",
        contact="Duty officer, 01632 960114", comment="Water is in the boiler room. 34 residents are upstairs.",
        audience="addressees")),
]

_HANDOVER = [
    Scene(FIRE, -3.5, lambda a: a.take_on(_GENERATORS, "Agree if Droitwich can spare them. Ask the stores at 08:00.")),
    Scene(COUNCIL, -0.2, lambda a: a.take_on(_CARE_HOME, "Rang fire control too. The side gate is unlocked.")),
    Scene(COUNCIL, -0.1, lambda a: a.leave_note("The bridge at Upton is shut. Send everything by the top road.")),
]

_AWAITING_APPROVAL = [
    Scene(MERCHANT, -72, lambda a: a.charge("Mini digger", 180, Per.DAY)),
    Scene(MERCHANT, -72, lambda a: a.charge("Plywood, 18 mm", 22, Per.UNIT)),
    Scene(MERCHANT, -72, lambda a: a.require_approval(above=1000)),
    Scene(COUNCIL, -0.9, lambda a: a.ask(_CULVERT, 6, 78, BEWDLEY, item="Mini digger", quantity=2, incident=FLOOD)),
    Scene(MERCHANT, -0.3, lambda a: a.answer(_CULVERT, "accepted")),
]
# fmt: on

STORY = [
    *_OPENING,
    *_A_LOAN_THAT_IS_OVER,
    *_A_LOAN_THAT_IS_OVERDUE,
    *_BLANKETS_RUN_LOW,
    *_A_CALL_MET_BY_TWO,
    *_ANSWERED,
    *_WAITING,
    *_HANDOVER,
    *_AWAITING_APPROVAL,
]
