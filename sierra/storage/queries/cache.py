"""Recent results, by the tag of their view and query. A change makes new tags, so none goes stale."""

import threading
from collections import OrderedDict

from sierra.storage.queries.process import Answer

_ENTRY_OVERHEAD = 400
_LARGEST_SHARE = 8


class ResultCache:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._size = 0
        self._answers: OrderedDict[str, Answer] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, tag: str) -> Answer | None:
        with self._lock:
            if answer := self._answers.get(tag):
                self._answers.move_to_end(tag)
            return answer

    def put(self, tag: str, answer: Answer) -> None:
        with self._lock:
            if tag in self._answers or _size(answer) > self._capacity / _LARGEST_SHARE:
                return
            self._answers[tag] = answer
            self._size += _size(answer)
            while self._size > self._capacity:
                self._size -= _size(self._answers.popitem(last=False)[1])

    def clear(self) -> None:
        with self._lock:
            self._answers.clear()
            self._size = 0


def _size(answer: Answer) -> int:
    return len(answer.content) + _ENTRY_OVERHEAD
