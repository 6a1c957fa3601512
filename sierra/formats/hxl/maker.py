"""What the finders of places, organisations and terms share during one import."""

from typing import Any, TypeVar

from sierra.coordination.audiences import within_audience
from sierra.coordination.directory import Directory
from sierra.coordination.setup import details_in
from sierra.formats.imports.importer import Importer
from sierra.records.audience import MEMBER, Audience
from sierra.records.model import Model
from sierra.records.validation import validated

M = TypeVar("M", bound=Model)

NEW = "new"
"""The answer to a doubtful match that keeps the file's own name as a new record."""


class Maker:
    def __init__(self, importer: Importer[Any]) -> None:
        self.tx, self.store = importer.tx, importer.store
        self.warn, self.choose = importer.warn, importer.choose
        self.directory = Directory(self.store, MEMBER)
        self.details: set[str] = set()
        """The optional parts of the directory that the file has data for."""
        self._audience = importer.options.audience
        self._audiences: dict[str, Audience] = {}

    def own(self, kind: type[M]) -> list[M]:
        return list(self.store.select(kind, MEMBER).own().oldest_first())

    def add(self, kind: type[M], **values: Any) -> M:
        given = {name: value for name, value in values.items() if value is not None}
        return self.save(validated(kind, {"audience": self._audience, **given}))

    def save(self, record: M) -> M:
        self.details |= details_in(record)
        record = within_audience(self.tx, record, self._audiences)
        self._audiences.pop(record.uri, None)
        return self.tx.put(record) if record.uri else self.tx.add(record)
