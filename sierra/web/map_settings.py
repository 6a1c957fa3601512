"""Where the map's background comes from."""

from typing import Annotated

from pydantic import Field

from sierra.settings import Settings


class MapSettings(Settings):
    section = "map"

    tiles: Annotated[str, Field(pattern=r"^$|^https?://[^\s;,'\"]+$")] = (
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    )
    """The address of the tiles, with {z}, {x} and {y}. Browsers fetch them, never the site. Empty for none."""
    credit: str = "© OpenStreetMap contributors"
    """The text that the tiles' licence asks for."""
    credit_url: Annotated[str, Field(pattern=r"^$|^https?://\S+$")] = (
        "https://www.openstreetmap.org/copyright"
    )
    """Where that text links to. Empty for no link."""
    max_zoom: Annotated[int, Field(ge=1, le=22)] = 19
    """The closest zoom that the server has tiles for."""
