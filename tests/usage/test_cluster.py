"""Spark on a standalone master with two workers, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pytest

import bills
from helpers import ADVISOR, answer, saved
from local_cluster import HOST, cluster
from warehouses import TABLES

pytest.importorskip("pyspark", reason="the spark extra is not installed")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]
#: The command line, but quicker to give up on a cluster with no worker.
IMPATIENT = [
    sys.executable,
    "-c",
    "import advisor.usage.engines.cluster as c; c.PATIENCE_SECONDS = 3; import advisor.__main__",
]


@pytest.fixture
def spark(tmp_path):
    with cluster(tmp_path, 2) as started:
        yield started


def started(command, master):
    """The run's temporary folder is its own, so the workers cannot be counted on to see it."""
    Path("private").mkdir(exist_ok=True)
    arguments = [
        "usage",
        "bills",
        "--overlap=add",
        "--format=json",
        "--engine=spark",
        "--spark-master",
        master,
    ]
    environment = os.environ | {"TMPDIR": str(Path("private").absolute())}
    return subprocess.Popen(
        [*command, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=environment
    )


def agrees_with_duckdb(process):
    output, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    theirs = json.loads(output)
    ours = answer("usage", "bills", "--overlap=add")
    keys = ("hours", "services", "left_out", "rows")
    assert ours["hours"]
    return [theirs[key] for key in keys] == [ours[key] for key in keys]


def parts(count=6):
    for n in range(count):
        saved(bills.cur(500, 20, f"2026-0{n + 1}-01"), f"bills/cur-{n}.csv.gz")


def test_every_format_gives_duckdbs_hours(spark):
    parts()
    for name, table in TABLES.items():
        with duckdb.connect() as database:
            database.execute(f"{table.create('duckdb')}; COPY bill TO 'bills/{name}.parquet'")
            if table.source == "gcp":
                database.execute("COPY bill TO 'bills/gcp.json'")
    saved(bills.azure(), "bills/azure.csv")
    assert agrees_with_duckdb(started(ADVISOR, spark[0]))
    assert len(list(Path().glob("worker*/app-*"))) == 2


@pytest.mark.parametrize("lost", [1, 2])
def test_a_lost_worker_never_gives_partial_totals(spark, lost):
    parts()
    master, workers = spark
    with started(ADVISOR if lost == 1 else IMPATIENT, master) as process:
        while len(list(Path().glob("worker*/app-*/*/stderr"))) < 2 and process.poll() is None:
            time.sleep(0.1)
        time.sleep(8 * (lost == 1))  # into the work; at any other moment it must end the same way
        for worker in workers[:lost]:
            os.killpg(worker, signal.SIGKILL)
        if lost == 1:
            assert agrees_with_duckdb(process)
        else:
            output, errors = process.communicate()
            assert (process.returncode, output, errors.count("\n"), "no worker" in errors) == (1, "", 1, True)


def test_a_master_that_does_not_answer():
    parts(1)
    with socket.socket() as closed:  # ours, and not listening
        closed.bind((HOST, 0))
        output, errors = started(ADVISOR, f"spark://{HOST}:{closed.getsockname()[1]}").communicate()
    assert (output, errors.count("\n"), "does not answer" in errors) == ("", 1, True)
