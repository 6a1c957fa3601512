import pytest

from sierra.accounts.audit import AuditLog, audit
from sierra.i18n import speaking


@pytest.mark.parametrize(
    ("language", "text", "authors"),
    [
        ("en", "", ["zoë", "ann"]),
        ("en", "Signed in from 192.0.2.7.", ["ann"]),
        ("en", "ZOË", ["zoë"]),
        ("en", "zoe lucja ışık", ["zoë"]),
        ("en", "ann removed", []),
        ("en", "address", []),
        ("en", "%", []),
        ("fr", "connexion", ["ann"]),
    ],
)
def test_the_log_is_searched_as_its_reader_sees_it(store, language, text, authors):
    with store.write("ann") as tx:
        audit(tx, "Signed in from %(address)s.", address="192.0.2.7")
    with store.write("zoë") as tx:
        audit(tx, "Removed the user %(name)s.", name="Łucja Işık")
    with speaking(language):
        log = AuditLog(store, text)
        assert ([event.author for event in log.page(10)], log.count()) == (authors, len(authors))
