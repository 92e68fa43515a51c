"""What is held and how it has done: the bill's own figures, or the model's where there are none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.advice.actions.choosing import Chooser
from advisor.advice.charts import bands
from advisor.advice.earlier import EarlierAdvice
from advisor.advice.idle import WELL_USED
from advisor.advice.planner import Planner
from advisor.advice.renewals import monthly_waste, stop_renewal
from advisor.advice.results import Action, ContractState
from advisor.advice.shortfalls import contract_states, shortfall_notices
from advisor.advice.whose import OF_MACHINES
from advisor.commitments import State
from advisor.frames import Tabular
from advisor.held.past import MONEY, NONE, Past, past_of
from advisor.held.placing import with_price
from advisor.market.costs import hourly_costs
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.repeated_week import left_in_week
from advisor.notices import Notice
from advisor.periods import DAY, FOUR_WEEKS, WEEK
from advisor.planning.plan import related
from advisor.portfolio.chargeback import GroupFigures, groups_of
from advisor.portfolio.follow_up import FollowUp, follow_up, follow_up_notices
from advisor.provenance import Provenance
from advisor.study import Study
from advisor.tables.dates import timestamp
from advisor.usage.accounts import SHARED
from advisor.usage.charges.rows import month_of
from advisor.usage.money import HALF_A_CENT, Money
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.plans import QUANTITY_PLACES
from advisor_pricing.products import MONTHS_A_YEAR

#: The export of each provider that has amortised costs.
_EXPORTS = {
    "aws": "a CUR with all its columns, or FOCUS",
    "azure": "the amortized export, or FOCUS",
    "gcp": "the usage cost export with its costs and credits",
}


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
    """Those of one calendar month."""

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
    id: str | None = None  # the provider's
    owner: str | None = None  # an account
    scope: str = SHARED  # or what it is limited to
    renews: bool = False
    state: str = "active"
    paid: float | None = None  # cash, where the bill shows it


@dataclass(frozen=True)
class Uncovered:
    """A machine type's spend on demand."""

    usage: str
    on_demand_cost: float  # over the log
    monthly_cost: float  # at the pace of the last four weeks


@dataclass(frozen=True)
class Portfolio(Tabular):
    """What `portfolio` says."""

    start: pd.Timestamp
    end: pd.Timestamp
    currency: str
    verdict: str
    totals: Figures
    commitments: tuple[Performance, ...]  # the first to end first
    months: tuple[MonthFigures, ...]
    uncovered: tuple[Uncovered, ...]  # the largest first
    series: pd.DataFrame  # by date: on-demand money per hour, and how much of it the commitments could cover
    provenance: Provenance
    basis: str = "model"  # bill, where every figure is the bill's own
    model_error: float | None = None  # (modelled - billed) / billed, over the last four weeks
    notices: tuple[Notice, ...] = ()
    by: str | None = None  # what the groups are
    allocation: str = "billed"  # how unused money falls on them
    groups: tuple[GroupFigures, ...] = ()  # the dearest first
    actions: tuple[Action, ...] = ()  # the largest saving first
    follow_up: tuple[FollowUp, ...] = ()
    money: tuple[Money, ...] = ()  # the input's whole cost, each unit once
    monthly_waste: float = 0.0  # of all that is still held, at the pace of the last four weeks
    contracts: tuple[ContractState, ...] = ()  # their plan is that of `recommend`, with no limit

    tables = ("commitments", "months", "uncovered", "groups", "actions", "follow_up", "money", "contracts")


def _figures(rows: pd.DataFrame) -> Figures:
    on_demand_cost = float(rows["on_demand_cost"].sum())
    cost = float(rows["cost"].sum())
    fees = float(rows["committed"].sum())
    waste = float(rows["unused"].sum())
    is_use_known = fees and not rows["lacks_fee"].any()
    return Figures(
        on_demand_cost=on_demand_cost,
        cost=cost,
        savings_rate=1 - cost / on_demand_cost if on_demand_cost else 0.0,
        coverage=float(rows["covered"].sum()) / on_demand_cost if on_demand_cost else 0.0,
        utilisation=1 - waste / fees if is_use_known else None,
        waste=waste,
    )


