"""Functions for any template, which show what a record refers to: a name with a link, or a literal in words."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from sierra.federation.organisation_names import party_name
from sierra.federation.peers import find_peer
from sierra.hooks import Hook
from sierra.i18n import _
from sierra.linked_data.pages.record_fields import FieldValue
from sierra.records.model import Model
from sierra.records.namespaces import ORR
from sierra.records.ontologies import short_name
from sierra.records.serializers import SYNTAXES
from sierra.records.site_urls import page_of
from sierra.web.caller import Caller, current_caller
from sierra.web.rendering import formatting

CATEGORY_LABEL: Hook[Callable[[Caller, str], str]] = Hook()
"""Names a standard category in the reader's language."""


class LabelledLink(NamedTuple):
    label: str
    link: str | None


def named(uri: str) -> LabelledLink:
    """Return what to call anything that a record refers to, and where its page is."""
    caller = current_caller()
    store = caller.store
    if model := store.find(Model, uri, caller.viewer):
        # Showing a person's name here would be a look that nobody logs.
        label = _(model.kind.title) if model.kind.personal else model.label()
        return LabelledLink(label, caller.url(page_of(store.uri, uri)))
    if uri.startswith(str(ORR)):
        label = next((name(caller, uri) for name in caller.hooks(CATEGORY_LABEL)), short_name(uri))
        return LabelledLink(label, caller.url(f"/ontology/orr#{uri.partition('#')[2]}"))
    if uri == store.uri or (caller.user and find_peer(store, uri)):
        return LabelledLink(party_name(store, uri), caller.href(uri))
    return LabelledLink(short_name(uri), caller.href(uri))


def literal_text(value: FieldValue) -> str:
    """Return a literal in words. A peer's need not be what its datatype says, and is then shown as it stands."""
    with suppress(ValueError, OverflowError):
        if value.datatype == "dateTime" and datetime.fromisoformat(value.text).tzinfo:
            return formatting.when(value.text)
    if value.datatype == "boolean":
        return _("Yes") if value.text in ("true", "1") else _("No")
    return value.text


TEMPLATE_GLOBALS = {
    "literal_text": literal_text,
    "named": named,
    "peer_at": lambda uri: find_peer(current_caller().store, uri),
    "rdf_syntaxes": SYNTAXES,
    "site_name": lambda uri: party_name(current_caller().store, uri),
}
