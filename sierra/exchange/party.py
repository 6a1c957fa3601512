"""An organisation with no site, reached by telephone or through a gateway."""

from typing import Annotated

from sierra.i18n import N_
from sierra.records.audience import Audience
from sierra.records.fields import Name, Rdf
from sierra.records.model import Kind, Model
from sierra.records.vocabulary import SIERRA


class Party(Model):
    """Its URI stands where a site's would, and this site writes its messages down for it."""

    kind = Kind("parties", "party", SIERRA.Party, N_("Organisation with no site"), audience=Audience.PRIVATE)

    name: Annotated[Name, Rdf(SIERRA.name)]
    contact: Annotated[Name | None, Rdf(SIERRA.contact)] = None
