"""What is held and how it does, worked by hand."""

import json

import pandas as pd
import pytest

import advisor
import bills
from helpers import DAYTIME, HELD_HEADER, answer, log, menu, refusal, run, saved, write

HOURS = 90 * 24


@pytest.fixture
def arguments():
    """4 machines run all day and 6 more for a third of it. 6 are reserved, so 4 2/3 are covered on
    average."""
    held = write("held.csv", HELD_HEADER, "2025-05-01,reserved-1y,aws,,m5.large,linux,6")
    return saved(log({"m5.large": 4 + 6 * DAYTIME, "c5.large": 1})), "--prices", menu(), "--commitments", held


def test_the_figures_by_hand(arguments):
    result = answer("portfolio", *arguments)
    covered = 14 / 3
    fees = 6 * 0.62
    assert result["totals"] == pytest.approx(
        {
            "on_demand_cost": 7 * HOURS,
            "cost": (7 - covered + fees) * HOURS,
            "savings_rate": (covered - fees) / 7,
            "coverage": covered / 7,
            "utilisation": covered / 6,
            "waste": (6 - covered) * 0.62 * HOURS,
        },
        rel=1e-4,
    )
    (held,) = result["commitments"]
    assert (held["end"][:10], held["utilisation"]) == ("2026-05-01", pytest.approx(covered / 6, rel=1e-4))
    assert held["monthly_lapse_cost"] == pytest.approx((covered - fees) * 730, abs=0.01)
    assert [month["month"] for month in result["months"]] == ["2026-01", "2026-02", "2026-03", "2026-04"]
    assert sum(month["cost"] for month in result["months"]) == pytest.approx(
        result["totals"]["cost"], abs=0.1
    )
    assert [round(row["on_demand_cost"] / HOURS, 2) for row in result["uncovered"]] == [1.33, 1]


@pytest.mark.parametrize("style", ["table", "markdown", "csv"])
def test_every_output_names_the_commitment(arguments, style):
    assert "2026-05-01" in run("portfolio", *arguments, "--format", style).stdout


def test_a_commitment_counts_only_while_it_is_in_force():
    held = write("held.csv", HELD_HEADER, "2025-02-04,savings-1y,aws,,,,3.65")
    result = advisor.portfolio(log(10), prices=menu(), commitments=held)
    assert result.totals.cost == pytest.approx(10 * HOURS - (5 - 3.65) * 30 * 24)
    assert result.commitments[0].monthly_lapse_cost is None


def test_a_bill_shows_its_own_commitments_at_their_own_rates():
    result = advisor.portfolio(saved(bills.reserved_cur()))
    assert (result.totals.coverage, result.totals.utilisation) == pytest.approx((0.6, 1))
    assert result.totals.cost == pytest.approx((4 * 0.096 + 6 * 0.06) * 40 * 24)


def test_the_months_of_advice_add_up(arguments):
    result = answer("recommend", *arguments)
    months = pd.DataFrame(result["months"])
    assert months["new_payments"].sum() == pytest.approx(result["totals"]["total_commitment"], abs=0.5)
    assert months["held_payments"].sum() == pytest.approx(6 * 0.62 * 26 * 24, abs=0.1)
    assert months.loc[1, "on_demand_cost"] == pytest.approx(7 * 31 * 24, abs=0.1)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"savingsPlans": [], "nextToken": "x"}, "one page"),
        ([{"id": "x"}], "incomplete"),
        ({"a": 1}, "lists no"),
    ],
)
def test_a_bad_list(document, cause):
    assert cause in refusal(
        "portfolio", saved(log(1)), "--commitments", write("a.json", json.dumps(document))
    )
