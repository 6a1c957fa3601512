"""Invitations, approval, removal, leaving, muting and handing over."""

from urllib.parse import quote

import pytest

from sierra.errors import Conflict, Forbidden, Invalid
from sierra.exchange.lifecycle.messages import Request
from sierra.federation.keys import key_fingerprint, site_key
from sierra.federation.link_status import peer_notices
from sierra.federation.networks import admissions, convening, joining, member_subscriptions
from sierra.federation.networks.invitations import read_link
from sierra.federation.networks.known_relays import relays_of
from sierra.federation.networks.memberships import all_memberships, get_membership
from sierra.federation.networks.network_status import network_statuses
from sierra.federation.networks.roster import Signed, own_card, own_signatory
from sierra.federation.peers import all_peers, find_peer
from sierra.federation.relaying.relay import take_roster
from sierra.federation.sealing import sealing_key_of
from sierra.federation.subscriptions import set_partner, trust_key
from tests.support.network import link, names_at, send_request
from tests.support.relays import (
    add_relay,
    add_resource,
    as_convenor,
    as_member,
    assert_in_step,
    convene,
    invitation,
    join,
    laptop,
    member_names,
    parcels_at,
)
from tests.support.web import change_profile


def fingerprint(site):
    return key_fingerprint(site_key(site.store).public)


def test_an_invitation_that_cannot_be_used_says_why_and_leaves_nothing(network, county, clock):
    council, fire = county[0], network.create("Fire")
    used, withdrawn, expired, good = (invitation(council, days=days) for days in (7, 7, 1, 7))
    laptop(network, "Church", used)
    as_convenor(council, convening.revoke_invitation, read_link(withdrawn).ticket.key)
    clock.advance(days=2)
    middle = len(good) - 150
    for url, reason in [
        (used, "has been used"),
        (withdrawn, "has withdrawn"),
        (expired, "has expired"),
        (good[:-30], "altered or cut short"),
        (good[:middle] + "AB"[good[middle] == "A"] + good[middle + 1 :], "altered or cut short"),
        (good[:30] + "AB"[good[30] == "A"] + good[31:], "altered or cut short"),
        (council.uri, "not an invitation link"),
    ]:
        with pytest.raises(Invalid, match=reason):
            join(network, fire, url)
        assert all_memberships(fire.store) == []
    network.partition(fire)
    with pytest.raises(Invalid, match=r"No relay of the network.*cannot be reached"):
        join(network, fire, good)
    network.heal()
    assert join(network, fire, f" <{good[:70]}\r\n{good[70:]}>. ").active


def test_a_link_is_read_however_a_mail_program_has_passed_it_on(county):
    for url in (invitation(county[0]) for _link in range(8)):
        for pasted in [
            f"Join us at {url} before noon. Thanks, Zoë",
            f"{url} I",
            f"> {url[:76]}\n> {url[76:]}",
            f"{url[:75]}=\r\n{url[75:]}",
            f"“{url}”",
            f"[Join]({url}?utm_source=mail)",
            f"https://filter.test/?url={quote(url, safe='')}&data=05%7C02",
        ]:
            assert read_link(pasted).url == url


def test_a_member_cannot_make_an_invitation(network, county):
    merchant = county[1]
    with pytest.raises(Forbidden):
        invitation(merchant)
    with merchant.store.write("ann") as tx:
        roster = get_membership(merchant.store, None).roster
        convening.issue(tx, roster, members=roster.members)
    with pytest.raises(Invalid, match="convenor, or its key, has changed"):
        join(network, network.create("Fire"), invitation(merchant))


