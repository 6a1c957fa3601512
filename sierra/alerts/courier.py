"""Runs Apprise in a short-lived process: it is large, and a service that hangs can then be cut off."""

import asyncio
import json
import logging
import subprocess
import sys
from typing import Any

from sierra.errors import Unavailable
from sierra.i18n import _

DEADLINE_SECONDS = 90
_MAX_REASON_LENGTH = 300
_COMMAND = (sys.executable, "-P", "-m", "sierra.alerts.courier")


def describe(url: str) -> str | None:
    """The name of the service that an address is for, or None if Apprise cannot read it. Sends nothing."""
    job = json.dumps({"url": url, "messages": []})
    try:
        done = subprocess.run(
            _COMMAND, input=job, capture_output=True, text=True, timeout=DEADLINE_SECONDS, check=True
        )
    except subprocess.SubprocessError:
        raise Unavailable(_("The address could not be checked. Try again shortly.")) from None
    service: str | None = json.loads(done.stdout.partition("\n")[0]).get("service")
    return service


async def carry(url: str, messages: list[tuple[str, str]], deadline: float) -> tuple[int, str | None]:
    """Sends each (title, body) in order until one fails. Gives the number sent, and why the rest were not."""
    # The address holds a password, so it goes by pipe: arguments are visible to every user.
    process = await asyncio.create_subprocess_exec(
        *_COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert process.stdin and process.stdout
    sent, reason = 0, _("The service did not answer in time.")
    try:
        async with asyncio.timeout(deadline):
            process.stdin.write(json.dumps({"url": url, "messages": messages}).encode())
            process.stdin.close()
            refusal = None
            async for line in process.stdout:
                report = json.loads(line)
                sent += report.get("sent", 0)
                refusal = report.get("error")
            reason = refusal or _("The service refused the alert.")
            await process.wait()
    except TimeoutError:
        pass
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    return sent, None if sent == len(messages) else reason


class _LastWarning(logging.Handler):
    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()[:_MAX_REASON_LENGTH]


def _report(**facts: object) -> None:
    print(json.dumps(facts), flush=True)


def _work(job: dict[str, Any]) -> None:
    import apprise

    warning = _LastWarning(logging.WARNING)
    logging.getLogger("apprise").addHandler(warning)
    # A redirect would lead to an address that no administrator entered.
    asset = apprise.AppriseAsset(app_id="Sierra", app_desc="Sierra", http_redirects=False, async_mode=False)
    services = apprise.Apprise(asset=asset)
    if not services.add(job["url"]) or len(services) != 1:
        return _report(error=warning.text)
    _report(service=str(services[0].service_name))
    for title, body in job["messages"]:
        if not services.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
            return _report(error=warning.text)
        _report(sent=1)
    return None


if __name__ == "__main__":
    _work(json.load(sys.stdin))
