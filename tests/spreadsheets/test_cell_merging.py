"""Files that are imported again after the site has changed their records."""

from datetime import date

import pytest

from sierra.directory.models.organisations import Organisation
from sierra.directory.services import editing
from sierra.people.models.person import Person
from sierra.people.services.registration import edit_person
from sierra.records.audience import SITE_ITSELF
from sierra.stock.models import Resource
from sierra.stock.services.resources import add_resource, edit_resource
from sierra.stock.services.stock_card import movements_of
from tests.support.spreadsheets import counts, exported, load, resources
from tests.support.web import text_of


def listing(quantity=100, remark="dry", number=1, status="Active", place="North", more=""):
    return (
        "No.,Item,Quantity,Status,Place,Remark\n"
        f"{more}{number},Ration packs,{quantity},{status},{place},{remark}\n{number + 1},Tents,7,Active,North,\n"
    )


def rations(store):
    return next(resource for resource in resources(store) if resource.name == "Ration packs")


def state(store):
    found = rations(store)
    return found.quantity, found.out_of_service, found.audience


def change(store, **fields):
    with store.write("bob") as tx:
        edit_resource(tx, rations(store).changed(**fields))


def use_some(store):
    change(store, quantity=40)
    change(store, out_of_service=5)
    change(store, audience="private")


def conflicts(report):
    return [(each.field, each.file, each.site, each.kept) for each in report.conflicts]


def forget_baselines(store):
    """Release 0.2.0 kept all that an import keeps now, apart from these."""
    store.database.execute("DELETE FROM import_baselines")


@pytest.mark.parametrize("earlier_release", [False, True])
@pytest.mark.parametrize(
    "again",
    [listing(remark="damp"), listing(number=2, more="1,Blankets,9,Active,North,\n")],
    ids=["remark", "renumbered"],
)
def test_a_cell_that_did_not_change_changes_nothing(store, again, earlier_release):
    load(store, listing(), audience="public")
    if earlier_release:
        forget_baselines(store)
    use_some(store)
    report = load(store, again)
    assert (report.saved, report.missing, report.conflicts) == (True, 0, [])
    assert state(store) == (40, 5, "private")
    load(store, listing(remark="wet", place="South"))
    assert (*state(store), rations(store).place) == (40, 5, "private", "South")


def test_what_only_the_file_changed_is_taken_and_is_a_movement(store):
    load(store, listing())
    change(store, description="Halal")
    assert load(store, listing(120)).conflicts == []
    assert (rations(store).quantity, rations(store).description) == (120, "Halal")
    assert [(m.reason, m.change) for m in movements_of(store, rations(store).uri)] == [
        ("opening", 100),
        ("imported", 20),
    ]


@pytest.mark.parametrize(
    ("in_file", "prefer", "kept", "quantity"),
    [(150, None, "site", 40), (30, None, "file", 30), (150, "file", "file", 150), (30, "site", "site", 40)],
)
def test_where_both_changed_a_quantity_the_lower_stands_unless_a_side_is_preferred(
    store, in_file, prefer, kept, quantity
):
    load(store, listing())
    change(store, quantity=40)
    for dry_run, expected in ((True, 40), (False, quantity)):
        report = load(store, listing(in_file), prefer=prefer, dry_run=dry_run)
        assert conflicts(report) == [("quantity", str(in_file), "40", kept)]
        assert rations(store).quantity == expected


def test_a_file_that_has_caught_up_is_no_conflict_and_leads_again(store):
    load(store, listing())
    change(store, quantity=40)
    assert [load(store, listing(quantity)).conflicts for quantity in (40, 90)] == [[], []]
    assert rations(store).quantity == 90


def test_a_conflict_acts_once_but_the_file_can_still_be_preferred(store):
    load(store, listing())
    change(store, quantity=40)
    load(store, listing(150))
    change(store, quantity=240)
    assert load(store, listing(150, "damp")).conflicts == []
    assert rations(store).quantity == 240
    assert conflicts(load(store, listing(150, "damp"), prefer="file")) == [("quantity", "150", "240", "file")]
    change(store, quantity=10)
    load(store, listing(150, "wet"), prefer="file")
    assert rations(store).quantity == 10


