"""Serves a site's folder, the set-up page if that is empty, or a host's folder of sites."""

import logging
import socket
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

from sierra.admin.pages.setup import setup_wizard
from sierra.admin.site_creation import is_empty
from sierra.features import SETTINGS, all_features, all_parts, create_app, open_site
from sierra.hosting.host import Host, claim_host_folder
from sierra.hosting.tenancy import refuse_if_moved
from sierra.i18n import _
from sierra.settings_loader import check_settings
from sierra.site import Site
from sierra.web.logging_setup import start_logging
from sierra.web.server import Server, listen
from sierra.web.settings import LogSettings, WebSettings

logger = logging.getLogger(__name__)


_USUAL_PORT = 8000


def serve_folder(folder: Path, host: str | None, port: int | None) -> None:
    """Serve until a signal stops it. A host or port that is not given comes from the settings or the site's URL."""
    start_logging(LogSettings.load(folder))
    settings = WebSettings.load(folder)
    host, port = host or settings.host, port or settings.port
    refuse_if_moved(folder)
    with ExitStack() as stack:
        listener = None
        if is_empty(folder):
            # It stays open while the new site starts, so that “Open your site” waits and is not refused.
            listener = stack.enter_context(listen(host, port or _USUAL_PORT))
            if not _set_up(folder, _local_url(host, port or _USUAL_PORT), listener):
                return
        site = stack.enter_context(open_site(folder))
        app, profile = create_app(site), site.store.profile
        check_settings(folder, SETTINGS)
        port = port or _port_of(profile.address)
        if listener and listener.getsockname()[1] != port:
            listener.close()
            listener = None
        listener = listener or stack.enter_context(listen(host, port))
        if profile.calls_only:
            profile = profile.model_copy(update={"address": settings.set_up_url or _local_url(host, port)})
            site.store.preferences.save(profile)
        logger.info("Serving %s at %s", profile.name, profile.address, extra={"fields": _where(listener)})
        Server.for_site(app).run(listener)
    logger.info("Stopped")


def serve_host(folder: Path, host: str | None, port: int | None) -> None:
    """Serve every site in a folder until a signal stops it."""
    start_logging(LogSettings.load(folder))
    check_settings(folder, SETTINGS)
    settings = WebSettings.load(folder)
    with (
        claim_host_folder(folder),
        listen(host or settings.host, port or settings.port or _USUAL_PORT) as listener,
    ):
        app = Host(folder, all_parts(), all_features(), SETTINGS)
        logger.info("Hosting the sites in %s", folder, extra={"fields": _where(listener)})
        Server(app, settings.proxies, app.release_held_requests).run(listener)
    logger.info("Stopped")


def _set_up(folder: Path, url: str, listener: socket.socket) -> bool:
    """Serve the set-up page, and return whether it made a site that should now be served."""
    with setup_wizard(folder, url, all_parts(), all_features()) as setup:
        print(_("There is no site here yet. To set one up, open this link:"), setup.link, flush=True)
        server = Server.for_site(setup.app)
        setup.when_done = server.stop
        # The server closes the socket that it is given.
        server.run(listener.dup())
    return Site.exists(folder) and not server.signalled


def _local_url(host: str, port: int) -> str:
    shown = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
    return f"http://{shown}:{port}/"


def _port_of(address: str) -> int:
    """Return the port to listen on. An https address is a proxy's, and says nothing of the port behind it."""
    parts = urlsplit(address)
    return _USUAL_PORT if parts.scheme == "https" else parts.port or 80


def _where(listener: socket.socket) -> dict[str, object]:
    host, port, *_rest = listener.getsockname()
    return {"host": host, "port": port}
