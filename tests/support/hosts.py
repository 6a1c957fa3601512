"""Hosts of many sites: in the test's own process, as a real one, and behind a real Caddy."""

import os
import socket
import ssl
import subprocess
from contextlib import ExitStack, contextmanager
from functools import cached_property

import httpx
import pytest

from sierra.features import SETTINGS, all_features, all_parts, open_site
from sierra.hosting.disk_quota import DiskQuota
from sierra.hosting.host import Host, claim_host_folder
from sierra.hosting.hosted_site import HostedSite, OpenSite
from sierra.hosting.tenancy import Tenancy
from sierra.settings_loader import HOST_MARKER
from sierra.site import Site
from tests.support.prerequisites import ROOT, program
from tests.support.processes import SiteProcess, wait_for
from tests.support.web import PASSWORD, Client, InProcess, Web, ensure_user, new_token

SIGN_UP = {"password": PASSWORD, "password_again": PASSWORD}


def add_site(host_folder, name, url=None):
    """Put a site with the user `admin` in a host's folder, as an operator would."""
    draft, folder = host_folder / f".{name}", host_folder / name.lower()
    Site.create(draft, name, url or f"http://{name.lower()}.test/")
    with open_site(draft) as site:
        ensure_user(site.store, "admin")
    return draft.rename(folder)


def new_host(folder):
    return Host(folder, all_parts(), all_features(), SETTINGS)


def as_if_hosted(web):
    """Give a site the pages of a hosted one, though the test goes on calling it directly."""
    folder, state = web.site.folder, web.app.state
    (folder.parent / HOST_MARKER).touch()
    state.host, state.hosted = new_host(folder.parent), HostedSite(folder, web.site.uri, Tenancy(), None)
    state.hosted.opened = OpenSite(web.site, web.app, DiskQuota(web.site, 1))


class LocalHost:
    """A running host in this process. Its sites' background work is real."""

    def __init__(self, folder, portal, stack):
        self.folder, self._portal, self._stack = folder, portal, stack

    @cached_property
    def app(self):
        """The host starts when this is first asked for, so a test can write its settings before."""
        self._stack.enter_context(claim_host_folder(self.folder))
        host = new_host(self.folder)
        self._stack.enter_context(self._portal.wrap_async_context_manager(host.running()))
        return host

    def add(self, name, settings=""):
        folder = add_site(self.folder, name)
        (folder / "sierra.toml").write_text(settings)
        self.scan()
        return self.web(f"http://{name.lower()}.test/")

    def scan(self):
        self._portal.call(self.app.scan)

    def client(self, url, address="127.0.0.1"):
        return Client(transport=InProcess(self.app, self._portal, address), base_url=url)

    def stranger(self, address="127.0.0.1"):
        """A browser that can go to any of the host's sites."""
        browser = self.client("", address)
        browser.headers["Accept"], browser.follow_redirects = "text/html", True
        return browser

    def web(self, url):
        """The site at this URL as it is now open, with clients that reach it through the host."""
        self.client(url).get("/healthz")
        return _ThroughHost(self, self.app.sites[httpx.URL(url).host].opened, self._portal)


class _ThroughHost(Web):
    def __init__(self, host, opened, portal):
        super().__init__(opened.site, portal)
        self.app, self._host = opened.app, host

    def api(self, user=None, address="127.0.0.1"):
        client = self._host.client(self.store.profile.address, address)
        client.headers.update({"Authorization": f"Bearer {new_token(self.store, user)}"} if user else {})
        return client


@pytest.fixture
def local_host(tmp_path, portal):
    (tmp_path / "host").mkdir()
    with ExitStack() as stack:
        yield LocalHost(tmp_path / "host", portal, stack)


class HostProcess(SiteProcess):
    """`sierra host` on a folder."""

    verb = "host"

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        super().__init__(folder, create=False)


# Caddy's own authority, on loopback alone, and never added to the system's.
_LOCAL_OPTIONS = """admin off
    local_certs
    skip_install_trust
    default_bind 127.0.0.1
    https_port {port}
    auto_https disable_redirects
"""


class _ToLoopback(httpx.HTTPTransport):
    """Calls every host name on loopback, as browsers do with those under `localhost`."""

    def handle_request(self, request):
        named = request.extensions | {"sni_hostname": request.url.host}
        url = request.url.copy_with(host="127.0.0.1")
        return super().handle_request(
            httpx.Request(
                request.method, url, headers=request.headers, stream=request.stream, extensions=named
            )
        )


class Caddy:
    def __init__(self, folder):
        self.root = folder / "caddy/pki/authorities/local/root.crt"
        self.log_file = folder / "caddy.log"

    def client(self, url):
        """A client that trusts this Caddy's authority, and no other."""
        transport = _ToLoopback(verify=ssl.create_default_context(cafile=self.root))
        return Client(base_url=url, transport=transport, timeout=60)


@contextmanager
def caddy_before(server, port, folder):
    """Run the example for the server's command, on this port."""
    executable, caddy = program("caddy"), Caddy(folder)
    example = (ROOT / f"deploy/caddy/{server.verb}.Caddyfile").read_text()
    assert example.count("admin off\n") == 1
    (folder / "Caddyfile").write_text(example.replace("admin off\n", _LOCAL_OPTIONS.format(port=port)))
    environment = os.environ | dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
    environment |= {"DOMAIN": "localhost", "UPSTREAM": f"127.0.0.1:{server.port}"}
    command = [executable, "run", "--config", folder / "Caddyfile", "--adapter", "caddyfile"]

    def listens():
        assert process.poll() is None, caddy.log_file.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with caddy.log_file.open("w") as log, subprocess.Popen(command, env=environment, stderr=log) as process:
        try:
            wait_for(listens, what="Caddy")
            yield caddy
        finally:
            process.terminate()
