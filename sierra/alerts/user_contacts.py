"""How each user is reached: their addresses, what they want to hear of and when, and their turn in the order.

A user's address is a destination like those that administrators enter, so it has the same queue and retries.
Its Apprise address is not stored, but made from the gateway at each sending.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from sierra.accounts.users import Role, User, user_from
from sierra.alerts.address_formats import Channel
from sierra.alerts.destinations import Topic, remove_destination
from sierra.alerts.duty_hours import DutyHours
from sierra.alerts.recipient_progress import forget_failures
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction

CONTACTS_TABLE = """
    CREATE TABLE user_contacts (
        user INTEGER PRIMARY KEY REFERENCES users ON DELETE CASCADE,
        turn INTEGER NOT NULL,
        choices TEXT NOT NULL
    )"""
ADDRESSES_TABLE = """
    CREATE TABLE user_addresses (
        destination INTEGER PRIMARY KEY REFERENCES alert_destinations ON DELETE CASCADE,
        user INTEGER NOT NULL REFERENCES user_contacts ON DELETE CASCADE,
        channel TEXT NOT NULL,
        address TEXT NOT NULL,
        UNIQUE (user, channel)
    )"""


class AlertChoices(BaseModel):
    """What a user has chosen about their own alerts."""

    language: str = "en"
    muted: tuple[Topic, ...] = ()
    """What is off is stored, so that a later release's new topic starts on."""
    as_reserve: bool = True
    """They may be alerted while off duty, to an urgent request that nobody on duty picks up."""
    hours: DutyHours = DutyHours()


class Address(NamedTuple):
    text: str
    destination: int
    has_gateway: bool
    error: str | None
    """Why the last alert did not go, unless something has been mended since."""


@dataclass(frozen=True)
class Contact:
    user: User
    choices: AlertChoices
    addresses: Mapping[Channel, Address]
    on_duty: bool

    @property
    def destinations(self) -> list[int]:
        """Those of their addresses that the site has a gateway for."""
        return [address.destination for address in self.addresses.values() if address.has_gateway]

    @property
    def takes_calls(self) -> bool:
        """Whether an urgent request can go to them. A viewer could not pick it up."""
        return bool(self.destinations) and self.user.role.covers(Role.MEMBER)

    @property
    def is_failing(self) -> bool:
        return any(address.error for address in self.addresses.values())

    def wants(self, topic: Topic) -> bool:
        """Return whether an alert on this topic would go to them now."""
        return self.on_duty and topic in topics_open_to(self.user) and topic not in self.choices.muted


def topics_open_to(user: User) -> list[Topic]:
    return [topic for topic in Topic if topic is not Topic.SITE or user.role is Role.ADMINISTRATOR]


def all_contacts(store: Store) -> list[Contact]:
    """Return the users who have set up their alerts, in the order in which urgent requests go to them."""
    rows = store.database.rows("SELECT * FROM user_contacts JOIN users ON id = user ORDER BY turn")
    if not rows:
        return []
    addresses, now, zone = _addresses(store), store.clock(), ZoneInfo(store.profile.zone)
    contacts = []
    for row in rows:
        choices = AlertChoices.model_validate_json(row["choices"])
        contacts.append(
            Contact(user_from(row), choices, addresses[row["id"]], choices.hours.covers(now, zone))
        )
    return contacts


def contact_of(store: Store, user: User) -> Contact | None:
    return next((contact for contact in all_contacts(store) if contact.user.id == user.id), None)


def _addresses(store: Store) -> dict[int, dict[Channel, Address]]:
    rows = store.database.rows(
        "SELECT user, channel, address, destination, channel IN (SELECT channel FROM alert_gateways), error"
        " FROM user_addresses JOIN alert_recipients USING (destination) ORDER BY channel"
    )
    found: dict[int, dict[Channel, Address]] = defaultdict(dict)
    for user, channel, text, destination, has_gateway, error in rows:
        found[user][Channel(channel)] = Address(text, destination, bool(has_gateway), error)
    return found


def save_choices(tx: Transaction, user: User, choices: AlertChoices) -> None:
    """Save a user's choices. A newcomer takes the last turn."""
    tx.database.execute(
        "INSERT INTO user_contacts VALUES (?1, (SELECT coalesce(max(turn), 0) + 1 FROM user_contacts), ?2)"
        " ON CONFLICT DO UPDATE SET choices = ?2",
        user.id,
        choices.model_dump_json(),
    )


def set_address(tx: Transaction, user: User, channel: Channel, address: str | None) -> None:
    """Give a user who has saved their choices an address, or none. Waiting alerts follow a corrected one."""
    known = tx.database.row("SELECT * FROM user_addresses WHERE user = ? AND channel = ?", user.id, channel)
    if known and address is None:
        remove_destination(tx, known["destination"])
    elif address and not (known and known["address"] == address):
        destination = known["destination"] if known else _add_destination(tx, user, channel)
        values = destination, user.id, channel, address
        tx.database.execute("REPLACE INTO user_addresses VALUES (?, ?, ?, ?)", *values)
        forget_failures(tx.store, [destination])


def _add_destination(tx: Transaction, user: User, channel: Channel) -> int:
    insert = "INSERT INTO alert_destinations (name, url, service, muted) VALUES (?, ?, ?, '[]')"
    number = tx.database.execute(insert, user.name, f"user:{user.id}:{channel}", channel).lastrowid or 0
    tx.database.execute("INSERT INTO alert_recipients (destination) VALUES (?)", number)
    return number


def retry_channel(tx: Transaction, channel: Channel) -> None:
    """Try at once the alerts that wait for a gateway, since it has just been mended."""
    rows = tx.database.rows("SELECT destination FROM user_addresses WHERE channel = ?", channel)
    forget_failures(tx.store, [row["destination"] for row in rows])


def move_in_order(tx: Transaction, user: User, direction: Literal["up", "down"]) -> None:
    """Swap a user's turn with that of the one before or after them, among those who take urgent requests."""
    order = [contact.user.id for contact in all_contacts(tx.store) if contact.takes_calls]
    if direction == "down":
        order.reverse()
    if user.id in order[1:]:
        pair = user.id, order[order.index(user.id) - 1]
        both = tx.database.value("SELECT sum(turn) FROM user_contacts WHERE user IN (?, ?)", *pair)
        tx.database.execute("UPDATE user_contacts SET turn = ? - turn WHERE user IN (?, ?)", both, *pair)


def remove_contact(tx: Transaction, user: User) -> None:
    """Remove a user's addresses and choices, and the alerts that wait for them."""
    for channel in Channel:
        set_address(tx, user, channel, None)
    tx.database.execute("DELETE FROM user_contacts WHERE user = ?", user.id)


def follow_lost_access(tx: Transaction, user: User, shut_out: bool) -> None:
    """Keep alerts from a user who may no longer see what they tell of."""
    if shut_out:
        remove_contact(tx, user)
    else:
        theirs = "SELECT destination FROM user_addresses WHERE user = ?"
        tx.database.execute(f"DELETE FROM alerts WHERE sent IS NULL AND destination IN ({theirs})", user.id)
