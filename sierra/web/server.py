"""Runs a site's or a host's application on a socket until it is told to stop."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable
from typing import Self

import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp

from sierra.errors import Conflict
from sierra.i18n import _
from sierra.web.app_state import AppState

_GRACE_SECONDS = 5
_STOP_CHECK_SECONDS = 0.1
# Longer than a proxy or a poller keeps an idle connection, so that it is never we who close it under them.
_KEEP_ALIVE_SECONDS = 75


def listen(host: str, port: int) -> socket.socket:
    """Return a listening socket, or raise Conflict with the reason why there can be none."""
    try:
        family, _kind, protocol, _name, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        bound = socket.create_server(address[:2], family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise Conflict(
            _("Cannot listen on %(host)s, port %(port)s: %(reason)s.", host=host, port=port, reason=reason)
        ) from None
    # asyncio turns off Nagle's delay only for sockets that name their protocol.
    return socket.socket(family, socket.SOCK_STREAM, protocol, bound.detach())


class Server:
    """Runs an application with uvicorn, and returns after SIGINT or SIGTERM so that the site can be closed."""

    def __init__(self, app: ASGIApp, proxies: str, release_held_requests: Callable[[], None]) -> None:
        self._release_held_requests = release_held_requests
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            forwarded_allow_ips=proxies,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        self._uvicorn = uvicorn.Server(config)
        self.signalled = False
        """It was a signal that stopped it, and not `stop`."""

    @classmethod
    def for_site(cls, app: FastAPI) -> Self:
        state: AppState = app.state.shared
        return cls(app, state.settings.proxies, state.site.release_held_requests)

    def run(self, listener: socket.socket) -> None:
        """Serve until stopped. Call it in the main thread."""
        # Once uvicorn has shut down it passes the signal on, and the default handler would kill the process.
        before = {
            number: signal.signal(number, self._on_signal) for number in (signal.SIGINT, signal.SIGTERM)
        }
        try:
            asyncio.run(self._serve(listener))
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def stop(self) -> None:
        """Begin to shut down. Any thread may call it."""
        self._uvicorn.should_exit = True

    def _on_signal(self, _number: int, _frame: object) -> None:
        self.signalled = True
        self.stop()

    async def _serve(self, listener: socket.socket) -> None:
        serving = asyncio.create_task(self._uvicorn.serve([listener]))
        # uvicorn waits for open requests before it tells the application, and a held poll would keep it waiting.
        while not (self._uvicorn.should_exit or serving.done()):
            await asyncio.sleep(_STOP_CHECK_SECONDS)
        self._release_held_requests()
        await serving
