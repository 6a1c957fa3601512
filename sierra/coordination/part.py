"""What the directory keeps in a site's folder."""

from sierra.coordination.directory import STAMPS
from sierra.coordination.kinds import KINDS
from sierra.coordination.local_terms import Verdict
from sierra.coordination.reports.saved import SAVED_REPORTS
from sierra.coordination.reports.work import WORK
from sierra.coordination.submissions import SUBMISSIONS
from sierra.coordination.ties import TIES, erase_ties
from sierra.storage.parts import Part

PART = Part(
    kinds=(*KINDS.values(), Verdict),
    tables=SUBMISSIONS | SAVED_REPORTS | TIES,
    indexes=(STAMPS, WORK),
    erasers=(erase_ties,),
)
