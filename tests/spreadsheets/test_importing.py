from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from sierra.errors import Invalid
from sierra.exchange.lifecycle.offline_party import Party
from sierra.records.audience import SITE_ITSELF
from sierra.spreadsheets.imports.importer_interface import Importer, unknown_value_error
from sierra.spreadsheets.imports.options import ImportOptions
from sierra.spreadsheets.imports.service import import_file
from sierra.spreadsheets.registry import table_kind
from sierra.spreadsheets.table_kind import TableKind
from sierra.storage import transaction
from sierra.storage.writer import write_timeout
from sierra.tables.columns import Column
from tests.support.exchange import acquainted, deliver
from tests.support.spreadsheets import counts, load, resources, stock

MIXED = "Item,Qty,Lat,Lon\nPump,4,,\n\nBoat,many,,\nHose,-2,,\nVan,1,95,0\n,8,,\n"


def test_one_bad_row_stops_the_whole_file_and_each_is_named(store):
    before = list(store.database.connection.iterdump())
    report = load(store, MIXED)
    assert list(store.database.connection.iterdump()) == before
    assert [(problem.row, problem.column) for problem in report.problems] == [
        (4, "Qty"),
        (5, "Qty"),
        (6, "Lat"),
        (7, "Item"),
    ]
    assert (report.saved, report.rows, counts(report), store.journal.position) == (False, 5, (0, 0, 0), 0)


def test_a_row_that_fails_as_it_is_written_takes_the_others_back(store):
    report = load(store, "Item,Qty\nPump,4\nHose,-2\n")
    assert (report.saved, counts(report), store.journal.position) == (False, (0, 0, 0), 0)


def test_bad_rows_are_skipped_on_request(store):
    report = load(store, MIXED, skip_bad_rows=True)
    assert (report.saved, report.skipped, stock(store)) == (True, 4, [("Pump", 4)])


def test_a_dry_run_counts_and_leaves_no_trace(store):
    before = list(store.database.connection.iterdump())
    assert counts(load(store, "Item,Bay\nPump,4\nBoat,5\n", dry_run=True)) == (2, 0, 0)
    assert list(store.database.connection.iterdump()) == before


def test_a_preview_of_changes_holds_up_no_writer_and_leaves_no_trace(store):
    load(store, "Item,Qty,Bay\nPump,4,a\nBoat,2,b\nVan,1,c\n")
    before, locked = list(store.database.connection.iterdump()), []
    report = import_file(
        store,
        table_kind(store, "resources"),
        b"Item,Qty,Bay\nPump,5,a\nBoat,2,x\nTent,9,d\n",
        ImportOptions(dry_run=True, withdraw_missing=True, source="stock.csv"),
        author="ann",
        progress=lambda done, total: locked.append(store.database.writing),
    )
    assert (counts(report), report.withdrawn, locked) == ((1, 2, 0), 1, [False, False])
    assert list(store.database.connection.iterdump()) == before


def test_a_preview_of_new_rows_does_not_wait_for_another_import(store):
    def preview():
        write_timeout.set(0)
        return counts(load(store, "Item,Qty\nPump,4\n", dry_run=True))

    with store.write("bo"), ThreadPoolExecutor(1) as pool:
        assert pool.submit(preview).result() == (1, 0, 0)


def test_headings_with_no_rows_are_no_success(store):
    assert "no rows" in load(store, "Item,Qty\n").problems[0].message


def test_records_written_in_batches_agree_with_the_journal(site, monkeypatch):
    monkeypatch.setattr(transaction, "_BATCH", 3)
    rows = "".join(f"Pump,{number},{'private' if number % 3 else 'public'}\n" for number in range(10))
    load(site.store, "Item,Qty,Audience\n" + rows)
    load(site.store, "Item,Qty,Audience\nBoat,1,partners\n" + rows.replace(",4,", ",44,") + "Van,1,\n")
    assert [entry.record.number for entry in site.store.journal.after()] == list(range(1, 14))
    assert site.check() == []


def test_a_uri_is_never_given_twice_however_many_batches_lie_between(store, monkeypatch):
    monkeypatch.setattr(transaction, "_BATCH", 2)
    monkeypatch.setattr(transaction, "new_slug", lambda name, length: "a" * length)
    load(store, "Item,Qty\nBoat,1\n", name="boats.csv")
    load(store, "Item,Qty\n" + "".join(f"Pump,{number}\n" for number in range(7)))
    assert len({resource.uri for resource in resources(store)}) == 8


def test_stock_is_never_cut_below_its_bookings_or_withdrawn_from_under_them(tmp_path, clock):
    fire, council = acquainted(tmp_path, ["Fire", "Council"], clock)
    load(fire.store, "Item,Qty\nPump,5\nBoat,1\n")
    deliver(fire, council)
    request = council.ask(resources(fire.store)[0], 4)
    deliver(fire, council)
    fire.answer(request)
    for dry_run in (True, False):
        (problem,) = load(fire.store, "Item,Qty\nPump,3\nBoat,2\n", dry_run=dry_run).problems
        assert (problem.row, "1 short of its bookings" in problem.message) == (2, True)
        (problem,) = load(fire.store, "Item,Qty\nBoat,2\n", withdraw_missing=True, dry_run=dry_run).problems
        assert "is booked" in problem.message
    assert stock(fire.store) == [("Pump", 5), ("Boat", 1)]
    load(fire.store, "Item,Qty\nPump,3\nBoat,2\n", skip_bad_rows=True)
    assert stock(fire.store) == [("Pump", 5), ("Boat", 2)]


def test_choices_are_remembered_for_like_headings_until_told_otherwise(store):
    load(store, "Item;Tally;Bay;Shelf\nSandbags;1.500;4;a\n", mapping={"tally": "quantity"}, decimal="comma")
    later = "Item;Tally;Bay;Shelf;Colour\nSandbags;1.600;4;a;red\n"
    assert load(store, later).remembered["decimal"] == "comma"
    assert stock(store) == [("Sandbags", 1600)]
    assert load(store, later, afresh=True, dry_run=True).columns[1].field == "detail"


@pytest.mark.parametrize(
    ("mapping", "fault"),
    [({"Qtty": "quantity"}, "nearest are: Qty"), ({"Qty": "quantiy"}, "nearest are: quantity")],
)
def test_a_slip_in_a_mapping_gets_the_nearest_names(store, mapping, fault):
    with pytest.raises(Invalid, match=fault):
        load(store, "Item,Qty\nPump,4\n", mapping=mapping)


class PairImporter(Importer[Party]):
    def arrange(self, rows):
        return [replace(row) for row in rows]

    def load(self, row, current):
        self.tx.add(Party(name=row["parent"]))
        if row["name"] not in ("Aston", "Bham"):
            raise unknown_value_error("name", row["name"], ["Aston", "Bham"])
        return self.tx.add(Party(name=row["name"]))


def test_a_skipped_row_leaves_nothing_of_what_it_had_written(store):
    columns = Column("name", "Name"), Column("parent", "Parent")
    kind = TableKind("pairs", "Pairs", Party, columns, "/", PairImporter, section="pairs")
    data = b"Name,Parent\nAstom,East\nBham,West\n"
    report = import_file(store, kind, data, ImportOptions(skip_bad_rows=True), author="ann")
    assert str(report.problems[0]) == "Row 2, column “Name”: “Astom” is not known. The nearest are: Aston."
    assert (report.created, report.related) == (1, {"parties": 1})
    assert [party.name for party in store.select(Party, SITE_ITSELF)] == ["Bham", "West"]
    assert store.profile.sections == ("pairs",)
