"""Real exports, against hours worked out independently."""

import re

import duckdb
import pandas as pd
import pytest

from helpers import answer


def test_hours_and_rows_of_every_file(shared):
    hours = pd.read_csv(shared / "data/expected_hours.csv", keep_default_na=False)
    hours["region"] = hours["region"].replace("usnorth", "northcentralus")  # an alias in Microsoft's table
    for file in pd.read_csv(shared / "data/expected_files.csv").itertuples():
        result = answer("usage", shared / "data" / file.file)
        found = {(h["sku"], h["region"], h["os"], h["coverage"]): h["hours"] for h in result["hours"]}
        expected = {
            (h.sku, h.region, h.os.lower(), h.coverage): h.hours
            for h in hours[hours["file"] == file.file].itertuples()
        }
        assert found == pytest.approx(expected, abs=1e-5), file.file
        demand = hours[(hours["file"] == file.file) & hours["coverage"].str.match("on_|res|sav")]
        assert result["rows"] == file.rows, file.file
        of_services = file.rows - demand["rows"].sum() - sum(item["rows"] for item in result["left_out"])
        assert of_services > 0 if result["services"] else of_services == 0, file.file


@pytest.mark.parametrize(
    ("folder", "hours"), [("aws_cur2", 727.886389), ("aws_cur_legacy/koku-local", 10_700)]
)
def test_delivery_folders(shared, folder, hours):
    result = answer("usage", shared / "data/billing" / folder)
    assert sum(item["hours"] for item in result["hours"]) == pytest.approx(hours)


def test_the_focus_specifications_examples_hold_no_unused_hours(shared):
    for path in (shared / "data/billing/focus/spec_examples").glob("zero*"):
        result = answer("usage", path)
        assert result["hours"] == []
        assert "unused commitment" in [item["reason"] for item in result["left_out"]]


def test_a_bill_without_machines_is_an_answer(shared):
    result = answer("recommend", shared / "data/billing/aws_cur_legacy/finops_anonymous_aws.csv")
    assert (result["purchases"], "no virtual machine hours" in result["verdict"]) == ([], True)


def test_advice_leaves_out_what_the_bill_shows_as_reserved(shared):
    """In its last days, Linux t2 usage is worth 55 nano, of which reservations cover 16."""
    bill = shared / "data/billing/aws_cur_athena"
    result = answer("recommend", bill)
    assert result["currency"] == "USD"
    assert {held["covers"].split()[0] for held in result["held"]} >= {"c5.large", "m5.large", "t2.nano"}
    bought = [p for p in result["purchases"] if p["sku"].startswith("t2.")]
    nanos = {"t2.nano": 1, "t2.micro": 2}
    assert 0 < sum(p["quantity"] * nanos[p["sku"]] for p in bought) <= 55 - 16
    answer("usage", bill, "--output", "log.parquet")
    assert answer("recommend", "log.parquet")["purchases"] == result["purchases"]


def plain_cost(path):
    """The sum of a bill's plain cost column and of Google's credits, without any of Advisor's code."""
    is_parquet = path.suffix == ".parquet"
    wanted = "(?i).*(cost|credits).*"
    if is_parquet:
        rows = duckdb.sql(f"SELECT COLUMNS('{wanted}') FROM '{path}'").df()
    else:
        rows = pd.read_csv(path, dtype=str, usecols=re.compile(wanted).match)
    rows.columns = [re.sub(r".*\(|\W|_", "", name).lower() for name in rows]
    names = ("lineitemunblendedcost", "billedcost", "costinbillingcurrency", "cost", "pretaxcost")
    cost = pd.to_numeric(rows[next(name for name in names if name in rows)]).sum()
    credits = re.findall(r"amount\W+?(-?\d[\d.e-]*)", " ".join(map(str, rows.get("credits", ()))))
    return cost + sum(map(float, credits))


def test_money_sums_to_the_cent_on_every_file(shared):
    for file in pd.read_csv(shared / "data/expected_files.csv")["file"]:
        path = shared / "data" / file
        money = answer("usage", path)["money"]
        assert sum(row["cost"] for row in money) == pytest.approx(plain_cost(path), abs=0.005), file
