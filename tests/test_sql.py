"""The printed queries. DuckDB's are executed here, Spark's in test_spark.py, and the others only parsed."""

import duckdb
import pandas as pd
import pytest
import sqlglot

import bills
from advisor.cli.sql import DIALECTS
from helpers import answer, refusal, saved

REAL = {
    "cur": "aws_cur_legacy/optscale_savingsplan_DERIVED.csv",
    "cur2": "aws_cur2/ha-project-CUR-daily-1-00001.csv",
    "focus": "focus/focus10_sample_1000.csv",
    "azure": "azure/EA_AmortizedCost_Small.csv",
    "gcp": "gcp/optscale_compute_DERIVED.csv.gz",
}


def query(source, dialect, table="bill", *more):
    return answer("sql", "--source", source, "--dialect", dialect, "--table", table, *more)["sql"]


def result_of(source, path, output):
    with duckdb.connect() as database:
        database.execute(f"CREATE TABLE bill AS FROM '{path}'")
        database.execute(f"COPY ({query(source, 'duckdb')}) TO '{output}'")
    return output


@pytest.mark.parametrize("dialect", DIALECTS)
@pytest.mark.parametrize("source", REAL)
def test_one_statement_that_names_the_table_as_an_identifier(source, dialect):
    name = 'odd"; DROP TABLE `x` --'
    (tree,) = sqlglot.parse(query(source, dialect, f"db.{name}"), read=dialect.replace("athena", "trino"))
    assert [(t.db, t.name) for t in tree.find_all(sqlglot.exp.Table) if t.db] == [("db", name)]


@pytest.mark.parametrize("source", REAL)
def test_a_querys_result_has_the_bills_hours(shared, source):
    path = shared / "data/billing" / REAL[source]
    direct, summary = answer("usage", path), answer("usage", result_of(source, path, "result.csv"))
    assert direct["hours"]
    assert [summary[key] for key in ("hours", "left_out", "held")] == [
        direct[k] for k in ("hours", "left_out", "held")
    ]


@pytest.mark.parametrize("output", ["result.csv", "result.parquet"])
def test_commitments_and_list_prices_survive(output):
    bill = pd.concat([bills.reserved_cur(), bills.savings_plan_cur()]).assign(
        **{"pricing/publicOnDemandRate": 0.11}
    )
    direct, summary = (
        answer("recommend", saved(bill)),
        answer("recommend", result_of("cur", "usage.csv", output)),
    )
    assert len(direct["held"]) == 2
    assert (summary["purchases"], summary["held"]) == (direct["purchases"], direct["held"])


def test_a_column_that_the_table_lacks_can_be_left_out():
    assert "line_item_resource_id" in query("cur", "athena")
    assert "line_item_resource_id" not in query("cur", "athena", "bill", "--without", "line_item_resource_id")
    assert "resource.name" not in query("gcp", "bigquery")  # the standard export lacks it
    assert "not a table name" in refusal("sql", "--source=cur", "--dialect=athena", "--table=a..b")
