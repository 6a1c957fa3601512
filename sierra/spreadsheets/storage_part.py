"""What imports keep in a site's folder."""

from collections.abc import Sequence

from sierra.storage.database import Database
from sierra.storage.parts import Log, Part

_TABLES = {
    "details": "CREATE TABLE details (uri TEXT PRIMARY KEY, data TEXT NOT NULL)",
    "import_sources": """
        CREATE TABLE import_sources (
            id INTEGER PRIMARY KEY, kind TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (kind, name)
        )""",
    "import_rows": """
        CREATE TABLE import_rows (uri TEXT PRIMARY KEY, source INTEGER NOT NULL, keys BLOB NOT NULL)""",
    "import_baselines": """
        CREATE TABLE import_baselines (uri TEXT PRIMARY KEY, fields TEXT NOT NULL, cells TEXT, unsettled TEXT)""",
    "import_choices": """
        CREATE TABLE import_choices (
            kind TEXT NOT NULL, headings TEXT NOT NULL, choices TEXT NOT NULL, PRIMARY KEY (kind, headings)
        )""",
}


def _erase(database: Database, uris: Sequence[str]) -> None:
    for table in ("details", "import_rows", "import_baselines"):
        database.execute_many(f"DELETE FROM {table} WHERE uri = ?", [(uri,) for uri in uris])


PART = Part(tables=_TABLES, logs={"details": Log("uri"), "import_baselines": Log("uri")}, erasers=(_erase,))
