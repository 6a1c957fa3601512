"""Imported once by the process that `crashes` forks its commands from."""

from sierra import cli
from sierra.site import all_parts
from sierra.web import discovery, server  # noqa: F401
from tests.support import processes  # noqa: F401

cli.application()
all_parts()
discovery.route_table()
