"""Choices among purchases, and what a limit costs."""

import numpy as np
import pytest

import advisor
from advisor.planning import solver
from helpers import HELD_HEADER, HOURS, PRICE_HEADER, answer, bought, log, menu, reviewed, saved, write

YEAR = 8760


@pytest.fixture
def mixed_fleet():
    autoscaled = np.random.default_rng(1).poisson(40 + 15 * np.sin(2 * np.pi * HOURS / 24))
    return log({"m5.xlarge": autoscaled, "m5.2xlarge": 12, "c7i.large": autoscaled // 2}, region="eu-west-1")


def test_at_real_prices_a_slack_cap_changes_nothing(mixed_fleet):
    assert bought(reviewed(mixed_fleet, max_commitment=1e7)) == bought(reviewed(mixed_fleet))


@pytest.mark.slow
def test_at_real_prices_more_budget_or_more_kinds_never_save_less(mixed_fleet):
    def saving(**limits):
        return advisor.recommend(mixed_fleet, **limits).totals.saving_with_renewals

    assert saving(max_commitment=60_000) < saving(max_commitment=90_000) < saving()
    assert saving() >= 0.995 * max(saving(kinds=kind) for kind in ("compute", "standard", "family"))


def test_a_held_commitment_ends_when_usage_falls():
    """Of 5 machines left, the 6 held cover all for their last 100 days. After that the 4 new are in
    full use."""
    held = write("held.csv", HELD_HEADER, "2025-07-14,reserved-1y,aws,,m5.large,linux,6")
    prices = menu("reserved-1y", "reserved-3y")
    (purchase,) = advisor.recommend(log(10), prices=prices, commitments=held).purchases
    assert (purchase.plan, purchase.quantity) == ("reserved-3y", 4)
    assert purchase.saving_if_usage_falls["50"] == pytest.approx(4 * (3 * YEAR - 2400) - 4 * 0.43 * 3 * YEAR)


def test_withstand_by_hand():
    """After a fall of 70%, 30 machines earn 30 an hour, which pays for 30 / 0.62 = 48.4 reservations."""
    result = answer("recommend", saved(log(100)), "--prices", menu("reserved-1y"), "--withstand", 70)
    assert [p["quantity"] for p in result["purchases"]] == [48]
    assert result["totals"]["withstands"] == 70
    assert any(text.startswith("--withstand binds") for text in result["warnings"])


def test_max_coverage_counts_what_is_held_and_says_what_it_costs():
    held = write("held.csv", HELD_HEADER, "2026-03-01,reserved-1y,aws,,m5.large,linux,20")
    free, capped = (
        advisor.recommend(log(100), prices=menu("reserved-1y"), commitments=held, max_coverage=most)
        for most in (None, 50)
    )
    assert bought(capped) == [("reserved-1y", "m5.large", 30)]
    (limit,) = capped.limits
    assert limit.option == "--max-coverage"
    assert limit.saving_forgone == pytest.approx(
        free.totals.saving_with_renewals - capped.totals.saving_with_renewals
    )


def test_a_tie_goes_to_the_shorter_term_and_then_the_wider_plan():
    class Flat:
        name = "flat"

        def predict(self, history, horizon):
            return np.full(horizon, 10.0)

    def chosen(*plans):
        rows = (f"*,*,*,*,{plan},USD," for plan in ("on-demand,on_demand,,0,1", *plans))
        result = reviewed(log(10), prices=write("p.csv", PRICE_HEADER, *rows), predictors=Flat())
        return [purchase.plan for purchase in result.purchases]

    assert chosen("short,reserved,12,0,0.6", "long,reserved,36,0,0.599") == ["short"]
    assert chosen("short,reserved,12,0,0.6", "long,reserved,36,0,0.59") == ["long"]
    assert chosen("narrow,reserved,12,0,0.5995", "wide,savings_plan,12,0,0.6") == ["wide"]


def test_a_solve_that_hits_its_time_limit_says_so(monkeypatch, mixed_fleet):
    monkeypatch.setattr(solver, "SECONDS", 1e-9)
    assert any("time limit" in text for text in advisor.recommend(mixed_fleet).warnings)


def test_a_simple_rule_falls_back_to_the_plan_that_a_sku_has():
    rows = (
        "*,*,*,*,on-demand,on_demand,,0,1",
        "*,*,*,*,short,reserved,12,0,0.6",
        "*,*,a,*,long,reserved,36,0,0.4",
    )
    prices = write("p.csv", PRICE_HEADER, *(f"{row},USD," for row in rows))
    result = advisor.backtest(log({"a": 10, "b": 5}), prices=prices, policies=["lookback-30", "hindsight"])
    rule = result.policy("lookback-30")
    assert {(p.plan, p.sku, p.quantity) for p in rule.purchases} == {("long", "a", 10), ("short", "b", 5)}
    assert rule.cost == pytest.approx(result.policy("hindsight").cost)
    assert [policy.name for policy in result.policies] == ["lookback-30", "hindsight"]


def test_hindsight_is_exact_with_competing_plans():
    """10 machines run throughout and 5 more change type half way: reserve the 10, and let a plan
    follow the 5."""
    early = HOURS < 73 * 24
    usage = log({"a": 10, "b": 5 * early, "c": 5 * ~early})
    result = advisor.backtest(
        usage, prices=menu("reserved-1y", "savings-1y"), policies="hindsight", warmup_days=56
    )
    assert result.policy("hindsight").cost == pytest.approx((10 * 0.62 + 5 * 0.73) * 34 * 24)
