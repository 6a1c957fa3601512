"""A route that FastAPI analyses when it is first needed. A site has hundreds, and uses few of them."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Scope

_BUILDING = threading.RLock()


class LazyRoute(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        self.path = path
        self.endpoint = endpoint
        self.methods = set(options["methods"])
        self._stem = path.partition("{")[0]
        self._options: dict[str, Any] | None = options

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        """One that cannot fit says so without being analysed."""
        return super().matches(scope) if scope["path"].startswith(self._stem) else (Match.NONE, {})

    def fits(self, path: str) -> bool:
        return path.startswith(self._stem) and bool(self.path_regex.match(path))

    def _build(self, name: str) -> Any:
        with _BUILDING:
            options, self._options = self._options, None
            if options is not None:
                super().__init__(self.path, self.endpoint, **options)
        return self.__getattribute__(name)

    if not TYPE_CHECKING:  # A type checker would take any misspelt attribute for a real one.
        __getattr__ = _build
