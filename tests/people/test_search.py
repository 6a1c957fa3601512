import pytest

from sierra.features import open_site
from sierra.people.services.duplicates import likely_matches, likely_pairs
from sierra.people.services.linking import undo_match
from sierra.records.audience import SITE_ITSELF
from sierra.site import Site
from tests.support.people import HALL, SCHOOL, Centre

REGISTER = [
    ("Mohammed", "Hassan", None),
    ("Abdulrahman", "Yusuf", None),
    ("Catherine", "O'Brien", None),
    ("Vladimir", "Shevchenko", None),
    ("Wei", "Wang", None),
    ("José María", "García-López", None),
    ("Giorgos", "Papadopoulos", None),
    ("?Stephen", "Philips", None),
    ("Taro", "Yamada", "山田太郎"),
    ("Priya", "Sharma", None),
    ("Ali", "Hassan", None),
    ("Hanako", "Kobayashi", "コバヤシミユキ"),
    ("Nok", "Chaiyo", "กมลวรรณใจดี"),
]


@pytest.fixture(scope="module")
def crowd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crowd") / "site"
    Site.create(folder, "Aston", "http://aston.test/")
    with open_site(folder) as site:
        centre = Centre(site)
        for first, last, local in REGISTER:
            centre.register(first, last, local_name=local)
        yield centre


@pytest.mark.parametrize(
    ("typed", "first_name"),
    [
        ("hassan mohammed", "Mohammed"),
        ("Muhammad Hasan", "Mohammed"),
        ("محمد حسن", "Mohammed"),
        ("علي حسن", "Ali"),
        ("Abdul Rahman Youssef", "Abdulrahman"),
        ("عبد الرحمن يوسف", "Abdulrahman"),
        ("Kathryn OBrien", "Catherine"),
        ("O Brien, Cath", "Catherine"),
        ("Владимир Шевченко", "Vladimir"),
        ("Wladimir Schewtschenko", "Vladimir"),
        ("王伟", "Wei"),
        ("garcia jose", "José"),
        ("Jose Antonio Garcia", "José"),
        ("Γιώργος Παπαδόπουλος", "Giorgos"),
        ("Steven Phillips", "?Stephen"),
        ("山田", "Taro"),
        ("प्रिया शर्मा", "Priya"),
        ("Shamra", "Priya"),
        ("ミユキ", "Hanako"),
        ("ใจดี", "Nok"),
        ("dopoulos", "Giorgos"),
    ],
)
def test_a_search_tolerates_spelling_order_and_script(crowd, typed, first_name):
    assert crowd.find(typed)[0].split()[0] == first_name


@pytest.mark.parametrize(
    "typed", ["Peter Jones", "Mohammed Sharma", "?", "'; DROP TABLE --", "\0", "x" * 5000]
)
def test_a_search_does_not_find_everybody(crowd, typed):
    assert crowd.find(typed) == []


def test_a_person_is_found_by_tag_phone_or_reference(centre):
    tag, phone = {"type": "tag", "value": "RC-0042"}, {"type": "phone", "value": "+44 7700 900123"}
    amina = centre.register("Amina", identities=[tag], contacts=[phone])
    centre.register("Bo")
    for typed in ("rc 0042", "07700900123", amina.reference, amina.uuid):
        assert centre.find(typed) == ["Amina"]


def suggested(centre, person):
    found = likely_matches(centre.store, SITE_ITSELF, person, person.uri)
    return {suggestion.person.full_name: suggestion.reasons for suggestion in found}


def test_duplicates_are_suggested_with_reasons_and_relatives_and_namesakes_are_not(centre):
    phone, passport = [{"type": "phone", "value": "07700 900123"}], [{"type": "passport", "value": "P 77"}]
    known = {"date_of_birth": "1980-05-01", "contacts": phone}
    person = centre.register("Mohammed", "Hassan", identities=passport, **known)
    centre.register("Hasan", "Muhammad", **known)
    centre.register("?", identities=passport)
    centre.register("Layla", "Hassan", contacts=phone)
    centre.register("Mohammed", "Hassan", date_of_birth="2012")
    assert suggested(centre, person) == {
        "Hasan Muhammad": ["Same phone number", "Similar name", "Same date of birth"],
        "?": ["Same document or tag"],
    }
    assert len(likely_pairs(centre.store, SITE_ITSELF)) == 2
    assert len(centre.roll()) == 5


def test_a_link_merges_trails_and_counts_a_person_once_until_it_is_undone(centre, clock):
    one = centre.register("Amina", "Okafor", **HALL)
    clock.advance(hours=1)
    other = centre.register("Aminah", "Okafor", **SCHOOL)
    link = centre.link(one, other)
    assert centre.places(one) == centre.places(other) == ["Village Hall", "School"]
    assert (centre.roll(**HALL), len(centre.roll(**SCHOOL)), suggested(centre, one)) == ([], 1, {})
    centre.do(undo_match, link.uri)
    assert (centre.places(one), centre.roll(**HALL)) == (["Village Hall"], ["Amina"])
    assert suggested(centre, one)


def test_a_pair_judged_to_be_different_people_is_not_suggested_again(centre):
    one, other = centre.register("Jo", "Smith"), centre.register("Jo", "Smith")
    centre.link(one, other, same=False)
    assert suggested(centre, other) == {}
    assert likely_pairs(centre.store, SITE_ITSELF) == []
    assert centre.trail(one).records == [one.uri]


def test_neither_a_row_number_nor_a_name_across_generations_suggests_a_duplicate(centre):
    second = [{"type": "tag", "value": "2"}]
    father = centre.register("Jo", "Smith", age="40-50", identities=second)
    centre.register("Jo", "Smith", age="8")
    centre.register("Amina", "Okafor", identities=second)
    centre.register("Joe", "Smith", age="55")
    assert list(suggested(centre, father)) == ["Joe Smith"]
