"""S3, Azure Blob Storage and Google Cloud Storage on loopback, behind a relay that counts and can fail.

Keys are dummies, and every look-up of a machine's own identity is turned off.
"""

import base64
import http.client
import importlib.util
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from helpers import ADVISOR

SECRET = base64.b64encode(b"a dummy key that must never be shown").decode()
BIN = Path(sys.executable).parent
#: By scheme: the client's library, and the emulator's command line for a port.
PROGRAMS = {
    "s3": ("s3fs", "moto_server --host 127.0.0.1 --port {}"),
    "az": (
        "adlfs",
        "azurite-blob --blobHost 127.0.0.1 --blobPort {} --inMemoryPersistence --disableTelemetry "
        "--skipApiVersionCheck --silent",
    ),
    "gs": ("gcsfs", "gcp-storage-emulator start --host 127.0.0.1 --port {} --in-memory --quiet"),
}
#: Run in a process of its own, so that no client's threads or settings stay in the tests' process.
_UPLOAD = """
import pathlib, sys, fsspec
scheme, bucket, folder = sys.argv[1:]
client = fsspec.filesystem(scheme, **({"token": "anon", "project": "dummy"} if scheme == "gs" else {}))
if not client.exists(bucket):
    client.mkdir(bucket)
for path in pathlib.Path(folder).rglob("*"):
    if path.is_file():
        client.pipe_file(f"{bucket}/{path.relative_to(folder)}", path.read_bytes())
"""


def environment(scheme, port):
    """With none of the user's own credentials, and no proxy."""
    own = ("AWS_", "AZURE_", "GOOGLE_", "CLOUDSDK_", "FSSPEC_", "STORAGE_")
    found = {k: v for k, v in os.environ.items() if not k.startswith(own) and "proxy" not in k.lower()}
    found |= {"HOME": os.getcwd(), "AWS_EC2_METADATA_DISABLED": "true", "NO_GCE_CHECK": "true"}
    found["GCSFS_EXPERIMENTAL_ZB_HNS_SUPPORT"] = "false"
    url = f"http://127.0.0.1:{port}"
    settings = {
        "s3": {"AWS_ENDPOINT_URL": url, "AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": SECRET},
        "az": {
            "AZURE_STORAGE_CONNECTION_STRING": "DefaultEndpointsProtocol=http;AccountName=dummy;"
            f"AccountKey={SECRET};BlobEndpoint={url}/dummy;"
        },
        "gs": {"STORAGE_EMULATOR_HOST": url},
    }
    return found | settings[scheme]


class _Relay(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def _forward(self):
        store = self.server.store
        store.methods[self.command] += 1
        if store.denies:
            return 403, {"x-ms-error-code": "AuthorizationPermissionMismatch"}, b""
        connection = http.client.HTTPConnection("127.0.0.1", store.port)
        connection.request(self.command, self.path, headers=dict(self.headers))
        reply = connection.getresponse()
        return reply.status, dict(reply.getheaders()), reply.read()

    def do_GET(self):
        store = self.server.store
        name = unquote(urlsplit(self.path).path)
        status, headers, body = self._forward()
        self.send_response_only(status)
        for key, value in headers.items():
            is_length = key.lower() == "content-length" and self.command != "HEAD"
            if not is_length and key.lower() not in ("transfer-encoding", "connection"):
                self.send_header(key, value)
        if self.command != "HEAD" or store.denies:
            self.send_header("Content-Length", str(len(body)))
        self.send_header("Connection", "close")
        self.end_headers()
        is_cut = store.cuts and name.endswith(store.cuts) and len(body) > 2000  # more than a listing's entry
        self.wfile.write(body[: len(body) // 2] if is_cut else body)
        store.sent[name] += len(body) if len(body) > 2000 else 0

    do_HEAD = do_PUT = do_POST = do_DELETE = do_GET

    def log_message(self, *_):
        pass


@dataclass
class Store:
    scheme: str
    port: int
    relay_port: int = 0
    denies: bool = False
    cuts: str = ""  # the ending of the files whose downloads break off
    sent: Counter = field(default_factory=Counter)
    methods: Counter = field(default_factory=Counter)

    def upload(self, folder, bucket):
        """Returns the bucket's address."""
        command = [sys.executable, "-c", _UPLOAD, self.scheme, bucket, folder]
        subprocess.run(command, env=environment(self.scheme, self.port), check=True, capture_output=True)
        return f"{self.scheme}://{bucket}"

    def run(self, *arguments, without=(), program=ADVISOR):
        settings = {k: v for k, v in environment(self.scheme, self.relay_port).items() if k not in without}
        done = subprocess.run([*program, *map(str, arguments)], env=settings, capture_output=True, text=True)
        assert SECRET not in done.stdout + done.stderr
        return done

    def bytes_of(self, ending):
        return sum(count for name, count in self.sent.items() if name.endswith(ending))


def _wait_for(port, process):
    for _ in range(600):
        assert process.poll() is None, "the emulator stopped"
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.1)
    pytest.fail("the emulator did not start")


@contextmanager
def emulator(scheme, folder):
    """Its port."""
    library, line = PROGRAMS[scheme]
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    name, *arguments = line.format(port).split()
    program = shutil.which(name, path=f"{BIN}{os.pathsep}{os.environ['PATH']}")
    if not program or not importlib.util.find_spec(library):
        pytest.skip(f"{name} or {library} is not installed: `make test-slow` installs them")
    settings = environment(scheme, port) | {"AZURITE_ACCOUNTS": f"dummy:{SECRET}"}
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([program, *arguments], cwd=folder, env=settings, **quiet) as process:
        try:
            _wait_for(port, process)
            yield port
        finally:
            process.kill()


@contextmanager
def relayed(store):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Relay) as server:
        server.store = store
        store.relay_port = server.server_port
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        try:
            yield store
        finally:
            server.shutdown()
