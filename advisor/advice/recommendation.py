"""The last review of the log, explained. `recommendation`, at the end, names the steps."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd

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
    Month,
    Passed,
    PoolPicture,
    Prepaying,
    Recommendation,
    Sharing,
    Totals,
)
from advisor.advice.sharing import sharing_notices, sharing_of
from advisor.advice.steps import Step
from advisor.advice.verdict import commitment_in_words, qualified
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.held.placing import with_price
from advisor.market.holdings import Holding, renewals
from advisor.market.repeated_week import left_in_week
from advisor.notices import Notice, alerts_in
from advisor.periods import DAY, YEAR
from advisor.planning.forecasting_ahead import forecast_pools_ahead
from advisor.planning.review import BuyingPolicy
from advisor.prices.price_summary import old_prices
from advisor.prices.sale import old_rules
from advisor.running import progress
from advisor.running.workers import Task, working_on
from advisor.study import Study
from advisor.usage.money import unrecognised
from advisor_pricing import HOURS_PER_MONTH

#: A term more than this many times as long as the log is far longer than it.
FAR_LONGER = 3
#: The report draws this many of the pools that are bought for, the largest first.
PICTURES = 4
#: With fewer machine types, the work is over before workers would repay their start.
MANY_TYPES = 16


def _is_far_longer(now: Step) -> bool:
    return now.longest_term * HOURS_PER_MONTH > FAR_LONGER * now.projection.futures.snapshot.hour


def _long_term(
    now: Step, shorter: Sequence[Advice], policy: BuyingPolicy, commitment: float
) -> Iterator[Notice]:
    if not _is_far_longer(now):
        return
    days = now.projection.futures.snapshot.hour // DAY
    how = "lower the longest term to" if policy.plan_filter.max_term else "add --max-term"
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
    shorter = alternatives.shorter_term(now, study.policy) if _is_far_longer(now) else None
    return _Instead(
        limits=tuple(alternatives.binding_limits(now, study.policy)),
        shorter=tuple(explained(shorter)) if shorter else (),
        shorter_totals=_totals(shorter) if shorter else None,
        choices=tuple(alternatives.choices(now, study, can_prepay)),
    )


def _totals(step: Step) -> Totals:
    return totals_of(step.projection, alternatives.with_renewals(step))


def _with_what_is_held(now: Step, study: Study) -> tuple[Sharing, FreeActions]:
    """What would change if it were shared, or put to better use."""
    sharing = sharing_of(study, now.choice.purchases, now.projection.futures.snapshot)
    return sharing, free_actions(study, now, sharing)


def _automatic_renewals(study: Study, losing: Container[Holding], last: int) -> Iterator[Holding]:
    """Each term into which something held renews itself before the hour `last`."""
    for item in study.live:
        if item.commitment.life.renews and item not in losing:
            yield from renewals(with_price(item, study.market), last)


def _pictures(steps: Sequence[Step], left: Floats, currency: str) -> tuple[PoolPicture, ...]:
    snapshot = steps[0].choice.bounds.snapshot
    largest = sorted((new for step in steps for new in step.choice.purchases), key=lambda new: -new.fees)
    pools = list(dict.fromkeys(new.offer.pool for new in largest if new.offer.pool))
    return tuple(picture(snapshot, pool, left, currency) for pool in pools[:PICTURES])


@dataclass(frozen=True, kw_only=True)
class _Today:
    """The review of the log's last hour."""

    study: Study
    snapshot: Snapshot
    is_long_enough: bool  # the log, for any advice
    losing: Mapping[Holding, float]  # automatic renewals that the advice is to stop, and their saving
    held: Sequence[Holding]
    cores: int
    step: Step


def _review_today(study: Study) -> _Today:
    algorithm = study.policy.algorithm
    snapshot = Snapshot(study.forecaster, study.market.demand.hours)
    futures = Futures.for_explaining(snapshot, algorithm.voters)
    is_long_enough = snapshot.hour >= algorithm.min_hours
    losing = losing_renewals(study, futures) if is_long_enough else {}
    held = [item if item in losing else study.lasting(item) for item in study.live]
    cores = 1
    if is_long_enough:
        forecast_pools_ahead(snapshot, study.policy, held, aheads=(0, *steps_ahead(snapshot)))
        if len(study.market.machines) >= MANY_TYPES:
            cores = study.forecaster.cores
    progress.report("Choosing purchases", 0)
    return _Today(
        study=study,
        snapshot=snapshot,
        is_long_enough=is_long_enough,
        losing=losing,
        held=held,
        cores=cores,
        step=alternatives.todays_step(futures, study, held, cores),
    )


@dataclass(frozen=True, kw_only=True)
class _YearAhead:
    steps: list[Step]
    purchases: list[Advice]
    left: Floats  # the machines of last week that stay on demand after today's purchases
    passed: list[Passed]


def _year_ahead(today: _Today) -> _YearAhead:
    study = today.study
    bought = today.step.choice.purchases
    left = left_in_week(today.snapshot.week, study.market.rates, [*today.held, *bought])
    if not today.is_long_enough:
        return _YearAhead(steps=[], purchases=[], left=left, passed=[])
    steps = list(later_steps(today.step.projection.futures, study.policy, today.held, bought))
    return _YearAhead(
        steps=steps, purchases=later_purchases(steps), left=left, passed=passed_over(today.step, steps, left)
    )


@dataclass(frozen=True, kw_only=True)
class _Explanation:
    """All that follows from today's purchases."""

    verdict: str
    purchases: list[Advice]
    totals: Totals
    prepaying: Prepaying
    later: _YearAhead
    instead: _Instead
    sharing: Sharing
    free: FreeActions
    by_amount: pd.DataFrame


