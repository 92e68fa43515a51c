"""What else could be bought today: other choices, a shorter term, other amounts, and the cost of limits."""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from advisor.advice.later import MANY_POOLS
from advisor.advice.positions import position_with
from advisor.advice.projection import Projection, range_of
from advisor.advice.results import Alternative, BindingLimit
from advisor.advice.steps import Step, first_step
from advisor.arrays import NOISE
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.plan_filter import PlanFilter
from advisor.options import flag_of
from advisor.planning.objective import TIE, MeanSaving
from advisor.planning.review import BuyingPolicy
from advisor.running.workers import Task, working_on
from advisor.study import Study
from advisor_pricing.products import MONTHS_A_YEAR

#: Beside the advice, there are up to this many choices. The last resorts are tried only below the fewest.
FEWEST_CHOICES = 2
MOST_CHOICES = 3

_ONE_YEAR_ONLY = {"max_term": MONTHS_A_YEAR}
_SAVINGS_PLANS_ONLY = {"kinds": "savings-plan"}
#: The multiples of the advice whose saving is drawn.
MULTIPLES = (0.5, 0.75, 1.0, 1.25, 1.5)


def with_renewals(step: Step) -> float:
    """The saving over the longest term on offer. Nothing has to be renewed, so it is never below the saving
    without renewals, although it comes from a smaller sample."""
    projection = step.projection
    if not projection.new:
        return 0.0
    futures = Futures.for_choosing(projection.futures.snapshot, step.choice.bounds.algorithm.voters)
    renewed = MeanSaving(futures, projection.held).value(projection.new)
    return max(renewed, float(projection.savings.sum(axis=0).mean()))


def _instead(now: Step, policy: BuyingPolicy, get_step: Callable[[], Step] | None = None) -> Step:
    """Today's review under another policy, made only once. `get_step` has it from a worker."""
    futures = now.projection.futures
    review_here = partial(first_step, futures, policy, now.projection.held)
    return futures.snapshot.once(("instead", policy), get_step or review_here)


def _policy_with(study: Study, settings: Mapping[str, Any]) -> BuyingPolicy:
    return BuyingPolicy.of(study.policy.algorithm, replace(study.options, **settings))


def todays_step(futures: Futures, study: Study, held: Sequence[Holding], cores: int) -> Step:
    """The advice for today. Meanwhile, idle cores make the reviews that `choices` nearly always needs."""
    snapshot = futures.snapshot
    policy = study.policy
    futures.sample(policy.bounds(snapshot, held).most)  # or each worker would forecast anew
    likely = [_policy_with(study, _ONE_YEAR_ONLY)]
    if _shows_savings_plans_only(study, snapshot):
        likely.append(_policy_with(study, _SAVINGS_PLANS_ONLY))
    tasks = {other: Task(partial(first_step, futures, other, held)) for other in likely if other != policy}
    known = (futures, snapshot, *study.market.offers_with(held))
    with working_on(list(tasks.values()), cores - 1, known):
        now = first_step(futures, policy, held)
        if now.longest_term > MONTHS_A_YEAR:
            for other, get_step in tasks.items():
                _instead(now, other, get_step)
    return now


def _with_one_lifted(policy: BuyingPolicy, binding: Container[str]) -> dict[str, BuyingPolicy]:
    """By its flag, the policy without each limit that binds, and without each filter on plans."""
    lifted = {}
    for limit in policy.limits:
        if limit.option in binding:
            others = tuple(other for other in policy.limits if other is not limit)
            lifted[flag_of(limit.option)] = replace(policy, limits=others)
    for name, unset in {"max_term": None, "payments": (), "kinds": ()}.items():
        looser = policy.with_plans(**{name: unset})
        if looser != policy:
            lifted[flag_of(name)] = looser
    return lifted


def binding_limits(now: Step, policy: BuyingPolicy) -> Iterator[BindingLimit]:
    """Each limit is lifted in turn, and then all of them, since two can hide each other."""
    saving = with_renewals(now)

    def saving_forgone(other: BuyingPolicy) -> float:
        forgone = with_renewals(_instead(now, other)) - saving
        tie = TIE * saving if other.plan_filter != policy.plan_filter else 0.0
        return forgone if forgone > tie + NOISE else 0.0

    lifted = _with_one_lifted(policy, now.choice.binding)
    costs = {flag: saving_forgone(other) for flag, other in lifted.items()}
    if len(lifted) > 1 and not any(costs.values()):
        unlimited = BuyingPolicy(policy.algorithm, PlanFilter(hurdle=policy.plan_filter.hurdle))
        costs = {" and ".join(lifted): saving_forgone(unlimited)}
    yield from (BindingLimit(flag, forgone) for flag, forgone in costs.items() if forgone)


