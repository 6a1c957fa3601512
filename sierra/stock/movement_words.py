"""How pages and spreadsheets say why a quantity changed, and who changed it."""

from sierra.accounts.audit import author_name
from sierra.federation.organisation_names import party_name
from sierra.i18n import N_, _
from sierra.stock.services.ledger import Movement, Reason
from sierra.storage.store import Store

_REASONS = {
    Reason.OPENING: N_("Opening balance"),
    Reason.RECEIVED: N_("Added to stock"),
    Reason.COUNTED: N_("Counted"),
    Reason.USED: N_("Used"),
    Reason.LOST: N_("Written off"),
    Reason.MOVED: N_("Moved in"),
    Reason.DISPATCHED: N_("Dispatched"),
    Reason.LENT: N_("Lent out"),
    Reason.RETURNED: N_("Returned"),
    Reason.CORRECTED: N_("Corrected"),
    Reason.IMPORTED: N_("Imported"),
    Reason.EDITED: N_("Edited"),
    Reason.CONVERTED: N_("Unit changed"),
}


def reason_in_words(movement: Movement) -> str:
    if not movement.place:
        left = movement.reason is Reason.MOVED and movement.change <= 0
        return _("Moved out") if left else _(_REASONS[movement.reason])
    if movement.change > 0:
        return _("Moved from %(place)s", place=movement.place)
    return _("Moved to %(place)s", place=movement.place)


def author_in_words(store: Store, author: str) -> str:
    """Return a user's name, or that of the site whose message caused a movement."""
    return party_name(store, author) if "://" in author else author_name(author)
