import tomllib

import pytest

from sierra.records.audience import MEMBER
from sierra.records.namespaces import ORR
from sierra.stock.services.categories import Categories, is_standard
from sierra.stock.services.item_words import FOLDER
from tests.support.spreadsheets import load, resources, xlsx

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
    "an unknown noun that follows is the thing, unless it comes with a model or a size": {
        "Milk Thistle": None,
        "Closet Rummager": None,
        "Pump impeller 50 mm": None,
        "Pump Selwood D80": ORR.Pump,
        "Rice basmati 5 kg": ORR.Food,
        "Catheter Tiemann": ORR.MedicalSupply,
    },
    "an everyday word is doubted beside a clinical one, or has its clinical sense": {
        "Urethral tube": ORR.MedicalSupply,
        "Cranial drill": None,
        "Dental cement": None,
        "Cemento odontológico": None,
        "Surgical mask": ORR.ProtectiveEquipment,
    },
    "two things of unrelated kinds are neither": {
        "Cellphone and charger": None,
        "Tables & blankets": None,
        "Rice and beans": ORR.Food,
    },
    "a food can be a scent or a brand": {
        "Savon citron": ORR.Hygiene,
        "Citron parfumé": None,
        "Lemon scented": None,
        "Baking flour": ORR.Food,
    },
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
        "Insulin Regular": ORR.Medicine,
        "Joint pain relief": ORR.Medicine,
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


def test_every_clinical_word_has_its_sense_in_a_clinic(store):
    tree = Categories(store, MEMBER)
    for path in FOLDER.glob("*.toml"):
        for name, phrases in tomllib.loads(path.read_text("utf-8")).get("in_a_clinic", {}).items():
            for phrase in phrases.split(","):
                assert tree.recognise(phrase, clinical=True).category == ORR[name], phrase


MEDICAL = ["Gauze", "Syringe", "Stethoscope", "Aspirin", "Tourniquet"]
BORROWED = {
    "Collars": (None, ORR.MedicalSupply),
    "Examplex tablets": (None, ORR.Medicine),
    "Pediatric mask": (ORR.ProtectiveEquipment, None),
    "Lona de arrastre": (ORR.Tarpaulin, None),
    "Tarpaulin": (ORR.Tarpaulin, ORR.Tarpaulin),
}
"""Each name's category in a general store, and in a clinic."""


def test_a_sheet_of_mostly_medical_things_is_read_as_a_clinic_would(store):
    lists = {
        "Depot": [*MEDICAL, "Pump", "Tent", "Spade", "Rice", *BORROWED],
        "Ambulance": [*MEDICAL, *BORROWED],
    }
    sheets = {
        sheet: [("Item", "Qty", "Place"), *((name, 1, sheet) for name in names)]
        for sheet, names in lists.items()
    }
    load(store, xlsx(sheets), name="stock.xlsx")
    found = {(resource.name, resource.place): resource.category for resource in resources(store)}
    assert {name: (found[name, "Depot"], found[name, "Ambulance"]) for name in BORROWED} == BORROWED


def test_a_few_medical_things_do_not_make_a_clinic(store):
    load(store, "Item,Qty\nGauze,1\nAspirin,1\nCollars,1\n")
    assert resources(store)[-1].category is None


def test_a_row_that_its_file_calls_medical_is_read_as_a_clinic_would(store):
    load(store, "Item,Qty,Category\nExamplex tablets,1,Medical supplies\nPump,1,Equipment\n")
    assert [resource.category for resource in resources(store)] == [ORR.Medicine, ORR.Pump]
