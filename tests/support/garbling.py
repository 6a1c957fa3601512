"""Garbles one page of a site's database, rebuilds it, and holds the account against what is really gone.

`python -m tests.support.garbling 100` runs that many seeds.
"""

import random
import shutil
import sqlite3
import sys
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

from sierra.features import all_parts, open_site
from sierra.site import Site
from sierra.storage import schema
from sierra.storage.backups.schedule import BackupSchedule
from sierra.storage.database import PAGE_SIZE
from sierra.storage.recovery.sqlite_file import SqliteFile
from sierra.storage.store import DATABASE_FILE
from tests.releases.make import fill, lend_a_pump
from tests.support.network import LocalNetwork
from tests.support.sites import SECTIONS, ManualClock
from tests.support.storage import add
from tests.support.web import new_token

DURABLE = list(schema.durable_tables(all_parts()))


def make_site(scratch):
    """Return the folder of a stopped site with every kind of record, a backup, and more changes since."""
    with closing(LocalNetwork(scratch, ManualClock())) as network:
        aston, bham = network.create("Aston", sections=tuple(SECTIONS)), network.create("Bham")
        network.connect(aston, bham, partner=True)
        new_token(aston.store, "admin")
        lend_a_pump(network, aston, bham)
        fill(aston.store)
        BackupSchedule(aston.store).back_up_now()
        lend_a_pump(network, bham, aston)
        with aston.store.write("ann") as tx:
            for number in range(60):
                line = add(aston.store, f"Pump {number}", description="Heavy. " * number * 4)
                if number % 3 == 0:
                    tx.put(line.changed(name=f"Old pump {number}", audience="private"))
        network.stop(aston)
    shutil.rmtree(aston.folder / "graph", ignore_errors=True)
    return aston.folder


def pages_of(folder, *names):
    """Return the pages of these tables or indexes, each root first."""
    with closing(sqlite3.connect(folder / DATABASE_FILE)) as database:
        roots = dict(database.execute("SELECT name, rootpage FROM sqlite_master")) | {"sqlite_master": 1}
    with (folder / DATABASE_FILE).open("rb") as file:
        pages = SqliteFile(file)
        return [page for name in names for page in pages.tree(roots[name]).pages]


def overwrite(folder, page, offset, content):
    with (folder / DATABASE_FILE).open("r+b") as file:
        file.seek((page - 1) * PAGE_SIZE + offset)
        file.write(content[: PAGE_SIZE - offset])


def rows_in(folder):
    with closing(sqlite3.connect(folder / DATABASE_FILE)) as database:
        return {table: set(database.execute(f"SELECT * FROM {table}")) for table in DURABLE}


def garble(folder, chance):
    """Garble a page. A third are any page, a third hold the journal, and a third another table that is not derived."""
    held = [table for table, rows in rows_in(folder).items() if rows and table != "journal"]
    every = range(1, (folder / DATABASE_FILE).stat().st_size // PAGE_SIZE + 1)
    page = chance.choice(
        chance.choice([every, pages_of(folder, "journal"), pages_of(folder, "sqlite_master", *held)])
    )
    # Rows fill a page from its end, and its start says where they are.
    offset, size = chance.choice(
        [
            (0, PAGE_SIZE),
            (0, 200),
            (chance.randrange(PAGE_SIZE), 200),
            (PAGE_SIZE - chance.randrange(200, 600), 200),
        ]
    )
    overwrite(folder, page, offset, bytes(size) if chance.random() < 0.25 else chance.randbytes(size))
    return f"{size} bytes at {offset} of page {page}"


def untold_losses(before, after, recovery):
    """Yield each difference that the account leaves out."""
    for table in DURABLE:
        if table == "journal":
            yield from _untold_in_journal(before[table], after[table], recovery)
        elif (gone := before[table] - after[table]) and not (recovery and table in recovery.tables):
            yield f"{table} has lost {gone}"


def _untold_in_journal(before, after, recovery):
    loss, now = recovery and recovery.journal, {row[0]: row for row in after}
    latest = {row[1]: row[0] for row in sorted(before)}
    copies = 0
    for row in before - after:
        position, uri, site, *_rest = row
        if not loss:
            yield f"entry {position} differs, and no damage was found"
        elif position in now:
            # All but its time and author.
            if uri not in loss.from_index or (row[:10], row[-1]) != (now[position][:10], now[position][-1]):
                yield f"entry {position} has become {now[position]}"
        elif site == row[11]:
            copies += 1
        elif uri not in (loss.latest if latest[uri] == position else loss.history):
            yield f"entry {position} of {uri} is gone"
    if loss and copies != loss.copies:
        yield f"{copies} entries of copies are gone, not {loss.copies}"


def run(original, folder, seed):
    """Return how one seed ended. Raises AssertionError unless the site is sound, and the account true."""
    shutil.copytree(original, folder)
    before, chance = rows_in(folder), random.Random(seed)
    if chance.random() < 0.5:
        shutil.rmtree(folder / "backups")
    what = garble(folder, chance)
    recovery = Site.rebuild(folder, all_parts(), ManualClock())
    assert not (untold := list(untold_losses(before, rows_in(folder), recovery))), (seed, what, untold)
    with open_site(folder, ManualClock()) as site:
        assert not (errors := site.check()), (seed, what, errors)
    if recovery is None:
        return "touched nothing that was in use"
    return "recovered in full" if recovery.is_full else "ended in a true account of the loss"


def main(seeds):
    tally = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        original = make_site(Path(scratch))
        for seed in range(seeds):
            tally[run(original, Path(scratch, "garbled"), seed)] += 1
            shutil.rmtree(Path(scratch, "garbled"))
    print(", ".join(f"{count} {what}" for what, count in tally.most_common()))


if __name__ == "__main__":
    main(int(sys.argv[1]))
