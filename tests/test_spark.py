"""Real Spark in local mode, bound to loopback."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bills
from advisor.usage import spark
from helpers import ADVISOR, answer, refusal, saved

pytest.importorskip("pyspark", reason="the spark extra is not installed")
pytestmark = pytest.mark.xdist_group("spark")


def hours(result):
    return {(h["sku"], h["region"], h["os"], h["coverage"]): h["hours"] for h in result["hours"]}


def test_every_real_bill_gives_duckdbs_hours(shared):
    for file in pd.read_csv(shared / "data/expected_files.csv")["file"]:
        ours, theirs = (
            answer("usage", shared / "data" / file, "--engine", name) for name in ("duckdb", "spark")
        )
        assert hours(theirs) == pytest.approx(hours(ours)), file
        assert (theirs["left_out"], theirs["held"]) == (ours["left_out"], ours["held"]), file


@pytest.mark.parametrize(
    ("source", "bill"),
    [
        ("cur", bills.reserved_cur(2)),
        ("focus", bills.focus()),
        ("azure", bills.azure()),
        ("gcp", bills.gcp()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_printed_query_runs(source, bill):
    session = spark._session("local[*]")
    assert session.conf.get("spark.driver.bindAddress") == "127.0.0.1"
    session.read.csv(Path(saved(bill)).absolute().as_uri(), header=True, escape='"').createOrReplaceTempView(
        "t"
    )
    result = session.sql(answer("sql", "--source", source, "--dialect", "spark", "--table", "t")["sql"])
    summary = saved(pd.DataFrame(map(tuple, result.collect()), columns=result.columns), "result.csv")
    assert hours(answer("usage", summary)) == hours(answer("usage", "usage.csv")) != {}


def test_a_ragged_row_is_refused():
    with open(saved(bills.cur()), "a") as file:
        file.write("100,111,Usage\n")
    assert "line 50" in refusal("usage", "usage.csv", "--engine", "spark")


def test_what_to_install_is_named(monkeypatch):
    arguments = ["usage", saved(bills.cur()), "--engine", "spark"]
    hidden = [sys.executable, "-c", "import sys; sys.modules['pyspark'] = None; import advisor.__main__"]
    monkeypatch.setenv("JAVA_HOME", "nowhere")
    for command, fix in ((hidden, ".[spark]"), (ADVISOR, "Install Java 17")):
        result = subprocess.run([*command, *arguments], capture_output=True, text=True)
        assert (result.returncode, fix in result.stderr) == (1, True)
