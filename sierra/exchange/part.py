"""What the exchange keeps in a site's folder."""

from sierra.exchange.alerting import ALERTING, watch_for_overdue
from sierra.exchange.categories import Category
from sierra.exchange.crews import CREWS
from sierra.exchange.incident import Incident
from sierra.exchange.index import THREADS
from sierra.exchange.messages import Offer, Request, Response, Update
from sierra.exchange.party import Party
from sierra.exchange.reactions import BOOKKEEPING
from sierra.exchange.resource import Resource
from sierra.storage.parts import Part

PART = Part(
    kinds=(Resource, Category, Request, Response, Update, Offer, Party, Incident),
    indexes=(THREADS,),
    reactions=(BOOKKEEPING, ALERTING, *CREWS),
    tasks=(watch_for_overdue,),
)
