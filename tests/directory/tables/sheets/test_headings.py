"""The ordinary headings of 3W sheets, and the warnings about columns that were not used."""

import re
from datetime import date

import pytest

from sierra.directory.models.activities import Activity
from sierra.directory.models.organisations import Organisation
from sierra.tables.vocabulary import languages
from tests.support.directory import warnings_of

# Organisation, partner, activity, first level, place, status, end, people reached and households; then "ongoing".
SHEETS = {
    "ar": "الجهة المنفذة;الشريك;النشاط;المحافظة;القرية;الحالة;تاريخ الانتهاء;عدد المستفيدين;عدد الأسر|قيد التنفيذ",
    "de": "Träger;Partner;Maßnahme;Bundesland;Ort;Status;Enddatum;Erreichte Personen;Haushalte|laufend",
    "en": "Implemented by;Local partner;Main activity;State;Site;Progress;"
    "Finish date;# of people assisted;HHs|Underway",
    "es": "Entidad ejecutora;Contraparte;Intervención;Estado;Ubicación;Estado de la actividad;Fecha de cierre;"
    "Total de personas atendidas;Número de hogares|En curso",
    "fr": "Acteur;Partenaire local;Type d'intervention;Région;Nom du site;État d'avancement;Date de fin prévue;"
    "Nombre de bénéficiaires atteints;Ménages assistés|En cours",
    "id": "Lembaga;Mitra;Kegiatan;Provinsi;Desa;Status;Tanggal Selesai;Jumlah Penerima Manfaat;Jumlah KK|Berlangsung",
    "it": "Ente attuatore;Partner;Attività;Regione;Località;Stato;Data fine;Persone raggiunte;Famiglie|In corso",
    "ja": "団体名;連携団体;活動内容;都道府県;活動場所;状況;終了日;受益者数;世帯数|実施中",
    "nl": "Organisatie;Partner;Activiteit;Provincie;Plaats;Status;Einddatum;Bereikte personen;Huishoudens|Lopend",
    "pl": "Organizacja;Partner;Działanie;Województwo;Miejscowość;Status;Data zakończenia;Liczba beneficjentów;"
    "Gospodarstwa domowe|W trakcie",
    "pt": "Organização;Parceiro;Atividade;Província;Aldeia;Situação;"
    "Data de término;Pessoas alcançadas;Famílias|Em curso",
    "ru": "Организация;Партнёр;Вид помощи;Область;Населённый пункт;Статус;Дата окончания;Охвачено человек;"
    "Домохозяйства|В процессе",
    "tr": "Kuruluş;Ortak;Faaliyet;İl;Köy;Durum;Bitiş Tarihi;Ulaşılan Kişi Sayısı;Hane Sayısı|Devam ediyor",
    "uk": "Організація;Партнер;Захід;Область;Населений пункт;Статус;Дата завершення;Охоплено осіб;"
    "Домогосподарства|Триває",
    "zh": "执行机构;合作伙伴;活动内容;省份;地点;状态;结束日期;受益人数;户数|进行中",
}


@pytest.mark.parametrize("language", languages())
def test_a_sheet_in_each_language_gives_every_main_field(coordinator, language):
    headings, ongoing = SHEETS[language].split("|")
    report = coordinator.load(
        "activities", f"{headings}\nWells;Scouts;Soap;Lac;Bol;{ongoing};2030-03-31;600;90\n"
    )
    [read], name = coordinator.all(Activity), coordinator.directory.name_of
    assert report.unused_columns == [] and "guessed" not in warnings_of(report)
    assert [name(uri) for uri in (read.organisation, *read.partners, read.status)] == [
        "Wells",
        "Scouts",
        "Ongoing",
    ]
    assert (read.name, read.end, read.reached, read.households) == ("Soap", date(2030, 3, 31), 600, 90)
    assert [area.name for area in coordinator.place("Bol").lineage()] == ["Bol", "Lac"]


