"""The socket that a site is served on."""

import os
import socket

from sierra.errors import Conflict
from sierra.i18n import _


def listen(host: str, port: int) -> socket.socket:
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
