from datetime import timedelta

import pytest

from sierra.alerts.queue import recent_alerts
from sierra.errors import Conflict, Invalid
from sierra.federation.peers import update_peer
from sierra.people.models.presence_and_findings import Finding, Presence
from sierra.people.models.tracing import TracingRequest
from sierra.people.schemas import AnswerDraft, FindingDraft, Sharing, TracingDraft
from sierra.people.services.duplicates import likely_matches
from sierra.people.services.linking import undo_match
from sierra.people.services.presence import add_finding
from sierra.people.services.registration import share_person
from sierra.people.services.retention import review_partners
from sierra.people.services.tracing_requests import answer, ask_partners, close_request, unanswered
from sierra.records.audience import SITE_ITSELF
from tests.support.alerts import add_contact, use_mail_server
from tests.support.people import HALL, SCHOOL, Centre
from tests.support.sites import ManualClock


def personal_copies(centre):
    scopes = (entry.record.scope for entry in centre.store.journal.after())
    return [scope for scope in scopes if scope.personal and scope.site != centre.uri]


def test_an_evacuee_is_seen_at_a_second_site_and_traced_from_the_first_and_the_third_learns_nothing(
    centres, network, clock
):
    aston, bham, crewe = centres
    amina = aston.register("Amina", "Okafor", needs="Insulin", **HALL)
    clock.advance(hours=3)
    there = bham.register("Aminah", "Okafor", needs="Wheelchair", **SCHOOL)
    aston.do(ask_partners, TracingDraft(person=amina.uri))
    network.settle()

    (request,) = unanswered(bham.store)
    assert [s.person.uri for s in likely_matches(bham.store, SITE_ITSELF, request)] == [there.uri]
    assert aston.places(amina) == ["Village Hall"]
    bham.do(answer, request.uri, AnswerDraft(match=there.uri))
    network.settle()

    assert aston.places(amina) == ["Village Hall", "School"]
    assert (aston.roll(**HALL), aston.roll(**SCHOOL), unanswered(bham.store)) == ([], ["Amina"], [])
    assert bham.files_with("Insulin") == aston.files_with("Wheelchair") == []
    assert personal_copies(crewe) == crewe.files_with("Okafor") == []


def test_a_shared_trail_goes_on_until_the_answer_is_undone(centres, network):
    aston, bham, _crewe = centres
    amina, there = aston.register("Amina", seen=False), bham.register("Amina", **SCHOOL)
    request = aston.do(ask_partners, TracingDraft(person=amina.uri))
    network.settle()
    link = bham.do(answer, request.uri, AnswerDraft(match=there.uri))
    bham.see(there, present=False, **SCHOOL)
    network.settle()
    assert aston.places(amina) == ["School", "-School"]
    bham.do(undo_match, link.uri)
    network.settle()
    assert aston.all(Presence) == []


def test_the_asking_site_can_overrule_a_wrong_match(centres, network):
    aston, bham, _crewe = centres
    amina, there = aston.register("Amina", seen=False), bham.register("Amina")
    request = aston.do(ask_partners, TracingDraft(person=amina.uri))
    network.settle()
    bham.do(answer, request.uri, AnswerDraft(match=there.uri))
    network.settle()
    aston.link(amina, there, same=False)
    assert aston.places(amina) == []


def test_a_partner_answers_with_explicit_absence_until_the_request_is_closed(centres, network):
    aston, bham, _crewe = centres
    amina = aston.register("Amina", status="missing")
    request = aston.do(ask_partners, TracingDraft(person=amina.uri))
    network.settle()
    bham.do(answer, request.uri, AnswerDraft(present=False, **SCHOOL))
    aston.do(close_request, request.uri)
    network.settle()
    assert (aston.places(amina), aston.trail(amina).latest) == (["-School"], None)
    with pytest.raises(Conflict, match="closed"):
        bham.do(answer, request.uri, AnswerDraft(present=True))


def test_only_partners_are_asked_and_only_partners_are_answered(centres, network):
    aston, _bham, crewe = centres
    with pytest.raises(Invalid, match="Only partners"):
        aston.do(ask_partners, TracingDraft(person=aston.register("Amina").uri, to=[crewe.uri]))
    request = crewe.do(ask_partners, TracingDraft(person=crewe.register("Bo").uri))
    network.settle()
    assert aston.all(TracingRequest) and not unanswered(aston.store)
    with pytest.raises(Conflict, match="Only a partner"):
        aston.do(answer, request.uri, AnswerDraft(present=True))


