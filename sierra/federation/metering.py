"""Whether this site pays for its connection by the byte. If so, it and its peers check their links less often."""

from sierra.accounts.audit import audit
from sierra.i18n import N_
from sierra.storage.preferences import Preference
from sierra.storage.store import Store
from sierra.storage.transaction import Transaction


class _Metering(Preference):
    key = "metering"

    metered: bool = False


def is_metered(store: Store) -> bool:
    return store.preferences.load(_Metering).metered


def set_metered(tx: Transaction, metered: bool) -> None:
    if metered != is_metered(tx.store):
        tx.store.preferences.save(_Metering(metered=metered))
        audit(tx, N_("Data saving is on.") if metered else N_("Data saving is off."))
