"""Columns that several kinds of record have."""

import re
from collections.abc import Collection

from sierra.formats.tables import numbers
from sierra.formats.tables.columns import Column
from sierra.formats.tables.grid import Cell, text_of
from sierra.formats.tables.values import DEGREES, Choice, Conventions, Reader, ValueType
from sierra.i18n import N_, _
from sierra.records.audience import Audience


class _Position(ValueType):
    """Latitude and longitude in one cell, as a map gives them, or as a WKT point."""

    def reader(self, cells: Collection[Cell], conventions: Conventions) -> Reader:
        return self._read

    def _read(self, cell: Cell) -> tuple[float, float]:
        text = text_of(cell)
        if point := re.fullmatch(r"POINT ?\((\S+) (\S+)\)", text, re.IGNORECASE):
            return numbers.read_degrees(point[2]), numbers.read_degrees(point[1])
        for separator in (r"\s*[;/]\s*", r",\s+", ",", r"(?<=[NS])\s+", r"\s+"):
            parts = re.split(separator, text.strip("()"))
            if len(parts) == 2 and all(re.search("[.,°]", part) for part in parts):
                return numbers.read_degrees(parts[0]), numbers.read_degrees(parts[1])
        raise ValueError(_("“%(text)s” is not a latitude and a longitude.", text=text[:60]))

    def suits(self, cell: Cell) -> bool:
        try:
            return bool(self._read(cell))
        except ValueError:
            return False


LATITUDE = Column(
    "latitude",
    N_("Latitude"),
    DEGREES,
    tags="#geo+lat",
    headings="latitude|lat|latitud",
    cues="latitude lat latitud",
)
LONGITUDE = Column(
    "longitude",
    N_("Longitude"),
    DEGREES,
    tags="#geo+lon",
    headings="longitude|lon|long?|lng|longitud",
    cues="longitude lon lng",
)
POSITION = Column(
    "position",
    N_("Latitude and longitude"),
    _Position(),
    tags="#geo+coord",
    headings="lat lon?|lat long?|lat lng?|latitude longitude?|coordinates?|coordonnées?|coordenadas?|gps?|position?"
    "|posición?|geometry?|wkt?",
    cues="gps coordinates coordonnees coordenadas",
    lenient=True,
    exported=False,
)
AUDIENCE = Column(
    "audience",
    N_("Audience"),
    Choice(
        {
            Audience.PUBLIC: (N_("public"), "everyone|publique|público|pública"),
            Audience.PARTNERS: (N_("partners"), "partenaires|socios"),
            Audience.ADDRESSEES: (N_("addressees"), "destinataires|destinatarios"),
            Audience.PRIVATE: (N_("private"), "privé|privée|privado|privada"),
        }
    ),
    tags="#access+audience",
    headings="audience?|visibility?|visibilité?|visibilidad?|shared with?",
)
