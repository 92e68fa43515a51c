"""The last review of the log, explained."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

from advisor.advice import caveats
from advisor.advice.cash import months_ahead
from advisor.advice.charts import cover_over_time, money_over_time, picture
from advisor.advice.idle import idle_beside_its_like
from advisor.advice.purchases import explained, totals_of
from advisor.advice.reasons import why_not
from advisor.advice.renewals import held_states, losing_renewals, recent_use, stop_renewal
from advisor.advice.results import Advice, BindingLimit, Passed, PoolPicture, Recommendation, Totals
from advisor.advice.steps import Step, first_step, later_steps
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.held import Held, renewals, with_price
from advisor.market.offers import Holding
from advisor.market.price_summary import old_prices
from advisor.market.sale import old_rules
from advisor.market.steady import left_in_week
from advisor.notices import Notice, alerts_in, messages
from advisor.periods import DAY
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
    if not any(quote.priced for quote in study.market.quotes):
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


def _longest_term(step: Step | None) -> int:
    return max((new.offer.plan.term_months for new in step.choice.purchases), default=0) if step else 0


def _is_far_longer(now: Step) -> bool:
    return _longest_term(now) * HOURS_PER_MONTH > FAR_LONGER * now.appraisal.futures.snapshot.hour


def _shorter_term(now: Step, mandate: Mandate) -> Step | None:
    """The best purchases of a shorter term, if there are any and today's is far longer than the log."""
    if not _is_far_longer(now):
        return None
    menu = replace(mandate.menu, max_term=_longest_term(now) - 1)
    step = first_step(now.appraisal.futures, replace(mandate, menu=menu), now.appraisal.held)
    return step if step.choice.purchases else None


def _long_term(now: Step, shorter: Step | None, mandate: Mandate, commitment: float) -> Iterator[Notice]:
    if not _is_far_longer(now):
        return
    days = now.appraisal.futures.snapshot.hour // DAY
    how = "lower the longest term to" if mandate.menu.max_term else "add --max-term"
    fix = (
        f"For the best shorter choice, {how} {_longest_term(shorter)}."
        if shorter
        else "No shorter plan qualifies."
    )
    message = f"A {_longest_term(now)}-month term is far longer than the {days} days in the log. {fix}"
    yield Notice("long-term", message, commitment)


def _payers(study: Study, losing: Container[Held], last: int) -> Iterator[Holding]:
    """What is held, and each term into which it renews itself before the hour `last`."""
    for item in study.live:
        holding = with_price(item, study.market)
        yield holding
        if item.commitment.renews and item not in losing:
            yield from renewals(holding, last)


def _pictures(steps: Sequence[Step], left: Floats, currency: str) -> tuple[PoolPicture, ...]:
    snapshot = steps[0].choice.bounds.snapshot
    largest = sorted((new for step in steps for new in step.choice.purchases), key=lambda new: -new.fees)
    pools = list(dict.fromkeys(new.offer.pool for new in largest if new.offer.pool))
    return tuple(picture(snapshot, pool, left, currency) for pool in pools[:PICTURES])


def recommendation(study: Study) -> Recommendation:
    market, mandate, currency = study.market, study.mandate, study.prices.currency
    snapshot = Snapshot(study.forecaster, market.demand.hours)
    futures = Futures.for_explaining(snapshot, mandate.strategy.voters)
    is_long_enough = snapshot.hour >= mandate.strategy.min_hours
    losing = losing_renewals(study, futures) if is_long_enough else {}
    held = [item.holding if item in losing else study.lasting(item) for item in study.live]

    now = first_step(futures, mandate, held)
    bought = now.choice.purchases
    steps = list(later_steps(futures, mandate, held, bought)) if is_long_enough else []
    purchases = explained(now)
    later = sorted((advice for step in steps for advice in explained(step)), key=lambda advice: advice.date)
    totals = totals_of(now.appraisal, _value(now))
    limits = tuple(_binding(now, mandate))
    left = left_in_week(snapshot.week, market.rates, [*held, *bought])
    passed = _passed(now, steps, left) if is_long_enough else []
    verdict = _verdict(totals, currency) if purchases else _why_nothing(study, later, passed)
    shorter = _shorter_term(now, mandate)
    uses = recent_use(study)

    priced = [(market.machines[new.offer.cover.rows[0]], new.offer.plan) for new in bought]
    checks = [
        idle_beside_its_like(study.live, uses, bought, snapshot),
        (stop_renewal(item, saving, market) for item, saving in losing.items()),
        caveats.sudden_drop(snapshot) if is_long_enough else (),
        [Notice("short-log", verdict)] if market.demand.machines and not is_long_enough else (),
        caveats.binding_limits(limits, market.horizon // HOURS_PER_MONTH, currency),
        _long_term(now, shorter, mandate, totals.total_commitment),
        caveats.unseen_season(snapshot, totals.total_commitment) if is_long_enough else (),
        caveats.time_limit([now, *steps], totals.expected_saving),
        caveats.provider_rules(snapshot, bought),
        caveats.quotas(bought),
        old_rules(),
        caveats.not_weighed(study.unweighed, snapshot.hour),
        caveats.estimated_prices(purchases, later),
        old_prices(priced, market.options.prices is not None),
    ]
    notices = study.notices_with(notice for check in checks for notice in check)
    payers = list(_payers(study, losing, max((new.end for new in bought), default=0)))
    return Recommendation(
        as_of=study.as_of,
        log_days=snapshot.hour / DAY,
        currency=currency,
        verdict=verdict,
        purchases=tuple(purchases),
        later=tuple(later),
        totals=totals,
        shorter_term=tuple(explained(shorter)) if shorter else (),
        shorter_term_totals=totals_of(shorter.appraisal, _value(shorter)) if shorter else None,
        held=tuple(held_states(study, steps, uses=uses, losing=losing)),
        passed=tuple(passed),
        predictors=mandate.strategy.voters,
        prices=study.prices,
        pictures=_pictures([now, *steps], left, currency),
        money=money_over_time(now.appraisal),
        warnings=messages(notices),
        provenance=study.provenance,
        limits=limits,
        months=months_ahead(snapshot, payers, bought),
        alerts=alerts_in(notices),
        cover=cover_over_time(now.appraisal),
        model_error=study.model_error,
        notices=notices,
    )