def _months(rows: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp) -> Iterator[MonthFigures]:
    months = month_of(rows["day"])
    if start >= end:
        return
    first = np.datetime64(start.tz_localize(None), "M")
    last = np.datetime64((end - pd.Timedelta(seconds=1)).tz_localize(None), "M")
    for month in np.arange(first, last + 1):
        yield MonthFigures(**vars(_figures(rows[months == month.astype(int)])), month=str(month))


def _uncovered(rows: pd.DataFrame, market: Market) -> list[Uncovered]:
    rows = rows[(rows["held"] == NONE) & (rows["usage"] != "")]
    hours = market.demand.hours
    first_day = market.day_of(max(hours - FOUR_WEEKS, 0))
    months = max(hours - max(market.hour_at(first_day), 0), 1) / HOURS_PER_MONTH
    is_recent = rows["day"].between(first_day, market.day_of(hours - 1))
    costs = rows.assign(recent=rows["cost"].where(is_recent, 0.0)).groupby("usage")[["cost", "recent"]].sum()
    found = [
        Uncovered(usage, cost, recent / months)
        for usage, cost, recent in costs.itertuples()
        if cost >= HALF_A_CENT
    ]
    return sorted(found, key=lambda usage: (-usage.monthly_cost, -usage.on_demand_cost))


def _lapse_cost(holding: Holding, live: Sequence[Holding], market: Market) -> float:
    """A month of it, by the biller."""
    is_shared = any(not other.offer.is_reservation for other in live)
    others = [
        h for h in live if h is not holding and (is_shared or related(h.offer.pool, holding.offer.pool))
    ]
    week = market.demand.running[:, -WEEK:]
    without = left_in_week(week, others)
    with_it = left_in_week(week, [*others, holding])
    avoided = float((market.rates @ (without - with_it)).mean())
    return (avoided - holding.quantity * holding.offer.cost) * HOURS_PER_MONTH


