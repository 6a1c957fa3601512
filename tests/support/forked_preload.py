"""Loads Sierra once, in the process that `forked` starts its commands from."""

import gc

from sierra import cli, serving  # noqa: F401
from sierra.features import all_features, all_parts
from sierra.web.feature import combine

cli.application()
all_parts()
templates = combine(all_features()).templates
for name in templates.list_templates(["html"]):
    templates.get_template(name)
gc.freeze()