def _by_amount(now: Step, study: Study) -> pd.DataFrame:
    if not study.options.with_charts:
        return pd.DataFrame()
    return alternatives.saving_by_amount(now.projection)


def _explain(today: _Today) -> _Explanation:
    """Its parts do not depend on each other, so other cores begin on them while this one plans the year."""
    study = today.study
    now = today.step
    prepaid = prepaying(now.choice.purchases, today.snapshot, study.policy.plan_filter)
    get_instead = Task(partial(_instead, now, study, can_prepay=prepaid.more_upfront > 0))
    get_purchases = Task(lambda: (explained(now), _totals(now)))
    get_sharing = Task(partial(_with_what_is_held, now, study))
    get_by_amount = Task(partial(_by_amount, now, study))
    known = (*study.held, *(study.shared.held if study.shared else ()))
    with working_on([get_instead, get_purchases, get_sharing, get_by_amount], today.cores - 1, known):
        progress.report("Planning the year ahead", 1 / 3)
        later = _year_ahead(today)
        progress.report("Weighing other choices", 2 / 3)
        by_amount = get_by_amount()  # last first, as workers are the least likely to have begun it
        sharing, free = get_sharing()
        purchases, totals = get_purchases()
        instead = get_instead()
    if purchases:
        verdict = commitment_in_words(totals, study.prices.currency)
    else:
        verdict = why_nothing(study, later.purchases, later.passed)
    return _Explanation(
        verdict=verdict,
        purchases=purchases,
        totals=totals,
        prepaying=prepaid,
        later=later,
        instead=instead,
        sharing=sharing,
        free=free,
        by_amount=by_amount,
    )


def _notices_on_what_is_held(today: _Today, found: _Explanation) -> Iterator[Notice]:
    study = today.study
    yield from found.free.notices()
    yield from idle_beside_its_like(
        study.live,
        uses=recent_use(study),
        new=today.step.choice.purchases,
        snapshot=today.snapshot,
        is_explained=found.free.explains,
    )
    yield from sharing_notices(found.sharing, study.prices.currency)
    for item, saving in today.losing.items():
        yield stop_renewal(item, saving, study.market)


def _notices_on_the_review(today: _Today, found: _Explanation) -> Iterator[Notice]:
    study = today.study
    commitment = found.totals.total_commitment
    if today.is_long_enough:
        yield from caveats.sudden_drop(today.snapshot)
        yield from changes(today.snapshot)
    elif study.market.demand.machines:
        yield Notice("short-log", found.verdict)
    months = study.market.horizon // HOURS_PER_MONTH
    yield from caveats.binding_limits(found.instead.limits, months, study.prices.currency)
    yield from _long_term(today.step, found.instead.shorter, study.policy, commitment)
    if today.is_long_enough:
        yield from caveats.unseen_season(today.snapshot, commitment)
    yield from caveats.time_limit([today.step, *found.later.steps], found.totals.expected_saving)


def _notices_on_the_market(today: _Today, found: _Explanation) -> Iterator[Notice]:
    market = today.study.market
    options = today.study.options
    bought = today.step.choice.purchases
    yield from caveats.provider_rules(today.snapshot)
    yield from caveats.quotas(bought)
    yield from old_rules(options.current_day)
    yield from caveats.not_weighed(today.study.unweighed, today.snapshot.hour)
    yield from unrecognised(today.study.money)
    yield from caveats.estimated_prices(found.purchases, found.later.purchases)
    priced = [(market.machines[new.offer.cover.rows[0]], new.offer.plan) for new in bought]
    yield from old_prices(priced, options.current_day, has_file=options.prices is not None)


def _months(today: _Today) -> tuple[Month, ...]:
    study = today.study
    bought = today.step.choice.purchases
    held = [with_price(item, study.market) for item in study.live]
    held += _automatic_renewals(study, today.losing, last=max((new.end for new in bought), default=0))
    return months_ahead(today.snapshot, held, bought)


def recommendation(study: Study) -> Recommendation:
    """Review the log's last hour, explain the purchases, and say what could make them wrong."""
    today = _review_today(study)
    found = _explain(today)
    checks = (_notices_on_what_is_held, _notices_on_the_review, _notices_on_the_market)
    notices = study.notices_with(notice for check in checks for notice in check(today, found))

    snapshot = today.snapshot
    later = found.later
    renewing = _automatic_renewals(study, today.losing, last=snapshot.hour + YEAR)
    return Recommendation(
        as_of=study.as_of,
        log_days=snapshot.hour / DAY,
        currency=study.prices.currency,
        verdict=qualified(found.verdict, study, today.step.choice.purchases),
        purchases=tuple(found.purchases),
        later=tuple(later.purchases),
        totals=found.totals,
        shorter_term=found.instead.shorter,
        shorter_term_totals=found.instead.shorter_totals,
        held=tuple(held_states(study, later.steps, uses=recent_use(study), losing=today.losing)),
        passed=tuple(later.passed),
        predictors=study.policy.algorithm.voters,
        prices=study.prices,
        pictures=_pictures([today.step, *later.steps], later.left, study.prices.currency),
        money=money_over_time(today.step.projection),
        provenance=study.provenance,
        limits=found.instead.limits,
        months=_months(today),
        alerts=alerts_in(notices),
        cover=cover_over_time(today.step.projection),
        model_error=study.model_error,
        notices=notices,
        before=position_with([], study, snapshot),
        after=position_with(today.step.choice.purchases, study, snapshot),
        choices=found.instead.choices,
        prepaying=found.prepaying,
        due_soon=due_soon(later.purchases, renewing, study.market.demand),
        by_amount=found.by_amount,
        sharing=found.sharing,
        actions=found.free.actions,
        commitment_after_actions=found.free.after,
    )
