"""The operator's limits on polling and on what peers may send."""

from pydantic import Field

from sierra.settings import Settings

# Many proxies give up after 60 seconds.
_SHORTEST_HOLD, _LONGEST_HOLD = 25, 50


class PeerSettings(Settings):
    section = "peers"

    hold_seconds: int | None = Field(
        None, ge=1, le=60, description="How long we ask a peer to hold an idle poll."
    )
    deadline: float = Field(60, gt=0, description="Seconds for a whole reply to arrive, besides the hold.")
    reply_mb: int = Field(32, ge=1, le=1024, description="The largest reply from a peer, in megabytes.")
    max_records: int = Field(500_000, ge=1, description="The most records that are copied from one peer.")
    daily_mb: int = Field(
        1024, ge=1, description="The most that one peer's changes add in a day, in megabytes."
    )
    plain_messages_seconds: float = Field(
        3, gt=0, description="How often a plain SPARQL server is asked for messages to us."
    )
    plain_resources_seconds: float = Field(
        60, gt=0, description="How often a plain SPARQL server is asked for its resources."
    )
    proxy: str | None = Field(None, description="The URL of an HTTP proxy to reach peers through.")

    def hold_among(self, peers: int) -> int:
        """An idle site's work is its polls, so one with many peers has each held for longer."""
        return self.hold_seconds or min(max(2 * peers, _SHORTEST_HOLD), _LONGEST_HOLD)
