"""The process that runs Apprise. It reads a job as JSON, and prints a line of JSON for each result."""

import json
import logging
import os
import re
import sys
import threading
import time
from collections import Counter
from pathlib import Path
from typing import Any

import apprise

from sierra.alerts.truncation import LONGEST_MESSAGE, LONGEST_TITLE, ONE_TEXT_MESSAGE, AlertText, fit

# Apprise gives up after 4 seconds, and a service that was only slow would get the alert again.
_ANSWER_SECONDS = 60
# Mail servers refuse many connections at once.
_STAGGER_SECONDS = 0.25
_MAX_REASON_LENGTH = 300
# Apprise gives a service's HTTP status only in its warning.
_MAY_BE_TOO_LONG = re.compile(r"error=(400|413|414|422)\b")
# And it gives what a mail server said only in a message for debugging.
_CAUSE = "Socket Exception: "
_SOCKET_EVENTS = ("socket.connect", "socket.sendto", "socket.sendmsg")
_COPIES = ("cc", "bcc")
# Its targets are people to mention in one message.
_NEVER_SPLIT = ("dingtalk://",)

Targets = dict[str, list[Any]]
"""The values of a service's lists of targets, by attribute, with which it sends to one recipient."""


_thread = threading.local()
_printing = threading.Lock()


class _WarningHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            _thread.warning = record.getMessage()[:_MAX_REASON_LENGTH]
        elif str(record.msg).startswith(_CAUSE):
            _thread.cause = record.getMessage().removeprefix(_CAUSE)[:_MAX_REASON_LENGTH]


def _report(**facts: object) -> None:
    with _printing:
        print(json.dumps(facts), flush=True)


def _open(url: str) -> apprise.Apprise | None:
    """Return Apprise with the one service at this address, or None if it is anything else."""
    asset = apprise.AppriseAsset(
        app_id="Sierra",
        app_desc="Sierra",
        # A redirect would lead to an address that no administrator entered.
        http_redirects=False,
        # These two keep it in the calling thread. A few services that hang would fill its own pool.
        async_mode=False,
        service_timeout=0,
    )
    services = apprise.Apprise(asset=asset)
    if not services.add(url) or len(services) != 1:
        return None
    service = services[0]
    for name in ("socket_connect_timeout", "socket_read_timeout"):
        if getattr(service, name) == getattr(type(service), name):
            setattr(service, name, _ANSWER_SECONDS)
    return services


def _recipients(service: Any) -> dict[str, Targets]:
    """Return the service's recipients by key. If it has only one, the key is empty."""
    _address_copies_directly(service)
    lists = [] if service.url().startswith(_NEVER_SPLIT) else _target_lists(service)
    nobody: Targets = {name: [] for name in lists}
    found = {_key(each): nobody | {name: [each]} for name in lists for each in getattr(service, name)}
    return found if len(found) > 1 else {"": next(iter(found.values()), {})}


def _address_copies_directly(service: Any) -> None:
    """Make each `cc` and `bcc` a recipient. Otherwise it gets a copy of every other recipient's mail."""
    targets = getattr(service, "targets", None)
    for name in _COPIES:
        if targets and (copies := getattr(service, name, None)):
            has_names = isinstance(targets[0], tuple)
            targets += [(False, address) if has_names else address for address in sorted(copies)]
            copies.clear()


def _target_lists(service: Any) -> list[str]:
    """Return the attributes that list recipients: `targets`, `channels`, `topics` and so on.

    A service's length is its number of separate sendings, so they are the lists that it counts in full.
    """
    names, before = [], len(service)
    for name, values in list(vars(service).items()):
        if isinstance(values, list) and values and _is_plain(values):
            setattr(service, name, values * 2)
            if len(service) == before + len(values):
                names.append(name)
            setattr(service, name, values)
    return names


def _is_plain(values: list[Any]) -> bool:
    """Return whether they are plain data. An object's text may differ from run to run, so it is no key."""
    try:
        json.dumps(values)
    except (TypeError, ValueError):
        return False
    return True


def _key(target: object) -> str:
    """Return a target as text. A mailbox is known by its address, whatever name it is given."""
    parts = [str(part) for part in target if part] if isinstance(target, tuple | list) else [str(target)]
    return parts[-1] if parts and "@" in parts[-1] else " ".join(parts)


