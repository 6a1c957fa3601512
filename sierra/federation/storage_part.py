"""What federation keeps in a site's folder."""

from sierra.federation.incarnations import INCARNATIONS_TABLE
from sierra.federation.link_status import MORE_NOTICES, keep_alerting
from sierra.federation.lost_messages import LOST_TABLE
from sierra.federation.networks.admissions import PETITIONS_TABLE
from sierra.federation.networks.convening import ISSUED_TABLE
from sierra.federation.networks.known_relays import RELAYS_TABLE
from sierra.federation.networks.member_subscriptions import MEMBERS_TABLE
from sierra.federation.networks.memberships import NETWORKS_TABLE
from sierra.federation.networks.network_status import network_notices
from sierra.federation.organisation_names import FORMER_PEERS_TABLE
from sierra.federation.peer_copies import retry_at_start
from sierra.federation.peers import PEERS_TABLE
from sierra.federation.revived_copies import REVIVED_COPIES_TABLE
from sierra.federation.revived_records import REVIVED_RECORDS_TABLE
from sierra.federation.sealing import SEALING_KEYS_TABLE
from sierra.federation.sync_log import SYNCS_TABLE
from sierra.federation.traffic import TRAFFIC_TABLE
from sierra.federation.unknown_subscribers import INVITATIONS_TABLE, READERS_TABLE
from sierra.storage.parts import Part

PART = Part(
    tables={
        "peers": PEERS_TABLE,
        "former_peers": FORMER_PEERS_TABLE,
        "invitations": INVITATIONS_TABLE,
        "readers": READERS_TABLE,
        "lost_messages": LOST_TABLE,
        "incarnations": INCARNATIONS_TABLE,
        "revived_copies": REVIVED_COPIES_TABLE,
        "revived_records": REVIVED_RECORDS_TABLE,
        "syncs": SYNCS_TABLE,
        "traffic": TRAFFIC_TABLE,
        "sealing_keys": SEALING_KEYS_TABLE,
        "networks": NETWORKS_TABLE,
        "relays": RELAYS_TABLE,
        "members": MEMBERS_TABLE,
        "petitions": PETITIONS_TABLE,
        "network_invitations": ISSUED_TABLE,
    },
    hooks=(MORE_NOTICES(network_notices),),
    tasks=(keep_alerting, retry_at_start),
)
