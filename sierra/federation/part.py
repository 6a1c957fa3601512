"""What federation keeps in a site's folder."""

from sierra.federation.peers import PEERS_TABLE
from sierra.storage.parts import Part

PART = Part(tables={"peers": PEERS_TABLE})
