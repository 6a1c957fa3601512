"""Searching and ordering names in any script."""

import pytest

from sierra.exchange.services.supply_matching import SupplyQuery, candidates, propose_split
from sierra.records.audience import MEMBER
from sierra.stock.models import Resource
from sierra.stock.services.resources import search_resources

FOUND_BY = {
    "応急給水ポンプ": ["ポンプ", "給水", "ぽんぷ", "ﾎﾟﾝﾌﾟ", "水", "応急 ポンプ"],
    "大型发电机组": ["发电机", "组"],
    "LED投光器2型": ["led", "投光器", "LED投光器"],
    "เครื่องสูบน้ำขนาดใหญ่": ["สูบน้ำ"],
    "양수기펌프": ["펌프", "양수기"],
    "المولد الكهربائي": ["مولد", "المولد", "مُوَلِّد كهربائى"],
    "مضخة ٣ بوصات": ["المضخه", "مضخة 3"],
    "Tauchpumpen": ["pumpe", "tauch", "Tauchpumpe"],
    "Notstromaggregat": ["strom", "aggregat"],
    "Işık kulesi": ["ışık", "isik", "IŞIK"],
    "Łódź ratunkowa": ["lodz", "ŁÓDŹ"],
    "Bære og køje": ["baere", "koje"],
    "Valve AB-1234/5": ["AB12345", "ab 1234 5", "valve ab12345"],
    "Winch KX99001": ["KX-990/01", "kx 99001"],
    "Potential divider": [],
}


def add(site, *names, **fields):
    with site.store.write("admin") as tx:
        for name in names:
            tx.add(Resource(name=name, **fields))


def found(site, typed=""):
    return [resource.name for resource in search_resources(site.store, MEMBER, typed).page(50)]


def test_each_name_is_found_by_a_part_of_it_and_no_other_is(site):
    add(site, *FOUND_BY)
    expected = {typed: [name] for name, queries in FOUND_BY.items() for typed in queries}
    assert {typed: found(site, typed) for typed in expected} == expected
    for typed, names in expected.items():
        assert [each.resource.name for each in candidates(site.store, MEMBER, SupplyQuery(q=typed))] == names
    assert found(site, "tent") == found(site, "发动机") == []


def test_a_code_is_found_whatever_its_spaces_and_marks(site):
    add(site, "Van", code="LK 61 ABC")
    assert [found(site, typed) for typed in ("lk61abc", "LK-61-ABC", "LK 61 ABC")] == [["Van"]] * 3


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("pumpe", ["Schmutzwasser Pumpe", "Abwasserpumpe"]),
        ("ポンプ", ["水中 ポンプ", "エンジンポンプ"]),
        ("pumpe", ["Pumpe klein", "Pump 1", "Tauchpumpe"]),
        ("pump", ["Pump 1", "Alte Pumpe"]),
        ("cable", ["Reel of cable", "Cableway"]),
    ],
)
def test_whole_words_rank_first(site, typed, names):
    add(site, *reversed(names))
    assert found(site, typed) == names


def test_a_proposal_does_not_mix_a_thing_with_one_that_only_ends_in_its_name(site):
    add(site, "Cheeseboard", quantity=9)
    add(site, "Board", quantity=2)
    ranked = candidates(site.store, MEMBER, SupplyQuery(q="board"))
    assert [each.resource.name for each in ranked] == ["Board", "Cheeseboard"]
    assert list(propose_split(ranked, 5, 10).shares) == [ranked[0].uri]


def test_numbers_sort_by_value_and_letters_without_their_marks(site):
    names = [
        "Échelle",
        "Lamp",
        "Łódź",
        "Øks",
        "Pump 1",
        "pump 2",
        "Pump 009",
        "Pump 10",
        "Pump 10b",
        "Zodiac",
    ]
    for name in reversed(names):
        add(site, name, place=name)
    assert found(site) == names
    assert [each.place for each in site.store.select(Resource, MEMBER).order_by("place").page(50)] == names


@pytest.mark.parametrize("count", [3, 26])
def test_the_start_of_a_word_finds_every_word_that_it_begins(site, count):
    names = [f"Flood{chr(ord('a') + number)}x" for number in range(count)]
    add(site, *names, "Floor", "Flop")
    assert found(site, "flood") == names


def test_a_typo_is_forgiven_among_codes_that_begin_with_the_same_letter(site):
    add(site, "Aa1", "Ab12", "Ab13", "Anemograph", "An7", "Az9")
    assert found(site, "anemogrpah") == ["Anemograph"]
