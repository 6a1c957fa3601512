"""What the gateway keeps in a site's folder."""

from sierra.gateway import systems
from sierra.gateway.ledger import LEDGER
from sierra.gateway.outbound import outbox
from sierra.gateway.outbound.following import OUTBOUND
from sierra.gateway.stored import EdxlMessage
from sierra.storage.parts import Part

PART = Part(
    kinds=(EdxlMessage,),
    tables=systems.TABLES | outbox.TABLES,
    indexes=(LEDGER,),
    reactions=(OUTBOUND,),
    erasers=(outbox.forget,),
)
