"""Where the ontologies, templates and static files are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel carries them inside the package; a checkout keeps them at its top level.
_ROOT = _PACKAGE / "_assets" if (_PACKAGE / "_assets").is_dir() else _PACKAGE.parent

ONTOLOGIES = _ROOT / "ontologies"
STATIC = _ROOT / "static"
TEMPLATES = _ROOT / "templates"
LOCALES = _PACKAGE / "locales"
