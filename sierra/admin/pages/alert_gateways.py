"""Where an administrator sets up the mail server and the SMS gateway, and tests them."""

from starlette.responses import Response

from sierra.accounts.audit import audit
from sierra.alerts.direct_sending import send_test
from sierra.alerts.gateways import GATEWAYS, Gateway, gateways_of, kept_secret, remove_gateway, save_gateway
from sierra.alerts.user_contacts import contact_of, retry_channel
from sierra.errors import Conflict, NotFound
from sierra.i18n import N_, _, current_language
from sierra.web.access import AccountAdmin, Admin
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.routing import PageRouter

router = PageRouter("/alerts/gateways")


@router.get("/{kind}")
async def gateway_page(caller: Admin, kind: str) -> Response:
    return _show(caller, _shape(kind), Form())


@router.post("/{kind}")
def save(caller: AccountAdmin, kind: str, form: Posted) -> Response:
    shape = _shape(kind)
    before, saved = gateways_of(caller.store).get(shape.channel), _saved(caller, shape)
    with form:
        form.merge(_settings_form(shape, saved))
        gateway = _read(form, shape, saved)
        with caller.write() as tx:
            if gateways_of(tx.store).get(shape.channel) != before:
                raise Conflict(_("Someone else has changed this since you opened the page."))
            save_gateway(tx, gateway)
            retry_channel(tx, shape.channel)
            audit(tx, N_("Set up the alert gateway “%(name)s”."), name=kind)
        return caller.redirect(f"/alerts/gateways/{kind}", _("Saved. Now send a test."))
    return _show(caller, shape, form)


@router.post("/{kind}/test")
def test_gateway(caller: Admin, kind: str, form: Posted) -> Response:
    shape = _shape(kind)
    with form:
        if not (gateway := _saved(caller, shape)):
            raise Conflict(_("Save the settings first."))
        recipient = shape.channel.read_address(form.text("recipient"), "recipient")
        caller.state.alert_tests.take(caller.account.id)
        send_test(caller.store, gateway, recipient, current_language())
        done = _("A test has been sent to %(address)s. Check that it arrives.", address=recipient)
        return caller.redirect(f"/alerts/gateways/{kind}", done)
    return _show(caller, shape, form)


@router.post("/{kind}/remove")
def remove(caller: Admin, kind: str) -> Response:
    shape = _shape(kind)
    with caller.write() as tx:
        if _saved(caller, shape):
            remove_gateway(tx, shape.channel)
            audit(tx, N_("Removed the alert gateway “%(name)s”."), name=kind)
    return caller.redirect("/alerts", _("Your changes have been saved."))


def _shape(kind: str) -> type[Gateway]:
    if kind not in GATEWAYS:
        raise NotFound(_("There is no such gateway."))
    return GATEWAYS[kind]


def _saved(caller: Caller, shape: type[Gateway]) -> Gateway | None:
    gateway = gateways_of(caller.store).get(shape.channel)
    return gateway if isinstance(gateway, shape) else None


def _read(form: Form, shape: type[Gateway], saved: Gateway | None) -> Gateway:
    """Return the gateway that a form describes. Checking it may take a second or two."""
    if typed := form.text("secret"):
        gateway = form.read(shape, secret=typed)
    else:
        gateway = form.read(shape, **({"secret": ""} if saved else {}))
        gateway = gateway.model_copy(update={"secret": kept_secret(saved, gateway)})
    gateway.check()
    return gateway


def _settings_form(shape: type[Gateway], saved: Gateway | None) -> Form:
    defaults = {name: field.default for name, field in shape.model_fields.items() if not field.is_required()}
    return Form(saved or defaults, secret=None).for_editing()


def _show(caller: Caller, shape: type[Gateway], form: Form) -> Response:
    saved, contact = _saved(caller, shape), contact_of(caller.store, caller.account)
    if "secret" not in form.answers:
        form.answers |= _settings_form(shape, saved).answers
    if "recipient" not in form.answers and contact and shape.channel in contact.addresses:
        form.fill("recipient", contact.addresses[shape.channel].text)
    return caller.render(
        "admin/alerts/gateway.html",
        form=form,
        shape=shape,
        is_saved=saved is not None,
        has_secret=bool(saved and saved.has_secret),
        in_use=gateways_of(caller.store).get(shape.channel, shape).title,
        alternatives=[each for each in GATEWAYS.values() if each.channel is shape.channel],
    )