@pytest.mark.parametrize(
    ("column", "first", "on_site", "second", "expected"),
    [
        ("Visibility", "public", {"audience": "partners"}, "private", "private"),
        ("Visibility", "public", {"audience": "private"}, "partners", "private"),
        ("Damaged", "0", {"out_of_service": 5}, "8", 8),
        ("Damaged", "0", {"out_of_service": 5}, "2", 5),
        ("Expiry", "2040-01-31", {"expires": date(2039, 1, 31)}, "2038-01-31", date(2038, 1, 31)),
        ("Expiry", "2040-01-31", {"expires": date(2039, 1, 31)}, "", date(2039, 1, 31)),
        ("Description", "Old", {"description": "Ours"}, "Theirs", "Ours"),
    ],
)
def test_the_safer_side_of_each_field_stands(store, column, first, on_site, second, expected):
    load(store, f"Item,Quantity,{column}\nRation packs,100,{first}\n")
    change(store, **on_site)
    report = load(store, f"Item,Quantity,{column}\nRation packs,100,{second}\n")
    (field,) = on_site
    assert (getattr(rations(store), field), [each.column for each in report.conflicts]) == (
        expected,
        [column],
    )


def test_a_new_column_does_not_publish_what_was_made_private(store):
    load(store, "Item,Quantity\nRation packs,100\n")
    change(store, audience="private")
    load(store, "Item,Quantity,Visibility\nRation packs,100,partners\n")
    assert rations(store).audience == "private"


def test_quantities_in_different_units_are_not_compared(store):
    load(store, "Item,Quantity,Unit\nRation packs,10,pallets\n")
    change(store, quantity=4800, unit="packs")
    report = load(store, "Item,Quantity,Unit\nRation packs,12,pallets\n")
    assert conflicts(report) == [("quantity", "12 pallets", "4800 packs", "site")]
    assert (rations(store).quantity, rations(store).unit) == (4800, "packs")


def test_a_conflict_of_units_shows_no_stray_nought(store):
    load(store, "Item,Quantity,Unit,Damaged\nRation packs,10,pallets,0\n")
    change(store, quantity=4800, unit="packs")
    report = load(store, "Item,Quantity,Unit,Damaged\nRation packs,12,pallets,0\n")
    assert conflicts(report) == [("quantity", "12 pallets", "4800 packs", "site")]


def test_a_row_that_is_refused_leaves_its_baseline(store):
    load(store, "Item,Quantity,Damaged\nRation packs,100,0\nTents,7,0\n")
    assert (
        load(store, "Item,Quantity,Damaged\nRation packs,120,500\nTents,7,0\n", skip_bad_rows=True).skipped
        == 1
    )
    load(store, "Item,Quantity,Damaged\nRation packs,120,5\nTents,7,0\n")
    assert state(store)[:2] == (120, 5)


def test_a_source_of_an_earlier_release_merges_against_its_last_import_and_not_its_first(store, clock):
    for quantity in (100, 80, 70):
        load(store, listing(quantity))
        clock.advance(hours=1)
    forget_baselines(store)
    change(store, audience="private")
    assert load(store, listing(100)).conflicts == []
    assert state(store) == (100, 0, "private")


def test_a_first_import_does_not_bring_back_what_a_typed_in_record_has_lost(store):
    with store.write("bob") as tx:
        add_resource(tx, Resource(name="Ration packs", quantity=100))
    change(store, quantity=40)
    load(store, "Item,Quantity,Description\nRation packs,100,Halal\n")
    assert [(each.quantity, each.description) for each in resources(store)] == [(40, "Halal")]


