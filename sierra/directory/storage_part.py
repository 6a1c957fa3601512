"""What the directory keeps in a site's folder."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sierra.directory.matching.merged_view import STAMPS
from sierra.directory.models.kind_registry import KINDS
from sierra.directory.models.local_terms import Verdict
from sierra.directory.reports.activity_index import ACTIVITY_INDEX
from sierra.directory.reports.saved_reports import SAVED_REPORTS
from sierra.directory.services.audience_narrowing import HIDDEN_PLACES
from sierra.directory.services.public_submissions import SUBMISSIONS
from sierra.directory.services.record_links import TIES, erase_ties
from sierra.i18n import N_
from sierra.spreadsheets.registry import TABLE_KINDS
from sierra.storage.parts import Log, Part

if TYPE_CHECKING:
    from sierra.spreadsheets.table_kind import TableKind


def _table_kinds() -> Sequence["TableKind"]:
    from sierra.directory.tables.kinds import TABLES

    return TABLES


PART = Part(
    kinds=(*KINDS.values(), Verdict),
    tables=SUBMISSIONS | SAVED_REPORTS | TIES,
    logs={"directory_ties": Log("record", has_rowid=False)},
    indexes=(STAMPS, ACTIVITY_INDEX),
    reactions=(HIDDEN_PLACES,),
    erasers=(erase_ties,),
    sections={"3w": N_("Who does what where (3W)")},
    hooks=(TABLE_KINDS(_table_kinds),),
)
