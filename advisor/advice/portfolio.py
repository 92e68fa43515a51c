"""What is held and how it does: the log, billed under the commitments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.advice.charts import bands
from advisor.advice.steps import related
from advisor.arrays import Floats
from advisor.frames import Tabular
from advisor.market.accounts import Account, account_of, billed, hours_used
from advisor.market.held import with_price
from advisor.market.market import Market
from advisor.market.offers import Holding
from advisor.market.steady import left_in_week
from advisor.periods import FOUR_WEEKS, WEEK
from advisor.provenance import Provenance
from advisor.study import Study
from advisor_pricing import HOURS_PER_MONTH


@dataclass(frozen=True)
class Figures:
    """`on_demand_cost` is that of all usage with no commitment. `cost` spreads each commitment over
    its hours."""

    on_demand_cost: float
    cost: float
    savings_rate: float
    coverage: float
    utilisation: float | None
    waste: float


@dataclass(frozen=True)
class MonthFigures(Figures):
    month: str


@dataclass(frozen=True)
class Performance:
    """One commitment over the part of the log in which it was in force. Shares are None if there is none."""

    plan: str
    kind: str
    covers: str
    service: str | None
    quantity: float
    start: pd.Timestamp
    end: pd.Timestamp
    end_is_assumed: bool
    origin: str
    on_demand_cost: float  # of the usage that it covered
    cost: float
    savings_rate: float | None
    coverage: float  # its share of all on-demand cost
    utilisation: float | None
    waste: float
    monthly_lapse_cost: float | None  # what letting it end would add, if usage holds. None once it has ended
    estimated: bool


@dataclass(frozen=True)
class Uncovered:
    usage: str
    on_demand_cost: float  # over the log
    monthly_cost: float  # at the pace of the last four weeks


@dataclass(frozen=True)
class Portfolio(Tabular):
    start: pd.Timestamp
    end: pd.Timestamp
    currency: str
    verdict: str
    totals: Figures
    commitments: tuple[Performance, ...]  # the first to end first
    months: tuple[MonthFigures, ...]
    uncovered: tuple[Uncovered, ...]  # the largest first
    series: pd.DataFrame  # by date: on-demand money per hour, and how much of it the commitments could cover
    warnings: tuple[str, ...]
    provenance: Provenance

    tables = ("commitments", "months", "uncovered")


def _figures(account: Account, listed: Floats, hours: slice) -> Figures:
    full, cost, covered, fees, waste = (
        float(values[hours].sum())
        for values in (listed, account.paid, account.covered, account.fees, account.waste)
    )
    return Figures(
        full,
        cost,
        1 - cost / full if full else 0.0,
        covered / full if full else 0.0,
        1 - waste / fees if fees else None,
        waste,
    )


def _lapse_cost(holding: Holding, live: Sequence[Holding], market: Market) -> float:
    is_shared = any(not other.offer.is_reservation for other in live)
    others = [
        h for h in live if h is not holding and (is_shared or related(h.offer.pool, holding.offer.pool))
    ]
    week = market.demand.running[:, -WEEK:]
    without, with_it = (left_in_week(week, market.rates, held) for held in (others, [*others, holding]))
    return (
        float((market.rates @ (without - with_it)).mean() - holding.quantity * holding.offer.cost)
        * HOURS_PER_MONTH
    )


def _verdict(totals: Figures, commitments: Sequence[Performance], currency: str) -> str:
    if totals.utilisation is None:
        held = "No commitment was in force during the log" if commitments else "No commitment is held"
        return f"{held}: all {totals.on_demand_cost:,.0f} {currency} was paid on demand."
    saved, is_estimate = totals.on_demand_cost - totals.cost, any(c.estimated and c.cost for c in commitments)
    return (
        f"Your commitments {'saved' if saved >= 0 else 'lost'} "
        f"{'an estimated ' * is_estimate}{abs(saved):,.0f} {currency} ({abs(totals.savings_rate):.1%}). "
        f"They covered {totals.coverage:.0%} of the usage and were {totals.utilisation:.0%} used."
    )


def portfolio_of(study: Study) -> Portfolio:
    market, demand = study.market, study.market.demand
    holdings = [with_price(item, market) for item in study.held]
    done = billed(market, holdings, 0)
    account, listed = account_of(market, holdings, 0, done), (market.rates + market.licences) @ demand.running
    totals, live, commitments = (
        _figures(account, listed, slice(None)),
        [h for h in holdings if h.end > demand.hours],
        [],
    )
    for item, holding, use in zip(study.held, holdings, hours_used(done, holdings, 0), strict=True):
        offer, hours = holding.offer, float(holding.in_force(np.arange(demand.hours)).sum())
        used, hourly = done.used[offer.cover], holding.quantity * offer.cost
        covered = (
            float(np.divide(done.served[offer.cover], used, out=np.zeros(len(used)), where=used > 0) @ use)
            * holding.capacity
        )
        commitments.append(
            Performance(
                offer.plan.name, offer.plan.kind, offer.covers(),
                offer.machine.service if offer.machine.sku else None,
                round(holding.quantity, 5), demand.time(holding.start), demand.time(holding.end),
                item.assumed_end, item.origin,
                covered, hourly * hours, 1 - hourly * hours / covered if covered else None,
                covered / (totals.on_demand_cost or 1),
                float(use.sum()) / hours if hours else None, hourly * max(hours - float(use.sum()), 0),
                _lapse_cost(holding, live, market) if holding.end > demand.hours and demand.hours else None,
                bool(offer.plan.estimate),
            )
        )  # fmt: skip
    names, firsts = np.unique(
        pd.date_range(demand.start, periods=demand.hours, freq="h").strftime("%Y-%m"), return_index=True
    )
    spans = zip(names.tolist(), firsts, [*firsts[1:], demand.hours], strict=False)
    uncovered = [
        Uncovered(
            machine.label(),
            float(rate * left.sum()),
            float(rate * left[-FOUR_WEEKS:].mean()) * HOURS_PER_MONTH,
        )
        for machine, rate, left in zip(market.machines, market.rates, done.left, strict=True)
        if rate * left.sum() >= 0.005
    ]
    series = (
        bands(listed, demand.end).assign(committed=bands(account.committed, demand.end)["mean"])
        if demand.hours
        else pd.DataFrame()
    )
    guessed = dict.fromkeys(h.offer.plan.name for h in holdings if h.offer.plan.estimate or not h.offer.cost)
    warnings = [
        f"The price of {', '.join(guessed)} is an estimate. Give what you pay in a total_commitment "
        "column of your list."
    ] * bool(guessed)
    return Portfolio(
        demand.start,
        demand.end,
        study.prices.currency,
        _verdict(totals, commitments, study.prices.currency),
        totals,
        tuple(sorted(commitments, key=lambda c: c.end)),
        tuple(
            MonthFigures(**vars(_figures(account, listed, slice(first, last))), month=name)
            for name, first, last in spans
        ),
        tuple(sorted(uncovered, key=lambda u: (-u.monthly_cost, -u.on_demand_cost))),
        series,
        study.warnings(warnings),
        study.provenance,
    )
