"""What must hold of the advice on any fleet. The fleets are random, and seeded."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from advisor.advice.purchases import totals_of, with_renewals
from advisor.planning.objective import TIE
from helpers import HELD_HEADER, START, bought, few_quick, log, reviewed, run, saved, write
from random_fleets import SKUS, fleet, prices

fleets = pytest.mark.parametrize("seed", few_quick(range(4)))


def advice(seed, **settings):
    return advisor.recommend(fleet(seed), prices=prices(seed), **settings)


def review(seed, **settings):
    return reviewed(fleet(seed), prices=prices(seed), **settings)


def objective(seed, **settings):
    return with_renewals(review(seed, **settings))


def as_held(result):
    rows = (
        f"{p.date:%Y-%m-%d},{p.plan},{p.provider},{p.region or ''},{p.sku or ''},{p.os or ''},{p.quantity}"
        for p in result.purchases
    )
    return write("held.csv", HELD_HEADER, *rows)


@fleets
def test_a_limit_that_does_not_bind_changes_nothing(seed):
    free = advice(seed)
    totals = free.totals
    capped = advice(
        seed,
        max_commitment=totals.total_commitment * 1.001,
        max_upfront=totals.upfront + 1,
        max_coverage=100,
        withstand=totals.withstands,
    )
    assert bought(capped) == bought(free) != []
    assert capped.limits == ()


@pytest.mark.parametrize("seed", few_quick(range(1, 3)))
@pytest.mark.parametrize("option", few_quick(["max_commitment", "max_upfront", "max_coverage", "withstand"]))
def test_a_looser_limit_never_lowers_the_objective(seed, option):
    free = totals_of(review(seed))
    whole = {"max_commitment": free.total_commitment, "max_upfront": free.upfront}.get(option, 100)
    shares = (0.9, 0.7, 0.5) if option == "withstand" else (0.2, 0.5, 0.8)
    values = [objective(seed, **{option: whole * share}) for share in shares]
    for tighter, looser in zip(values, [*values[1:], free.saving_with_renewals], strict=True):
        assert looser >= tighter * (1 - 2 * TIE)


@fleets
def test_a_longer_menu_never_lowers_the_objective(seed):
    whole = objective(seed)
    for settings in ({"kinds": "reserved"}, {"kinds": "savings-plan"}, {"max_term": 12}):
        assert whole >= objective(seed, **settings) * (1 - 2 * TIE)


@fleets
@pytest.mark.parametrize("caution", [None, 0.1])
def test_no_purchase_is_expected_to_lose(seed, caution):
    ending = START + pd.Timedelta(days=90 - 365)
    held = write("held.csv", HELD_HEADER, f"{ending:%Y-%m-%d},reserved-1y,aws,,m5.large,linux,12")
    result = advice(seed, commitments=held, caution=caution)
    assert result.purchases or result.later
    assert all(p.expected_saving > 0 for p in (*result.purchases, *result.later))


@fleets
def test_holding_the_advice_leaves_nothing_to_buy(seed):
    assert bought(review(seed, commitments=as_held(review(seed)))) == []


def partly_covered(provider):
    if provider == "azure":
        reserved = bills.azure(40, quantity=48.0, pricingModel="Reservation", resourceId="/vm/two")
        return pd.concat([bills.azure(40, quantity=72.0), reserved])
    if provider == "gcp":
        return bills.gcp_days(40, 5, cost=10, credits=bills.credit("COMMITTED_USAGE_DISCOUNT", -4))
    return bills.savings_plan_cur() if provider == "aws plan" else bills.reserved_cur(end=None)


@pytest.mark.parametrize("provider", ["aws", "aws plan", "azure", "gcp"])
def test_that_goes_for_a_bill_with_cover_of_its_own(provider):
    bill = saved(partly_covered(provider))
    first = advisor.recommend(bill)
    again = advisor.recommend(
        bill, commitments=write("held.csv", run("recommend", bill, "--format=csv").stdout)
    )
    assert first.purchases
    assert first.held
    assert (again.purchases, len(again.held)) == ((), len(first.held) + len(first.purchases))


@fleets
def test_order_changes_nothing(seed):
    rows = fleet(seed).sample(frac=1, random_state=seed)
    files = [saved(part, f"{sku}.csv") for sku, part in rows.groupby("sku")][::-1]
    mixed = advisor.recommend(files, prices=prices(seed))
    plain = advice(seed)
    assert bought(mixed) == bought(plain)
    assert mixed.totals.expected_saving == pytest.approx(plain.totals.expected_saving)


@fleets
def test_scaling_every_price_scales_the_money_and_nothing_else(seed):
    plain = advice(seed)
    dear = advisor.recommend(fleet(seed), prices=prices(seed, 150))
    assert [(p.plan, p.sku) for p in dear.purchases] == [(p.plan, p.sku) for p in plain.purchases]
    for one, other in zip(plain.purchases, dear.purchases, strict=True):
        # A savings plan is bought in steps of 0.001 an hour.
        assert other.quantity / (1 if one.sku else 150) == pytest.approx(one.quantity, abs=0.002)
    assert dear.totals.expected_saving == pytest.approx(150 * plain.totals.expected_saving, rel=1e-3)


def naive_bill(week, table, purchases):
    """The on-demand cost that these purchases cover in a mean hour. `week` has a column for each SKU."""
    rate = (table["hourly"] + table["upfront"] / (730 * table["term_months"].fillna(1))).to_dict()
    left = week.astype(float)
    full = pd.Series({sku: rate[sku, "on-demand"] for sku in week})
    for purchase in (p for p in purchases if p.sku):
        left[purchase.sku] = (left[purchase.sku] - purchase.quantity).clip(lower=0)
    for purchase in (p for p in purchases if not p.sku):
        money = pd.Series(float(purchase.quantity), week.index)
        for sku in sorted(week, key=lambda sku: rate[sku, purchase.plan] / full[sku]):
            served = np.minimum(left[sku], money / rate[sku, purchase.plan])
            left[sku] = left[sku] - served
            money = money - served * rate[sku, purchase.plan]
    return float(((week - left) @ full).mean()), float((week @ full).mean())


@fleets
def test_every_limit_holds_when_billed(seed):
    usage = fleet(seed)
    menu = prices(seed, plans=("reserved-3y", "savings-3y"))
    table = pd.read_csv(menu).set_index(["sku", "plan"])
    week = usage.pivot(index="timestamp", columns="sku", values="quantity")[-168:]

    def within(**limit):
        purchases = reviewed(usage, prices=menu, **limit).purchases
        assert purchases
        return purchases

    covered, whole = naive_bill(week, table, within(max_coverage=40))
    assert 0.3 < covered / whole <= 0.4 + 1e-9
    purchases = within(withstand=70)
    assert (
        naive_bill(week * 0.3, table, purchases)[0] * 3 * 8760
        >= sum(p.total_commitment for p in purchases) - 1e-3
    )
    purchases = within(max_commitment=40_000, max_upfront=15_000)
    assert sum(p.total_commitment for p in purchases) <= 40_000
    assert sum(p.upfront for p in purchases) <= 15_000


class Repeats:
    name = "repeats"

    def predict(self, history, horizon):
        return np.resize(history.to_numpy()[-168:], horizon)


@fleets
@pytest.mark.parametrize("budget", [np.inf, 60_000])
def test_with_a_known_future_it_is_within_one_percent_of_brute_force(seed, budget):
    draw = np.random.default_rng(seed)
    day = draw.integers(0, 9, (2, 24))
    menu = prices(seed, plans=("reserved-1y", "savings-1y"))
    rate = pd.read_csv(menu).set_index("plan").groupby("plan")["hourly"].apply(lambda x: x.to_numpy()[:2])
    full = rate["on-demand"]
    reserved = rate["reserved-1y"]
    planned = rate["savings-1y"]

    def saving(counts, plans):
        """For each size of savings plan."""
        left = np.maximum(day - counts[:, None], 0)
        money = np.repeat(plans[:, None], 24, axis=1)
        gain = full @ (day - left).mean(axis=1) - reserved @ counts - plans
        for index in np.argsort(planned / full):
            served = np.minimum(left[index], money / planned[index])
            money = money - served * planned[index]
            gain = gain + full[index] * served.mean(axis=1)
        return np.where((reserved @ counts + plans) * 8760 <= budget + 1e-6, gain, 0)

    best = max(saving(np.array(n), np.arange(0, 25, 0.005)).max() for n in product(range(9), repeat=2))
    usage = log({sku: np.tile(day[index], 70) for index, sku in enumerate(SKUS[:2])})
    limit = None if np.isinf(budget) else budget
    result = reviewed(usage, prices=menu, predictors=Repeats(), caution=0, max_commitment=limit)
    amounts = {p.sku: p.quantity for p in result.purchases}
    ours = saving(np.array([amounts.get(sku, 0) for sku in SKUS[:2]]), np.array([amounts.get(None, 0)]))
    assert ours[0] >= 0.99 * best > 0
