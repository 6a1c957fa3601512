"""Writes a message down as a record."""

from typing import Any

from sierra.formats.edxl.individual import Individual
from sierra.formats.edxl.to_rdf import Describer
from sierra.formats.edxl.tree import Xml, to_text
from sierra.gateway.item import Item, clipped
from sierra.gateway.ledger import identified
from sierra.gateway.stored import EdxlMessage
from sierra.gateway.systems import System
from sierra.storage.transaction import Transaction


def new_uri(tx: Transaction, kind: str) -> str:
    """Needed before the record is, since its triples and our MessageID are made from it."""
    named: dict[str, Any] = {"type": kind}
    return tx.mint(EdxlMessage.model_construct(**named))


def keep(
    tx: Transaction, system: System, uri: str, message: Individual, xml: Xml, **fields: Any
) -> EdxlMessage:
    def recalled_uri(message_id: str) -> str | None:
        earlier = identified(tx.store, system.uri, message_id)
        return next((m.uri for m in earlier if m.status == fields["status"] and not m.refusal), None)

    message_id = message.text("hasMessageID") or ""
    names = (Item(item, system.local_zone).name for item in message.all("hasResourceInformation"))
    summary = ", ".join(dict.fromkeys(filter(None, names))) or message.text("hasMessageDescription")
    stored = EdxlMessage(
        uri=uri,
        audience=system.audience,
        system=system.uri,
        counter=tx.store.scopes.last_number() + 1,
        at=tx.now,
        type=message.kind,
        message_id=message_id,
        conversation=message.text("hasOriginatingMessageID") or message_id,
        recalls=message.part("hasMessageRecall").text("hasRecalledMessageID"),
        summary=clipped(summary) or message.kind,
        xml=to_text(xml),
        **fields,
    )
    statements = Describer(lambda _message: uri, recalled_uri, system.local_zone).describe(message)
    return tx.add(stored.model_copy(update={"statements": statements}))
