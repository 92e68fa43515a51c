"""A study's plan, weighed and explained. `explained`, at the end, names the steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.advice import alternatives, caveats, charts, verdict
from advisor.advice.earlier import EarlierAdvice
from advisor.advice.idle import idle_beside_its_like, untaken_actions
from advisor.advice.ladders import ladder_of, unused_ladder
from advisor.advice.months import months_of, year_of
from advisor.advice.outcome import Outcome
from advisor.advice.passed import passed_over, why_nothing
from advisor.advice.planner import Planner
from advisor.advice.positions import position_after, position_with
from advisor.advice.prepaying import prepaying
from advisor.advice.purchases import Explainer, totals_of
from advisor.advice.renewals import due_soon, held_states, monthly_waste, recent_use
from advisor.advice.results import (
    Advice,
    AgainstAdvice,
    Alternative,
    BindingLimit,
    Recommendation,
    Sharing,
    Totals,
)
from advisor.advice.scenarios import as_forecast, suppositions, under
from advisor.advice.sharing import idle_for_want_of_sharing, sharing_notices, sharing_of
from advisor.advice.shortfalls import contract_states, shortfall_notices
from advisor.advice.since import since
from advisor.advice.timeline import timeline
from advisor.advice.workloads import owners_of
from advisor.market.holdings import Holding
from advisor.market.repeated_week import left_in_week
from advisor.notices import Notice, alerts_in
from advisor.periods import DAY
from advisor.running import progress
from advisor.study import Study
from advisor_pricing import HOURS_PER_MONTH

#: A term more than this many times as long as the log is far longer than it.
FAR_LONGER = 3


@dataclass(frozen=True, kw_only=True)
class _Instead:
    """What else could be done today. These are found together, as some are the same review."""

    limits: tuple[BindingLimit, ...]
    shorter: tuple[Advice, ...]
    shorter_totals: Totals | None
    choices: tuple[Alternative, ...]
    sharing: Sharing
    notices: tuple[Notice, ...]


def _long_term(months: int, shorter: Sequence[Advice], planner: Planner) -> Notice:
    how = "lower the longest term to" if planner.study.options.max_term else "add --max-term"
    fix = "No shorter plan qualifies."
    if shorter:
        fix = f"For the best shorter choice, {how} {max(advice.term_months for advice in shorter)}."
    days = planner.snapshot.hour // DAY
    message = f"A {months}-month term is far longer than the {days} days in the log. {fix}"
    return Notice("long-term", message, planner.begun.today.total_commitment)


def _instead(planner: Planner) -> _Instead:
    study = planner.study
    others = alternatives.Others(planner)
    longest = alternatives.longest_term(planner.begun)
    is_far_longer = longest * HOURS_PER_MONTH > FAR_LONGER * planner.snapshot.hour
    shorter = others.shorter_term(longest) if is_far_longer else None
    purchases: list[Advice] = []
    if shorter:
        actions = planner.actions_of(shorter.plan)
        purchases, _ = Explainer(outcome=shorter, actions=actions, owners=owners_of(study)).explained()
    limits = tuple(others.binding_limits())
    sharing = sharing_of(planner)
    notices = [
        *caveats.binding_limits(limits, study.market.horizon // HOURS_PER_MONTH, study.prices.currency),
        *([_long_term(longest, purchases, planner)] if is_far_longer else ()),
        *sharing_notices(sharing, study.prices.currency),
        *_on_what_is_idle(planner, sharing),
    ]
    return _Instead(
        limits=limits,
        shorter=tuple(purchases),
        shorter_totals=totals_of(shorter) if shorter else None,
        choices=tuple(others.choices()),
        sharing=sharing,
        notices=tuple(notices),
    )


def _on_what_is_idle(planner: Planner, sharing: Sharing) -> Iterator[Notice]:
    """A commitment that a free action or sharing would put to use is explained by that."""
    untaken = dict(untaken_actions(planner)) | dict(idle_for_want_of_sharing(planner, sharing))
    yield from untaken.values()
    plan = planner.begun
    explained = [*untaken, *(action.old for action in plan.actions)]
    names = {item.origin.billed_as for item in explained} - {""}
    yield from idle_beside_its_like(
        [item for item in planner.study.live if item.end > plan.today.hour],
        uses=recent_use(planner.study),
        new=plan.today.purchases,
        snapshot=planner.snapshot,
        is_explained=lambda item: planner.priced[item] in explained or item.origin.billed_as in names,
    )


def _against_advice(outcome: Outcome, planner: Planner) -> AgainstAdvice | None:
    """Both plans are whole, so a change that only moves a saving to a later step costs nothing."""
    if planner.own is None:
        return None
    is_ours = planner.begun.purchases == planner.advised.purchases and not planner.begun.dropped
    ours = outcome if is_ours else planner.whole_year(planner.advised)
    yours, advised = (each.savings.sum(axis=0) for each in (outcome, ours))
    return AgainstAdvice(
        total_commitment=ours.plan.today.total_commitment,
        year_committed=ours.plan.total_commitment,
        saving_forgone=float((advised - yours).mean()),
        chance_of_loss=ours.risk(ours.today).chance_of_loss,
        is_the_advice=is_ours,
    )


def _own_purchases(planner: Planner) -> set[Holding]:
    """Those of the user's that we would not have made."""
    if planner.own is None:
        return set()
    return set(planner.in_steps(planner.begun).purchases) - set(planner.in_steps(planner.advised).purchases)


