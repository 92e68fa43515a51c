"""The last review of the log, explained."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from advisor.advice import caveats
from advisor.advice.cash import months_ahead
from advisor.advice.charts import cover_over_time, money_over_time, picture
from advisor.advice.purchases import explained, totals_of
from advisor.advice.reasons import why_not
from advisor.advice.renewals import held_states
from advisor.advice.results import Advice, BindingLimit, Passed, Recommendation, Totals
from advisor.advice.steps import Step, first_step, later_steps
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.held import with_price
from advisor.market.price_summary import old_prices
from advisor.market.steady import left_in_week
from advisor.planning.objective import TIE, MeanSaving
from advisor.planning.review import Mandate
from advisor.plural import counted
from advisor.study import Study
from advisor_pricing import HOURS_PER_MONTH

#: A term more than this many times as long as the log is far longer than it.
FAR_LONGER = 3
PICTURES = 4


def _value(step: Step) -> float:
    appraisal = step.appraisal
    futures = Futures.for_choosing(appraisal.futures.snapshot, step.choice.bounds.strategy.voters)
    return MeanSaving(futures, appraisal.held).value(appraisal.new) if appraisal.new else 0.0


def _binding(now: Step, mandate: Mandate) -> Iterator[BindingLimit]:
    """Each limit is lifted in turn, and then all of them, since two can hide each other."""
    menu, value = mandate.menu, _value(now)
    lifted = {
        "--" + limit.option.replace("_", "-"): replace(
            mandate, limits=tuple(x for x in mandate.limits if x is not limit)
        )
        for limit in mandate.limits
        if limit.option in now.choice.binding
    }
    for flag, looser in (
        ("--max-term", replace(menu, max_term=None)),
        ("--payment", replace(menu, payments=())),
        ("--kind", replace(menu, kinds=())),
    ):
        if looser != menu:
            lifted[flag] = replace(mandate, menu=looser)

    def cost(other: Mandate) -> float:
        forgone = _value(first_step(now.appraisal.futures, other, now.appraisal.held)) - value
        return forgone if forgone > TIE * value * (other.menu != menu) + 1e-9 else 0.0

    costs = {flag: forgone for flag, other in lifted.items() if (forgone := cost(other))}
    if not costs and len(lifted) > 1:
        costs = {" and ".join(lifted): cost(Mandate(mandate.strategy, type(menu)()))}
    yield from (BindingLimit(flag, forgone) for flag, forgone in costs.items() if forgone)


def _passed(now: Step, later: Sequence[Step], left: Floats) -> list[Passed]:
    """Pools that no purchase touches, the dearest first."""
    bounds = now.choice.bounds
    market, before = (
        bounds.snapshot.market,
        left_in_week(bounds.snapshot.week, bounds.snapshot.market.rates, bounds.held),
    )
    waiting = {row for step in later for new in step.choice.purchases for row in new.offer.cover.weight_of}
    found = []
    for pool in (pool for pool in market.pools if pool.scope == "machine"):
        if (before[pool.rows] - left[pool.rows]).max() < 1e-9 and pool.rows[0] not in waiting:
            monthly = float(market.rates[pool.rows] @ left[pool.rows].mean(axis=1)) * HOURS_PER_MONTH
            label = market.machines[pool.rows[0]].label() if len(pool.rows) == 1 else pool.label()
            found.append(
                Passed(
                    label, monthly, why_not(bounds, pool, pool.sizes @ left[pool.rows], now.choice.binding)
                )
            )
    return sorted(found, key=lambda passed: (-passed.monthly_on_demand, passed.pool))


def _why_nothing(study: Study, later: Sequence[Advice], passed: Sequence[Passed]) -> str:
    demand, need = study.market.demand, study.mandate.strategy.min_hours
    if not demand.machines:
        return "Commit to nothing: the input has no virtual machine hours, and no other usage to cover."
    if demand.hours < need:
        return (
            f"Commit to nothing yet: the log covers {demand.hours / 24:.3g} days, too few to defend a "
            f"commitment. It needs {counted(math.ceil((need - demand.hours) / 24), 'more day')}."
        )
    if not any(quote.commitments for quote in study.market.quotes):
        return "No advice: none of the machine types has a commitment price."
    if later:
        return (
            f"Commit to nothing today. The first purchase falls due on {later[0].date:%Y-%m-%d}, if usage "
            "holds."
        )
    first = passed[0] if passed else None
    return "Commit to nothing" + (f": for {first.pool}, {first.reason}." if first else ".")


def _verdict(totals: Totals, currency: str) -> str:
    low, high, mean = totals.saving_range.low, totals.saving_range.high, totals.expected_saving
    least = f"a loss of {-low:,.0f}" if low <= -0.5 else f"{abs(low):,.0f}"
    return (
        f"Commit {totals.total_commitment:,.0f} {currency} now to save an expected {mean:,.0f} "
        f"(8 times in 10, between {least} and {high:,.0f}{'; rarely, far less' * (mean < low)})"
        f"{', at partly estimated prices' * totals.estimated}."
    )


def _shorter_term(now: Step, mandate: Mandate) -> tuple[Step | None, list[str]]:
    futures = now.appraisal.futures
    longest = max((new.offer.plan.term_months for new in now.choice.purchases), default=0)
    if longest * HOURS_PER_MONTH <= FAR_LONGER * futures.snapshot.hour:
        return None, []
    step = first_step(
        futures, replace(mandate, menu=replace(mandate.menu, max_term=longest - 1)), now.appraisal.held
    )
    months = max((new.offer.plan.term_months for new in step.choice.purchases), default=0)
    return step if months else None, [
        f"A {longest}-month term is far longer than the {futures.snapshot.hour // 24} days in the log. "
        + (
            "For the best shorter choice, "
            f"{'lower the longest term to' if mandate.menu.max_term else 'add --max-term'} {months}."
            if months
            else "No shorter plan qualifies."
        )
    ]


def recommendation(study: Study) -> Recommendation:
    market, mandate, held, currency = study.market, study.mandate, study.holdings, study.prices.currency
    snapshot = Snapshot(study.forecaster, market.demand.hours)
    futures, is_long_enough = (
        Futures.for_explaining(snapshot, mandate.strategy.voters),
        snapshot.hour >= mandate.strategy.min_hours,
    )
    now = first_step(futures, mandate, held)
    bought = now.choice.purchases
    steps = list(later_steps(futures, mandate, held, bought)) if is_long_enough else []
    purchases, later = (
        explained(now),
        sorted((a for step in steps for a in explained(step)), key=lambda a: a.date),
    )
    totals, limits = totals_of(now.appraisal, _value(now)), tuple(_binding(now, mandate))
    left = left_in_week(snapshot.week, market.rates, [*held, *bought])
    passed = _passed(now, steps, left) if is_long_enough else []
    verdict = _verdict(totals, currency) if purchases else _why_nothing(study, later, passed)
    shorter, too_long = _shorter_term(now, mandate)
    alerts = (*study.alerts, *caveats.idle_beside_its_like(held, bought, snapshot))
    stake, saving = totals.total_commitment, totals.expected_saving
    # Each warning has the money that hangs on it. What may be misread puts everything at stake.
    staked = [(math.inf, text) for text in (*alerts, *study.notes, *study.forecaster.failures.values())]
    if market.demand.machines:
        staked += [
            (math.inf, text) for text in (caveats.sudden_drop(snapshot) if is_long_enough else [verdict])
        ]
    staked += [
        (stake, text)
        for text in (
            *too_long,
            *(caveats.unseen_season(snapshot) if is_long_enough and snapshot.active else ()),
        )
    ]
    staked += [
        (saving, "The solver reached its time limit, so better purchases may exist.")
        for step in (now, *steps)
        if step.choice.timed_out
    ]
    staked += [
        (
            max(limit.saving_forgone, stake + 1),
            f"{limit.option} binds: it costs an expected {limit.saving_forgone:,.0f} {currency} of "
            f"saving over {market.horizon // HOURS_PER_MONTH} months.",
        )
        for limit in limits
    ]
    staked += [
        *caveats.provider_rules(snapshot, bought),
        *caveats.not_weighed(study.unweighed, snapshot.hour),
    ]
    staked += [
        (sum(p.expected_saving for p in purchases if p.estimated), text)
        for text in caveats.estimated_prices([*purchases, *later])
    ]
    priced = [(market.machines[h.offer.cover.rows[0]], h.offer.plan) for h in bought]
    staked += [
        (0, text) for text in (*old_prices(priced, market.options.prices is not None), *study.assumptions)
    ]
    largest = sorted(
        (new for step in (now, *steps) for new in step.choice.purchases), key=lambda new: -new.fees
    )
    pictured = list(dict.fromkeys(new.offer.pool for new in largest if new.offer.pool))[:PICTURES]
    return Recommendation(
        study.as_of,
        snapshot.hour / 24,
        currency,
        verdict,
        tuple(purchases),
        tuple(later),
        totals,
        tuple(explained(shorter)) if shorter else (),
        totals_of(shorter.appraisal, _value(shorter)) if shorter else None,
        tuple(held_states(market, study.held, steps)),
        tuple(passed),
        mandate.strategy.voters,
        study.prices,
        tuple(picture(snapshot, pool, left, currency) for pool in pictured),
        money_over_time(now.appraisal),
        tuple(dict.fromkeys(text for _, text in sorted(staked, key=lambda pair: -pair[0]))),
        study.provenance,
        limits,
        months_ahead(
            snapshot,
            [with_price(item, market) for item in study.held if item.holding.end > snapshot.hour],
            bought,
        ),
        alerts,
        cover_over_time(now.appraisal),
    )