def _last_weeks_saving(rows: pd.DataFrame) -> float:
    """A month at its pace, for a commitment whose saving the biller cannot tell."""
    rows = rows[rows["day"] > rows["day"].max() - WEEK // DAY]
    hours = max(rows["day"].nunique(), 1) * DAY
    return float(rows["covered"].sum() - rows["cost"].sum()) / hours * HOURS_PER_MONTH


def _monthly_lapse_cost(
    holding: Holding, live: Sequence[Holding], rows: pd.DataFrame, study: Study
) -> float | None:
    """None once it has ended."""
    hours = study.market.demand.hours
    if holding.end <= hours:
        return None
    if holding.elsewhere or study.ledger.currency != study.prices.currency:
        return _last_weeks_saving(rows)
    return _lapse_cost(holding, live, study.market) if hours else None


def _state(item: Holding, hours: int) -> str:
    state = item.commitment.life.state
    if state.has_ended or state is State.PENDING:
        return state.value
    if item.end <= hours:
        return State.RETIRED.value
    return (State.QUEUED if item.start > hours else state).value


def _performances(
    study: Study, holdings: Sequence[Holding], past: Past, all_on_demand: float
) -> Iterator[Performance]:
    demand = study.market.demand
    live = [holding for holding in holdings if holding.end > demand.hours]
    by_holding = dict(iter(past.rows[["held", "day", "lacks_fee", *MONEY]].groupby("held")))
    for index, holding in enumerate(holdings):
        offer = holding.offer
        commitment = holding.commitment
        rows = by_holding.get(index, past.rows.iloc[:0])
        figures = _figures(rows)

        is_read = len(rows) and holding.provider not in past.modelled_providers and index not in past.idle
        has_ended = commitment.life.state.has_ended
        yield Performance(
            plan=offer.plan.name,
            kind=offer.plan.kind,
            covers=holding.covers(),
            service=offer.machine.service if offer.machine.sku else None,
            quantity=round(holding.quantity, QUANTITY_PLACES),
            start=demand.time(holding.start),
            end=commitment.life.end if has_ended else demand.time(holding.end),
            end_is_assumed=holding.commitment.end_is_assumed,
            origin=commitment.origin.where,
            on_demand_cost=figures.on_demand_cost,
            cost=figures.cost,
            savings_rate=figures.savings_rate if figures.on_demand_cost else None,
            coverage=figures.on_demand_cost / (all_on_demand or 1),
            utilisation=figures.utilisation,
            waste=figures.waste,
            monthly_lapse_cost=_monthly_lapse_cost(holding, live, rows, study),
            estimated=index in past.idle or (not is_read and bool(offer.plan.estimate)),
            id=commitment.origin.identity or None,
            owner=commitment.origin.owner or None,
            scope=holding.scope,
            renews=commitment.life.renews,
            state=_state(holding, demand.hours),
            paid=float(rows["paid"].sum()) if rows["paid"].notna().any() else None,
        )


def _verdict(totals: Figures, commitments: Sequence[Performance], currency: str, is_estimate: bool) -> str:
    if totals.utilisation is None and not totals.coverage:
        held = "No commitment was in force during the log" if commitments else "No commitment is held"
        return f"{held}: all {totals.on_demand_cost:,.0f} {currency} was paid on demand."
    saved = totals.on_demand_cost - totals.cost
    is_estimate = (
        is_estimate or totals.utilisation is None or any(c.estimated and c.cost for c in commitments)
    )
    amount = f"{'an estimated ' if is_estimate else ''}{abs(saved):,.0f} {currency}"
    used = ", and the bill does not show how much of them was used"
    if totals.utilisation is not None:
        used = f" and were {totals.utilisation:.0%} used"
    return (
        f"Your commitments {'saved' if saved >= 0 else 'lost'} {amount} ({abs(totals.savings_rate):.1%}). "
        f"They covered {totals.coverage:.0%} of the usage{used}."
    )


def _estimates(
    study: Study, holdings: Sequence[Holding], past: Past, commitments: Sequence[Performance]
) -> Iterator[Notice]:
    """Each figure that is not the bill's own is named."""
    guessed = [
        performance
        for performance, holding in zip(commitments, holdings, strict=True)
        if performance.estimated or not (performance.cost or holding.offer.cost)
    ]
    if guessed:
        yield Notice(
            "estimated-price",
            f"The price of {', '.join(dict.fromkeys(c.plan for c in guessed))} is an estimate. Give what you "
            "pay in a total_commitment column of your list.",
            sum(c.cost for c in guessed),
        )
    for index in past.idle:
        yield Notice(
            "not-in-bill",
            f"{study.held[index].label()} is listed and covered nothing, but the bill has no row for it. Its "
            f"cost of {commitments[index].cost:,.2f} is added to the bill's figures as waste, and is an "
            "estimate.",
            commitments[index].cost,
        )
    if past.estimated_on_demand:
        yield Notice(
            "estimated-on-demand",
            "The bill does not say what some covered usage would have cost on demand, or leaves out the "
            f"sustained-use discount that it would have earned. {past.estimated_on_demand:,.2f} is an "
            "estimate.",
            past.estimated_on_demand,
        )
    for provider in past.modelled_providers if study.is_bill else ():
        if provider in _EXPORTS:
            yield Notice(
                "modelled-past",
                f"Some or all of the {provider} usage has no amortised costs in {study.ledger.currency}, so "
                f"its figures are simulated. For the bill's own, give {_EXPORTS[provider]}.",
            )


def _losing_renewals(study: Study, commitments: Sequence[Performance]) -> Iterator[Notice]:
    for item, performance in zip(study.held, commitments, strict=True):
        monthly_saving = performance.monthly_lapse_cost or 0
        if item.commitment.life.renews and monthly_saving < 0:
            yield stop_renewal(item, monthly_saving * item.offer.plan.term_months, study.market)


def _series(study: Study, holdings: Sequence[Holding]) -> pd.DataFrame:
    market = study.market
    demand = study.market.demand
    if not demand.hours or study.ledger.currency != study.prices.currency:
        return pd.DataFrame()
    costs = hourly_costs(market, holdings, first=0)
    usage = bands((market.rates + market.licences) @ demand.running, demand.end)
    return usage.assign(committed=bands(costs.committed, demand.end)["mean"])


def _without_action(chooser: Chooser, study: Study) -> Iterator[Notice]:
    acted_on = {item for item, _ in chooser.changes}
    for item, hourly in chooser.waste.items():
        tolerated = (1 - WELL_USED) * item.amortised
        if item in acted_on or not 0 < tolerated < hourly:
            continue
        why = "its provider has no way out that would save more"
        if item.commitment.end_is_assumed:
            why = "a way out cannot be weighed without its end date"
        elif study.options.leaves_usage_out:
            why = "no way out was found for the usage that is kept"
        monthly = hourly * HOURS_PER_MONTH
        yield Notice(
            "no-action", f"{item.label()} wastes {monthly:,.0f} a month, but {why}.", MONTHS_A_YEAR * monthly
        )


def _simulated_split(past: Past, study: Study) -> Iterator[Notice]:
    by = study.options.by
    if past.modelled_providers and study.held and by not in (None, *OF_MACHINES):
        yield Notice(
            "modelled-past",
            "No bill says whose hours were covered, so the split is an estimate: cover falls evenly on all "
            "who ran a machine type on each day.",
        )


def _contracts(study: Study) -> tuple[ContractState, ...]:
    if not study.options.contracts:
        return ()
    planner = Planner(study)
    return tuple(contract_states(planner.spent, planner.whole_year(planner.advised)))


def portfolio_of(study: Study, earlier: EarlierAdvice | None = None) -> Portfolio:
    """The figures of all that is held, and of any `earlier` advice."""
    contracts = _contracts(study)
    study = study.as_read
    market = study.market
    demand = study.market.demand
    currency = study.ledger.currency
    past = past_of(market, study.pricer, study.held, study.ledger)
    # The bill's figures take in a last day that the advice leaves out as only partly reported.
    end = max(filter(None, (demand.end, timestamp(study.ledger.last_second))))
    totals = _figures(past.rows)
    holdings = [with_price(item, market) for item in study.held]
    commitments = list(_performances(study, holdings, past, totals.on_demand_cost))
    chooser = Chooser(study, is_free_only=False)
    checks = [
        shortfall_notices(contracts, study.prices.currency),
        _estimates(study, holdings, past, commitments),
        _losing_renewals(study, commitments),
        _without_action(chooser, study),
        _simulated_split(past, study),
        follow_up_notices(earlier, study, end) if earlier else (),
    ]
    notices = study.notices_with(notice for check in checks for notice in check)
    return Portfolio(
        start=demand.start,
        end=end,
        currency=currency,
        verdict=_verdict(totals, commitments, currency, bool(past.estimated_on_demand)),
        totals=totals,
        commitments=tuple(sorted(commitments, key=lambda performance: performance.end)),
        months=tuple(_months(past.rows, demand.start, end)),
        uncovered=tuple(_uncovered(past.rows, market)),
        series=_series(study, holdings),
        provenance=study.provenance,
        basis=past.basis,
        model_error=study.model_error,
        notices=notices,
        money=study.money,
        monthly_waste=monthly_waste(study),
        contracts=contracts,
        by=study.options.by,
        allocation=study.options.allocate,
        groups=tuple(groups_of(past, study)),
        actions=tuple(chooser.actions),
        follow_up=tuple(follow_up(earlier, study, past, end)) if earlier else (),
    )
