"""Runs Apprise in a short-lived process: it is large, and a service that hangs can then be cut off."""

import asyncio
import json
import subprocess
from collections.abc import AsyncGenerator, Mapping, Sequence
from dataclasses import asdict, dataclass

from sierra.alerts.truncation import AlertText
from sierra.errors import Unavailable
from sierra.i18n import _
from sierra.outbound import refusal_message, rule_for
from sierra.settings_loader import is_hosted
from sierra.storage.store import Store
from sierra.worker_command import worker_command

DEADLINE_SECONDS = 90
_COMMAND = worker_command("sierra.alerts.apprise_worker")


@dataclass(frozen=True)
class Delivery:
    """What one recipient is to be sent."""

    id: int
    url: str
    key: str
    messages: list[list[AlertText]]
    """Each is given as drafts, the fullest first, of which one is sent."""
    by_sms: bool = False
    """Each goes as one text message, with its title in its body, whatever its service could take."""
    mailbox: str | None = None
    """The recipient of a mail, which is kept out of `url`: Apprise would read o'neil@… as neil@…."""


@dataclass(frozen=True)
class DeliveryResult:
    """What became of a delivery's next message. It was sent, unless there is an `error` or there are `keys`."""

    id: int
    error: str | None = None
    keys: list[str] | None = None
    """The recipients that the address has, if the delivery's is not among them."""


def describe(url: str) -> str | None:
    """Return the name of an address's service, or None if Apprise cannot read it. Sends nothing."""
    job = json.dumps({"describe": url})
    try:
        done = subprocess.run(
            _COMMAND, input=job, capture_output=True, text=True, timeout=DEADLINE_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise Unavailable(_("The address could not be checked. Try again shortly.")) from None
    service: str | None = json.loads(done.stdout)["service"]
    return service


def _hosted_limits(store: Store) -> dict[str, object] | None:
    """Return what the worker needs to keep a hosted site to its own files and to the addresses that it may call."""
    if not is_hosted(store.folder):
        return None
    allowed = rule_for(store.folder, store.profile.address).entries
    return {"folder": str(store.folder.absolute()), "allowed": allowed, "refusal": refusal_message()}


async def send_deliveries(
    deliveries: Sequence[Delivery], deadline: float, environment: Mapping[str, str], store: Store
) -> AsyncGenerator[DeliveryResult, None]:
    """Send the deliveries side by side, each in order until a message fails, and yield results as they come.

    The process is ended once `deadline` seconds pass with no result.
    """
    # An address holds a password, so it goes by pipe: arguments are visible to every user.
    process = await asyncio.create_subprocess_exec(
        *_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
    )
    assert process.stdin and process.stdout
    unsent = {delivery.id: len(delivery.messages) for delivery in deliveries}
    reason = refused = _("The service refused the alert.")
    try:
        job = {"deliveries": [asdict(delivery) for delivery in deliveries], "hosted": _hosted_limits(store)}
        process.stdin.write(json.dumps(job).encode())
        process.stdin.close()
        while line := await asyncio.wait_for(process.stdout.readline(), deadline):
            result = DeliveryResult(**json.loads(line))
            sent = result.error is None and result.keys is None
            unsent[result.id] = unsent[result.id] - 1 if sent else 0
            yield DeliveryResult(result.id, refused) if result.error == "" else result
        await process.wait()
    except TimeoutError:
        reason = _("The service did not answer in time.")
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    for number, count in unsent.items():
        if count:
            yield DeliveryResult(number, reason)
