"""Sends one message through a gateway while the user waits, and explains a failure. Nothing is stored."""

import asyncio
import re

from sierra.alerts.apprise_client import Delivery, send_deliveries
from sierra.alerts.gateways import Gateway
from sierra.alerts.queue import alert_for_testing
from sierra.alerts.truncation import AlertText
from sierra.errors import Unavailable
from sierra.i18n import N_, _, speaking
from sierra.storage.store import Store
from sierra.tls import added_authorities, environment_trusting

_DEADLINE_SECONDS = 30
# Apprise passes on a failure only as text. The first that matches applies.
_ADVICE = {
    r"CERTIFICATE_VERIFY": N_("The server's certificate is not trusted. Check its name, or set tls.ca_file."),
    r"STARTTLS|\[SSL|unexpectedly closed": N_("The security does not suit this port. Check both."),
    r"\(53[045],|AUTH extension|error=40[13]": N_("The server refused the user name, password or key."),
    r"\(5\d\d,": N_("The server refused the sender or the recipient."),
    r"Errno|timed out|Connection error": N_("The server cannot be reached. Check its name and port."),
}


def send_now(store: Store, gateway: Gateway, recipient: str, text: AlertText) -> None:
    """Send a message, outside any transaction. Raises Unavailable with the cause, for an administrator."""
    if error := asyncio.run(_error_in_sending(store, gateway.delivery(0, recipient, [[text]]))):
        advice = next((words for pattern, words in _ADVICE.items() if re.search(pattern, error)), None)
        reason = f"{_(advice)} ({error})" if advice else error
        raise Unavailable(_("It was not sent. %(reason)s", reason=reason))


def send_test(store: Store, gateway: Gateway, recipient: str, language: str) -> None:
    with speaking(language):
        alert = alert_for_testing(store)
    send_now(store, gateway, recipient, AlertText(alert.title, alert.body))


async def _error_in_sending(store: Store, delivery: Delivery) -> str:
    with environment_trusting(added_authorities(store.folder)) as environment:
        results = send_deliveries([delivery], _DEADLINE_SECONDS, environment, store)
        return "".join([result.error or "" async for result in results])
