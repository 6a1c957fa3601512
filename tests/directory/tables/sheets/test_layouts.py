"""Sheets laid out as other offices and tools lay them out."""

import pytest

from sierra.directory.models.activities import Activity, Kit
from tests.support.directory import warnings_of


def read(coordinator, sheet, **options):
    """Each activity as who, what and where. Reading the sheet again must change nothing."""
    coordinator.load("activities", sheet, **options)
    again = coordinator.load("activities", sheet, **options)
    assert (again.created, again.updated) == (0, 0)
    name, place_index = coordinator.directory.name_of, coordinator.directory.place_index
    return [
        (
            name(each.organisation),
            name(each.sector),
            *sorted(place_index.get(uri).in_full for uri in each.places),
        )
        for each in coordinator.all(Activity)
    ]


@pytest.mark.parametrize(
    "sheet",
    [
        'Org,Sectors\nAid,"Health, WASH"',
        "Org,Secteur\nAid,Santé / EHA",
        'Org,Sector\nAid,"Health; Water, sanitation and hygiene"',
        "Org,Sector 1,Sector 2,Sector 3\nAid,Health,WASH,n/a",
        "#org,#sector,#sector,#sector\nAid,Health,WASH,",
        "Org,Health,Education,WASH,Nutrition,Protection\nAid,x,no,✓,0,",
    ],
)
def test_a_line_with_several_sectors_counts_in_each(coordinator, sheet):
    assert read(coordinator, sheet) == [("Aid", "Health"), ("Aid", "WASH")]


@pytest.mark.parametrize("sector", ["Shelter/NFI", '"Water, sanitation and hygiene"', "Health/HIV"])
def test_a_name_with_a_comma_or_a_slash_stays_one_sector(coordinator, sector):
    assert len(read(coordinator, f"Org,Sector\nAid,{sector}")) == 1


def test_organisations_that_share_a_line_each_count_and_its_figures_count_once(coordinator):
    report = coordinator.load("activities", "Org,Sector,Region,Reached\nAid; Care,Health,Bay,500")
    assert (report.rows, report.created) == (1, 2) and "Row 2: This names several" in warnings_of(report)
    assert coordinator.heat() == {("Bay", "Health"): 2}
    assert [each.reached for each in coordinator.all(Activity)] == [500, None]


def test_a_bad_part_of_a_line_can_be_skipped(chad):
    sheet = "Org,Sector,P-code\nAid,Health; WASH,TD0709\nAid,Health,TD0701\nAid,WASH,TD0702"
    report = chad.load("activities", sheet, skip_bad_rows=True)
    assert (report.skipped, report.created) == (2, 2)


@pytest.mark.parametrize(
    ("sheet", "places"),
    [
        ('Region,District\nBay,"Baidoa, Dinsoor"\nBay,Baidoa\nBay,Dinsoor', ["Baidoa, Bay", "Dinsoor, Bay"]),
        ('Region,District\nBay,"Baidoa, old town"\nBay,Baidoa', ["Baidoa, old town, Bay"]),
        ('Region,District\nBay,"Baidoa, Dinsoor and Qansax"', ["Baidoa, Bay", "Dinsoor, Bay", "Qansax, Bay"]),
        ('Region,District\nBay,"Baidoa, Bay"', ["Baidoa, Bay, Bay"]),
        (
            'Region\n"Southern Nations, Nationalities and Peoples"',
            ["Southern Nations, Nationalities and Peoples"],
        ),
        ("Region,Region\nBay,Gedo", ["Bay", "Gedo"]),
        ("Country,Region\nSomalia,Nationwide", ["Somalia"]),
        ("Country,Region\nSomalia,Toutes les régions", ["Somalia"]),
        ("Country,Region\nSomalia,Nivel nacional", ["Somalia"]),
        ("Where\nBaidoa", ["Baidoa"]),
        ("Estado,Municipio\nChiapas,Tapachula", ["Tapachula, Chiapas"]),
        ("Departamento,Municipio,Estado\nChocó,Quibdó,En curso", ["Quibdó, Chocó"]),
        ("Region,Province,City/Municipality,Barangay\nVIII,Leyte,Palo,Luntad", ["Luntad, Palo, Leyte, VIII"]),
        ("location_code,admin1_code,admin1_name\nAFG,AF01,Kabul", ["Kabul, Afghanistan (AF01)"]),
        ("where/admin1,where/admin2\nSO24,SO2401", ["SO2401, SO24, Somalia (SO2401)"]),
    ],
)
def test_where_the_first_line_is(coordinator, sheet, places):
    headings, *lines = sheet.splitlines()
    whole = "\n".join([f"Org,Sector,{headings}", *(f"Aid,Health,{line}" for line in lines)])
    assert read(coordinator, whole)[0] == ("Aid", "Health", *places)


