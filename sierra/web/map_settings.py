"""Where the map's background comes from."""

from pydantic import Field

from sierra.settings import Settings


class MapSettings(Settings):
    section = "map"

    tiles: str = Field(
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        pattern=r"^$|^https?://[^\s;'\"]+$",
        description="The address of the tiles, which browsers fetch. Empty for none.",
    )
    credit: str = Field(
        "© OpenStreetMap contributors", description="The text that the tiles' licence asks for."
    )
    credit_url: str = Field(
        "https://www.openstreetmap.org/copyright",
        pattern=r"^$|^https?://\S+$",
        description="Where that text links to. Empty for no link.",
    )
    max_zoom: int = Field(19, ge=1, le=22, description="The closest zoom that the server has tiles for.")
