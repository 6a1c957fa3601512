"""What the exchange keeps in a site's folder."""

from sierra.exchange.incident import Incident
from sierra.exchange.messages import Offer, Request, Response, Update
from sierra.exchange.party import Party
from sierra.exchange.resource import Resource
from sierra.storage.parts import Part

PART = Part(kinds=(Resource, Request, Response, Update, Offer, Party, Incident))