@pytest.mark.parametrize("form", ["csv", "xlsx", "json", "turtle"])
def test_an_older_export_undoes_nothing_unless_the_file_is_preferred(store, form):
    load(store, listing())
    older = exported(store, form)
    use_some(store)
    assert counts(load(store, older)) == (0, 0, 2)
    assert state(store) == (40, 5, "private")
    load(store, older, prefer="file")
    assert state(store)[:2] == (100, 0)


def test_an_edited_export_merges_against_the_version_that_was_exported(store):
    load(store, listing())
    older = exported(store, "csv").decode()
    change(store, quantity=40)
    report = load(store, older.replace(",100,", ",90,").replace("North", "South"))
    assert conflicts(report) == [("quantity", "90", "40", "site")]
    assert rations(store).place == "South"
    assert load(store, exported(store, "csv").decode().replace(",40,", ",100,")).conflicts == []
    assert rations(store).quantity == 100


def test_people_merge_too_and_their_baselines_hold_none_of_their_words(store):
    def person():
        return store.select(Person, SITE_ITSELF).first()

    file = "First name,Last name,Date of birth,Phone,Needs\nAna,Silva,1984-03-27,{},Insulin\n"
    load(store, file.format("01632 960001"), "people")
    with store.write("bob") as tx:
        contacts = [*person().contacts, {"type": "email", "value": "ana@example.org"}]
        edit_person(tx, person().changed(needs="Insulin, wheelchair", contacts=contacts))
    assert load(store, file.format("01632 960002"), "people").conflicts == []
    assert person().needs == "Insulin, wheelchair"
    assert {contact.value for contact in person().contacts} == {"01632 960002", "ana@example.org"}
    assert "Silva" not in store.database.value("SELECT fields FROM import_baselines")


def test_the_directory_merges_too(store):
    def organisation():
        return store.select(Organisation, SITE_ITSELF).first()

    file = "Organisation,Acronym,Website\nValley Trust,{},https://old.example\n"
    load(store, file.format("VT"), "organisations")
    with store.write("bob") as tx:
        editing.edit(tx, Organisation, organisation().uri, {"website": "https://new.example"})
    load(store, file.format("VTR"), "organisations")
    assert (organisation().acronym, organisation().website) == ("VTR", "https://new.example")


def test_the_preview_shows_a_conflict_and_takes_a_side(web):
    load(web.store, listing())
    change(web.store, quantity=40)
    browser = web.browser("member")
    preview = browser.submit("/import/resources", files={"file": ("stock.csv", listing(150))})
    assert "Quantity 150 40 stands" in text_of(preview, "//td")
    preview = browser.submit(preview, {"prefer": "file"}, button="Import")
    assert rations(web.store).quantity == 40
    assert "Quantity 150 stands 40" in text_of(browser.submit(preview, button="Import"), "//td")
    assert rations(web.store).quantity == 150


def test_the_api_lists_conflicts_and_takes_a_side(web):
    load(web.store, listing())
    change(web.store, quantity=40)
    api = web.api("member")
    assert api.post("/api/v1/imports/resources?prefer=both", content=listing(150)).status_code == 422
    report = api.post("/api/v1/imports/resources?prefer=file", content=listing(150)).json()
    assert report["conflicts"] == [
        {"row": 2, "sheet": None, "column": "Quantity", "field": "quantity", "name": "Ration packs"}
        | {"file": "150", "site": "40", "kept": "file"}
    ]


@pytest.mark.parametrize("north", [0, 7, 41])
@pytest.mark.parametrize("order", [1, -1])
def test_a_line_that_has_moved_takes_the_row_of_its_new_place(store, north, order):
    heading = "Item,Qty on hand,Depot\n"
    load(store, heading + "Ration packs,40,North\n", source="depot")
    change(store, place="South")
    moved, rows = rations(store), ["Ration packs,40,South\n", f"Ration packs,{north},North\n"]
    for _again in range(2):
        load(store, heading + "".join(rows[::order]), source="depot")
        found = {(each.place, each.quantity, each.uri == moved.uri) for each in resources(store)}
        assert found == {("South", 40, True), ("North", north, False)}
