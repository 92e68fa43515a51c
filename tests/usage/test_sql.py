"""The printed queries. DuckDB's run here, Spark's and Trino's in their own files, and all are resolved."""

import re

import duckdb
import pandas as pd
import pytest
import sqlglot
from sqlglot.optimizer.annotate_types import annotate_types
from sqlglot.optimizer.qualify import qualify

import bills
from advisor.cli.sql import DIALECTS
from helpers import answer, few_quick, refusal, saved
from warehouses import TABLES, check, printed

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


@pytest.mark.parametrize("dialect", few_quick(DIALECTS, 2))
@pytest.mark.parametrize("source", REAL)
def test_one_statement_that_names_the_table_as_an_identifier(source, dialect):
    name = 'odd"; DROP TABLE `x` --'
    (tree,) = sqlglot.parse(query(source, dialect, f"db.{name}"), read=dialect.replace("athena", "trino"))
    assert {(t.db, t.name) for t in tree.find_all(sqlglot.exp.Table) if t.db} == {("db", name)}


def test_no_step_of_a_query_hides_another_or_the_table():
    tree = sqlglot.parse_one(query("azure", "spark", "db.bill"), read="spark")
    names = [step.alias for step in tree.ctes]
    assert len(names) == len(set(names))
    (table,) = (table for table in tree.find_all(sqlglot.exp.Table) if table.db)
    assert table.find_ancestor(sqlglot.exp.CTE).alias == names[0]


@pytest.mark.parametrize("source", few_quick(REAL, 2))
def test_a_querys_result_has_the_bills_hours(shared, source):
    path = shared / "data/billing" / REAL[source]
    direct = answer("usage", path)
    summary = answer("usage", result_of(source, path, "result.csv"))
    assert direct["hours"]
    for key in ("hours", "left_out", "held", "money"):
        assert summary[key] == direct[key]


@pytest.mark.slow
@pytest.mark.parametrize("output", ["result.csv", "result.parquet"])
def test_commitments_and_list_prices_survive(output):
    bill = pd.concat([bills.reserved_cur(), bills.savings_plan_cur()]).assign(
        **{"pricing/publicOnDemandRate": 0.11}
    )
    direct = answer("recommend", saved(bill))
    summary = answer("recommend", result_of("cur", "usage.csv", output))
    assert len(direct["held"]) == 2
    assert (summary["purchases"], summary["held"]) == (direct["purchases"], direct["held"])


def test_a_column_that_the_table_lacks_can_be_left_out():
    assert "line_item_resource_id" in query("cur", "athena")
    assert "line_item_resource_id" not in query("cur", "athena", "bill", "--without", "line_item_resource_id")
    assert "resource.name" not in query("gcp", "bigquery")  # the standard export lacks it
    assert "not a table name" in refusal("sql", "--source=cur", "--dialect=athena", "--table=a..b")


@pytest.mark.parametrize("is_march", few_quick([True, False]))
@pytest.mark.parametrize("way", few_quick(["types", "unsaid", "version", "names"]))
@pytest.mark.parametrize("name", TABLES)
def test_it_runs_as_printed_on_each_real_schema(name, way, is_march):
    with duckdb.connect() as database:
        database.execute(TABLES[name].create("duckdb"))
        result = database.sql(printed(TABLES[name], "duckdb", way, is_march))
        check(TABLES[name], result.fetchall(), result.columns, is_march)


@pytest.mark.parametrize("dialect", few_quick(["athena", "bigquery", "snowflake", "databricks"], 2))
@pytest.mark.parametrize("way", few_quick(["version", "types"]))
@pytest.mark.parametrize("name", TABLES)
def test_every_column_resolves_and_nothing_nested_is_cast(name, way, dialect):
    table = TABLES[name]
    read = dialect.replace("athena", "trino")
    columns = table.columns | {"_PARTITIONTIME": "TIMESTAMP"}
    name = "BILL" if dialect == "snowflake" else "bill"
    schema = {name: {column: sqlglot.exp.DataType.build(kind, "duckdb") for column, kind in columns.items()}}
    if dialect == "databricks" and way == "version" and not table.version:
        way = "names"  # with nothing said, its query pads what may be absent
    tree = qualify(sqlglot.parse_one(printed(table, dialect, way, True, name), read), read, schema=schema)
    casts = list(annotate_types(tree, schema, dialect=read).find_all(sqlglot.exp.Cast))
    assert casts
    assert not [c.sql() for c in casts if c.this.is_type("map", "array", "struct") and not c.is_type("json")]


@pytest.mark.parametrize(
    ("name", "dialect", "partition"),
    [("cur", "athena", "year"), ("cur2", "athena", "billing_period"), ("gcp", "bigquery", "_PARTITIONTIME")],
)
def test_dates_use_the_partition_columns(name, dialect, partition):
    without, within = (printed(TABLES[name], dialect, "version", is_march) for is_march in (False, True))
    assert [bool(re.search(rf"\b{partition}\b", text)) for text in (without, within)] == [False, True]


def test_the_real_athena_table_with_its_own_columns(shared):
    path = shared / "data/billing/aws_cur_athena/Oct2018-WorkshopCUR-00001.snappy.parquet"
    with duckdb.connect() as database:
        database.execute(f"CREATE TABLE bill AS FROM '{path}'")
        database.sql("SELECT column_name, column_type FROM (DESCRIBE bill)").write_csv("c.txt", header=False)
        database.sql(query("cur", "duckdb", "bill", "--columns", "c.txt")).write_parquet("result.parquet")
    direct = answer("usage", path)
    summary = answer("usage", "result.parquet")
    assert (summary["hours"], summary["services"]) == (direct["hours"], direct["services"])


@pytest.mark.parametrize("is_version_3", [False, True])
@pytest.mark.parametrize("kept", [0.99, 0.7, 0.1])
def test_a_result_that_was_cut_short_is_refused(kept, is_version_3):
    result = pd.read_csv(result_of("cur", saved(bills.cur(24 * 9)), "result.csv"), dtype=str)
    if is_version_3:
        result = result.drop(columns=["result_rows", "plain_cost"])
    assert "incomplete" in refusal("usage", saved(result.sample(frac=kept, random_state=0)))


def test_a_result_in_several_files_is_whole_and_has_the_bills_money():
    bill = saved(bills.cur(24 * 9, lineItem__UnblendedCost=0.096))
    result = pd.read_csv(result_of("cur", bill, "result.csv"), dtype=str).sample(frac=1, random_state=0)
    parts = [saved(result.iloc[part::3], f"parts/result-{part:05}.csv") for part in range(3)]
    direct = answer("usage", bill)
    summary = answer("usage", *parts)
    assert (summary["hours"], summary["money"]) == (direct["hours"], direct["money"])
    assert "incomplete" in refusal("usage", *parts[:2])


def test_a_table_with_every_row_twice_is_refused():
    assert "repeat another" in refusal(
        "usage", result_of("cur", saved(pd.concat([bills.cur()] * 2)), "r.csv")
    )
