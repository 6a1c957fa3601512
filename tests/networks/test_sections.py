"""The 3W directory, tracing and erasure, between sites that meet only at a relay."""

from itertools import permutations

import pytest

from sierra.directory.models.activities import Activity
from sierra.directory.models.organisations import Organisation
from sierra.federation.networks import convening
from sierra.federation.networks.member_subscriptions import set_muted
from sierra.federation.subscriptions import set_partner
from sierra.people.models.presence_and_findings import Presence
from sierra.people.schemas import AnswerDraft, TracingDraft
from sierra.people.services.erasure import erase_person
from sierra.people.services.tracing_requests import answer, ask_partners, unanswered
from sierra.storage.erasure import erase
from tests.support.directory import Coordinator
from tests.support.network import link
from tests.support.people import HALL, SCHOOL, Centre
from tests.support.relays import add_resource, as_convenor, invitation, laptop, parcels_at
from tests.support.sites import MARKER, files_holding
from tests.support.web import change_profile


def change_peer(site, other, operation, value):
    with site.store.write("ann") as tx:
        operation(tx, link(site, other), value)


@pytest.fixture
def partners(network, county):
    """The two members with no address are each other's partners. The relay is nobody's."""
    for one, other in permutations(county[1:]):
        change_profile(one.store, sections=["3w", "people"])
        change_peer(one, other, set_partner, True)
    network.settle()
    return county


def call_in_turn(network, *sites):
    """Each calls the relay while the others are off."""
    for site in sites:
        network.poll(site)


def traces_at(*sites):
    """The files that still hold the marker, once each site has done its upkeep."""
    for site in sites:
        site.purge()
    return [(site.store.profile.name, file) for site in sites for file in files_holding(site.folder, MARKER)]


def test_a_directory_is_merged_from_members_that_are_never_on_together(network, partners):
    council, merchant, scouts = partners
    field, office = Coordinator(merchant.store).with_chad(), Coordinator(scouts.store)
    rows = "WD,EHA,Mamdi,TCD0701\nAid,EHA,Mamdi,TCD0701\n"
    office.load("activities", f"Organisation,Secteur,Admin 2,Admin 2 P-code\n{rows}")
    field.add(Organisation, name=MARKER, audience="partners")
    call_in_turn(network, merchant, scouts, merchant, council)
    whole = {("Mamdi", "WASH"): 3, ("Wayi", "WASH"): 1, ("Ouara", "Health"): 1}
    assert office.heat(level=2) == field.heat(level=2) == Coordinator(council.store).heat(level=2) == whole
    assert {name for name, _file in traces_at(council, scouts)} == {"Scouts"}

    field.withdraw(field.named(Activity, "Mobile clinic"))
    call_in_turn(network, merchant, scouts)
    newcomer = laptop(network, "Clinic", invitation(council))
    call_in_turn(network, newcomer, council, newcomer)
    del whole["Ouara", "Health"]
    assert office.heat(level=2) == Coordinator(newcomer.store).heat(level=2) == whole
    assert traces_at(newcomer) == []


@pytest.fixture
def traced(network, partners):
    """Someone who is missing at the merchant's, and has been found at the scouts'."""
    council, merchant, scouts = partners
    asker, finder = Centre(merchant), Centre(scouts)
    missing, found = asker.register("Amina", MARKER, **HALL), finder.register("Amina", "Okafor", **SCHOOL)
    asker.do(ask_partners, TracingDraft(person=missing.uri))
    call_in_turn(network, merchant, scouts)
    (request,) = unanswered(finder.store)
    finder.do(answer, request.uri, AnswerDraft(match=found.uri))
    call_in_turn(network, scouts, merchant, council)
    assert traces_at(scouts) and not traces_at(council)
    return missing, found


def test_a_trail_is_shared_until_the_person_who_was_found_is_erased(network, partners, traced, clock):
    (_council, merchant, scouts), (missing, found) = partners, traced
    asker, finder = Centre(merchant), Centre(scouts)
    clock.advance(hours=1)
    finder.see(found, present=False, **SCHOOL)
    call_in_turn(network, scouts, merchant)
    assert sorted(asker.places(missing)) == ["-School", "School", "Village Hall"]
    finder.do(erase_person, found.uri)
    call_in_turn(network, scouts, merchant)
    assert [entry.place for entry in asker.all(Presence)] == ["Village Hall"]
    merchant.purge()
    assert asker.files_with("Okafor") == []


@pytest.mark.parametrize(
    "meanwhile", ["nothing", "a month passes", "they stop being partners", "a mute", "a removal"]
)
def test_an_erased_person_is_in_no_file_of_any_member(network, partners, traced, clock, meanwhile):
    council, merchant, scouts = partners
    if meanwhile == "they stop being partners":
        change_peer(merchant, scouts, set_partner, False)
    elif meanwhile == "a mute":
        change_peer(scouts, merchant, set_muted, True)
    elif meanwhile == "a removal":
        as_convenor(council, convening.remove_member, merchant.uri)
    network.settle()
    Centre(merchant).do(erase_person, traced[0].uri)
    call_in_turn(network, merchant, council)
    if meanwhile == "a month passes":
        clock.advance(days=30)
        call_in_turn(network, council)
    call_in_turn(network, scouts)
    assert traces_at(*partners) == []


def test_an_erased_public_record_leaves_the_relay_its_mirror_and_a_member_that_was_off(network, county):
    council, merchant, scouts = county
    pump = add_resource(merchant, description=MARKER)
    network.settle()
    assert traces_at(council) and traces_at(scouts)
    Centre(merchant).do(erase, pump.uri)
    call_in_turn(network, merchant, council)
    assert not any(MARKER.encode() in parcel for parcel in parcels_at(council))
    call_in_turn(network, scouts)
    assert traces_at(*county) == []
