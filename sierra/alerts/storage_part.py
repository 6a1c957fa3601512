"""What alerts keep in a site's folder."""

from sierra.accounts.users import LOST_ACCESS
from sierra.alerts.delivery import keep_delivering
from sierra.alerts.destinations import DESTINATIONS_TABLE
from sierra.alerts.escalation import CALLS_TABLE, erase_calls
from sierra.alerts.gateways import GATEWAYS_TABLE
from sierra.alerts.queue import ALERTS_TABLE, URGENCIES_TABLE, erase_alerts
from sierra.alerts.recipient_progress import RECIPIENTS_TABLE
from sierra.alerts.user_contacts import ADDRESSES_TABLE, CONTACTS_TABLE, follow_lost_access
from sierra.storage.parts import Part

PART = Part(
    tables={
        "alert_destinations": DESTINATIONS_TABLE,
        "alerts": ALERTS_TABLE,
        "alert_urgencies": URGENCIES_TABLE,
        "alert_recipients": RECIPIENTS_TABLE,
        "alert_gateways": GATEWAYS_TABLE,
        "user_contacts": CONTACTS_TABLE,
        "user_addresses": ADDRESSES_TABLE,
        "alert_calls": CALLS_TABLE,
    },
    tasks=(keep_delivering,),
    erasers=(erase_alerts, erase_calls),
    hooks=(LOST_ACCESS(follow_lost_access),),
)
