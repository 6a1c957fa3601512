"""Keeps track of the newest copy of a site that would outlive its disk."""

from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from sierra.errors import DiskFull
from sierra.i18n import _, ngettext
from sierra.storage.preferences import Preference
from sierra.storage.store import Store


class OffDiskCopy(Preference):
    key = "off-disk-copy"

    made: datetime | None = None


def on_same_disk(one: Path, other: Path) -> bool:
    """Return whether two paths are on one file system, which is all that a program can tell."""
    return one.stat().st_dev == other.stat().st_dev


def note_off_disk_copy(store: Store, made: datetime) -> None:
    """Record that the site as it was at that time is held elsewhere."""
    age = off_disk_copy_age(store)
    if age is None or store.clock() - made < age:
        # A full disk is just when a copy is wanted.
        with suppress(DiskFull):
            store.preferences.save(OffDiskCopy(made=made))


def off_disk_copy_age(store: Store) -> timedelta | None:
    """Return the age of the newest copy elsewhere, or None if there is none. One dated in the future is not trusted."""
    made, now = store.preferences.load(OffDiskCopy).made, store.clock()
    return now - made if made and made <= now else None


def off_disk_warning(store: Store, after_days: float) -> str | None:
    """Return what to tell administrators, if there is no recent copy elsewhere."""
    if not after_days:
        return None
    if (age := off_disk_copy_age(store)) is None:
        return _("There is no copy of this site off its disk. If the disk fails, everything is lost.")
    if age > timedelta(days=after_days):
        return ngettext(
            "The newest copy of this site off its disk is %(num)s day old.",
            "The newest copy of this site off its disk is %(num)s days old.",
            max(age.days, 1),
        )
    return None
