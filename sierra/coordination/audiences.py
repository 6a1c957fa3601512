"""A URI gives away a name, so a record goes no further than those that it refers to."""

from typing import TypeVar

from sierra.errors import Invalid
from sierra.i18n import _
from sierra.records.audience import Audience
from sierra.records.mapping import links
from sierra.records.model import Model
from sierra.storage.transaction import Transaction

M = TypeVar("M", bound=Model)


def within_audience(tx: Transaction, record: M, known: dict[str, Audience] | None = None) -> M:
    """Narrows a default audience, and refuses a chosen one that is too wide. `known` saves look-ups."""
    if record.audience is Audience.ADDRESSEES:
        fault = _("This must be one of: %(expected)s.", expected="public, partners, private")
        raise Invalid(fields={"audience": fault})
    known = {} if known is None else known
    widest, cause = Audience.PUBLIC, ""
    for _field, target in links(record):
        if target not in known:
            known[target] = widest_audience(tx, target)
        if known[target] is not widest and widest.narrowed_to(known[target]) is not widest:
            widest, cause = known[target], target
    if widest is Audience.PUBLIC:
        return record
    if record.audience is None:
        usual = tx.store.profile.default_audience.narrowed_to(record.kind.audience or Audience.PUBLIC)
        return record.model_copy(update={"audience": usual.narrowed_to(widest)})
    if record.audience.narrowed_to(widest) is not record.audience:
        name = tx.store.get(Model, cause).label()
        fault = _("This names “%(name)s”, which fewer people can see. Choose a narrower audience.", name=name)
        raise Invalid(fields={"audience": fault})
    return record


def widest_audience(tx: Transaction, uri: str) -> Audience:
    """For a record of ours that refers to this one."""
    row = tx.database.row(
        "SELECT site, audience FROM records r CROSS JOIN scopes s ON s.id = r.scope"
        " WHERE r.uri = ? AND r.kind IS NOT NULL",
        uri,
    )
    if row is None or row["audience"] == Audience.PUBLIC:
        return Audience.PUBLIC
    # Our partners are not another site's partners.
    for_partners = row["site"] == tx.store.uri and row["audience"] == Audience.PARTNERS
    return Audience.PARTNERS if for_partners else Audience.PRIVATE
