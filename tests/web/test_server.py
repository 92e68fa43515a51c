"""`advisor serve` as a process, on loopback."""

import os
import shlex
import signal
import socket
import sys
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

from helpers import answer, log, menu, refusal, saved, write
from planner import served

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it is stopped by a signal")


def ask(address, method="GET", body=None, **headers):
    """The status, the headers and the body."""
    parts = urlsplit(address)
    connection = HTTPConnection(parts.hostname, parts.port, timeout=60)
    connection.request(method, parts._replace(scheme="", netloc="").geturl(), body, headers)
    response = connection.getresponse()
    found = response.status, dict(response.getheaders()), response.read()
    connection.close()
    return found


def test_only_the_printed_address_is_answered():
    arguments = (saved(log(4)), "--prices", menu(), "--today", "2026-04-05", "--no-cache")
    write("advisor.toml", "max-term = 12")
    browser = write("browser", "#!/bin/sh", 'echo "$1" > opened.part && mv opened.part opened')
    os.chmod(browser, 0o700)
    Path("scratch").mkdir()
    environment = os.environ | {"BROWSER": "./browser", "TMPDIR": str(Path("scratch").absolute())}
    before = set(Path().rglob("*"))
    with served(*arguments, env=environment) as (process, address):
        port = urlsplit(address).port
        origin = f"http://127.0.0.1:{port}"
        assert [each.laddr.ip for each in psutil.Process(process.pid).net_connections()] == ["127.0.0.1"]
        status, headers, body = ask(address)
        assert (status, headers["Cache-Control"], b"Commit " in body) == (200, "no-store", True)
        assert "default-src 'none'" in headers["Content-Security-Policy"]

        secret = address.split("/")[3]
        paths = (
            "",
            "static/planner.js",
            "download/plan.csv",
            f"{secret[:-1]}/",
            f"{secret}x/",
            f"x/../{secret}/",
            "%ff/",
        )
        refused = [ask(f"{origin}/{path}") for path in paths]
        refused += [
            ask(address, Host=host) for host in ("example.invalid", f"example.invalid:{port}", "127.0.0.1")
        ]
        origins = ("http://example.invalid", "null", "http://127.0.0.1:1")
        refused += [ask(f"{address}edit", "POST", "edit=copy", Origin=each) for each in origins]
        assert {(status, body) for status, _, body in refused} == {(403, b"")}
        assert {ask(address + path)[0] for path in ("download/usage.csv", "static/../routes.py", "?m=0")} == {
            404
        }

        # The size is refused from the header, before any of the body has come.
        assert ask(f"{address}edit", "POST", **{"Content-Length": str(10**9)})[0] == 413

        # Other users can read a browser's command line, so it gets an address that works once.
        while not Path("opened").exists():
            time.sleep(0.01)
        ticket = Path("opened").read_text().strip()
        assert secret not in ticket
        assert (ask(ticket)[1]["Location"], ask(ticket)[0]) == (address, 403)

        # A limit that the page takes off is not brought back by the file of options.
        form = {"Content-Type": "application/x-www-form-urlencoded", "Origin": origin}
        edited = ask(f"{address}edit", "POST", "edit=limits", **form)[2].decode().split('"')[3]
        page = ask(address + edited.removeprefix("./"))[2].decode()
        _, *command = shlex.split(page.partition('id="command" tabindex="0">')[2].partition("<")[0])
        assert {each["term_months"] for each in answer(*command)["purchases"]} == {36}

        process.send_signal(signal.SIGINT)
        printed, said = process.communicate(timeout=60)
    assert (process.returncode, printed, said.splitlines()[-1], "Traceback" in said) == (
        0,
        "",
        "Stopped.",
        False,
    )
    assert set(Path().rglob("*")) - before == {Path("opened")}


def test_a_port_that_is_taken_and_a_bad_bill_get_one_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "Give another with --port" in refusal("serve", saved(log(1)), "--port", taken.getsockname()[1])
    assert "missing.csv" in refusal("serve", "missing.csv", "--no-browser")
