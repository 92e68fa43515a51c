"""A cell that should hold a number and does not is refused. Read as empty, its money would be lost."""

import duckdb
import pandas as pd
import pytest

import bills
from advisor.usage.formats.aws_cur import CUR
from advisor.usage.formats.azure import AZURE
from advisor.usage.formats.focus import FOCUS
from advisor.usage.formats.gcp import GCP
from helpers import answer, refusal, saved

UPFRONT = "reservation/AmortizedUpfrontFeeForBillingPeriod"
COST = "lineItem/UnblendedCost"
EVERY_COLUMN = [
    (rows, bill.columns[name][0])
    for bill, rows in ((CUR, bills.cur), (AZURE, bills.azure), (FOCUS, bills.focus), (GCP, bills.gcp))
    for name in bill.numbers
    if name != "amount" and bill.columns[name]
]


def with_fee(column, cell):
    """A bill whose last row is a reservation's fee, with this cell."""
    bill = bills.reserved_cur(days=2).assign(**{COST: 0.096, UPFRONT: None}).astype(object)
    bill.loc[len(bill) - 1, column] = cell
    return bill


@pytest.mark.parametrize("cell", ["#VALUE!", "#N/A", "########", "unknown", "nan", "inf", "1e300"])
def test_a_fee_that_is_no_number_is_refused_with_its_line_and_column(cell):
    bill = with_fee(UPFRONT, cell)
    message = refusal("portfolio", saved(bill))
    assert f"line {len(bill) + 1}: the {UPFRONT} {cell!r} is not a number" in message


@pytest.mark.parametrize(("rows", "column"), EVERY_COLUMN)
def test_every_column_of_numbers_is_checked(rows, column):
    bill = rows()
    # The new column must be the only one of its meaning, in any case and under either of a CUR's names.
    bill = bill.drop(columns=[name for name in bill if name.lower() == column.lower()])
    bill = bill.drop(columns="pricing/publicOnDemandRate", errors="ignore")
    assert "'#N/A' is not a number" in refusal("usage", saved(bill.assign(**{column: "#N/A"})))


@pytest.mark.parametrize("column", [COST, UPFRONT])
@pytest.mark.parametrize("number", ["nan", "inf", "1e300"])
def test_a_typed_column_is_checked_too(column, number):
    source = f"read_csv('{saved(with_fee(column, number))}', types={{'{column}': 'DOUBLE'}})"
    duckdb.sql(f"FROM {source}").to_parquet("bill.parquet")
    assert f"the {column} " in refusal("portfolio", "bill.parquet")


@pytest.mark.parametrize("null", ["NULL", " null ", "\\N", " "])
def test_a_null_is_an_empty_cell_and_hides_no_other(null):
    bill = with_fee(UPFRONT, 100).assign(**{"pricing/publicOnDemandRate": null})
    empty = bill.assign(**{"pricing/publicOnDemandRate": ""})
    assert answer("portfolio", saved(bill))["totals"] == answer("portfolio", saved(empty))["totals"]
    assert "'#N/A'" in refusal("portfolio", saved(bill.assign(**{UPFRONT: "#N/A"})))


def test_only_the_cost_is_read_of_a_row_that_no_commitment_concerns():
    storage = bills.cur(1, 1, lineItem__ProductCode="AmazonS3", lineItem__UsageType="TimedStorage-ByteHrs")
    machines = with_fee(UPFRONT, 100)
    unpriced = storage.assign(**{COST: 7, "pricing/publicOnDemandRate": "#N/A"})
    money = answer("usage", saved(pd.concat([machines, unpriced])))["money"]
    assert [row["cost"] for row in money if row["group"] == "other"] == [7]
    assert COST in refusal("usage", saved(pd.concat([machines, storage.assign(**{COST: "#N/A"})])))


@pytest.mark.parametrize("column", ["line_item_unblended_cost", "reservation_unused_recurring_fee"])
def test_a_warehouses_result_is_refused_if_its_table_had_such_a_cell(column):
    bill = bills.aws("cur2", bills.aws_row("BoxUsage:m5.large", 2, 0.096), days=1).assign(**{column: "#N/A"})
    connection = duckdb.connect()
    connection.register("bill", bill.astype(object))
    query = answer("sql", "--source=cur2", "--dialect=duckdb", "--table=bill")["sql"]
    connection.sql(query).to_csv("result.csv")
    assert f"the {column} '#N/A' is not a number" in refusal("usage", "result.csv")
