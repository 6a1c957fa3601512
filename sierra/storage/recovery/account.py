"""Tells an administrator what a damaged database has lost, and what to do about it."""

from collections.abc import Iterator
from pathlib import Path

from sierra.i18n import N_, _
from sierra.storage.damage import DAMAGED_FILE
from sierra.storage.recovery.journal_gaps import JournalLoss
from sierra.storage.recovery.rebuild import Recovery
from sierra.storage.recovery.salvage import TableLoss

_ACCOUNT_FILE = "losses.txt"
_MAX_LISTED = 10

_SET_UP_AGAIN = N_("Have each user look at their account page, and set up again what is missing.")
_ADVICE = {
    "journal": N_(
        "Any number of records and changes may be gone. A recent backup may be the better way back."
    ),
    "preferences": N_(
        "Look through Settings. If the site's key was lost and no backup had it, the site has a new one, "
        "which each peer must accept."
    ),
    "users": N_("Look under Users, and add again any who are missing."),
    "tokens": N_("A program whose token is refused needs a new one."),
    "token_limits": N_("Some tokens may have lost their expiry date, or be able to write. Revoke them."),
    "authenticator_apps": _SET_UP_AGAIN,
    "passkeys": _SET_UP_AGAIN,
    "recovery_codes": _SET_UP_AGAIN,
    "peers": N_("Look under Peers, and subscribe again to any that is missing."),
    "networks": N_("Look under Networks, and join again any that is missing."),
    "movements": N_("The stock cards add up again, but some movements have lost their reason."),
}


def give_account(recovery: Recovery, folder: Path) -> str:
    """Return the account, for a terminal. If a list is too long for that, add the whole account to a file."""
    whole, short = ("\n".join(_lines(recovery, folder, limit)) for limit in (None, _MAX_LISTED))
    if short != whole:
        try:
            with (folder / _ACCOUNT_FILE).open("a", encoding="utf-8") as file:
                file.write(f"{whole}\n\n")
        except OSError:
            return whole
    return short


def _lines(recovery: Recovery, folder: Path, limit: int | None) -> Iterator[str]:
    if recovery.is_full:
        yield _("The database was damaged, and has been mended. Nothing is lost.")
    else:
        yield _("The database was damaged, and has been mended. Some of it could not be read.")
    yield from _journal_lines(recovery.journal, folder, limit)
    for table, loss in recovery.tables.items():
        yield _table_line(table, loss) + (f" {_(_ADVICE[table])}" if table in _ADVICE else "")
    if recovery.profile_is_new:
        yield _(
            "The site's name and choices were lost. It is now closed to strangers. Set them again under Settings."
        )
    yield _(
        "The damaged database is kept as %(file)s. Delete it once all is well, and have the disk checked.",
        file=folder / DAMAGED_FILE,
    )


def _journal_lines(loss: JournalLoss, folder: Path, limit: int | None) -> Iterator[str]:
    if loss.from_backup:
        yield _("Changes put back from the newest backup: %(count)s.", count=loss.from_backup)
    for heading, uris in (
        (_("These records are as they were, but who last changed them, and when, is lost:"), loss.from_index),
        (
            _("These records are as they were, but an earlier version is lost from their history:"),
            loss.history,
        ),
        (
            _("These records have lost their last change, or are gone. Check each, and enter it again:"),
            loss.latest,
        ),
    ):
        if uris:
            yield heading
            distinct = list(dict.fromkeys(uris))
            yield from (f"  {uri}" for uri in distinct[:limit])
            if more := len(distinct) - len(distinct[:limit]):
                yield "  " + _(
                    "and %(count)s more, listed in %(file)s", count=more, file=folder / _ACCOUNT_FILE
                )
    if loss.copies:
        yield _(
            "Changes lost from copies of peers' records: %(count)s. They will be fetched again.",
            count=loss.copies,
        )
    if loss.unnamed:
        yield _(
            "Changes lost whose records are not known: %(count)s. A recent backup may be the better way back.",
            count=loss.unnamed,
        )


def _table_line(table: str, loss: TableLoss) -> str:
    if loss.uncounted:
        return _("A page of the table “%(table)s” could not be read. Any rows on it are lost.", table=table)
    return _("Rows lost from the table “%(table)s”: %(count)s.", table=table, count=loss.rows)
