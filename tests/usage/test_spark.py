"""Real Spark in local mode, bound to loopback."""

import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import advisor
import bills
import fleets
from advisor.usage.engines.cluster import session_for
from company import Company
from helpers import ADVISOR, EXAMPLES, answer, refusal, reviewed, saved
from warehouses import TABLES, check, printed

pytest.importorskip("pyspark", reason="the spark extra is not installed")
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("spark")]


def hours(result):
    return {(h["sku"], h["region"], h["os"], h["coverage"]): h["hours"] for h in result["hours"]}


def test_every_real_bill_gives_duckdbs_hours(shared):
    for file in pd.read_csv(shared / "data/expected_files.csv")["file"]:
        ours, theirs = (
            answer("usage", shared / "data" / file, "--engine", name) for name in ("duckdb", "spark")
        )
        assert hours(theirs) == pytest.approx(hours(ours)), file
        assert (theirs["left_out"], theirs["held"]) == (ours["left_out"], ours["held"]), file


@pytest.mark.parametrize(("way", "is_march"), [("unsaid", False), ("unsaid", True), ("types", True)])
@pytest.mark.parametrize("name", TABLES)
def test_the_printed_query_runs_on_each_real_schema(name, way, is_march):
    session = session_for("local[*]")
    assert session.conf.get("spark.driver.bindAddress") == "127.0.0.1"
    with duckdb.connect() as database:
        database.execute(f"{TABLES[name].create('duckdb')}; COPY bill TO 'bill.parquet'")
    session.read.parquet(Path("bill.parquet").absolute().as_uri()).createOrReplaceTempView("bill")
    result = session.sql(printed(TABLES[name], "spark", way, is_march))
    check(TABLES[name], list(map(tuple, result.collect())), result.columns, is_march)


@pytest.mark.parametrize("form", ["cur", "focus"])
def test_the_charges_are_duckdbs(form):
    bill = saved(getattr(Company.drawn(1), form)(20 * 24))
    ours, theirs = (advisor.portfolio(bill, engine=name) for name in ("duckdb", "spark"))
    assert (theirs.basis, vars(theirs.totals)) == ("bill", pytest.approx(vars(ours.totals)))
    pd.testing.assert_frame_equal(theirs.to_frame(), ours.to_frame(), atol=1e-6)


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


def test_tags_accounts_and_groups_are_read_alike():
    bill = EXAMPLES / "company/2026-10.csv.gz"
    groups = {"900000000001": "o'ne", "0900000000003": "o'ne"}
    for settings in ({"by": "tag:Team"}, {"by": "account", "accounts": "900000000002"}):
        on_spark = advisor.portfolio(bill, engine="spark", **settings).groups
        assert [(g.name, g.cost) for g in on_spark] == [
            (g.name, g.cost) for g in advisor.portfolio(bill, **settings).groups
        ]
    on_spark = reviewed(bill, sharing=groups, engine="spark").purchases
    assert bought_where(on_spark) == bought_where(reviewed(bill, sharing=groups).purchases)


def bought_where(purchases):
    return [(purchase.plan, purchase.quantity, purchase.account, purchase.scope) for purchase in purchases]


def test_a_daily_bills_hours_and_money_are_duckdbs():
    draw = np.random.default_rng(0)
    runs = fleets.nodes_replaced(draw) + fleets.scaled_out_over_midnight(draw)
    bill = saved(fleets.daily_bill(runs, reserved=4, draw=draw))
    ours, theirs = (advisor.read_usage(bill, engine=name) for name in ("duckdb", "spark"))
    assert theirs.demand.running == pytest.approx(ours.demand.running)
    assert np.ptp(ours.demand.running[0, 240:264]) > 10
    pd.testing.assert_frame_equal(theirs.to_frame("money"), ours.to_frame("money"))
