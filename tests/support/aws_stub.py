"""A stand-in for the AWS calls that sell commitments, on loopback.

As at AWS, a call filters by the parameters that it has, and gives its results in pages. Each page is cut from
all offerings before it is filtered, so one can be empty and still have a token for the next.
"""

import json
import re
import sys
import threading
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

import cbor2

from helpers import write

PAGE = 100
#: By call: the key of its list, of each entry in XML, and of its token.
CALLS = {
    "DescribeReservedInstancesOfferings": ("reservedInstancesOfferingsSet", "item", "nextToken"),
    "DescribeReservedDBInstancesOfferings": (
        "ReservedDBInstancesOfferings",
        "ReservedDBInstancesOffering",
        "Marker",
    ),
    "DescribeReservedCacheNodesOfferings": (
        "ReservedCacheNodesOfferings",
        "ReservedCacheNodesOffering",
        "Marker",
    ),
    "DescribeReservedNodeOfferings": ("ReservedNodeOfferings", "ReservedNodeOffering", "Marker"),
    "DescribeReservedNodesOfferings": ("ReservedNodesOfferings", None, "NextToken"),
    "reservedInstanceOfferings": ("ReservedInstanceOfferings", None, "NextToken"),
    "DescribeSavingsPlansOfferings": ("searchResults", None, "nextToken"),
}


@dataclass
class Stub:
    """Each offering is (the parameters that find it, its fields in a reply)."""

    offerings: list = field(default_factory=list)
    failing_page: int | None = None
    pages: int = 0
    purchases: list = field(default_factory=list)
    replies: dict = field(default_factory=dict)  # by a call that only reads: its reply, from what is asked
    url: str = ""

    def page(self, call, asked):
        listed, _, token = CALLS[call]
        number = int(next((v for k, v in asked.items() if k.lower() == token.lower()), "-0=").strip("-="))
        self.pages += 1
        if number == self.failing_page:
            return None
        entries = [
            entry
            for found_by, entry in self.offerings[number * PAGE : (number + 1) * PAGE]
            if all(asked.get(name, value) == value for name, value in found_by.items())
        ]
        has_more = (number + 1) * PAGE < len(self.offerings)
        return {listed: entries} | ({token: f"-{number + 1}="} if has_more else {})


def _xml(value, item):
    if isinstance(value, list):
        return "".join(f"<{item}>{_xml(entry, item)}</{item}>" for entry in value)
    if isinstance(value, dict):
        return "".join(f"<{key}>{_xml(inner, item)}</{key}>" for key, inner in value.items())
    return json.dumps(value) if isinstance(value, bool) else escape(str(value))


def _as_xml(call, reply):
    body = _xml(reply, CALLS.get(call, (None, "item"))[1])
    if not re.search("ReservedInstances|Regions", call):  # all but EC2 wrap it
        body = f"<{call}Result>{body}</{call}Result>"
    return f"<{call}Response>{body}</{call}Response>".encode()


class _Handler(BaseHTTPRequestHandler):
    def _request(self):
        """The call, its parameters, and how to write the reply."""
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        url = urlsplit(self.path)
        kind = self.headers.get("Content-Type", "")
        call = self.headers.get("X-Amz-Target", "").rpartition(".")[2] or url.path.rpartition("/")[2]
        if "urlencoded" in kind:
            asked = dict(parse_qsl(body.decode()))
            return asked["Action"], asked, lambda reply: _as_xml(asked["Action"], reply)
        if "cbor" in kind:
            return call, cbor2.loads(body), cbor2.dumps
        asked = dict(parse_qsl(url.query)) | json.loads(body or "{}")
        return call, asked, lambda reply: json.dumps(reply).encode()

    def do_POST(self):
        stub = self.server.stub
        call, asked, write = self._request()
        if call not in (*CALLS, *stub.replies) and not asked.get("DryRun"):
            stub.purchases.append(asked)
        reply = stub.page(call, asked) if call in CALLS else {}
        if call in stub.replies:
            region = re.search(r"/\d{8}/([^/]+)/", self.headers["Authorization"])[1]
            reply = stub.replies[call](asked, region)
        body = write(reply or {})
        self.send_response(400 if reply is None else 200)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("smithy-protocol", "rpc-v2-cbor")
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        pass


def environment_for(stub):
    """Of a shell whose `aws` is the real program, with dummy keys, and can reach only the stub."""
    program = f'exec "{sys.executable}" -m awscli --endpoint-url {stub.url} "$@"'
    Path(write("bin/aws", "#!/bin/sh", program)).chmod(0o755)
    return {
        "PATH": str(Path("bin").resolve()),
        "HOME": str(Path.cwd()),
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }


@contextmanager
def serving(stub):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.stub = stub
        stub.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        try:
            yield stub
        finally:
            server.shutdown()
