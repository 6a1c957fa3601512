"""The list of people, the search, and each person's page."""

from collections.abc import Sequence

from starlette.responses import Response

from sierra.accounts.access_log import Route
from sierra.errors import NotFound
from sierra.i18n import N_, _
from sierra.people.models.group import Group
from sierra.people.models.person import Person
from sierra.people.models.preferences import SECTION
from sierra.people.models.tracing import TracingRequest
from sierra.people.pages.logged_rendering import go_to, show
from sierra.people.route_helpers import get_own_record, log_shown
from sierra.people.schemas import FindingDraft
from sierra.people.services.duplicates import likely_matches
from sierra.people.services.linking import links_in_force, matches_of
from sierra.people.services.permitted_lookup import find_description
from sierra.people.services.presence import add_finding
from sierra.people.services.search import MAX_RESULTS, search_people
from sierra.people.services.whereabouts import last_known, trail
from sierra.people.tables.xml_formats import XML_FORMATS, XmlContents
from sierra.people.tables.xml_records import dossiers
from sierra.spreadsheets.extra_columns import details_of
from sierra.web.access import PersonalMember, PersonalViewer
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter, changes_nothing

router = PageRouter(
    section=SECTION,
    menu=[
        MenuLink(
            N_("People"), "/people", order=60, also=("/person", "/group", "/presence", "/tracing-request")
        )
    ],
)


@router.get("/people")
def list_people(caller: PersonalViewer, status: str = "", sort: str = "") -> Response:
    people = caller.store.select(Person, caller.viewer)
    people = people.where(status=status) if status else people
    people = people.order_by("name", sort.startswith("-")) if sort else people.newest_first()
    page = paginate(caller, people)
    return _list_page(caller, Route.LIST, page.items, page=page, form=Form(status=status))


@router.post("/people")
@changes_nothing
def search(caller: PersonalViewer, form: Posted) -> Response:
    """A POST, so that no name ends up in a browser's history or a proxy's log."""
    if not form.text("q"):
        return caller.redirect("/people")
    found = search_people(caller.store, caller.viewer, form.text("q"))
    return _list_page(caller, Route.SEARCH, found, page=None, form=form, cut=len(found) == MAX_RESULTS)


def _list_page(caller: Caller, route: Route, people: Sequence[Person], **context: object) -> Response:
    store, uris = caller.store, [person.uri for person in people]
    groups = {uri: list(store.select(Group, caller.viewer).linking(uri, "members")) for uri in uris}
    latest = last_known(store, caller.viewer, uris)
    return show(caller, "list", route, uris, people=people, groups=groups, latest=latest, **context)


@router.record_page(Person)
def person_page(caller: Caller, person: Person, form: Form | None = None) -> Response:
    store, viewer = caller.store, caller.viewer
    history = trail(store, viewer, person.uri)
    decisions = matches_of(store, person.uri)
    links = [*links_in_force(store, decisions), *(m for m in decisions if not m.same and caller.owns(m))]
    others = {uri: find_description(store, uri) for match in links for uri in match.pair}
    suggestions = likely_matches(store, viewer, person, person.uri)
    return show(
        caller,
        "person",
        Route.PAGE,
        [*history.records, *others, *(suggestion.person.uri for suggestion in suggestions)],
        person=person,
        trail=history,
        links=links,
        others=others,
        suggestions=suggestions,
        groups=list(store.select(Group, viewer).linking(person.uri, "members")),
        requests=list(store.select(TracingRequest, viewer).linking(person.uri, "person").newest_first()),
        details=details_of(store, person.uri, viewer),
        formats=XML_FORMATS,
        form=form or Form(),
    )


@router.post("/people/findings")
def note_finding(caller: PersonalMember, form: Posted) -> Response:
    person = caller.store.get(Person, form.text("person"), caller.viewer)
    with form:
        with caller.write() as tx:
            add_finding(tx, form.read(FindingDraft))
        return go_to(caller, person.uri, _("The finding was added."))
    return person_page(caller, person, form)


@router.get("/person/{slug}/file/{name}")
def person_file(caller: PersonalViewer, slug: str, name: str) -> Response:
    person, form = get_own_record(caller, Person, slug), XML_FORMATS.get(name)
    if form is None:
        raise NotFound(_("This must be one of: %(expected)s.", expected=", ".join(XML_FORMATS)))
    log_shown(caller, Route.EXPORT, [person.uri])
    content = form.write(caller.store, XmlContents(dossiers(caller.store, caller.viewer, [person])))
    attachment = f'attachment; filename="person-{person.reference}.{form.suffix}"'
    return Response(content, headers={"Content-Disposition": attachment}, media_type=form.media_type)
