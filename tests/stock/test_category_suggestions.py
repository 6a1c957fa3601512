import tomllib

import pytest

from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from sierra.stock.services.categories import Categories, is_standard
from sierra.stock.services.category_suggestions import FOLDER

RULES = {
    "English ends with the thing": {
        "Generator hose": ORR.Hose,
        "Boat trailer": ORR.Trailer,
        "Hospital gown": ORR.ProtectiveEquipment,
        "Tooth brushes": ORR.Hygiene,
        "AA batteries": ORR.Battery,
    },
    "French and Spanish begin with it": {
        "Pompe à eau": ORR.Pump,
        "Remorque de bateau": ORR.Trailer,
        "Guantes de nitrilo talla M": ORR.ProtectiveEquipment,
        "Caja de jeringas": ORR.MedicalSupply,
        "Extintores ABC 6 kg": ORR.FireExtinguisher,
        "Lápices": ORR.OfficeSupply,
    },
    "sizes, makes and purposes only qualify it": {
        "Pump 150 mm diesel": ORR.Pump,
        "Hose for pump": ORR.Hose,
        "Generator Honda EU22": ORR.Generator,
        "Ladder aluminium": ORR.Tool,
        "(New) Backhoe": ORR.Plant,
    },
    "a vehicle is known by its model, unless a part is named": {
        "2019 Toyota Camry": ORR.Car,
        "Ford Transit": ORR.Van,
        "Toyota Camry brake pads": ORR.VehiclePart,
        "Toyota Camry mirror": None,
    },
    "an everyday word is doubted beside a clinical one": {
        "Dental cement": None,
        "Cemento odontológico": None,
        "Surgical mask": ORR.ProtectiveEquipment,
    },
    "two things of unrelated kinds are neither": {
        "Cellphone and charger": None,
        "Tables & blankets": None,
        "Rice and beans": ORR.Food,
    },
    "a food can be a scent or a brand": {"Canard WC": None, "Lemon scented": None, "Baking flour": ORR.Food},
    "a word that every trade uses needs another beside it": {
        "Small scissors": None,
        "Bandage scissors": ORR.SurgicalInstrument,
        "Hair tool": None,
        "Hand tools": ORR.Tool,
        "Aceite": None,
        "Aceite de girasol": ORR.Food,
    },
    "a slip of the pen is put right, but a short word is not": {
        "Aluminnium foil": ORR.KitchenSet,
        "Projetor": ORR.AudioVisualEquipment,
        "Colier cervical": ORR.MedicalSupply,
        "Tenet": None,
    },
    "a purpose can make it another thing": {
        "Alimento para perros 20 kg": ORR.FarmSupply,
        "Alimento para bebés": ORR.Food,
    },
    "an everyday word counts if only sizes and materials stand beside it": {
        "Small pots": ORR.KitchenSet,
        "Large plates": ORR.KitchenSet,
        "Licence plate bracket": None,
        "PLATE, bone, 6 holes": None,
    },
    "a catalogue turns phrases round": {
        "PUMP, infusion": ORR.MedicalEquipment,
        "(nebuliser) FUSE": ORR.MedicalEquipment,
        "TOILET, paper, roll": ORR.Hygiene,
        "KIT, GENERATOR, 6 kW": ORR.Generator,
    },
    "a medicine is known by its name, its ending, or its dose and form": {
        "Morfina": ORR.Medicine,
        "Salbutamol pompe": ORR.Medicine,
        "Flucloxacilline": ORR.Medicine,
        "Examplex 20 mg": ORR.Medicine,
        "Examplex 1% cream": ORR.Medicine,
        "Examplex jarabe": ORR.Medicine,
        "Insulin syringe 100 IU": ORR.MedicalSupply,
        "Chlorine tablets 67 mg": ORR.WaterTreatmentChemical,
    },
    "a telling word decides where the thing is unknown": {
        "Examplex 30 kVA": ORR.Generator,
        "Examplex GP360 VHF": ORR.Communications,
        "Transformer 30 kVA": ORR.ElectricalEquipment,
    },
    "doubt gives none": dict.fromkeys(
        (
            *(
                "Widget",
                "",
                "12",
                "(",
                "Toy boat",
                "Tent pegs",
                "Pump impeller",
                "Bracket for pump",
                "Tablet",
            ),
            *("Support de radio", "Funda para camilla", "Building blocks", "Periodic table", "Magazine"),
            *("(generator) FUSE", "Palette truck", "Mecha de juguete", "Livraison", "Hose for nebuliser"),
        )
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_a_suggestion_follows_the_thing_and_not_what_qualifies_it(store, rule):
    tree = Categories(store, MEMBER)
    assert {name: tree.suggest(name) for name in RULES[rule]} == RULES[rule]


def test_every_listed_thing_is_suggested_its_own_category(store):
    tree, wrong = Categories(store, MEMBER), {}
    for path in FOLDER.glob("*.toml"):
        file = tomllib.loads(path.read_text("utf-8"))
        assert all(is_standard(ORR[name]) for name in file.get("signs", {}))
        for name, phrases in (*file["things"].items(), *file.get("alone", {}).items()):
            suggested = {phrase.strip(): tree.suggest(phrase) for phrase in phrases.split(",")}
            wrong |= {phrase: category for phrase, category in suggested.items() if category != ORR[name]}
    assert not wrong, wrong
