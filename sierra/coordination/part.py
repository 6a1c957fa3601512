"""What the directory keeps in a site's folder."""

from sierra.coordination.directory import STAMPS
from sierra.coordination.local_terms import Term, Verdict
from sierra.coordination.situation import Container, Emergency, Indicator, Need, Population
from sierra.coordination.what import Activity, Kit
from sierra.coordination.where import Place
from sierra.coordination.who import Cluster, Contact, Office, Organisation
from sierra.storage.parts import Part

PART = Part(
    kinds=(
        *(Organisation, Office, Contact, Cluster),
        *(Activity, Kit, Place),
        *(Emergency, Population, Need, Indicator, Container),
        *(Term, Verdict),
    ),
    indexes=(STAMPS,),
)
