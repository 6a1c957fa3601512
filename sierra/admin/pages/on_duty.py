"""Where a user gives their own alert addresses, tests them, and says when they are on duty."""

from datetime import time, timedelta

from babel.dates import get_day_names
from starlette.responses import Response

from sierra.accounts.audit import audit
from sierra.alerts.address_formats import Channel
from sierra.alerts.destinations import TOPIC_TITLES
from sierra.alerts.direct_sending import send_test
from sierra.alerts.duty_hours import Override, Shift, read_time_of_day
from sierra.alerts.escalation import EscalationPolicy, calling_order
from sierra.alerts.gateways import gateways_of
from sierra.alerts.recipient_progress import forget_failures
from sierra.alerts.user_contacts import (
    AlertChoices,
    Contact,
    all_contacts,
    contact_of,
    save_choices,
    set_address,
    topics_open_to,
)
from sierra.errors import Conflict, Invalid, Unavailable
from sierra.i18n import LANGUAGES, N_, _, current_language
from sierra.web.access import AccountHolder, SignedIn
from sierra.web.caller import Caller
from sierra.web.forms import Form, Posted
from sierra.web.menu import MenuLink
from sierra.web.routing import PageRouter

ON_DUTY_PATH = "/on-duty"

router = PageRouter(ON_DUTY_PATH, menu=[MenuLink(N_("On duty"), ON_DUTY_PATH, order=6, group="more")])

_USUAL_SHIFT = timedelta(hours=8)
_LONGEST_OVERRIDE = timedelta(days=366)


@router.get("")
async def on_duty(caller: SignedIn) -> Response:
    return _show(caller, Form())


@router.post("")
def save_alerts(caller: AccountHolder, form: Posted) -> Response:
    user = caller.account
    with form:
        with caller.write() as tx:
            contact = _contact(caller)
            form.merge(_choices_form(contact))
            addresses, choices = _read_addresses(form), _read_choices(form, contact)
            if form.errors:
                raise Invalid(fields=form.errors)
            save_choices(tx, user, choices)
            for channel, address in addresses.items():
                set_address(tx, user, channel, address)
            audit(tx, N_("Changed their own alerts."))
        return caller.redirect(ON_DUTY_PATH, _("Your changes have been saved."))
    return _show(caller, form)


@router.post("/now")
def set_duty_now(caller: SignedIn, form: Posted) -> Response:
    with form:
        override = _read_override(caller, form) if form.text("duty") in ("on", "off") else None
        with caller.write() as tx:
            choices = _contact(caller).choices
            choices.hours.override = override
            save_choices(tx, caller.account, choices)
            audit(tx, N_("Changed when they are on duty."))
        return caller.redirect(ON_DUTY_PATH, _("Saved."))
    return _show(caller, form)


@router.post("/test")
def test_own_address(caller: SignedIn, form: Posted) -> Response:
    contact = _contact(caller)
    with form:
        usable = {channel.value: each for channel, each in gateways_of(caller.store).items()}
        gateway = usable.get(form.text("channel"))
        if not (gateway and (address := contact.addresses.get(gateway.channel))):
            raise Conflict(_("Save the settings first."))
        caller.state.alert_tests.take(caller.account.id)
        try:
            send_test(caller.store, gateway, address.text, contact.choices.language)
        except Unavailable:
            if caller.is_admin:
                raise
            # The cause names the site's servers.
            raise Unavailable(
                _("It was not sent. Check your address, or tell this site's administrator.")
            ) from None
        if address.error:
            with caller.write() as tx:
                forget_failures(tx.store, [address.destination])
        done = _("A test has been sent to %(address)s. Check that it arrives.", address=address.text)
        return caller.redirect(ON_DUTY_PATH, done)
    return _show(caller, form)


def _contact(caller: Caller) -> Contact:
    newcomer = Contact(caller.account, AlertChoices(language=current_language()), {}, on_duty=False)
    return contact_of(caller.store, caller.account) or newcomer


def _choices_form(contact: Contact) -> Form:
    choices = contact.choices
    topics = [topic for topic in topics_open_to(contact.user) if topic not in choices.muted]
    form = Form(language=choices.language, topics=topics, as_reserve=choices.as_reserve)
    for channel, address in contact.addresses.items():
        form.fill(channel, address.text)
    for day, shift in choices.hours.week.items():
        form.fill(f"day{day}.start", f"{shift.start:%H:%M}")
        form.fill(f"day{day}.stop", f"{shift.stop:%H:%M}")
    return form.for_editing()


def _read_addresses(form: Form) -> dict[Channel, str | None]:
    """Return the addresses that the form asked for. Errors are added to the form, so that all show at once."""
    addresses = {}
    for channel in Channel:
        if channel in form.answers:
            with form:
                addresses[channel] = (
                    channel.read_address(form.text(channel), channel) if form.text(channel) else None
                )
    return addresses


def _read_choices(form: Form, contact: Contact) -> AlertChoices:
    week = {}
    for day in range(7):
        names = f"day{day}.start", f"day{day}.stop"
        if any(map(form.text, names)):
            with form:
                week[day] = Shift(*(_read_time(form, name) for name in names))
    return AlertChoices(
        language=form.text("language") if form.text("language") in LANGUAGES else contact.choices.language,
        muted=tuple(topic for topic in topics_open_to(contact.user) if topic not in form.texts("topics")),
        as_reserve=form.flag("as_reserve"),
        hours=contact.choices.hours.model_copy(update={"week": week}),
    )


def _read_time(form: Form, name: str) -> time:
    try:
        return read_time_of_day(form.text(name))
    except ValueError as error:
        raise Invalid(fields={name: str(error)}) from None


def _read_override(caller: Caller, form: Form) -> Override:
    until, now = form.moment("until"), caller.store.clock()
    if not (until and now < until <= now + _LONGEST_OVERRIDE):
        raise Invalid(fields={"until": _("Choose a time in the future, at most a year from now.")})
    return Override(form.text("duty") == "on", until)


def _show(caller: Caller, form: Form) -> Response:
    store, contact = caller.store, _contact(caller)
    hours, now = contact.choices.hours, store.clock()
    override = hours.override if hours.override and hours.override.until > now else None
    change = hours.next_change(now, caller.zone)
    if "language" not in form.answers:
        form.answers |= _choices_form(contact).answers
    if "until" not in form.answers:
        form.fill("until", change if contact.on_duty and change else now + _USUAL_SHIFT)
    return caller.render(
        "admin/alerts/on_duty.html",
        form=form,
        contact=contact,
        override=override,
        change=change,
        channels=list(gateways_of(store)),
        order=calling_order(all_contacts(store)),
        minutes=store.preferences.load(EscalationPolicy).minutes,
        days=sorted(get_day_names("wide", "stand-alone", current_language()).items()),
        topics={topic: _(TOPIC_TITLES[topic]) for topic in topics_open_to(contact.user)},
        languages=LANGUAGES,
    )
