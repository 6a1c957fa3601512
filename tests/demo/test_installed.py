"""The demo as a user gets it: installed elsewhere, and run outside the checkout."""

import re
import shutil
import signal
import subprocess
import sys
import sysconfig

import httpx
import pytest

from tests.support.prerequisites import ROOT, program
from tests.support.processes import three_free_ports, wait_for
from tests.support.web import Client, text_of

UV = [sys.executable, "-m", "uv", "--quiet", "--offline", "--no-cache"]
SOURCES = ["sierra", "ontologies", "static", "templates", "pyproject.toml", "README.md", ".gitignore"]


def as_wheel(folder):
    command = [
        "build",
        "--wheel",
        "--no-build-isolation",
        "--python",
        sys.executable,
        "--out-dir",
        folder,
        ROOT,
    ]
    subprocess.run([*UV, *command], check=True)
    return next(folder.glob("*.whl"))


def as_git_url(folder):
    """A repository of the working tree, so that it is today's code that gets installed."""
    git = [program("git"), "-C", folder, "-c", "user.name=Test", "-c", "user.email=test@example.org"]
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Source"]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


def install(source, venv):
    """Its dependencies are borrowed from the tests' own environment, so that nothing is fetched."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    (next(venv.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--python", venv / "bin/python", "--no-deps", "--no-build-isolation"]
    subprocess.run([*UV, "pip", "install", *options, source], check=True)
    where = [venv / "bin/python", "-c", "import sierra; print(sierra.__file__)"]
    assert subprocess.check_output(where, cwd=venv, text=True).startswith(str(venv))
    return venv / "bin/sierra"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_the_demo_runs_when_installed_and_ctrl_c_stops_it(tmp_path, package):
    (tmp_path / "source").mkdir()
    sierra, port, log = (
        install(package(tmp_path / "source"), tmp_path / "venv"),
        three_free_ports()[0],
        tmp_path / "log",
    )
    with log.open("w") as output:
        demo = subprocess.Popen(
            [sierra, "demo", "--port", str(port)], cwd=tmp_path, stdout=output, stderr=output
        )
    try:
        wait_for(lambda: "[fire] Overdue" in log.read_text() or demo.poll() is not None, 240)
        urls = re.findall(r"http://\S+", log.read_text())
        assert urls == [f"http://127.0.0.1:{port + n}/" for n in range(3)], log.read_text()
        password = re.search(r"with the password (\S+)", log.read_text())[1]
        with Client(base_url=urls[0], follow_redirects=True, trust_env=False, timeout=60) as fire:
            fire.submit("/sign-in", {"name": "admin", "password": password})
            wait_for(lambda: "Pumps for Orchard Court" in text_of(fire.get("/")))
            states = {request["state"] for request in fire.get("/api/v1/requests").json()["items"]}
            assert states >= {"open", "partial", "accepted", "rejected", "received", "closed"}
            for asset in ("/static/sierra.css", "/ontology/orr.ttl"):
                assert fire.get(asset).status_code == 200
            [network] = fire.get("/api/v1/networks").json()["items"]
            merchant, _fire, council = network["members"]
            assert merchant["uri"].startswith(f"{urls[1]}sites/") and merchant["address"] is None
            assert council["relay"] and council["direct"] and not merchant["direct"]
            wait_for(lambda: "Mini digger" in text_of(fire.get("/resources?scope=network&q=digger")))
        demo.send_signal(signal.SIGINT)
        assert demo.wait(60) == 0
    finally:
        demo.kill()
    assert "Traceback" not in log.read_text()
    for url in urls:
        with pytest.raises(httpx.ConnectError):
            httpx.get(url, trust_env=False)