def test_a_link_for_many_admits_only_those_whom_the_convenor_approves(network, county):
    council = county[0]
    add_resource(council)
    url = invitation(council, approval=True)
    church, stranger = (laptop(network, name, url) for name in ("Church", "Stranger"))
    network.settle()
    assert (all_peers(church.store), len(member_names(council))) == ([], 3)
    assert [notice.text for notice in peer_notices(council.store)] == ["2 sites ask to join County."]
    as_convenor(council, admissions.decide, fingerprint(church), True)
    as_convenor(council, admissions.decide, fingerprint(stranger), False)
    network.settle()
    assert_in_step(church, *county)
    assert "declined" in get_membership(stranger.store, None).refusal
    assert (all_peers(stranger.store), peer_notices(council.store)) == ([], [])

    with pytest.raises(Invalid, match="takes a new invitation"):
        join(network, stranger, url)
    join(network, stranger, invitation(council, approval=True))
    as_convenor(council, admissions.decide, fingerprint(stranger), True)
    network.settle()
    assert_in_step(stranger, *county)


def test_an_old_request_to_join_does_not_come_back_after_a_removal(network, county):
    council, merchant, _scouts = county
    as_convenor(council, convening.hand_over, "Merchant")
    network.settle()
    church = laptop(network, "Church", invitation(merchant, approval=True))
    network.settle()
    as_convenor(merchant, admissions.decide, fingerprint(church), True)
    network.settle()
    as_convenor(merchant, convening.remove_member, "Church")
    merchant = network.restart(merchant)
    network.settle()
    assert peer_notices(merchant.store) == []


def test_a_second_relay_keeps_a_request_to_join_until_the_convenor_is_back(network, county):
    council = county[0]
    add_relay(network, council)
    url = invitation(council)
    network.stop(council)
    first, second = (laptop(network, name, url) for name in ("Church", "School"))
    network.settle()
    assert get_membership(first.store, None).state == "joining"
    network.open(council.folder)
    network.settle()
    assert sorted(get_membership(site.store, None).state for site in (first, second)) == ["member", "refused"]


@pytest.mark.parametrize(
    "url", ["http://fire.test/sierra/", "http://council.test/resource/", "http://fire.test/"]
)
def test_a_newcomer_cannot_claim_a_members_address_or_a_piece_of_it(network, county, url):
    join(network, network.create("Fire", "http://fire.test/sierra/"), invitation(county[0]))
    impostor = network.create("Impostor", url, address="http://impostor.test/")
    with pytest.raises(Invalid, match="overlaps"):
        join(network, impostor, invitation(county[0]))


def test_a_removed_member_gets_nothing_new_and_can_come_back(network, county):
    council, merchant, scouts = county
    with merchant.store.write("ann") as tx:
        set_partner(tx, link(merchant, scouts), True)
    add_resource(scouts, "Tent")
    network.settle()
    as_convenor(council, convening.remove_member, "scouts")
    # The merchant has not heard yet.
    add_resource(merchant, audience="partners")
    send_request(merchant, scouts, audience="addressees")
    network.settle()
    assert (
        names_at(scouts, merchant) == names_at(scouts, merchant, Request) == names_at(merchant, scouts) == []
    )
    assert "may have removed it" in relays_of(scouts.store)[0].error
    assert b"Tent" not in b"".join(parcels_at(council))
    assert join(network, scouts, invitation(council)).active
    network.settle()
    assert (names_at(merchant, scouts), names_at(scouts, merchant)) == (["Tent"], [])
    assert_in_step(*county)


@pytest.mark.parametrize("approval", [False, True])
def test_a_removed_member_that_joins_again_is_no_longer_called_removed(network, county, approval):
    council, _merchant, scouts = county

    def status():
        [known] = network_statuses(scouts.store)
        return known.status, known.removed

    as_convenor(council, convening.remove_member, "scouts")
    network.settle()
    assert status() == ("Removed by the convenor", True)
    join(network, scouts, invitation(council, approval=approval))
    if approval:
        assert status() == ("Asked to join again", True)
        assert "asked to join County again" in peer_notices(scouts.store)[0].text
        as_convenor(council, admissions.decide, fingerprint(scouts), True)
        network.settle()
    assert (status(), peer_notices(scouts.store)) == (("Member", False), [])


