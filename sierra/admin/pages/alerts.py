"""Where an administrator says whom to alert, and sees whether alerts get through."""

from starlette.responses import Response

from sierra.accounts.audit import audit
from sierra.alerts import destinations
from sierra.alerts.destinations import TOPIC_TITLES, Destination, NewDestination, Topic
from sierra.alerts.gateways import gateways_of
from sierra.alerts.queue import queue_test, recent_alerts
from sierra.i18n import N_, _
from sierra.web.access import Admin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.routing import PageRouter

router = PageRouter("/alerts", menu=[MenuLink(N_("Alerts"), "/alerts", order=40, group="admin")])

_RECENT = 20


@router.get("")
async def alerts(caller: Admin) -> Response:
    return _page(caller, Form(topics=list(Topic)))


@router.post("")
def add(caller: Admin, form: Posted) -> Response:
    with form:
        new = form.read(NewDestination, "name", "url", "topics")
        service = destinations.service_of(new)
        with caller.write() as tx:
            destinations.add_destination(tx, new, service)
            audit(tx, N_("Added the alert address %(name)s."), name=new.name)
        return caller.redirect("/alerts", _("“%(name)s” has been added. Send it a test.", name=new.name))
    return _page(caller, form)


@router.post("/{number:int}/test")
def send_test(caller: Admin, number: int, form: Posted) -> Response:
    caller.state.alert_tests.take(caller.account.id)
    with caller.write() as tx:
        queue_test(tx, number)
    return caller.redirect(
        "/alerts", _("A test is on its way. Reload this page to see whether it got through.")
    )


@router.get("/{number:int}")
async def edit_form(caller: Admin, number: int) -> Response:
    destination = destinations.get_destination(caller.store, number)
    return _edit_page(caller, destination, Form(topics=destination.topics).for_editing())


@router.post("/{number:int}")
def edit(caller: Admin, number: int, form: Posted) -> Response:
    with form, caller.write() as tx:
        destination = destinations.get_destination(tx.store, number)
        name = destination.name
        if form.flag("remove"):
            destinations.remove_destination(tx, number)
            audit(tx, N_("Removed the alert address %(name)s."), name=name)
        else:
            form.merge(Form(topics=destination.topics))
            destinations.choose_topics(
                tx, number, [topic for topic in Topic if topic in form.texts("topics")]
            )
            audit(tx, N_("Changed which alerts go to %(name)s."), name=name)
        return caller.redirect("/alerts", _("Your changes have been saved."))
    return _edit_page(caller, destinations.get_destination(caller.store, number), form)


def _edit_page(caller: Caller, destination: Destination, form: Form) -> Response:
    return caller.render(
        "admin/alerts/destination.html", form=form, destination=destination, topics=_topics()
    )


def _topics() -> dict[Topic, str]:
    return {topic: _(title) for topic, title in TOPIC_TITLES.items()}


def _page(caller: Caller, form: Form) -> Response:
    return caller.render(
        "admin/alerts/list.html",
        form=form,
        destinations=destinations.all_destinations(caller.store),
        gateways={channel: each.kind for channel, each in gateways_of(caller.store).items()},
        recent=recent_alerts(caller.store, _RECENT),
        topics=_topics(),
    )
