"""Keeps a folder as this release writes it, for later releases to open: `python -m tests.releases.make`.

Run it once for each release. The file of a version that has been released is never written again.
"""

import json
import shutil
import tempfile
from contextlib import closing
from datetime import timedelta
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path

from sierra.accounts.account_links import Purpose, issue_link
from sierra.accounts.users import all_users
from sierra.alerts.destinations import NewDestination, add_destination
from sierra.exchange.guests.reply_links import ReplyLinkDraft, make_link
from sierra.exchange.lifecycle.messages import Request, Response, Update
from sierra.exchange.schemas.drafts import RequestDraft, ResponseDraft, UpdateDraft
from sierra.exchange.services.requests import make_request
from sierra.exchange.services.responses import respond
from sierra.exchange.services.steps import take_step
from sierra.federation.keys import rotate_key
from sierra.spreadsheets.imports.service import import_file
from sierra.spreadsheets.registry import table_kind
from sierra.stock.services.stocktakes import enter_counts, start_stocktake
from sierra.storage.backups.create import back_up
from sierra.storage.erasure import erase
from tests.releases.contents import contents
from tests.releases.specimens import specimen
from tests.support.network import LocalNetwork
from tests.support.relays import convene, invitation, laptop
from tests.support.sites import SECTIONS, ManualClock
from tests.support.storage import add
from tests.support.web import new_token


def lend_a_pump(network, lender, borrower):
    pump, start = add(lender.store, "Pump", quantity=5), lender.store.clock()
    network.settle()
    with borrower.store.write("ann") as tx:
        draft = RequestDraft(
            name="Flood", item=pump.uri, quantity=2, start=start, stop=start + timedelta(days=2)
        )
        request = make_request(tx, draft)
    network.settle()
    with lender.store.write("ann") as tx:
        respond(tx, ResponseDraft(request=request.uri, status="accepted"))
        take_step(tx, UpdateDraft(request=request.uri, step="dispatch", quantity=1))
    network.settle()
    return request


def fill(store):
    import_file(
        store, table_kind(store, "resources"), b"name,quantity,shelf\nSandbags,500,B2\n", author="admin"
    )
    with store.write("admin") as tx:
        add_destination(tx, NewDestination(name="Duty phone", url="json://127.0.0.1:9/hook"), "JSON")
        for kind in store.catalogue.kinds.values():
            # These make sense only as parts of an exchange.
            if kind not in (Request, Response, Update):
                tx.add(specimen(kind))
        tx.put(add(store, "Van").changed(name="Big van", audience="partners"))
        tx.withdraw(add(store, "Sold").uri)
        erase(tx, add(store, "Mistake", audience="private").uri)


def leave_work_under_way(network, site, request):
    """Begin what is kept in tables and not in records: a network, a stocktake, a reply link and a user's link."""
    convene(site)
    laptop(network, "Merchant", invitation(site))
    invitation(site)
    add(site.store, "Blankets", quantity=80, place="Depot")
    with site.store.write("admin") as tx:
        enter_counts(tx, start_stocktake(tx, "Depot").number, {1: (Decimal(75), None)})
        make_link(tx, ReplyLinkDraft(request=request.uri, name="Hill Farm"))
        issue_link(tx, all_users(site.store)[0], Purpose.RESET)
    network.settle()


def make(target):
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(LocalNetwork(Path(scratch), ManualClock())) as network,
    ):
        aston = network.create("Aston", zone="Europe/London", sections=tuple(SECTIONS))
        bham = network.create("Bham")
        network.connect(aston, bham, partner=True)
        token = new_token(aston.store, "admin")
        lend_a_pump(network, aston, bham)
        leave_work_under_way(network, aston, lend_a_pump(network, bham, aston))
        fill(aston.store)
        rotate_key(aston.store)
        assert aston.purge()
        assert not (faults := aston.check()), faults
        kept = Path(scratch, "kept")
        kept.mkdir()
        back_up(aston.store, kept / "backup.zip")
        (kept / "expected.json").write_text(json.dumps({"token": token, "contents": contents(aston.store)}))
        network.stop(aston)
        # RocksDB's own log names the machine's paths.
        shutil.copytree(aston.folder, kept / "site", ignore=shutil.ignore_patterns("LOG*"))
        return shutil.make_archive(str(target), "xztar", kept, owner="root", group="root")


if __name__ == "__main__":
    print(make(Path(__file__).with_name(f"sierra-{version('sierra')}")))
