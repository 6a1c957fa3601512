"""The emergency or exercise that requests belong to."""

import re
from typing import Annotated

from pydantic import AfterValidator

from sierra.i18n import N_, _
from sierra.records.fields import Moment, Name, Rdf, Text
from sierra.records.model import Kind, Model
from sierra.records.vocabulary import SIERRA


def _glide(text: str) -> str:
    if not re.fullmatch(r"[A-Z]{2}-\d{4}-\d{6}(-[A-Z]{3})?", text.upper()):
        raise ValueError(_("A GLIDE number looks like FL-2026-000123-GBR."))
    return text.upper()


class Incident(Model):
    kind = Kind("incidents", "incident", SIERRA.Incident, N_("Incident"))

    name: Annotated[Name, Rdf(SIERRA.name)]
    description: Annotated[Text | None, Rdf(SIERRA.comment)] = None
    glide: Annotated[Annotated[Name, AfterValidator(_glide)] | None, Rdf(SIERRA.glide)] = None
    exercise: Annotated[bool, Rdf(SIERRA.exercise)] = False
    start: Annotated[Moment | None, Rdf(SIERRA.startDate)] = None
    stop: Annotated[Moment | None, Rdf(SIERRA.stopDate)] = None