def recommendation(study: Study, earlier: EarlierAdvice | None = None) -> Recommendation:
    """Choose the plan or take the user's, weigh it, and say what could make it wrong."""
    planner = Planner(study)
    return explained(planner.whole_year(planner.begun), planner, earlier)


def explained(outcome: Outcome, planner: Planner, earlier: EarlierAdvice | None) -> Recommendation:
    """All that is said of the planner's plan. `outcome` is that of its whole year."""
    study = planner.study
    snapshot = planner.snapshot
    supposed = list(suppositions(planner))
    own = _own_purchases(planner)
    plan = outcome.plan
    actions = planner.actions_of(plan)
    explainer = Explainer(outcome=outcome, actions=actions, owners=owners_of(study), own=own)
    purchases, later = explainer.explained()
    totals = totals_of(outcome)
    months = months_of(outcome) if planner.is_long_enough else ()
    year = year_of(outcome) if planner.is_long_enough else None
    by_amount = charts.saving_by_amount(outcome) if study.options.with_charts else pd.DataFrame()
    against_advice = _against_advice(outcome, planner)
    progress.report("Weighing other choices", 2 / 3)
    instead = _instead(planner)

    in_force = [*plan.today.choice.bounds.held, *plan.today.purchases]
    left = left_in_week(snapshot.week, in_force)
    passed = passed_over(plan, planner.advised, left) if planner.is_long_enough else []
    ladder = ladder_of(planner)
    contracts = tuple(contract_states(planner.spent, outcome))
    notices = [
        *caveats.of_any_plan(planner, outcome),
        *instead.notices,
        *unused_ladder(planner, ladder),
        *shortfall_notices(contracts, study.prices.currency),
        *(notice for each in supposed for notice in each.notices),
    ]
    if purchases:
        first = verdict.commitment_in_words(totals, plan, study.prices.currency, is_own=bool(planner.own))
    else:
        first = "Your plan commits to nothing today." if planner.own else why_nothing(study, later, passed)
    if study.market.demand.machines and snapshot.hour < study.policy.algorithm.min_hours:
        notices.append(Notice("short-log", why_nothing(study, later, passed)))
    ranked = study.notices_with(notices)
    return Recommendation(
        as_of=study.as_of,
        today=study.market.demand.time(study.today),
        log_days=snapshot.hour / DAY,
        currency=study.prices.currency,
        verdict=verdict.whole(first, plan, study, ours=against_advice, ladder=ladder, contracts=contracts),
        purchases=tuple(purchases),
        later=tuple(later),
        totals=totals,
        year=year,
        shorter_term=instead.shorter,
        shorter_term_totals=instead.shorter_totals,
        held=tuple(held_states(planner, plan)),
        monthly_waste=monthly_waste(study),
        passed=tuple(passed),
        predictors=tuple(voter.name for voter in study.policy.algorithm.voters),
        prices=study.prices,
        pictures=charts.pictures(plan, left, study.prices.currency),
        money=charts.money_over_time(outcome),
        provenance=study.provenance,
        limits=instead.limits,
        min_saving=study.options.min_saving,
        months=months,
        alerts=alerts_in(ranked),
        cover=charts.cover_over_time(outcome),
        timeline=tuple(timeline(plan, study.market)),
        model_error=study.model_error,
        notices=ranked,
        before=position_with(plan.before, plan.today.hour, snapshot),
        after=position_after(plan),
        choices=instead.choices,
        prepaying=prepaying(plan.today.purchases, snapshot, study.policy.plan_filter),
        due_soon=due_soon(later, plan, study.market),
        by_amount=by_amount,
        sharing=instead.sharing,
        actions=tuple(actions),
        commitment_after_actions=totals.total_commitment if actions else None,
        against_advice=against_advice,
        since=since(earlier, planner) if earlier else None,
        scenarios=tuple(under(each, outcome) for each in supposed),
        as_forecast=as_forecast(outcome) if supposed else None,
        ladder=ladder,
        contracts=contracts,
    )
