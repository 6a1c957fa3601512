"""Runs the tutorial's commands as they are written, and presses the buttons that it names."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx

from tests.support.prerequisites import ROOT, program
from tests.support.processes import free_port, wait_for
from tests.support.web import Client, document, text_of


def is_up(url):
    try:
        return httpx.get(f"{url}healthz", trust_env=False).is_success
    except httpx.TransportError:
        return False


def link(client, path, words):
    def found():
        return document(client.get(path)).xpath("//main//a[contains(., $words)]/@href", words=words)

    return wait_for(found, what=words)[0]


def press(client, path, words, **answers):
    """A button, or a link to a page that asks first and has the same button."""

    def found():
        return document(client.get(path)).xpath(
            "//main//*[self::button or self::a][contains(., $words)]", words=words
        )

    return client.submit(wait_for(found, what=words)[0].get("href", path), answers, button=words)


def test_the_tutorial_works_as_written(tmp_path):
    program("curl")
    text, fire_url, council_url, merchant_url = (
        (ROOT / "docs/tutorial.md").read_text(),
        *(f"http://127.0.0.1:{free_port()}/" for _site in range(3)),
    )
    text = text.replace("http://127.0.0.1:8001/", fire_url).replace("http://127.0.0.1:8002/", council_url)
    text = text.replace("--port 8003", f"--port {httpx.URL(merchant_url).port}")
    blocks = re.findall(r"```sh\n(.*?)```", text, re.S)
    create, serve, load, subscribe, query, call, join, serve_merchant, back_up = blocks
    _menu, request, send, answer, accept, *steps = re.findall(r"\*\*(.+?)\*\*", text)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path, "no_proxy": "127.0.0.1"}}

    def run(commands):
        return subprocess.check_output(["bash", "-ec", commands], text=True, **options)

    def start(command):
        stack.callback(stack.enter_context(subprocess.Popen(command.split(), **options)).terminate)

    def signed_in(url):
        wait_for(lambda: is_up(url), 120)
        client = stack.enter_context(Client(base_url=url, follow_redirects=True, trust_env=False, timeout=60))
        client.submit("/sign-in", {"name": "admin", "password": "choose your own"})
        return client

    run(create)
    with ExitStack() as stack:
        for command in serve.splitlines():
            start(command)
        fire, council = map(signed_in, (fire_url, council_url))
        run(load + subscribe)

        ours = press(council, link(council, "/resources?q=pumps", request), send, quantity="2").url
        theirs = press(fire, link(fire, "/", answer), accept).url
        for (client, page), step in zip(
            [(fire, theirs), (council, ours), (council, ours), (fire, theirs)], steps, strict=True
        ):
            press(client, page, step)
        wait_for(lambda: "Closed" in text_of(council.get(ours)))

        assert "Portable pump" in run(query)
        assert '"state":"closed"' in run(call)

        # The terminal still has the password that the first line exported.
        run(create.splitlines(keepends=True)[0] + join)
        start(serve_merchant)
        merchant = signed_in(merchant_url)
        ours = press(council, link(council, "/resources?q=dehumidifier", request), send).url
        press(merchant, link(merchant, "/", answer), accept)
        wait_for(lambda: "Builders' Merchant accepted" in text_of(council.get(ours)))
        run(back_up)
