"""What the exchange keeps in a site's folder."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sierra.exchange.approvals.gate import APPROVAL_GATE
from sierra.exchange.approvals.models import PENDING_APPROVALS, Approval
from sierra.exchange.costs.rates import Rate
from sierra.exchange.guests import reply_links
from sierra.exchange.handover.activity import ACTIVITY
from sierra.exchange.handover.assignments import ASSIGNEES, Assignment
from sierra.exchange.handover.internal_notes import InternalNote
from sierra.exchange.incidents.models import Incident
from sierra.exchange.lifecycle.messages import Offer, Request, Response, Update
from sierra.exchange.lifecycle.offline_party import Party
from sierra.exchange.recovery.holding import HOLDS, hold_at_start, update_holds
from sierra.exchange.services.alerts import ALERTING, watch_for_overdue
from sierra.exchange.services.approvals import APPROVAL_UPKEEP
from sierra.exchange.services.audience_narrowing import HIDING
from sierra.exchange.services.automatic_steps import AUTOMATIC_STEPS, keep_lapsing_offers
from sierra.exchange.services.awaited_goods import awaited_goods
from sierra.exchange.services.booking_repair import RETRACTIONS
from sierra.exchange.services.borrowed_equipment import due_back_from
from sierra.exchange.services.borrowed_stock_upkeep import BORROWED_FROM_MESSAGES, BORROWED_FROM_STOCK
from sierra.exchange.services.dropped_peers import messages_to_keep
from sierra.exchange.services.loan_ledger import LOANS_IN_LEDGER
from sierra.exchange.services.movement_causes import cause_of_movement
from sierra.exchange.services.risk_notes import RISK_FROM_MESSAGES, RISK_FROM_STOCK, keep_reviewing_promises
from sierra.exchange.services.urgent_alerts import HANDING_OVER, keep_escalating
from sierra.exchange.tracking.index import THREADS
from sierra.exchange.tracking.remainders import Remainder
from sierra.federation.lost_messages import LOST_MESSAGES_CHANGED
from sierra.federation.peer_copies import COPIES_TO_KEEP
from sierra.spreadsheets.registry import TABLE_KINDS
from sierra.stock.services.bookings import OWED_BACK
from sierra.stock.services.counts import AWAITED_GOODS
from sierra.stock.services.ledger_history import MOVEMENT_CAUSES
from sierra.storage.parts import Part

if TYPE_CHECKING:
    from sierra.spreadsheets.table_kind import TableKind


def _table_kinds() -> Sequence["TableKind"]:
    from sierra.exchange.tables import offers, requests

    return [offers.TABLE, requests.TABLE]


PART = Part(
    kinds=(
        Request,
        Response,
        Update,
        Offer,
        Party,
        Incident,
        Assignment,
        InternalNote,
        Rate,
        Approval,
        Remainder,
    ),
    tables=reply_links.TABLES,
    indexes=(THREADS, ASSIGNEES, ACTIVITY, PENDING_APPROVALS),
    reactions=(
        APPROVAL_GATE,
        RETRACTIONS,
        AUTOMATIC_STEPS,
        LOANS_IN_LEDGER,
        ALERTING,
        HANDING_OVER,
        HIDING,
        RISK_FROM_STOCK,
        RISK_FROM_MESSAGES,
        BORROWED_FROM_STOCK,
        BORROWED_FROM_MESSAGES,
        APPROVAL_UPKEEP,
        HOLDS,
    ),
    tasks=(watch_for_overdue, keep_escalating, keep_lapsing_offers, keep_reviewing_promises, hold_at_start),
    erasers=(reply_links.erase,),
    hooks=(
        TABLE_KINDS(_table_kinds),
        AWAITED_GOODS(awaited_goods),
        COPIES_TO_KEEP(messages_to_keep),
        LOST_MESSAGES_CHANGED(update_holds),
        OWED_BACK(due_back_from),
        MOVEMENT_CAUSES(cause_of_movement),
    ),
)