def test_a_member_that_leaves_is_taken_off_the_roster_and_can_come_back(network, county):
    council, merchant, scouts = county
    add_resource(merchant)
    network.settle()
    as_member(scouts, joining.leave_network)
    assert all_peers(scouts.store) == []
    network.settle()
    assert (member_names(merchant), all_memberships(scouts.store)) == (["Council", "Merchant"], [])
    with pytest.raises(Conflict, match="Hand it over"):
        as_member(council, joining.leave_network)
    join(network, scouts, invitation(council))
    network.settle()
    assert_in_step(*county)


def test_muting_drops_a_members_records_until_it_ends(network, county):
    _council, merchant, scouts = county
    add_resource(merchant)
    add_resource(scouts, "Tent")
    for muted, expected in [(False, ["Pump"]), (True, []), (False, ["Pump"])]:
        with scouts.store.write("ann") as tx:
            member_subscriptions.set_muted(tx, link(scouts, merchant), muted)
        network.settle()
        assert (names_at(scouts, merchant), names_at(merchant, scouts)) == (expected, ["Tent"])


def test_a_network_is_handed_over_and_back_and_each_former_convenor_loses_its_say(network, county):
    council, merchant, scouts = county
    network.partition(scouts)
    early = invitation(council)
    as_convenor(council, convening.hand_over, "Merchant")
    network.settle()
    with pytest.raises(Invalid, match="has changed since"):
        join(network, network.create("Fire"), early)
    church = laptop(network, "Church", invitation(merchant))
    network.settle()
    as_convenor(merchant, convening.hand_over, "Council")
    network.heal()
    network.settle()
    assert_in_step(church, *county)
    roster = get_membership(scouts.store, None).roster
    assert roster.convenor.site == council.uri
    for revision in (roster.revision, roster.revision + 5):
        forged = roster.model_copy(
            update={
                "signer": own_signatory(merchant.store),
                "revision": revision,
                "members": roster.members[:3],
            }
        )
        take_roster(scouts.store, roster.network, Signed.of("roster", forged, site_key(merchant.store)))
    assert get_membership(scouts.store, None).roster == roster


def test_a_roster_cannot_replace_a_members_keys(network, county):
    council, merchant, scouts = county
    pinned = link(scouts, merchant).key, sealing_key_of(scouts.store, merchant.uri)
    impostor = network.create("Impostor", merchant.uri, address="http://127.0.0.1:1/", calls_only=True)
    as_convenor(council, convening.remove_member, "Merchant")
    network.settle()
    join(network, impostor, invitation(council))
    add_resource(impostor, "Forged")
    network.settle()
    send_request(scouts, merchant, audience="addressees")
    network.settle()
    peer = link(scouts, merchant)
    assert (peer.key, peer.strange_key) == (pinned[0], own_card(impostor.store).key)
    assert names_at(scouts, merchant) == names_at(impostor, scouts, Request) == []
    with scouts.store.write("ann") as tx:
        trust_key(tx, peer, fingerprint(impostor))
    network.settle()
    assert (names_at(scouts, merchant), names_at(impostor, scouts, Request)) == (["Forged"], ["Pumps"])


def test_a_site_in_two_networks_keeps_them_apart_and_keeps_a_direct_peer(network, county):
    council, merchant, _scouts = county
    fire = network.create("Fire")
    convene(fire, "Coast")
    for site in (council, merchant):
        join(network, site, invitation(fire))
    network.connect(council, fire)
    assert len(all_peers(fire.store)) == 2
    assert len(all_peers(merchant.store)) == 3
    with pytest.raises(Invalid, match="several networks"):
        get_membership(merchant.store, None)
    for site in (council, merchant):
        as_member(site, joining.leave_network, which="coast")
    network.settle()
    assert (find_peer(merchant.store, fire.uri), link(council, fire).direct) == (None, True)
    assert_in_step(*county)


def test_a_new_name_reaches_the_roster(network, county):
    council, merchant, scouts = county
    change_profile(merchant.store, name="Yard")
    change_profile(council.store, name="Borough")
    network.settle()
    assert member_names(scouts) == ["Borough", "Scouts", "Yard"]
