"""What has changed since earlier advice: `recommend --against`."""

import json
from pathlib import Path

import numpy as np
import pytest

import advisor
from helpers import EXAMPLES, HELD_HEADER, answer, log, menu, refusal, run, saved, write

HOURS = np.arange(120 * 24)
#: What one reservation commits.
ONE = 0.62 * 8760
OLD = "2025-04-20,reserved-1y,,,a,,3"


def causes(machines=10, before=(), after=(), plan="reserved-1y", reprice=("", "")):
    """From the advice on the first 90 days to that on 120, in reservations."""
    usage = log({"a": machines}, len(HOURS))
    prices = Path(menu(plan))
    held = write("held.csv", HELD_HEADER, *before)
    earlier = advisor.recommend(usage[: 90 * 24], prices=prices, commitments=held, today="2026-04-05")
    prices.write_text(prices.read_text().replace(*reprice))
    write("held.csv", HELD_HEADER, *before, *after)
    against = write("april.json", earlier.to_json())
    result = advisor.recommend(usage, prices=prices, commitments=held, today="2026-05-05", against=against)
    since = result.since
    assert sum(cause.amount for cause in since.causes) == pytest.approx(since.change)
    assert since.total_commitment + since.change == pytest.approx(result.totals.total_commitment)
    return {cause.cause: round(cause.amount / ONE, 6) for cause in since.causes if abs(cause.amount) > 0.01}


def test_nothing_has_changed():
    assert causes() == {}


def test_some_was_bought():
    assert causes(after=["2026-04-08,reserved-1y,,,a,,4"]) == {"bought": -4}


def test_something_has_ended():
    assert causes(before=[OLD]) == {"ended": 3}


def test_usage_has_fallen():
    assert causes(np.where(HOURS < 92 * 24, 10, 8)) == {"usage": -2}


@pytest.mark.parametrize(("plan", "rate"), [("reserved-1y", "0.62"), ("savings-1y", "0.73")])
def test_a_price_has_fallen(plan, rate):
    assert causes(plan=plan, reprice=(rate, str(round(float(rate) - 0.062, 3)))) == {"prices": -1}


def test_all_at_once():
    machines = np.where(HOURS < 92 * 24, 10, 8)
    found = causes(machines, before=[OLD], after=["2026-04-08,reserved-1y,,,a,,4"], reprice=("0.62", "0.558"))
    assert found == {"bought": -3.6, "ended": 2.7, "prices": -0.7, "usage": -1.8}


def test_the_examples_month_on_the_screen_and_the_page():
    october = run(
        "recommend", EXAMPLES / "company/2026-10.csv.gz", "--today=2026-11-02", "--format=json"
    ).stdout
    arguments = (EXAMPLES / "company", "--today=2026-12-02", "--against", write("october.json", october))
    since = answer("recommend", *arguments, "--max-term=12", "--html=page.html")["since"]
    reasons = {cause["cause"]: cause["reason"] for cause in since["causes"]}
    assert (reasons["bought"].startswith("You have since bought"), "--max-term" in reasons["usage"]) == (
        True,
        True,
    )
    assert "Since the advice of 2026-11-02" in Path("page.html").read_text("utf-8")
    assert "Since the advice of 2026-11-02" in run("recommend", *arguments).stdout


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"currency": "EUR"}, "in EUR"),
        ({"as_of": "2027-01-01"}, "later than this log"),
        ({"as_of": None}, "lacks"),
    ],
)
def test_advice_that_cannot_be_compared(change, cause):
    arguments = (saved(log(1)), "--prices", menu("reserved-1y"))
    earlier = write("earlier.json", json.dumps(answer("recommend", *arguments) | change))
    assert cause in refusal("recommend", *arguments, "--against", earlier)