@pytest.mark.parametrize(
    ("heading", "value", "field"),
    [
        ("Cumulative reached this year", "600", "reached"),
        ("Girls", "40", "reached_girls"),
        ("Men and women", "40", "reached"),
        ("Annual target", "900", "targeted"),
        ("HH with a new roof", "12", "households"),
        ("Staða", "Completed", "status"),
        ("Status at last visit", "Half built", "status"),
        ("Lokadagur", "2030-03-31", "end"),
        ("Expected completion", "Late spring", "end"),
        ("Second partner", "Guides", "partners"),
    ],
)
def test_an_unused_column_that_looks_as_if_it_matters_is_named_with_its_option(
    coordinator, heading, value, field
):
    sheet = f"Organisation,Partner,Activity,Start,{heading}\nWells,Scouts,Soap,2030-01-31,{value}\n"
    assert f'--map "{heading}={field}"' in warnings_of(coordinator.load("activities", sheet))
    for answer in (field, "detail"):
        assert f'--map "{heading}' not in warnings_of(
            coordinator.load("activities", sheet, mapping={heading: answer})
        )


def test_the_advice_about_men_and_women_gives_their_sum(coordinator):
    sheet = "Organisation,Activity,Men,Women\nWells,Soap,30,45\n"
    advice = re.findall(r'--map "(\w+)=(\w+)"', warnings_of(coordinator.load("activities", sheet)))
    coordinator.load("activities", sheet, mapping=dict(advice))
    assert [each.reached for each in coordinator.all(Activity)] == [75]


def test_columns_that_add_nothing_raise_no_warning(coordinator):
    headings = "Organisation,Activity,Total reached,Girls,Start,Report date,Partner type code,Month,Row ID"
    assert "--map" not in warnings_of(
        coordinator.load("activities", f"{headings}\nWells,Soap,9,4,2030-01-01,2030-01-31,N,May,45000")
    )


def test_a_heading_with_the_word_cluster_is_a_sector_only_if_it_holds_sectors(coordinator):
    coordinator.load(
        "activities", "Organisation,Activity,Cluster base,Response cluster\nWells,Soap,North,WASH\n"
    )
    assert [coordinator.directory.name_of(each.sector) for each in coordinator.all(Activity)] == ["WASH"]


@pytest.mark.parametrize(
    ("headings", "total"),
    [
        ("Women reached,Men reached,Girls reached,Boys reached", 1234),
        ("Femmes assistées,Hommes assistés,Filles assistées,Garçons assistés", 1234),
        ("Female reached,Male reached,Girls reached,Boys reached", 1200),
    ],
)
def test_children_are_added_to_women_and_men_but_not_to_females_and_males(coordinator, headings, total):
    coordinator.load("activities", f"Organisation,{headings}\nWells,1000,200,30,4\n")
    assert [each.reached for each in coordinator.all(Activity)] == [total]


def test_a_type_that_follows_the_lead_agency_is_not_its_implementers(coordinator):
    coordinator.load(
        "activities", "Lead agency,Organisation type,Sector,Implementer\nFund,UN agency,WASH,Wells\n"
    )
    types = {each.name: coordinator.directory.name_of(each.type) for each in coordinator.all(Organisation)}
    assert types == {"Wells": None, "Fund": "United Nations"}


def test_organisations_joined_by_a_plus_each_count_and_their_people_count_once(coordinator):
    coordinator.load("activities", "Acronym,Sector,Reached\nWD + RC,WASH,50\nA+,WASH,7\n")
    read = [
        (coordinator.directory.name_of(each.organisation), each.reached) for each in coordinator.all(Activity)
    ]
    assert read == [("WD", 50), ("RC", None), ("A+", 7)]


def test_a_level_of_codes_takes_the_names_that_match_it_one_for_one(coordinator):
    rows = "Wells,Lac,TD07\nWells,Kanem,TD06\nWells,Batha,TD01\n"
    coordinator.load("activities", f"Organisation,County,adm1_pcode\n{rows}")
    assert [(area.level, area.name) for area in coordinator.place("TD06").lineage()] == [
        (1, "Kanem"),
        (0, "Chad"),
    ]


@pytest.mark.parametrize(("answer", "organisation"), [("Stofnun", "Wells"), ("none", None)])
def test_a_sheet_with_no_known_organisation_asks_and_each_answer_works(coordinator, answer, organisation):
    sheet = "Stofnun,Activity,Region,Reached\nWells,Soap,Lac,50\n"
    refused = coordinator.attempt("activities", sheet)
    assert not refused.saved and list(refused.questions[0].choices) == [
        "Stofnun=organisation",
        "none=organisation",
    ]
    coordinator.load("activities", sheet, mapping={answer: "organisation"})
    [read] = coordinator.all(Activity)
    assert (coordinator.directory.name_of(read.organisation), read.reached) == (organisation, 50)
