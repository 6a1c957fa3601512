"""What storage itself does in the background."""

from sierra.storage.backups.schedule import keep_backing_up
from sierra.storage.parts import Part

PART = Part(tasks=(keep_backing_up,))
