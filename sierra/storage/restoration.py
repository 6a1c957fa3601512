"""A site's incarnations: each time that it may have lost what it wrote, it starts another."""

import secrets
from datetime import datetime
from enum import StrEnum

from sierra.storage.preferences import Preference
from sierra.storage.store import Store

START_FILE = "last-start"


class Origin(StrEnum):
    """How an incarnation came to start."""

    RESTORED = "restored"
    REBUILT = "rebuilt"
    """A rebuild could not recover the latest change to some record."""
    COPIED = "copied"
    """The folder is not the one that was last served, but a copy of it."""
    KEPT = "kept"
    """An administrator chose this copy over a later one."""
    REPORTED = "reported"
    """A peer says that it holds changes which the site lacks. Nothing here confirms that."""


class Restoration(Preference):
    """The site's present incarnation, and from when it may have lost what it wrote."""

    key = "restoration"

    at: datetime | None = None
    backup_made: datetime | None = None
    origin: Origin = Origin.RESTORED
    incarnation: int = 0
    """0 for a site that has never lost anything. Each later one is greater."""
    position: int = 0
    """The journal's position when it started."""
    waiting: bool = False
    """Some peers have not yet said what they hold."""
    latest_heard_of: int = 0
    """The greatest incarnation of this site that a peer has shown it."""
    heard_from: str | None = None
    """That peer's name."""

    @property
    def superseded(self) -> bool:
        return self.latest_heard_of > self.incarnation

    @property
    def is_certain(self) -> bool:
        """Whether the site knows of a loss for itself, and not only on a peer's word."""
        return self.at is not None and self.origin is not Origin.REPORTED


class _LastStart(Preference):
    key = "last-start"

    changed: int | None = None
    """When the start file last changed, as the file system has it. No tool can copy that time."""


def restoration_of(store: Store) -> Restoration:
    return store.preferences.load(Restoration)


def update_restoration(store: Store, **changes: object) -> None:
    with store.database.transaction():
        store.preferences.save(restoration_of(store).model_copy(update=changes))


def begin_incarnation(store: Store, origin: Origin, backup_made: datetime | None = None) -> None:
    with store.database.transaction():
        now, last = store.clock(), restoration_of(store)
        # By the clock, since an old backup knows nothing of the incarnations that came after it.
        number = max(int(now.timestamp() * 1000), last.incarnation + 1, last.latest_heard_of + 1)
        store.preferences.save(
            Restoration(
                at=now,
                backup_made=backup_made,
                origin=origin,
                incarnation=number,
                position=store.journal.position,
                waiting=True,
            )
        )
        if origin is Origin.RESTORED:
            store.preferences.save(_LastStart())


def note_start(store: Store) -> None:
    """Note that the folder is being served, and start an incarnation if it has been copied since it last was."""
    file, expected = store.folder / START_FILE, store.preferences.load(_LastStart).changed
    with store.database.transaction():
        if expected is not None and not (file.exists() and file.stat().st_ctime_ns == expected):
            begin_incarnation(store, Origin.COPIED)
        # A crash between the next two writes must not look like a copy.
        store.preferences.save(_LastStart())
    # New each time, so that a tool which copies only what differs copies this too.
    file.write_text(secrets.token_hex(8))
    store.preferences.save(_LastStart(changed=file.stat().st_ctime_ns))
