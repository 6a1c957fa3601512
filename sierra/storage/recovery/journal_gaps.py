"""Finds the entries that a salvaged journal lacks, puts back those that are held elsewhere, and names the rest."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import ValidationError

from sierra.records.audience import Audience, Scope
from sierra.records.rdf_mapping import encode
from sierra.records.stored_record import Record, State
from sierra.storage.database import Database
from sierra.storage.journal import Journal, JournalEntry, entry_from
from sierra.storage.parts import Catalogue
from sierra.storage.recovery.salvage import Salvage

UNKNOWN_AUTHOR = "?"


@dataclass
class JournalLoss:
    """What became of the entries that could not be read. The lists hold URIs."""

    from_backup: int = 0
    from_index: list[str] = field(default_factory=list)
    """Own records whose latest version is back, without its time and author."""
    history: list[str] = field(default_factory=list)
    """Own records that have lost an earlier version."""
    latest: list[str] = field(default_factory=list)
    """Own records that have lost their latest version, or their only one."""
    copies: int = 0
    unnamed: int = 0


class JournalGaps:
    def __init__(self, database: Database, salvage: Salvage, catalogue: Catalogue) -> None:
        self._database, self._journal = database, Journal(database)
        self._salvage, self._catalogue = salvage, catalogue
        held = {row[0] for row in database.execute("SELECT position FROM journal")}
        listed = {
            position: uri
            for uri, position in (
                row.values for row in salvage.rows("journal_by_uri") if len(row.values) == 2
            )
            if isinstance(uri, str) and isinstance(position, int)
        }
        # No entry is ever deleted, so positions have no gaps.
        missing = {*range(1, self._journal.position), *listed} - held
        self._gaps = {position: listed.get(position) for position in sorted(missing)}
        self.are_all_known = salvage.is_whole("journal_by_uri")
        """Entries lost from the journal's end leave no gap, so only a whole index shows them all."""
        self.loss = JournalLoss()

    def __bool__(self) -> bool:
        return bool(self._gaps)

    def fill_from(self, backup: Database) -> None:
        """Put back the entries that a backup has, where it agrees with the journal about what came before."""
        earlier = Journal(backup)
        for position, uri in list(self._gaps.items()):
            entry, before = earlier.at(position), self._last_before(position)
            theirs = before and earlier.at(before.position)
            if (
                entry
                and entry.record.uri == uri
                and (theirs and theirs.record.version) == (before and before.record.version)
            ):
                self._put_back(entry)
                self.loss.from_backup += 1

    def settle(self, own_site: str, now: datetime) -> JournalLoss:
        """Put back what the index of records has, and return the account of all the gaps."""
        for position, record in self._indexed(own_site):
            before = self._last_before(position)
            self._put_back(JournalEntry(position, record, before.at if before else now, UNKNOWN_AUTHOR))
            self.loss.from_index.append(record.uri)
        for position, uri in self._gaps.items():
            if uri is None:
                self.loss.unnamed += 1
            elif not uri.startswith(own_site):
                self.loss.copies += 1
            elif self._database.value("SELECT 1 FROM journal WHERE uri = ? AND position > ?", uri, position):
                self.loss.history.append(uri)
            else:
                self.loss.latest.append(uri)
        return self.loss

    def _last_before(self, position: int) -> JournalEntry | None:
        row = self._database.row("SELECT * FROM journal WHERE position < ? ORDER BY position DESC", position)
        return entry_from(row) if row else None

    def _put_back(self, entry: JournalEntry) -> None:
        self._journal.put_back(entry)
        del self._gaps[entry.position]

    def _indexed(self, own_site: str) -> Iterable[tuple[int, Record]]:
        """Return the own records whose latest entry is missing, as the table `records` has them."""
        if not self._gaps:
            return []
        scopes = {}
        for row in self._salvage.rows("scopes"):
            match row.values:
                case [None, str(site), str(audience), str(addressees), int(personal), _number, _digest]:
                    if site == own_site and audience in list(Audience):
                        scopes[row.rowid] = Scope(
                            site, Audience(audience), tuple(addressees.split()), bool(personal)
                        )
        # Without its number, peers still get a record when they compare digests.
        numbers = {
            row.values[-1]: row.values[1]
            for row in self._salvage.rows("journal_by_number")
            if len(row.values) == 3
        }
        found = {}
        for row in self._salvage.rows("records"):
            match row.values:
                case [
                    None,
                    str(uri),
                    int(scope),
                    int(at),
                    str(version),
                    str(state),
                    kind,
                    _key,
                    _problem,
                    data,
                ]:
                    if (
                        at in self._gaps
                        and scope in scopes
                        and (body := self._body(state, kind, data)) is not None
                    ):
                        number = numbers.get(at)
                        found[at] = Record(
                            uri,
                            scopes[scope],
                            version,
                            body,
                            State(state),
                            number if isinstance(number, int) else 0,
                        )
        return sorted(found.items())

    def _body(self, state: str, kind: object, data: object) -> str | None:
        if state in (State.WITHDRAWN, State.ERASED):
            return ""
        model = self._catalogue.kinds.get(str(kind))
        try:
            return encode(model.model_validate_json(str(data))) if model and state == State.LIVE else None
        except ValidationError:
            return None
