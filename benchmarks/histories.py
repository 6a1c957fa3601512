"""How the cost of a request grows with its updates, and of the tree with its categories, through the JSON API."""

import json
import time
from collections.abc import Callable
from datetime import UTC, datetime
from statistics import median
from typing import Any

from benchmarks import support

TURNS = 5


class Api:
    def __init__(self, folder: support.Folder) -> None:
        headers = support.bearer(folder) | {"Content-Type": "application/json"}
        self._client = support.Client(folder.port, headers)

    def post(self, path: str, **fields: Any) -> str:
        return str(json.loads(self._client.send(f"/api/v1/{path}", json.dumps(fields).encode()))["uri"])


def _own_request(api: Api) -> str:
    """Return a request for the site's own stock, which it accepts at once."""
    item = api.post("resources", name="Pump", quantity=1000)
    return api.post("requests", name="Drill", item=item, quantity=1000, start=datetime.now(UTC).isoformat())


def messages(api: Api) -> Callable[[], object]:
    request = _own_request(api)
    return lambda: api.post("updates", request=request, step="note", comment="Any news?")


def dispatches(api: Api) -> Callable[[], object]:
    request = _own_request(api)
    return lambda: api.post("updates", request=request, step="dispatch", quantity=1)


def categories(api: Api) -> Callable[[], object]:
    return lambda: api.post("categories", name=f"Kind {time.monotonic_ns()}")


CASES = {
    "Messages about one request": (messages, 10),
    "Dispatches on one request": (dispatches, 20),
    "Categories": (categories, 50),
}


def measure(begin: Callable[[Api], Callable[[], object]], count: int) -> float:
    """Return the seconds that so many calls take, on a new site."""
    with support.new_site() as folder, support.served(folder):
        api = Api(folder)
        support.timings(begin(api), 0)
        return sum(support.timings(begin(api), count, 0)) / 1000


def main() -> None:
    rows = []
    for name, (begin, count) in CASES.items():
        turns = [(measure(begin, count), measure(begin, count * 10)) for _turn in range(TURNS)]
        few, many = (median(each) for each in zip(*turns, strict=True))
        rows.append([name, f"{count} and {count * 10}", few, many, many / few])
    support.print_table(["What", "Sizes", "Few (s)", "Ten times as many (s)", "Growth"], rows)
