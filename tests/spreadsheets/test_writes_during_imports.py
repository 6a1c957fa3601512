"""An import is held after its comparing and before its saving, while somebody else writes."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal

import pytest

from sierra.directory.models.activities import Activity
from sierra.directory.models.organisations import Organisation
from sierra.errors import Conflict, DiskFull
from sierra.features import open_site
from sierra.records.audience import SITE_ITSELF, Audience
from sierra.spreadsheets.extra_columns import details_of
from sierra.spreadsheets.imports import saving
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.service import import_file
from sierra.spreadsheets.registry import table_kind
from sierra.stock.models import Category, Resource
from sierra.stock.schemas import MovementDraft
from sierra.stock.services.movements import make_movement
from sierra.stock.services.resources import add_resource, edit_resource, withdraw_resource
from sierra.stock.services.stock_card import movements_of
from sierra.storage.database import Database
from sierra.storage.erasure import erase
from sierra.storage.writer import write_timeout
from tests.support.exchange import Desk
from tests.support.hxl_graphs import OF_2012
from tests.support.spreadsheets import counts, load, resources, stock

FIRST = "Item,Qty,Bay\nPump,10,a\nBoat,2,b\nVan,1,c\n"


@pytest.fixture(autouse=True)
def every_import_is_drafted(monkeypatch):
    monkeypatch.setattr(saving, "DRAFTED_FROM", 0)


@pytest.fixture
def depot(tmp_path, clock):
    desk = Desk(tmp_path, "depot", clock)
    load(desk.store, FIRST)
    with desk.site:
        yield desk
        assert desk.site.check() == []


def load_while(store, data, *writes, kind="resources", **options):
    """Each of `writes` runs at the end of one pass, in a thread that is refused if it has to wait."""
    waiting = list(writes)

    def at_once(write):
        write_timeout.set(0)
        write()

    def progress(done, total):
        if done == total and waiting:
            with ThreadPoolExecutor(1) as other_user:
                other_user.submit(at_once, waiting.pop(0)).result()

    report = import_file(
        store,
        table_kind(store, kind),
        data.encode(),
        ImportOptions(**options),
        author="ann",
        file_name="stock.csv",
        progress=progress,
    )
    assert not waiting
    return report


def line(desk, name):
    return next(each for each in resources(desk.store) if each.name == name)


def move(desk, name, reason, quantity):
    desk.do(make_movement, MovementDraft(resource=line(desk, name).uri, reason=reason, quantity=quantity))


def test_a_write_during_an_import_goes_through_and_sees_none_of_it(depot):
    def add_tent():
        assert stock(depot.store) == [("Pump", 10), ("Boat", 2), ("Van", 1)]
        depot.stock("Tent", 7, audience=Audience.PRIVATE)
        depot.stock("Hose", 1)

    file = "Item,Qty,Bay,Audience\nPump,12,,public\nHose,3,d,partners\nBoat,2,b,private\n"
    report = load_while(depot.store, file, add_tent, withdraw_missing=True)
    assert (counts(report), report.withdrawn) == ((1, 2, 0), 1)
    assert stock(depot.store) == [("Pump", 12), ("Boat", 2), ("Tent", 7), ("Hose", 1), ("Hose", 3)]
    assert [entry.record.number for entry in depot.store.journal.after()] == list(range(1, 10))
    assert details_of(depot.store, line(depot, "Pump").uri, SITE_ITSELF) == {}
    assert counts(load(depot.store, file)) == (0, 0, 3)
    assert not list(depot.store.folder.glob("scratch/*"))


def test_a_command_in_another_process_keeps_nobody_out(depot, clock):
    with open_site(depot.store.folder, clock) as command:
        load_while(command.store, FIRST.replace("Boat,2", "Boat,3"), lambda: move(depot, "Pump", "used", 1))
    assert stock(depot.store) == [("Pump", 9), ("Boat", 3), ("Van", 1)]


def test_an_edit_made_meanwhile_stands_beside_the_files_change(depot):
    def hide():
        depot.do(edit_resource, line(depot, "Pump").changed(audience=Audience.PRIVATE))

    report = load_while(depot.store, "Item,Qty,Bay\nPump,12,a\nBoat,3,b\nVan,4,c\n", hide)
    assert (counts(report), len(report.examples), report.conflicts) == ((0, 3, 0), 3, [])
    assert stock(depot.store) == [("Pump", 12), ("Boat", 3), ("Van", 4)]
    assert line(depot, "Pump").audience is Audience.PRIVATE
    for resource in resources(depot.store):
        assert (
            movements_of(depot.store, resource.uri)[-1].position == depot.store.entry(resource.uri).position
        )


@pytest.mark.parametrize("reason", ["counted", "used"])
def test_a_movement_made_meanwhile_is_a_conflict_and_the_lower_quantity_stands(depot, reason):
    file = "Item,Qty,Bay\nPump,12,a\nBoat,3,b\nVan,1,c\n"
    report = load_while(depot.store, file, lambda: move(depot, "Pump", reason, 5))
    assert stock(depot.store) == [("Pump", 5), ("Boat", 3), ("Van", 1)]
    assert (counts(report), report.conflict_count) == ((0, 1, 2), 1)
    assert [(each.file, each.site, each.kept) for each in report.conflicts] == [("12", "5", "site")]
    assert [example.name for example in report.examples] == ["Boat"]


def test_a_loan_made_meanwhile_is_added_to_what_the_file_has_on_hand(depot, clock):
    def lend():
        depot.step(depot.ask(line(depot, "Pump"), 4, start=clock()), "dispatch")

    load_while(depot.store, "Item,Qty on hand,Bay\nPump,7,a\nBoat,2,b\nVan,1,c\n", lend)
    assert line(depot, "Pump").quantity == 11


@pytest.mark.parametrize(
    ("skip_bad_rows", "expected"), [(False, [("Pump", 10), ("Boat", 2)]), (True, [("Pump", 10), ("Boat", 5)])]
)
def test_stock_that_was_promised_meanwhile_is_not_cut(depot, skip_bad_rows, expected):
    file = "Item,Qty,Bay\nPump,3,a\nBoat,5,b\nVan,1,c\n"
    report = load_while(
        depot.store, file, lambda: depot.ask(line(depot, "Pump"), 8), skip_bad_rows=skip_bad_rows
    )
    assert (report.saved, report.skipped, stock(depot.store)[:2]) == (skip_bad_rows, 1, expected)
    assert (report.problems[0].row, "5 short of its bookings" in report.problems[0].message) == (2, True)
    assert (report.total_quantity, report.skipped_quantity) == (6, 3)


def test_a_line_that_was_promised_meanwhile_is_not_withdrawn(depot):
    file = "Item,Qty,Bay\nPump,11,a\nBoat,2,b\n"
    report = load_while(depot.store, file, lambda: depot.ask(line(depot, "Van")), withdraw_missing=True)
    assert (report.saved, "is booked" in report.problems[0].message) == (False, True)
    assert stock(depot.store) == [("Pump", 10), ("Boat", 2), ("Van", 1)]


def test_nothing_is_withdrawn_once_a_promise_has_caused_a_row_to_be_skipped(depot):
    def promise():
        depot.ask(line(depot, "Pump"), 8)

    file = "Item,Qty,Bay\nPump,3,a\nBoat,5,b\n"
    report = load_while(depot.store, file, promise, withdraw_missing=True, skip_bad_rows=True)
    assert (report.withdrawn, stock(depot.store)) == (0, [("Pump", 10), ("Boat", 5), ("Van", 1)])


def test_a_count_of_a_booked_line_puts_its_promise_at_risk_once(depot):
    request = depot.ask(line(depot, "Pump"), 8)
    load_while(
        depot.store, "Item,Qty on hand,Bay\nPump,3,a\nBoat,5,b\nVan,1,c\n", lambda: depot.stock("Tent")
    )
    assert [note.quantity for note in depot.thread(request).updates] == [Decimal(5)]


@pytest.mark.parametrize("remove", [withdraw_resource, erase])
def test_a_line_that_was_removed_meanwhile_stays_so(depot, remove):
    van = line(depot, "Van")
    file = "Item,Qty,Bay\nPump,10,a\nBoat,2,b\nVan,3,c\n"
    report = load_while(depot.store, file, lambda: depot.do(remove, van.uri))
    assert (counts(report), report.conflict_count) == ((0, 0, 3), 1)
    assert stock(depot.store) == [("Pump", 10), ("Boat", 2)]


def test_one_file_imported_twice_at_once_makes_each_line_once(depot):
    file = FIRST + "Tent,4,d\n"
    report = load_while(depot.store, file, lambda: load(depot.store, file))
    assert (counts(report), len(stock(depot.store))) == ((0, 0, 4), 4)


def test_a_category_that_was_hidden_meanwhile_is_named_to_nobody(depot):
    category = depot.do(lambda tx: tx.add(Category(name="Wombles")))

    def hide():
        depot.do(lambda tx: tx.put(category.changed(audience=Audience.PRIVATE)))

    load_while(depot.store, "Item,Category\nOrinoco,Wombles\n", hide)
    assert (line(depot, "Orinoco").category, line(depot, "Orinoco").audience) == (
        category.uri,
        Audience.PRIVATE,
    )


def test_a_preview_of_changes_needs_no_lock(depot):
    def preview():
        write_timeout.set(0)
        return counts(load(depot.store, FIRST.replace("Pump,10", "Pump,3"), dry_run=True))

    with depot.store.write("bo"), ThreadPoolExecutor(1) as pool:
        assert pool.submit(preview).result() == (0, 1, 2)
    assert line(depot, "Pump").quantity == 10


@pytest.mark.parametrize("seed", range(2))
def test_any_mixture_leaves_indexes_and_ledger_as_the_journal_has_them(depot, seed):
    chance, audiences = random.Random(seed), ["public", "partners", "private"]

    def file():
        rows = (
            f"K{code},Item {code % 5},{chance.randrange(5, 8)},{chance.choice(audiences)},2040-01-0{code % 3 + 1}\n"
            for code in chance.sample(range(24), 20)
        )
        return "Code,Item,Qty,Audience,Expires\n" + "".join(rows)

    def meddle():
        depot.stock("Item 1", audience=chance.choice(audiences))
        edited, used, booked = chance.sample(resources(depot.store), 3)
        depot.do(edit_resource, edited.changed(audience=chance.choice(audiences)))
        with suppress(Conflict):
            depot.do(make_movement, MovementDraft(resource=used.uri, reason="used", quantity=1))
            depot.ask(booked, 1)

    saved = [
        load_while(
            depot.store, file(), meddle, source="codes", withdraw_missing=True, skip_bad_rows=True
        ).saved
        for _round in range(5)
    ]
    assert all(saved)
    numbers = [entry.record.number for entry in depot.store.journal.after()]
    assert numbers == list(range(1, len(numbers) + 1))


def test_a_failure_while_saving_leaves_nothing(depot, monkeypatch):
    before = list(depot.store.database.connection.iterdump())
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(saving, "audit", lambda *arguments, **details: 1 / 0)
        load(depot.store, "Item,Qty,Bay\nPump,12,a\nTent,1,d\n")
    assert list(depot.store.database.connection.iterdump()) == before
    assert load(depot.store, "Item,Qty,Bay\nPump,12,a\nTent,1,d\n").saved


def test_with_no_room_for_a_draft_the_import_is_made_in_place(depot, monkeypatch):
    def full(*arguments, **options):
        raise DiskFull("full")

    with monkeypatch.context() as patch:
        patch.setattr(Database, "copy_to", full)
        assert counts(load(depot.store, FIRST + "Tent,4,d\n")) == (1, 0, 3)


ACTIVITIES = "Organisation,Sector,Admin 1,Activity\nOxfam,WASH,Lac,Wells\nCare,Health,Lac,Clinic\n"
PEOPLE = "First name,Last name,Family,Place\nAda,Obi,Obi,Hall\nBen,Obi,Obi,Hall\n"


@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize(("kind", "file"), [("activities", ACTIVITIES), ("people", PEOPLE)])
def test_other_lists_and_their_previews_keep_nobody_out(site, kind, file, dry_run):
    def add_pump():
        with site.store.write("bo") as tx:
            add_resource(tx, Resource(name="Pump"))

    report = load_while(site.store, file, add_pump, kind=kind, dry_run=dry_run)
    table = table_kind(site.store, kind)
    assert (report.created, table.is_on(site.store)) == (2, not dry_run)
    assert site.store.select(table.model, SITE_ITSELF).count() == (0 if dry_run else 2)
    assert (stock(site.store), site.check()) == ([("Pump", 1)], [])


def test_a_merged_rdf_file_is_recognised_the_next_time(coordinator, monkeypatch):
    monkeypatch.delattr(saving.ImportJob, "_in_place")
    file = f'@prefix hxl: <{OF_2012}> . <http://field.example/drill> a hxl:Activity ; hxl:activityTitle "Drilling" .'
    assert [coordinator.load("hxl", file).created for _time in range(2)] == [1, 0]


def test_an_import_that_erases_people_is_made_in_place(centre):
    load(centre.store, PEOPLE, "people")
    report = load(centre.store, PEOPLE.replace("Ben,Obi,Obi,Hall\n", ""), "people", withdraw_missing=True)
    assert (report.withdrawn, [person.first_name for person in centre.all()]) == (1, ["Ada"])
    assert not any("Ben" in entry.record.body for entry in centre.store.journal.after())


def test_an_organisation_that_was_added_meanwhile_is_not_made_twice(coordinator):
    load_while(
        coordinator.store, ACTIVITIES, lambda: coordinator.add(Organisation, name="Oxfam"), kind="activities"
    )
    assert sorted(each.name for each in coordinator.all(Organisation)) == ["Care", "Oxfam"]


def test_an_import_that_is_overtaken_every_time_still_ends(coordinator):
    writes = [
        lambda name=name: coordinator.add(Organisation, name=name) for name in ("Acted", "Goal", "Medair")
    ]
    assert load_while(coordinator.store, ACTIVITIES, *writes, kind="activities").saved
    assert (len(coordinator.all(Activity)), len(coordinator.all(Organisation))) == (2, 5)
