"""A made-up company with many accounts, billed by a generator that is not ours, for two months running."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import advisor
from helpers import run

pytestmark = pytest.mark.slow
FIGURES = ("on_demand_cost", "cost", "utilisation", "waste")


def bill_of(shared, folder, *options):
    subprocess.run([sys.executable, shared / "company/company.py", folder, *options], check=True)
    return Path(folder, "cur")


def assert_is_true(bill, **options):
    truth = json.loads(bill.with_name("truth.json").read_text())["aws"]
    result = advisor.portfolio(bill, **options)
    expected = {"all": truth["total"]} | truth["months"] | truth["total"]["commitments"]
    found = {"all": result.totals} | {month.month: month for month in result.months}
    found |= {held.id.replace(":", "/").rpartition("/")[2]: held for held in result.commitments}
    assert found.keys() == expected.keys()
    for key, figures in found.items():
        for name in FIGURES:
            assert getattr(figures, name) == pytest.approx(expected[key][name], abs=0.005), (key, name)
    assert (result.basis, abs(result.model_error) < 0.02) == ("bill", True)


def test_decembers_advice_bought_three_days_late_counts_once_in_january(shared):
    december = bill_of(shared, "december")
    assert_is_true(december)
    Path("bought.csv").write_text(run("recommend", december, "--format", "csv").stdout)

    january = bill_of(shared, "january", "--end", "2027-01-20", "--bought", "bought.csv", "--delay", "3")
    assert_is_true(january)
    assert_is_true(january, commitments="bought.csv")
    with_list, without = advisor.recommend(january, commitments="bought.csv"), advisor.recommend(january)
    assert with_list.purchases == without.purchases