def test_a_name_with_commas_is_one_place_once_the_user_has_said_so(coordinator):
    sheet = 'Org,Sector,Region,District\nAid,Health,Ulster,"Newry, Mourne and Down"'
    (doubt,) = coordinator.attempt("activities", sheet, dry_run=True).doubts
    assert read(coordinator, sheet, matches={doubt.key: "one"}) == [
        ("Aid", "Health", "Newry, Mourne and Down, Ulster")
    ]
    assert not coordinator.load("activities", sheet, afresh=True).doubts


def test_beneficiaries_are_people_reached_if_they_are_numbers(coordinator):
    coordinator.load("activities", "Org,Sector,Beneficiaries\nAid,Health,100")
    assert coordinator.all(Activity)[0].reached == 100


def test_an_organisation_beside_the_implementer_is_its_partner(coordinator):
    assert read(coordinator, "Organisation,Implementing partner,Sector\nAid,Care,Health") == [
        ("Care", "Health")
    ]
    assert list(map(coordinator.directory.name_of, coordinator.all(Activity)[0].partners)) == ["Aid"]


def test_unused_dates_are_noted_if_those_that_were_read_are_blank(coordinator):
    sheet = "Org,Project end date,Actual end date\nAid,2026-05-01,\nCare,2026-06-01,2026-06-03"
    assert '--map "Project end date=end"' in warnings_of(coordinator.load("activities", sheet))


def test_estado_is_a_status_if_its_values_are(coordinator):
    coordinator.load("activities", "Organización,Sector,Estado\nAid,Salud,En curso")
    assert coordinator.directory.name_of(coordinator.all(Activity)[0].status) == "Ongoing"


def test_work_that_is_implemented_directly_is_the_reporting_organisations(coordinator):
    sheet = "Reporting organisation,Implementing partner,Cluster\nAid,Direct implementation,Health"
    assert read(coordinator, sheet) == [("Aid", "Health")]


def test_a_translation_of_a_name_is_no_partner(coordinator):
    coordinator.load("activities", "#org+name+i_fr,#org+name+i_en,#sector\nAide,Aid,Health")
    assert coordinator.all(Activity)[0].partners == ()


def test_a_name_that_is_too_long_is_reported_at_its_cell(coordinator):
    long = "word " * 80
    report = coordinator.attempt(
        "activities", f"Org,Sector,Region\n{long},Health,Bay\nA,{long},Bay\nB,WASH,{long}"
    )
    assert [(each.row, each.column) for each in report.problems] == [(2, "Org"), (3, "Sector"), (4, "Region")]


def test_two_villages_of_one_name_in_one_area_are_not_merged_in_silence(coordinator):
    report = coordinator.attempt("places", "Village,District,Lat,Lon\nAw,Baidoa,3.1,43.6\nAw,Baidoa,3.3,43.9")
    assert list(map(str, report.problems)) == ["Row 3, column “Village”: “Aw” is in row 2 already."]


def test_a_kit_may_hold_one_from_the_same_file_but_not_itself(coordinator):
    coordinator.load("kits", "Name,Contents\nBox,Mats: 2\nPallet,Box: 20")
    box, pallet = coordinator.all(Kit)
    assert pallet.items[0].kit == box.uri
    [problem] = coordinator.attempt("kits", "Name,Contents\nBox,Box: 2").problems
    assert "cannot contain itself" in problem.message
