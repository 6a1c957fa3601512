import json

from sierra.features import open_site
from tests.support.processes import wait_for
from tests.support.relays import county_network, member_names


def test_a_site_with_no_address_is_made_from_an_invitation_and_a_failed_one_leaves_nothing(
    command, serve, tmp_path
):
    council, folder = serve("Council").folder, tmp_path / "merchant"
    assert "is in no network" in command("network", "invite", council).err
    command("network", "create", council, "--name", "County")
    assert "in County already" in command("network", "create", council, "--name", "county").err
    (link,) = command("network", "invite", council).out.splitlines()
    assert command("init", folder, "--name", "Merchant").code == 2
    assert "cut short" in command("init", folder, "--name", "Merchant", "--join", link[:-8]).err
    assert command("init", folder, "--name", "Merchant", "--join", link).out.startswith("Joined County.\n")
    assert "has been used" in command("init", tmp_path / "second", "--name", "Second", "--join", link).err
    assert not (tmp_path / "second").exists()
    assert "needs an address" in command("network", "create", folder, "--name", "Own").err

    many = command("network", "invite", council, "--many").out
    assert (
        "once the convenor has answered"
        in command("init", tmp_path / "church", "--name", "Church", "--join", many).out
    )
    (listed,) = json.loads(command("network", "list", council, "--json").out)
    assert "with that fingerprint" in command("network", "approve", council, "Church").err
    approved = command("network", "approve", council, listed["applicants"][0]["fingerprint"])
    assert approved.out == "Admitted Church to County.\n"
    assert command("network", "leave", folder).out == "Left the network County.\n"
    with open_site(council) as site:
        wait_for(lambda: member_names(site) == ["Church", "Council"])


def test_the_roster_is_looked_after_by_members_names(command, network):
    council, merchant, _scouts = county_network(network)
    assert "no address" in command("network", "relay", council.folder, "Scouts").err
    assert "Only the network's convenor" in command("network", "remove", merchant.folder, "Scouts").err
    assert "No member is called Nobody" in command("network", "remove", council.folder, "Nobody").err
    assert "Mute it instead" in command("unsubscribe", council.folder, merchant.uri).err
    assert command("network", "mute", council.folder, "merchant").out == "Muted Merchant.\n"
    assert command("network", "remove", council.folder, "Scouts").code == 0
    assert command("network", "hand-over", council.folder, merchant.uri).code == 0
    rows = [line.split("\t")[:4] for line in command("network", "list", council.folder).out.splitlines()]
    assert rows[2:] == [
        ["Member", "Council", council.uri, "This site"],
        ["Convenor", "Merchant", merchant.uri, "Muted"],
    ]
