"""Asks again before a member's copies are dropped, if they hold its side of an exchange that is under way."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

from sierra.errors import Invalid
from sierra.federation.networks.member_subscriptions import unmuted_peers
from sierra.hooks import Hook
from sierra.i18n import _
from sierra.storage.store import Store
from sierra.web.caller import Caller
from sierra.web.forms import Form

STILL_SUPPLYING: Hook[Callable[[Store], dict[str, Collection[str]]]] = Hook()
"""Returns the names of our unfinished requests, by the site that supplies them."""

_MOST_NAMED = 10


@contextmanager
def asking_if_unfinished(caller: Caller, form: Form, box: str) -> Iterator[None]:
    """Refuse a write that drops a supplier of an unfinished request, unless the form's `box` is ticked.

    Use it inside the write, which the refusal then undoes.
    """
    found = [] if form.flag(box) else [find(caller.store) for find in caller.hooks(STILL_SUPPLYING)]
    yield
    kept = {peer.uri for peer in unmuted_peers(caller.store)}
    names = sorted({name for each in found for site in each.keys() - kept for name in each[site]})
    if names:
        message = _(
            "Goods are promised, on their way or on loan to us for: %(requests)s. They would leave our lists, "
            "and those requests would lose their answers. Finish them first, or write them down.",
            requests=", ".join(names[:_MOST_NAMED]) + ("…" if len(names) > _MOST_NAMED else ""),
        )
        raise Invalid(fields={box: message})
