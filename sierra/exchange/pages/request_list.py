"""The requests that were made to us and by us: all of them, or one queue, filtered and sorted."""

from starlette.datastructures import FormData
from starlette.responses import Response

from sierra.exchange.handover.assignments import possible_assignees
from sierra.exchange.incidents.models import Incident
from sierra.exchange.incidents.services import current_incidents
from sierra.exchange.pages.job_rows import as_jobs
from sierra.exchange.pages.live_updates import stamp
from sierra.exchange.pages.template_context import render
from sierra.exchange.services.bulk_actions import ACTIONS
from sierra.exchange.tracking.request_lists import NOBODY, RequestFilters, RequestList
from sierra.i18n import N_, _
from sierra.web.access import SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form
from sierra.web.menu import MenuLink
from sierra.web.paging import paginate
from sierra.web.routing import PageRouter

router = PageRouter(menu=[MenuLink(N_("Requests"), "/requests", order=20, also=("/orders", "/print"))])


@router.get("/requests")
async def requests(caller: SignedIn, ticked: bool = False) -> Response:
    form = Form.posted(FormData(list(caller.request.query_params.multi_items())))
    filters = form.read(RequestFilters)
    with caller.store.database.snapshot():
        page = paginate(caller, RequestList(caller.store, **dict(filters)))
        drawn = stamp(caller.store)
    possible = [
        (action, summary.request.uri)
        for action in (ACTIONS.values() if caller.is_member else ())
        for summary in page
        if action.applies_to(summary)
    ]
    return render(
        caller,
        "requests",
        stamp=drawn,
        form=form,
        filters=filters,
        narrowed=len(filters.model_dump(exclude_defaults=True, exclude={"needs", "sort"})),
        page=page,
        jobs=as_jobs(caller.store, page),
        incidents=_incident_choices(caller, filters.incident),
        assignees={NOBODY: _("Nobody yet")} | {name: name for name in possible_assignees(caller.store)},
        bulk_actions=list(dict.fromkeys(action for action, _uri in possible)),
        tickable={uri for _action, uri in possible},
        ticked=ticked,
    )


def _incident_choices(caller: Caller, chosen: str | None) -> dict[str, str]:
    incidents = [*current_incidents(caller.store, caller.viewer)]
    incidents += filter(None, [caller.store.find(Incident, chosen or "", caller.viewer)])
    return {incident.uri: incident.name for incident in incidents}
