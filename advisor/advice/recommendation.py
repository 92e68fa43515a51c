"""The last review of the log, explained."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

from advisor import progress
from advisor.advice import alternatives, caveats
from advisor.advice.actions.before_buying import FreeActions, free_actions
from advisor.advice.cash import months_ahead
from advisor.advice.changes import changes
from advisor.advice.charts import cover_over_time, money_over_time, picture
from advisor.advice.idle import idle_beside_its_like
from advisor.advice.later import due_soon, later_purchases, later_steps, steps_ahead
from advisor.advice.passed import passed_over, why_nothing
from advisor.advice.positions import position_with
from advisor.advice.prepaying import prepaying
from advisor.advice.purchases import explained, totals_of
from advisor.advice.renewals import held_states, losing_renewals, recent_use, stop_renewal
from advisor.advice.results import (
    Advice,
    Alternative,
    BindingLimit,
    PoolPicture,
    Recommendation,
    Sharing,
    Totals,
)
from advisor.advice.sharing import sharing_notices, sharing_of
from advisor.advice.steps import Step
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.held import Held, renewals, with_price
from advisor.market.offers import Holding
from advisor.market.price_summary import old_prices
from advisor.market.sale import old_rules
from advisor.market.steady import left_in_week
from advisor.notices import Notice, alerts_in, messages
from advisor.periods import DAY, YEAR
from advisor.planning.bounds import Bounds
from advisor.planning.groundwork import lay_groundwork
from advisor.planning.review import Mandate
from advisor.study import Study
from advisor.workers import Task, working_on
from advisor_pricing import HOURS_PER_MONTH

#: A term more than this many times as long as the log is far longer than it.
FAR_LONGER = 3
PICTURES = 4
#: With fewer machine types, the work is over before workers would repay their start.
MANY_TYPES = 16


def _verdict(totals: Totals, currency: str) -> str:
    low = totals.saving_range.low
    high = totals.saving_range.high
    mean = totals.expected_saving
    least = f"a loss of {-low:,.0f}" if low <= -0.5 else f"{abs(low):,.0f}"
    prices = ", at partly estimated prices" if totals.estimated else ""
    return (
        f"Commit {totals.total_commitment:,.0f} {currency} now to save an expected {mean:,.0f} "
        f"(8 times in 10, between {least} and {high:,.0f}){prices}."
    )


def _is_far_longer(now: Step) -> bool:
    return now.longest_term * HOURS_PER_MONTH > FAR_LONGER * now.appraisal.futures.snapshot.hour


def _long_term(now: Step, shorter: Sequence[Advice], mandate: Mandate, commitment: float) -> Iterator[Notice]:
    if not _is_far_longer(now):
        return
    days = now.appraisal.futures.snapshot.hour // DAY
    how = "lower the longest term to" if mandate.menu.max_term else "add --max-term"
    fix = "No shorter plan qualifies."
    if shorter:
        fix = f"For the best shorter choice, {how} {max(advice.term_months for advice in shorter)}."
    message = f"A {now.longest_term}-month term is far longer than the {days} days in the log. {fix}"
    yield Notice("long-term", message, commitment)


@dataclass(frozen=True)
class _Instead:
    """What other reviews of today would buy. They are made together, as some are the same review."""

    limits: tuple[BindingLimit, ...]
    shorter: tuple[Advice, ...]
    shorter_totals: Totals | None
    choices: tuple[Alternative, ...]


def _instead(now: Step, study: Study, can_prepay: bool) -> _Instead:
    shorter = alternatives.shorter_term(now, study.mandate) if _is_far_longer(now) else None
    return _Instead(
        limits=tuple(alternatives.binding_limits(now, study.mandate)),
        shorter=tuple(explained(shorter)) if shorter else (),
        shorter_totals=_totals(shorter) if shorter else None,
        choices=tuple(alternatives.choices(now, study, can_prepay)),
    )


def _totals(step: Step) -> Totals:
    return totals_of(step.appraisal, alternatives.with_renewals(step))


def _with_what_is_held(now: Step, study: Study) -> tuple[Sharing, FreeActions]:
    """What would change if it were shared, or put to better use."""
    sharing = sharing_of(study, now.choice.purchases, now.appraisal.futures.snapshot)
    return sharing, free_actions(study, now, sharing)


def _automatic_renewals(study: Study, losing: Container[Held], last: int) -> Iterator[Holding]:
    """Each term into which something held renews itself before the hour `last`."""
    for item in study.live:
        if item.commitment.renews and item not in losing:
            yield from renewals(with_price(item, study.market), last)


def _pictures(steps: Sequence[Step], left: Floats, currency: str) -> tuple[PoolPicture, ...]:
    snapshot = steps[0].choice.bounds.snapshot
    largest = sorted((new for step in steps for new in step.choice.purchases), key=lambda new: -new.fees)
    pools = list(dict.fromkeys(new.offer.pool for new in largest if new.offer.pool))
    return tuple(picture(snapshot, pool, left, currency) for pool in pools[:PICTURES])


def recommendation(study: Study) -> Recommendation:
    market = study.market
    mandate = study.mandate
    currency = study.prices.currency
    snapshot = Snapshot(study.forecaster, market.demand.hours)
    futures = Futures.for_explaining(snapshot, mandate.strategy.voters)
    is_long_enough = snapshot.hour >= mandate.strategy.min_hours
    losing = losing_renewals(study, futures) if is_long_enough else {}
    held = [item.holding if item in losing else study.lasting(item) for item in study.live]

    cores = study.forecaster.cores if is_long_enough and len(market.machines) >= MANY_TYPES else 1
    if is_long_enough:
        lay_groundwork(
            Bounds(snapshot=snapshot, strategy=mandate.strategy, menu=mandate.menu, held=held),
            (0, *steps_ahead(snapshot)),
        )
    progress.report("Choosing purchases", 0)
    now = alternatives.todays_step(futures, study, held, cores)
    bought = now.choice.purchases
    prepaid = prepaying(bought, snapshot, mandate.menu)
    get_instead = Task(partial(_instead, now, study, can_prepay=prepaid.more_upfront > 0))
    get_purchases = Task(lambda: (explained(now), _totals(now)))
    get_sharing = Task(partial(_with_what_is_held, now, study))
    get_by_amount = Task(
        partial(alternatives.saving_by_amount, now.appraisal) if market.options.with_charts else pd.DataFrame
    )
    known = (*study.held, *(study.shared.held if study.shared else ()))
    with working_on([get_instead, get_purchases, get_sharing, get_by_amount], cores - 1, known):
        progress.report("Planning the year ahead", 1 / 3)
        steps = list(later_steps(futures, mandate, held, bought)) if is_long_enough else []
        later = later_purchases(steps)
        left = left_in_week(snapshot.week, market.rates, [*held, *bought])
        passed = passed_over(now, steps, left) if is_long_enough else []
        progress.report("Weighing other choices", 2 / 3)
        by_amount = get_by_amount()  # last first, as workers are the least likely to have begun it
        sharing, free = get_sharing()
        purchases, totals = get_purchases()
        instead = get_instead()
    verdict = _verdict(totals, currency) if purchases else why_nothing(study, later, passed)
    uses = recent_use(study)

    priced = [(market.machines[new.offer.cover.rows[0]], new.offer.plan) for new in bought]
    checks = [
        free.notices(),
        idle_beside_its_like(study.live, uses, bought, snapshot, is_explained=free.explains),
        sharing_notices(sharing, currency),
        (stop_renewal(item, saving, market) for item, saving in losing.items()),
        caveats.sudden_drop(snapshot) if is_long_enough else (),
        changes(snapshot) if is_long_enough else (),
        [Notice("short-log", verdict)] if market.demand.machines and not is_long_enough else (),
        caveats.binding_limits(instead.limits, market.horizon // HOURS_PER_MONTH, currency),
        _long_term(now, instead.shorter, mandate, totals.total_commitment),
        caveats.unseen_season(snapshot, totals.total_commitment) if is_long_enough else (),
        caveats.time_limit([now, *steps], totals.expected_saving),
        caveats.provider_rules(snapshot, bought),
        caveats.quotas(bought),
        old_rules(market.options.current_day),
        caveats.not_weighed(study.unweighed, snapshot.hour),
        caveats.estimated_prices(purchases, later),
        old_prices(priced, market.options.current_day, market.options.prices is not None),
    ]
    notices = study.notices_with(notice for check in checks for notice in check)
    payers = [with_price(item, market) for item in study.live]
    payers += _automatic_renewals(study, losing, last=max((new.end for new in bought), default=0))
    renewing = _automatic_renewals(study, losing, last=snapshot.hour + YEAR)
    return Recommendation(
        as_of=study.as_of,
        log_days=snapshot.hour / DAY,
        currency=currency,
        verdict=verdict,
        purchases=tuple(purchases),
        later=tuple(later),
        totals=totals,
        shorter_term=instead.shorter,
        shorter_term_totals=instead.shorter_totals,
        held=tuple(held_states(study, steps, uses=uses, losing=losing)),
        passed=tuple(passed),
        predictors=mandate.strategy.voters,
        prices=study.prices,
        pictures=_pictures([now, *steps], left, currency),
        money=money_over_time(now.appraisal),
        warnings=messages(notices),
        provenance=study.provenance,
        limits=instead.limits,
        months=months_ahead(snapshot, payers, bought),
        alerts=alerts_in(notices),
        cover=cover_over_time(now.appraisal),
        model_error=study.model_error,
        notices=notices,
        before=position_with([], study, snapshot),
        after=position_with(bought, study, snapshot),
        choices=instead.choices,
        prepaying=prepaid,
        due_soon=due_soon(later, renewing, market.demand),
        by_amount=by_amount,
        sharing=sharing,
        actions=free.actions,
        commitment_after_actions=free.after,
    )
