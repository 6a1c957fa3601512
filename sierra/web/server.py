"""Runs a site's application on a socket until it is told to stop."""

from pathlib import Path
from urllib.parse import urlsplit

import uvicorn

from sierra.site import Site
from sierra.web.app import create_app
from sierra.web.settings import WebSettings


def serve_folder(folder: Path, host: str | None, port: int | None) -> None:
    settings = WebSettings.load(folder)
    with Site(folder) as site:
        port = port or settings.port or urlsplit(site.store.profile.address).port or 8000
        app = create_app(site)
        uvicorn.run(app, host=host or settings.host, port=port, access_log=False, timeout_graceful_shutdown=1)
