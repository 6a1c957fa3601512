"""What federation keeps in a site's folder."""

from sierra.storage.parts import Part

PART = Part()
