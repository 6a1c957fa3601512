import pytest

from sierra.federation.polling.feed_client import own_poll_header
from sierra.federation.reader_reports import ReaderReport
from sierra.federation.revived_records import count_revived
from sierra.federation.wire.headers import LostMessage
from sierra.records.audience import STRANGER
from sierra.records.stored_record import State
from sierra.stock.models import Resource
from sierra.storage.erasure import erase
from tests.support.network import edit, link, names_at, withdraw


def public_names(town):
    return sorted(each.name for each in town.fire.store.select(Resource, STRANGER).own())


def assert_everyone_sees(town, names):
    assert public_names(town) == names
    assert names_at(town.council, town.fire) == names_at(town.merchant, town.fire) == names


def test_what_was_hidden_or_erased_stays_so_until_an_administrator_decides(either_town):
    town = either_town
    town.back_up()
    edit(town.fire, town.pump, audience="private")
    town.fire.do(erase, town.bags.uri)
    town.network.settle()
    town.restore()
    assert_everyone_sees(town, [])
    assert not any(
        entry.record.body for entry in town.council.store.journal.history(town.bags.uri, town.fire.uri)
    )
    assert "2 records that had been hidden" in town.page("/")

    town.press("Erase it again")
    assert town.fire.store.entry(town.bags.uri).record.state is State.ERASED
    town.press("Publish it again")
    assert_everyone_sees(town, ["Pump"])
    assert count_revived(town.fire.store) == 0


def test_a_record_that_is_edited_before_any_peer_calls_is_hidden_all_the_same(town):
    town.back_up()
    withdraw(town.fire, town.pump)
    town.network.settle()
    town.restore(settle=False)
    for number in range(3):
        edit(town.fire, town.pump, description=f"Edit {number}")
    town.network.settle()
    town.press("Keep it hidden")
    assert_everyone_sees(town, ["Sandbags"])


def test_a_record_that_was_shown_again_before_the_backup_is_left_alone(town):
    hidden = edit(town.fire, town.pump, audience="private")
    town.network.settle()
    edit(town.fire, hidden, audience="public")
    town.back_up()
    town.restore()
    assert_everyone_sees(town, ["Pump", "Sandbags"])
    assert count_revived(town.fire.store) == 0


def test_a_peer_that_was_away_for_the_decision_follows_it(town):
    town.back_up()
    town.fire.do(erase, town.pump.uri)
    town.network.settle()
    town.restore(settle=False)
    town.network.partition(town.fire.site, town.merchant.site)
    town.network.settle()
    town.press("Publish it again")
    town.network.heal()
    town.network.settle()
    assert_everyone_sees(town, ["Pump", "Sandbags"])


@pytest.mark.parametrize("restored", [False, True])
def test_a_peers_word_hides_nothing_unless_the_site_is_waiting_for_it(town, restored):
    if restored:
        town.back_up()
        town.restore()
    claim = LostMessage(uri=town.pump.uri, kind="erased", tombstone=99)
    header = own_poll_header(town.merchant.store, kept=1, lost=[claim])
    ReaderReport(town.fire.store, link(town.fire, town.merchant), header, None, whole=True).take()
    assert public_names(town) == ["Pump", "Sandbags"]
    assert "Merchant says that this was erased. Others can still read it." in town.page()
