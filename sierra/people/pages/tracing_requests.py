"""Pages for asking partners after a person, and answering them."""

from starlette.responses import Response

from sierra.accounts.access_log import Route
from sierra.errors import Invalid
from sierra.federation.organisation_names import peer_name
from sierra.i18n import _
from sierra.people.models.person import Person
from sierra.people.models.preferences import SECTION
from sierra.people.models.tracing import TracingRequest
from sierra.people.pages.form_fields import place_choices, read_optional_place, usual_place
from sierra.people.pages.logged_rendering import go_to, show
from sierra.people.route_helpers import get_own_record
from sierra.people.schemas import AnswerDraft, TracingDraft
from sierra.people.services.duplicates import likely_matches
from sierra.people.services.search import search_people
from sierra.people.services.tracing_requests import (
    answer,
    answers_to,
    ask_partners,
    close_request,
    partners_to_ask,
)
from sierra.people.services.whereabouts import last_known
from sierra.web.access import PersonalMember, PersonalViewer
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter, changes_nothing

router = PageRouter(section=SECTION)

_MOST_OFFERED = 20


@router.get("/people/tracing")
def list_requests(caller: PersonalViewer) -> Response:
    store, viewer = caller.store, caller.viewer
    requests = sorted(store.select(TracingRequest, viewer).newest_first(), key=lambda request: request.closed)
    page = paginate(caller, requests)
    answered = {request.uri: {a.site for a in answers_to(store, viewer, request)} for request in page}
    people = [request.person for request in page]
    latest = last_known(store, viewer, people)
    return show(caller, "tracing", Route.LIST, people, page=page, answered=answered, latest=latest)


@router.get("/person/{slug}/trace")
def tracing_form(caller: PersonalMember, slug: str) -> Response:
    return _tracing_page(caller, get_own_record(caller, Person, slug), None)


@router.post("/person/{slug}/trace")
def ask(caller: PersonalMember, slug: str, form: Posted) -> Response:
    person = get_own_record(caller, Person, slug)
    with form:
        if not form.texts("to"):
            raise Invalid(fields={"to": _("Choose at least one site.")})
        draft = form.read(
            TracingDraft,
            "to",
            "message",
            "contact",
            "at",
            person=person.uri,
            **read_optional_place(caller, form),
        )
        with caller.write() as tx:
            request = ask_partners(tx, draft)
        return go_to(
            caller, request.uri, _("Sent. The reference is %(reference)s.", reference=request.reference)
        )
    return _tracing_page(caller, person, form)


def _tracing_page(caller: Caller, person: Person, form: Form | None) -> Response:
    partners = {peer.uri: peer_name(caller.store, peer) for peer in partners_to_ask(caller.store)}
    form = form or Form(to=list(partners))
    return show(
        caller,
        "trace",
        Route.PAGE,
        [person.uri],
        person=person,
        partners=partners,
        places=place_choices(caller),
        form=form,
    )


@router.record_page(TracingRequest)
def request_page(caller: Caller, request: TracingRequest, form: Form | None = None) -> Response:
    store, viewer = caller.store, caller.viewer
    answers, form = answers_to(store, viewer, request), form or Form()
    asked = caller.is_member and store.uri in request.to and not request.closed
    found = []
    if asked and form.text("q"):
        found = search_people(store, viewer, form.text("q"), _MOST_OFFERED, own_only=True)
    elif asked:
        found = [suggestion.person for suggestion in likely_matches(store, viewer, request, request.person)]
    candidates = [person for person in found if caller.owns(person)]
    people = [request.person, *(person.uri for person in candidates)]
    form.fill("spot", form.text("spot") or usual_place(caller))
    return show(
        caller,
        "request",
        Route.PAGE,
        [request.uri, *people],
        request=request,
        answers=answers,
        asked=asked,
        candidates=candidates,
        latest=last_known(store, viewer, people),
        places=place_choices(caller),
        form=form,
    )


@router.post("/people/tracing/find")
@changes_nothing
def find_candidates(caller: PersonalMember, form: Posted) -> Response:
    return request_page(caller, caller.store.get(TracingRequest, form.text("request"), caller.viewer), form)


@router.post("/people/tracing/answer")
def answer_request(caller: PersonalMember, form: Posted) -> Response:
    request = caller.store.get(TracingRequest, form.text("request"), caller.viewer)
    with form:
        place = read_optional_place(caller, form)
        draft = form.read(AnswerDraft, "match", "present", "at", "observer", "comment", **place)
        with caller.write() as tx:
            answer(tx, request.uri, draft)
        return go_to(caller, request.uri, _("Your answer was sent."))
    return request_page(caller, request, form)


@router.post("/tracing-request/{slug}/close")
def close(caller: PersonalMember, slug: str) -> Response:
    with caller.write() as tx:
        request = close_request(tx, get_own_record(caller, TracingRequest, slug).uri)
    return go_to(caller, request.uri, _("Closed. Partners will stop looking."))
