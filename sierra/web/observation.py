"""Notes how each request ended, and answers those that failed unexpectedly."""

import logging

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sierra.web.problems import answer_error

logger = logging.getLogger("sierra.requests")


class Observation:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        status = 0

        async def send_noted(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            return await self.app(scope, receive, send_noted)
        except Exception as error:
            if not status:
                response = await answer_error(Request(scope), error)
                await response(scope, receive, send_noted)
            raise