def shorter_term(now: Step, policy: BuyingPolicy) -> Step | None:
    """The best purchases of a shorter term than today's, if there are any."""
    terms = {offer.plan.term_months for offer in now.choice.bounds.snapshot.market.every_offer()}
    shorter = [term for term in terms if term < now.longest_term]
    if not shorter:
        return None
    step = _instead(now, policy.with_plans(max_term=max(shorter)))
    return step if step.choice.purchases else None


def _arguments(setting: str, value: str | float) -> tuple[str, str]:
    """As they are typed."""
    return flag_of(setting), value if isinstance(value, str) else f"{value:.12g}"


def _alternative(name: str, settings: Mapping[str, Any], projection: Projection, study: Study) -> Alternative:
    savings = projection.savings.sum(axis=0)
    return Alternative(
        name=name,
        options=tuple(word for setting in settings.items() for word in _arguments(*setting)),
        total_commitment=projection.commitment,
        upfront=sum(holding.upfront for holding in projection.new),
        expected_saving=float(savings.mean()),
        expected_first_year_saving=float(projection.first_year.sum()),
        saving_range=range_of(savings),
        chance_of_loss=float((savings < 0).mean()),
        savings_rate=position_with(projection.new, study, projection.futures.snapshot).savings_rate,
    )


def _can_cap(snapshot: Snapshot) -> bool:
    """A cap ties every pool into one program, which for many pools takes longer than the advice did."""
    return len(snapshot.active) <= MANY_POOLS


def _shows_savings_plans_only(study: Study, snapshot: Snapshot) -> bool:
    """That choice takes the place of the smaller amounts."""
    return not _can_cap(snapshot) and not study.options.kinds


def _candidates(now: Step, study: Study, can_prepay: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """A name and its settings, the most wanted first."""
    snapshot = now.projection.futures.snapshot
    new = now.projection.new
    before = position_with([], study, snapshot).coverage
    gain = position_with(new, study, snapshot).coverage - before
    if any(holding.upfront for holding in new):
        # --payment is the quicker to solve, but it would add to any that was given.
        has_payments = study.options.payments
        yield "nothing upfront", {"max_upfront": 0} if has_payments else {"payments": "no-upfront"}
    if now.longest_term > MONTHS_A_YEAR:
        yield "one year only", _ONE_YEAR_ONLY
    if _can_cap(snapshot):
        yield "a cautious amount", {"max_coverage": math.ceil(100 * (before + gain / 2))}
    if _shows_savings_plans_only(study, snapshot):
        yield "savings plans only", _SAVINGS_PLANS_ONLY
    if can_prepay and study.options.cost_of_capital is None:
        yield "prepay wherever cheaper", {"cost_of_capital": 0}


def choices(now: Step, study: Study, can_prepay: bool) -> list[Alternative]:
    """The advice, and then what other options would make the advice. No two buy the same."""
    found = {frozenset(now.choice.purchases): _alternative("advised", {}, now.projection, study)}
    if not now.choice.purchases:
        return list(found.values())

    def consider(name: str, settings: dict[str, Any]) -> None:
        step = _instead(now, _policy_with(study, settings))
        if purchases := frozenset(step.choice.purchases):
            found.setdefault(purchases, _alternative(name, settings, step.projection, study))

    for name, settings in _candidates(now, study, can_prepay):
        if len(found) <= MOST_CHOICES:
            consider(name, settings)
    if len(found) <= FEWEST_CHOICES and _can_cap(now.choice.bounds.snapshot):
        round_quarter = float(f"{now.projection.commitment / 4:.2g}")
        consider("a quarter of the commitment", {"max_commitment": round_quarter})
    return list(found.values())


def saving_by_amount(projection: Projection) -> pd.DataFrame:
    """By total commitment: the low, expected and high saving of more or less of the same purchases."""
    rows = {0.0: (0.0, 0.0, 0.0)}  # buying nothing saves nothing
    for multiple in MULTIPLES if projection.new else ():
        scaled = [replace(holding, quantity=multiple * holding.quantity) for holding in projection.new]
        billed = projection if multiple == 1 else replace(projection, new=scaled)
        savings = billed.savings.sum(axis=0)
        likely = range_of(savings)
        rows[multiple * projection.commitment] = (likely.low, float(savings.mean()), likely.high)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["low", "expected", "high"])
