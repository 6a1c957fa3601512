"""A network's whole life, through the JSON API."""

import pytest

from tests.support.network import names_at
from tests.support.relays import add_resource
from tests.support.web import Web

NETWORKS = "/api/v1/networks"
COUNTY = f"{NETWORKS}/County"


@pytest.fixture
def admin(network):
    """Gives a site's administrator's client. Its calls run on the loop that the sites' links use."""

    class OnTheNetworksLoop:
        def call(self, function, *arguments):
            return network.run(function(*arguments))

    return lambda site: Web(site, OnTheNetworksLoop()).api("admin")


def sent(api, path, status=200, **fields):
    reply = api.post(path, json=fields)
    assert reply.status_code == status, reply.text
    return reply.json()


def names(members):
    return [member["name"] for member in members]


def test_a_network_is_made_joined_handed_over_and_left(network, admin, clock):
    sites = [network.create(name) for name in ("Council", "Fire", "Scouts")]
    council, fire, scouts = map(admin, sites)
    made = sent(council, NETWORKS, 201, name="County")
    assert made["convenor"] and council.get(made["uri"]).status_code == 200
    assert council.get(NETWORKS, params={"uri": made["uri"]}).json()["items"] == [made]

    once = sent(council, f"{NETWORKS}/{made['id']}/invitations", 201, days=1)
    assert once["expires"] == "2030-01-02T12:00:00Z"
    assert sent(fire, f"{NETWORKS}/join", 201, link=once["url"])["state"] == "member"
    [error] = sent(scouts, f"{NETWORKS}/join", 422, link=once["url"])["errors"]
    assert error["field"] == "link" and "used" in error["detail"]

    many = sent(council, f"{COUNTY}/invitations", 201, approval=True)
    assert council.get(f"{COUNTY}/invitations").json()["items"] == [many]
    assert sent(scouts, f"{NETWORKS}/join", 201, link=many["url"])["state"] == "joining"
    [applicant] = council.get(COUNTY).json()["applicants"]
    sent(council, f"{COUNTY}/approve", fingerprint=applicant["fingerprint"], approved=True)
    assert council.delete(many["uri"].replace("/networks/", f"{NETWORKS}/")).status_code == 204
    assert council.get(f"{COUNTY}/invitations").json()["total"] == 0
    network.settle()
    members = scouts.get(f"{COUNTY}/members").json()["items"]
    assert names(members) == ["Council", "Fire", "Scouts"]
    assert [member["fresh_at"] for member in members] == ["2030-01-01T12:00:00Z"] * 2 + [None]

    sent(council, f"{COUNTY}/relays", member="Fire")
    network.settle()
    for api in (fire, scouts):
        relays = sent(api, f"{COUNTY}/agree", address=sites[1].uri)["relays"]
        assert [relay["agreed"] for relay in relays] == [True, True]
    assert council.delete(COUNTY).status_code == 409
    assert not sent(council, f"{COUNTY}/hand-over", member=sites[1].uri)["convenor"]
    network.settle()
    assert council.delete(COUNTY).status_code == 204
    network.settle()
    assert names(fire.get(COUNTY).json()["members"]) == ["Fire", "Scouts"]
    assert council.get(NETWORKS).json()["total"] == 0


def test_a_member_is_muted_by_anyone_and_removed_only_by_the_convenor(network, county, admin):
    council, merchant, scouts = county
    ours, convenor = admin(merchant), admin(council)
    add_resource(scouts, "Tent")
    for muted, held in ((True, []), (False, ["Tent"])):
        assert sent(ours, f"{COUNTY}/mute", member="Scouts", muted=muted)["members"][2]["muted"] is muted
        network.settle()
        assert names_at(merchant, scouts) == held
    for action in ("remove", "hand-over"):
        assert (
            "Only the network's convenor" in sent(ours, f"{COUNTY}/{action}", 403, member="Scouts")["detail"]
        )
    sent(ours, f"{COUNTY}/invitations", 403)
    sent(ours, NETWORKS, 409, name="Mine")
    sent(convenor, f"{COUNTY}/remove", 404, member="Nobody")
    sent(convenor, f"{COUNTY}/invitations", 422, days=0)
    sent(convenor, f"{NETWORKS}/Elsewhere/remove", 404, member="Scouts")
    assert names(sent(convenor, f"{COUNTY}/remove", member="Scouts")["members"]) == ["Council", "Merchant"]