def _send(services: apprise.Apprise, drafts: list[AlertText], by_sms: bool) -> bool:
    """Send one message. If it is refused in a way that may be for its length, try a very short form."""
    service = services[0]
    split = service.overflow_mode == apprise.OverflowMode.SPLIT
    limit = ONE_TEXT_MESSAGE if by_sms else LONGEST_MESSAGE if split else service.body_maxlen
    title_limit = service.title_maxlen or LONGEST_TITLE
    forms = (fit(drafts, size, title_limit) for size in (limit, min(limit, ONE_TEXT_MESSAGE)))
    for title, body in dict.fromkeys(forms):
        _thread.warning = _thread.cause = _thread.refusal = ""
        if by_sms:
            title, body = "", f"{title}\n{body}".strip()
        if services.notify(body, title, body_format=apprise.NotifyFormat.TEXT):
            return True
        if not _MAY_BE_TOO_LONG.search(_thread.warning):
            break
    return False


def _deliver(delivery: dict[str, Any], services: apprise.Apprise, delay: float) -> None:
    time.sleep(delay)
    for drafts in delivery["messages"]:
        if not _send(services, [AlertText(*draft) for draft in drafts], delivery["by_sms"]):
            # A web service's cause may quote its address, with a secret in it.
            cause = _thread.cause if delivery["url"].startswith("mailto") else ""
            return _report(id=delivery["id"], error=_thread.refusal or f"{_thread.warning} {cause}".strip())
        _report(id=delivery["id"])
    return None


def _prepare(delivery: dict[str, Any]) -> apprise.Apprise | None:
    """Return Apprise, set to send to the delivery's recipient alone. If it cannot be, report why."""
    _thread.warning = ""
    services = _open(delivery["url"])
    if services is None:
        _report(id=delivery["id"], error=_thread.warning)
        return None
    service: Any = services[0]
    if delivery["mailbox"]:
        service.targets = [(False, delivery["mailbox"])]
    recipients = _recipients(service)
    if delivery["key"] not in recipients:
        _report(id=delivery["id"], keys=list(recipients))
        return None
    for name, targets in recipients[delivery["key"]].items():
        setattr(service, name, targets)
    return services


def _deliver_all(deliveries: list[dict[str, Any]]) -> None:
    """Give each recipient a thread, so that none waits for another."""
    started: Counter[str] = Counter()
    threads = []
    for delivery in deliveries:
        try:
            services = _prepare(delivery)
        except Exception as error:  # An error in one of Apprise's services must not stop the others.
            _report(id=delivery["id"], error=type(error).__name__)
            continue
        if services:
            delay = started[delivery["url"]] * _STAGGER_SECONDS
            threads.append(threading.Thread(target=_deliver, args=(delivery, services, delay)))
            threads[-1].start()
            started[delivery["url"]] += 1
    for thread in threads:
        thread.join()


def _hide_neighbours(site_folder: Path) -> None:
    """Refuse to open the files of a hosted site's neighbours, since an address can name a template or a key."""
    own, host = site_folder.resolve(), site_folder.parent.resolve()
    installed = Path(sys.prefix).resolve()

    def refuse(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            parents = Path(os.fsdecode(arguments[0])).resolve().parents
            if host in parents and own not in parents and installed not in parents:
                raise PermissionError(arguments[0])

    sys.addaudithook(refuse)


def _refuse_internal_addresses(allowed: list[str], refusal: str) -> None:
    """Check each address as a socket is about to use it, whichever library has looked it up."""
    # It loads pydantic, which a site with a server of its own need not wait for.
    from sierra.outbound import AddressRule

    rule = AddressRule(allowed)

    def refuse(event: str, arguments: tuple[Any, ...]) -> None:
        target = arguments[1] if event in _SOCKET_EVENTS else None
        if target is not None and not (isinstance(target, tuple) and rule.admits(*target[:2])):
            _thread.refusal = refusal
            raise PermissionError(refusal)

    sys.addaudithook(refuse)


def _work(job: dict[str, Any]) -> None:
    logger = logging.getLogger("apprise")
    logger.setLevel(logging.DEBUG)
    logger.addHandler(_WarningHandler())
    if "describe" in job:
        services = _open(job["describe"])
        _report(service=None if services is None else str(services[0].service_name))
        return
    if hosted := job["hosted"]:
        _hide_neighbours(Path(hosted["folder"]))
        _refuse_internal_addresses(hosted["allowed"], hosted["refusal"])
    _deliver_all(job["deliveries"])


if __name__ == "__main__":
    _work(json.load(sys.stdin))