def test_a_shared_person_is_found_and_checked_in_at_a_partner_which_tells_their_site(centres, network, clock):
    aston, bham, crewe = centres
    amina = aston.register("Amina", "Okafor", audience="partners", **HALL)
    network.settle()
    assert bham.find("Okafor Amena") == ["Amina Okafor"]
    clock.advance(minutes=5)
    bham.see(amina, **SCHOOL)
    network.settle()
    assert aston.places(amina) == bham.places(amina) == ["Village Hall", "School"]
    assert personal_copies(crewe) == []


def test_a_site_that_is_no_partner_is_not_told_where_its_person_was_seen(centres, network):
    aston, _bham, crewe = centres
    bait = crewe.register("Amina", audience="partners", seen=False)
    network.settle()
    aston.see(bait, **HALL)
    network.settle()
    assert crewe.places(bait) == []


def test_entries_follow_their_person_when_sharing_starts_and_stops(centres, network):
    aston, bham, crewe = centres
    amina = aston.register("Amina", **HALL)
    aston.do(add_finding, FindingDraft(person=amina.uri, text="Asked after her son."))
    aston.do(share_person, amina.uri, Sharing(to=[crewe.uri]))
    network.settle()
    assert (len(crewe.all()), len(crewe.all(Presence)), len(crewe.all(Finding))) == (1, 1, 1)
    assert personal_copies(bham) == []
    aston.do(share_person, amina.uri, Sharing(audience="private"))
    network.settle()
    assert crewe.all() == crewe.all(Presence) == crewe.all(Finding) == []


def test_somebody_no_longer_shared_stays_on_the_roll_and_can_be_checked_out(centres, network):
    aston, bham, _crewe = centres
    amina = aston.register("Amina", audience="partners", seen=False)
    network.settle()
    bham.see(amina, **SCHOOL)
    aston.do(share_person, amina.uri, Sharing())
    network.settle()
    assert bham.roll(**SCHOOL) == [None]
    bham.see(amina, present=False, **SCHOOL)
    assert bham.roll(**SCHOOL) == []


def test_a_site_that_stops_being_a_partner_loses_our_requests_and_our_answers(centres, network):
    aston, bham, _crewe = centres
    request = bham.do(ask_partners, TracingDraft(person=bham.register("Bo", seen=False).uri))
    aston.do(ask_partners, TracingDraft(person=aston.register("Amina").uri))
    network.settle()
    aston.do(answer, request.uri, AnswerDraft(match=aston.register("Bo").uri))
    review_partners(aston.store)
    network.settle()
    assert (len(bham.all(TracingRequest)), len(bham.all(Presence))) == (2, 1)
    update_peer(aston.store, bham.uri, partner=False)
    review_partners(aston.store)
    network.settle()
    assert (bham.all(TracingRequest), bham.all(Presence)) == ([request], [])


def test_a_partners_fast_clock_does_not_keep_somebody_off_our_roll(network, clock):
    aston = Centre(network.create("Aston"))
    bham = Centre(network.create("Bham", clock=ManualClock(clock.now + timedelta(minutes=3))))
    amina = bham.register("Amina", audience="partners", **SCHOOL)
    network.connect(aston.site, bham.site, partner=True)
    clock.advance(minutes=1)
    aston.see(amina, **HALL)
    assert aston.roll(**HALL) == ["Amina"]


def test_a_tracing_request_raises_an_alert_that_names_nobody(centres, network, alert_to):
    aston, bham, _crewe = centres
    alert_to(bham.store)
    use_mail_server(bham.store, 25)
    for name in ("driver", "carer"):
        add_contact(bham.store, name, personal=name == "carer")
    aston.do(ask_partners, TracingDraft(person=aston.register("Amina").uri))
    network.settle()
    told = {alert.destination: alert.title for alert in recent_alerts(bham.store, 10)}
    assert told == dict.fromkeys(["Duty phone", "carer"], "Aston is tracing a person")
