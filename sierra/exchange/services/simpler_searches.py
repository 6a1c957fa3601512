"""What to search for instead, when a need was written as people say it and nothing has all its words."""

import re
from decimal import Decimal

from sierra.exchange.services.supply_matching import SupplyQuery
from sierra.records.audience import Viewer
from sierra.stock.services.resources import search_resources
from sierra.storage.store import Store

_MAX_WORDS = 8
_SHORTEST_WORD = 3
_COUNT = re.compile(r"^([1-9]\d{0,5})\s*[x×]?\s+|\s+[x×]\s*([1-9]\d{0,5})$", re.IGNORECASE)


def simpler_searches(store: Store, viewer: Viewer, need: SupplyQuery) -> list[SupplyQuery]:
    """Return searches that find something: “boats” × 2 for “2 boats”, and “pump” for “large pump”.

    They are only offered, since the number in “50 mm pump” is no count.
    """

    def finding(*texts: str) -> list[SupplyQuery]:
        found = (text for text in dict.fromkeys(texts) if search_resources(store, viewer, text).first())
        return [need.model_copy(update={"q": text}) for text in found]

    words = need.q
    if count := _COUNT.search(words):
        words = words[: count.start()] + words[count.end() :]
        if need.quantity == 1:
            need = need.model_copy(update={"quantity": Decimal(count[1] or count[2])})
    single = [word for word in words.split() if len(word) >= _SHORTEST_WORD]
    return finding(words) or finding(*single[:_MAX_WORDS])
