"""What stock keeps in a site's folder."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sierra.federation.hooks import BEFORE_EXPORT
from sierra.spreadsheets.registry import TABLE_KINDS
from sierra.stock.models import Category, Resource
from sierra.stock.services.availability import (
    AVAILABILITY_TABLES,
    forget_unpublished,
    keep_publishing_availability,
    publish_what_is_due,
)
from sierra.stock.services.holds import HOLD_TABLES
from sierra.stock.services.ledger import LEDGER_LOGS, LEDGER_TABLES, erase_movements
from sierra.stock.services.ledger_history import fill_in_from_history, ledger_errors
from sierra.stock.services.product_index import PRODUCTS
from sierra.stock.services.stock_warnings import watch_stock
from sierra.stock.services.stocktakes import STOCKTAKE_TABLES, erase_stocktake_lines
from sierra.storage.parts import Part

if TYPE_CHECKING:
    from sierra.spreadsheets.table_kind import TableKind


def _table_kinds() -> Sequence["TableKind"]:
    from sierra.stock.tables import kinds, movements

    return [kinds.TABLE, movements.TABLE]


PART = Part(
    kinds=(Resource, Category),
    logs=LEDGER_LOGS,
    tables=LEDGER_TABLES | STOCKTAKE_TABLES | AVAILABILITY_TABLES | HOLD_TABLES,
    tasks=(watch_stock, keep_publishing_availability),
    checks=(ledger_errors,),
    repairs=(fill_in_from_history,),
    indexes=(PRODUCTS,),
    erasers=(erase_movements, erase_stocktake_lines, forget_unpublished),
    hooks=(TABLE_KINDS(_table_kinds), BEFORE_EXPORT(publish_what_is_due)),
)
