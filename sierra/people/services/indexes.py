"""The database indexes behind the search for people, the roll call and expiry."""

from collections.abc import Iterator
from enum import StrEnum

from sierra.clock import rfc3339
from sierra.people.models.base import Personal
from sierra.people.models.group import Group
from sierra.people.models.observed_place import ObservedPlace
from sierra.people.models.person import ContactType, Described, Person
from sierra.people.models.presence_and_findings import Finding, Presence
from sierra.people.models.tracing import Match, TracingRequest
from sierra.people.services.name_matching import (
    name_words,
    normalise_code,
    phone_codes,
    sound,
    sounds,
    with_joins,
)
from sierra.storage.parts import Change, Index
from sierra.storage.store import Store

KINDS: tuple[type[Personal], ...] = (Person, Group, Presence, Finding, TracingRequest, Match)
_MAX_WORDS_A_NAME = 12
_MAX_NAMES = 20


class KeyType(StrEnum):
    """The kinds of key by which a person can be found."""

    WORD = "word"
    WHOLE_NAME = "name"
    """The sound of first and last name together, in either order."""
    DOCUMENT = "document"
    PHONE = "phone"
    UUID = "uuid"
    REFERENCE = "reference"


def names_of(person: Described) -> list[str]:
    """Return all of a person's names, the full name first."""
    source = person.source.full_name if isinstance(person, Person) and person.source else None
    lines = "\n".join(filter(None, (person.full_name, person.local_name, person.other_names, source)))
    return lines.splitlines()[:_MAX_NAMES]


def keys_of(person: Person) -> Iterator[tuple[KeyType, str]]:
    """Yield the keys under which a person is indexed."""
    for name in names_of(person):
        yield from (
            (KeyType.WORD, word) for word, _places in with_joins(name_words(name)[:_MAX_WORDS_A_NAME])
        )
    for name in (f"{person.first_name} {person.last_name or ''}", person.local_name or ""):
        yield KeyType.WHOLE_NAME, " ".join(sorted(map(sound, name_words(name))))
    yield from ((KeyType.DOCUMENT, normalise_code(identity.value)) for identity in person.identities)
    phones = (contact.value for contact in person.contacts if contact.type is ContactType.PHONE)
    yield from ((KeyType.PHONE, number) for phone in phones for number in phone_codes(phone))
    yield KeyType.UUID, normalise_code(person.uuid or "")
    yield KeyType.REFERENCE, normalise_code(person.reference)


def _index_names(store: Store, change: Change) -> None:
    database = store.database
    before, after = (
        {(key.value, value, person.uri) for key, value in keys_of(person) if value}
        if isinstance(person, Person)
        else set()
        for person in (change.before, change.after)
    )
    database.execute_many("INSERT OR IGNORE INTO person_keys VALUES (?, ?, ?)", after - before)
    if gone := before - after:
        database.execute_many("DELETE FROM person_keys WHERE (type, key, person) = (?, ?, ?)", gone)
        database.execute_many(
            "DELETE FROM name_sounds WHERE (sound, word) = (?1, ?2)"
            " AND NOT EXISTS (SELECT 1 FROM person_keys WHERE type = 'word' AND key = ?2)",
            _sounds_among(gone),
        )
    database.execute_many("INSERT OR IGNORE INTO name_sounds VALUES (?, ?)", _sounds_among(after - before))


def _sounds_among(keys: set[tuple[str, str, str]]) -> list[tuple[str, str]]:
    return [(heard, word) for key, word, _person in keys if key == KeyType.WORD for heard in sounds(word)]


def _index_presence(store: Store, change: Change) -> None:
    store.database.execute("DELETE FROM presence WHERE uri = ?", change.model.uri)
    if isinstance(entry := change.after, Presence):
        store.database.execute(
            "INSERT INTO presence VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            entry.uri,
            entry.site,
            entry.person,
            ObservedPlace.of(entry).key,
            rfc3339(entry.at),
            entry.counter,
            entry.present,
            entry.corrects,
            entry.void,
        )


def _index_record(store: Store, change: Change) -> None:
    store.database.execute("DELETE FROM personal_records WHERE uri = ?", change.model.uri)
    if isinstance(record := change.after, Personal):
        expires = record.expires if isinstance(record, Person | TracingRequest) else None
        store.database.execute(
            "INSERT INTO personal_records VALUES (?, ?, ?, ?)",
            record.uri,
            record.site,
            record.uuid,
            expires and rfc3339(expires),
        )


NAMES = Index(
    {
        "person_keys": """
            CREATE TABLE person_keys (
                type TEXT NOT NULL, key TEXT NOT NULL, person TEXT NOT NULL, PRIMARY KEY (type, key, person)
            ) WITHOUT ROWID""",
        "name_sounds": """
            CREATE TABLE name_sounds (
                sound TEXT NOT NULL, word TEXT NOT NULL, PRIMARY KEY (sound, word)
            ) WITHOUT ROWID""",
    },
    (Person,),
    _index_names,
    revision=2,
)
PRESENCE = Index(
    {
        "presence": """
            CREATE TABLE presence (
                uri TEXT PRIMARY KEY,
                site TEXT NOT NULL,
                person TEXT NOT NULL,
                place TEXT NOT NULL,
                at TEXT NOT NULL,
                counter INTEGER NOT NULL,
                present INTEGER NOT NULL,
                corrects TEXT,
                void INTEGER NOT NULL
            ) WITHOUT ROWID;
            CREATE INDEX presence_by_person ON presence (person, at);
            CREATE INDEX presence_by_place ON presence (place, at);
            CREATE INDEX presence_by_site ON presence (site, counter);
            CREATE INDEX presence_corrections ON presence (corrects) WHERE corrects IS NOT NULL"""
    },
    (Presence,),
    _index_presence,
)
RECORDS = Index(
    {
        "personal_records": """
            CREATE TABLE personal_records (
                uri TEXT PRIMARY KEY, site TEXT NOT NULL, uuid TEXT, expires TEXT
            ) WITHOUT ROWID;
            CREATE INDEX personal_records_by_uuid ON personal_records (uuid);
            CREATE INDEX personal_records_by_expiry ON personal_records (expires) WHERE expires IS NOT NULL"""
    },
    KINDS,
    _index_record,
)
