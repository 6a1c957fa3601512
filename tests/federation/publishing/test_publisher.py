"""Readers of different audiences, who ask for the same page at the same moment."""

import pytest

from sierra.features import open_site
from sierra.federation.publishing import publisher
from sierra.federation.subscriptions import set_partner
from tests.support.network import link, names_at, send_request
from tests.support.storage import add


@pytest.fixture
def sites(network):
    aston, partner, peer = map(network.create, ("Aston", "Partner", "Peer"))
    network.connect(aston, partner, partner=True)
    network.connect(aston, peer)
    return aston, partner, peer


def test_a_page_kept_for_one_reader_is_not_given_to_another_audience(network, sites):
    aston, partner, peer = sites
    add(aston.store, "Open")
    add(aston.store, "Secret", audience="partners")
    for reader in (partner, peer):
        # Not `network.poll`, whose saving of notes would end the edition.
        network.run(reader.poller.sync(aston.uri, rounds=1))
    assert (names_at(partner, aston), names_at(peer, aston)) == (["Open", "Secret"], ["Open"])
    assert not any("Secret" in entry.record.body for entry in peer.store.journal.after())


def test_another_processs_write_ends_the_304s_at_once(network, sites):
    aston, _partner, peer = sites
    network.run(peer.poller.sync())
    with open_site(aston.folder) as command:
        add(command.store, "Pump")
    network.run(peer.poller.sync())
    assert names_at(peer, aston) == ["Pump"]


def test_a_partner_dropped_while_its_poll_waits_to_write_gets_nothing_new(network, sites, monkeypatch):
    aston, partner, _peer = sites
    backup = network.copy(aston)
    send_request(aston, partner)
    network.settle()
    aston = network.restart(aston, backup)
    network.poll(partner, rounds=1)
    take = publisher.ReaderReport.take

    def behind_other_writes(*arguments):
        with aston.store.write("admin") as tx:
            set_partner(tx, link(aston, partner), False)
        add(aston.store, "Secret", audience="partners")
        return take(*arguments)

    monkeypatch.setattr(publisher.ReaderReport, "take", behind_other_writes)
    network.poll(partner, rounds=1)
    assert not link(aston, partner).partner
    assert not any("Secret" in entry.record.body for entry in partner.store.journal.after())
