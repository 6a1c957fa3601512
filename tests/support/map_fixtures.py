"""No test, and no site that a test starts, names a tile server unless it runs one itself."""

import os

os.environ["SIERRA_MAP_TILES"] = ""
