"""The Athena and Trino queries, on a Trino server that the tests start on loopback."""

import json
import os
import urllib.request
from pathlib import Path

import pytest

from helpers import write
from local_cluster import HOST, free_port, running
from warehouses import TABLES, WAYS, check, printed

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("spark")]


@pytest.fixture(scope="module")
def trino(tmp_path_factory):
    """A function from a statement to its rows and columns."""
    if not (prefix := os.environ.get("ADVISOR_TEST_TRINO")):
        pytest.skip("set ADVISOR_TEST_TRINO to a conda environment that has trino-server")
    home = Path(prefix, "opt/trino-server")
    folder = tmp_path_factory.mktemp("trino")
    port = free_port()
    (folder / "plugin").mkdir()
    (folder / "plugin/memory").symlink_to(home / "plugin/memory")
    write(folder / "etc/catalog/memory.properties", "connector.name=memory")
    settings = {"node.environment": "test", "node.bind-ip": HOST, "node.internal-address": HOST}
    settings |= {"http-server.http.port": port, "discovery.uri": f"http://{HOST}:{port}"}
    settings |= {
        "plugin.dir": folder / "plugin",
        "catalog.config-dir": folder / "etc/catalog",
        "http-server.log.enabled": "false",
    }
    config = write(folder / "config.properties", *(f"{name}={value}" for name, value in settings.items()))
    java = [Path(prefix, "bin/java"), "-Xmx2G", "-Djdk.attach.allowAttachSelf=true", f"-Dconfig={config}"]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    headers = {"X-Trino-User": "test", "X-Trino-Catalog": "memory", "X-Trino-Schema": "default"}

    def execute(statement):
        address = f"http://{HOST}:{port}/v1/statement"
        body = statement.encode()
        rows = []
        columns = []
        while address:
            reply = json.load(opener.open(urllib.request.Request(address, body, headers)))
            assert "error" not in reply, reply["error"]["message"]
            rows = rows + reply.get("data", [])
            columns = reply.get("columns", columns)
            address = reply.get("nextUri")
            body = None
        return rows, [column["name"] for column in columns]

    command = [*java, "-cp", f"{home}/lib/*", "io.trino.server.TrinoServer"]
    with running(command, folder / "trino.log", "SERVER STARTED"):
        yield execute


@pytest.mark.parametrize("name", TABLES)
def test_the_printed_query_runs_on_each_real_schema(trino, name):
    trino("DROP TABLE IF EXISTS bill")
    trino(TABLES[name].create("trino"))
    for way, is_march in WAYS:
        check(TABLES[name], *trino(printed(TABLES[name], "athena", way, is_march)), is_march)
