import pytest

from sierra.errors import Conflict, Invalid
from sierra.exchange.crews import disband_crew, offer_crew
from sierra.exchange.operations.drafts import RequestDraft, ResponseDraft, UpdateDraft
from sierra.exchange.operations.requesting import make_request
from sierra.exchange.operations.responding import respond
from sierra.exchange.operations.updating import take_step
from sierra.exchange.stock.resource import Resource
from sierra.people.drafts import CrewDraft, Sharing
from sierra.people.groups import join_group, share_group
from sierra.people.registry import edit_person
from sierra.records.vocabulary import ORR
from tests.support.centres import SCHOOL


class Loan:
    """Aston's crew, promised to Crewe."""

    def __init__(self, centres, network, clock):
        self.aston, _bham, self.crewe = centres
        self.network = network
        self.members = [
            self.aston.register(name, role="responder", skills=skills)
            for name, skills in (("Zyxwabel", "First aid; pumps"), ("Bo", "Pumps, boats"))
        ]
        self.crew = self.aston.group("Zyxwabel's watch", *self.members)
        self.resource = self.aston.do(offer_crew, self.crew.uri, CrewDraft(name="Pump crew"))
        network.settle()
        draft = RequestDraft(name="Flood", item=self.resource.uri, start=clock.now, **SCHOOL)
        self.request = self.crewe.do(make_request, draft)
        network.settle()
        self.aston.do(respond, ResponseDraft(request=self.request.uri, status="accepted"))
        network.settle()

    def step(self, centre, step):
        centre.do(take_step, UpdateDraft(request=self.request.uri, step=step))
        self.network.settle()


@pytest.fixture
def loan(centres, network, clock):
    return Loan(centres, network, clock)


def test_dispatch_receipt_and_return_write_each_members_presence(loan):
    aston, crewe = loan.aston, loan.crewe
    loan.step(aston, "dispatch")
    assert aston.roll() == []
    loan.step(crewe, "receive")
    assert aston.roll(**SCHOOL) == ["Bo", "Zyxwabel"]
    newcomer = aston.register("Cy", seen=False)
    aston.do(join_group, loan.crew.uri, [newcomer.uri])
    loan.step(crewe, "release")
    loan.step(aston, "return")
    for member in loan.members:
        assert aston.places(member) == ["Aston", "-Aston", "School", "-School", "Aston"]
    assert aston.places(newcomer) == []
    assert aston.site.check() == []


def test_a_receipt_that_arrives_after_the_return_does_not_send_the_crew_out_again(loan, network, clock):
    loan.step(loan.aston, "dispatch")
    network.partition(loan.crewe.site)
    clock.advance(minutes=1)
    loan.step(loan.aston, "return")
    clock.advance(minutes=1)
    loan.step(loan.crewe, "receive")
    network.heal()
    network.settle()
    assert loan.aston.places(loan.members[0]) == ["Aston", "-Aston", "School", "Aston"]


def test_others_see_the_crew_and_its_skills_but_not_the_names_until_they_are_shared(loan):
    loan.step(loan.aston, "dispatch")
    loan.step(loan.crewe, "receive")
    seen = loan.crewe.store.get(Resource, loan.resource.uri)
    assert ORR.Personnel in seen.types
    assert seen.description.lower() == "a crew of 2 people. skills: boats, first aid, pumps."
    assert loan.crewe.files_with("Zyxwabel") == []
    loan.aston.do(share_group, loan.crew.uri, Sharing(to=[loan.crewe.uri]))
    loan.network.settle()
    assert loan.crewe.roll(**SCHOOL) == ["Bo", "Zyxwabel"]


def test_the_resource_follows_its_members_skills_and_cannot_go_while_booked(loan):
    loan.aston.do(edit_person, loan.members[1].changed(skills="Welding"))
    assert "Welding" in loan.aston.store.get(Resource, loan.resource.uri).description
    with pytest.raises(Conflict, match="is booked"):
        loan.aston.do(disband_crew, loan.crew.uri)


def test_a_crew_is_personnel(centre):
    with pytest.raises(Invalid, match="kind of personnel"):
        centre.do(offer_crew, centre.group("Watch").uri, CrewDraft(name="Crew", category=ORR.Pump))
