"""Where an administrator sets the order in which urgent requests go to people, and how long each has."""

from starlette.responses import Response

from sierra.accounts.audit import audit
from sierra.accounts.users import get_user
from sierra.alerts.escalation import EscalationPolicy, calling_order
from sierra.alerts.user_contacts import all_contacts, move_in_order, remove_contact
from sierra.i18n import N_, _
from sierra.web.access import Admin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

_PATH = "/alerts/order"

router = PageRouter(_PATH)


@router.get("")
async def order_page(caller: Admin) -> Response:
    return _show(caller, Form(caller.store.preferences.load(EscalationPolicy)).for_editing())


@router.post("")
def set_wait(caller: Admin, form: Posted) -> Response:
    with form:
        with caller.write() as tx:
            form.merge(Form(tx.store.preferences.load(EscalationPolicy)))
            policy = form.read(EscalationPolicy)
            tx.store.preferences.save(policy)
            message = N_("Set the time to pick up an urgent request to %(minutes)s min.")
            audit(tx, message, minutes=policy.minutes)
        return caller.redirect(_PATH, _("Saved."))
    return _show(caller, form)


@router.post("/{name}/move")
def move(caller: Admin, name: str, form: Posted) -> Response:
    with caller.write() as tx:
        user = get_user(tx.store, name)
        move_in_order(tx, user, "up" if form.flag("up") else "down")
        audit(tx, N_("Moved %(name)s in the order of alerts."), name=user.name)
    return caller.redirect(_PATH, _("Saved."))


@router.post("/{name}/remove")
def stop_alerts(caller: Admin, name: str) -> Response:
    with caller.write() as tx:
        user = get_user(tx.store, name)
        remove_contact(tx, user)
        audit(tx, N_("Stopped the alerts of %(name)s."), name=user.name)
    return caller.redirect(_PATH, _("Stopped the alerts of %(name)s.", name=user.name))


def _show(caller: Caller, form: Form) -> Response:
    contacts = all_contacts(caller.store)
    return caller.render(
        "admin/alerts/order.html", form=form, contacts=contacts, order=calling_order(contacts)
    )
