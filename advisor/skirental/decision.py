"""One rent-or-buy answer: the algorithm, its caution, and the ratios that result."""

import bisect
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from advisor.errors import AdvisorError
from advisor.notices import Notice, messages
from advisor.skirental.algorithms import best_deterministic, check_caution, majority, rule_for
from advisor.skirental.optimal import optimal_policy
from advisor.skirental.policy import Policy, ratio_if_right, worst_case
from advisor.skirental.shops import Problem, Shop

#: Halfway between trusting a prediction and ignoring it, as in most of the paper's experiments.
DEFAULT_CAUTION = 0.5
#: Cautions from 0 to 1 are tried in this many steps: finely by bisection, and coarsely one by one.
RATIO_STEPS = 1000
PAST_STEPS = 100
TRADE_OFF_STEPS = 10
#: Ratios are printed to this many places.
RATIO_PLACES = 4
#: By how much a ratio may pass a cap that it meets: through floats alone, and through the solver.
FLOAT_SLACK = 1e-12
SOLVER_SLACK = 1e-6
#: Costs that agree to this many places are a tie.
COST_PLACES = 9
Past = Sequence[tuple[float, int]]


@dataclass(frozen=True)
class Bound:
    """A ratio, and the money at the use that causes it."""

    ratio: float
    days: int | None
    cost: float | None
    hindsight: float | None


@dataclass(frozen=True)
class TradeOff:
    """What one setting risks, and what it costs when the prediction is right."""

    algorithm: str
    caution: float | None
    worst_case_ratio: float
    ratio_if_right: float


@dataclass(frozen=True)
class Decision:
    """The shop and day that were drawn from `policy`, and that policy's exact ratios."""

    problem: Problem
    algorithm: str
    caution: float | None
    votes: int
    voters: int
    policy: Policy
    shop: str
    buy_on: int | None
    worst: Bound
    if_right: Bound | None
    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return messages(self.notices)


def _bound(problem: Problem, policy: Policy, found: tuple[float, int | None]) -> Bound:
    ratio, days = found
    if days is None:
        return Bound(ratio=ratio, days=None, cost=None, hindsight=None)
    used = np.array([days])
    return Bound(
        ratio=ratio,
        days=days,
        cost=float(policy.expected_cost(used)[0]),
        hindsight=float(problem.hindsight(used)[0]),
    )


def _paper(problem: Problem, votes: int, voters: int, caution: float, randomized: bool) -> Policy:
    return rule_for(
        problem=problem, votes=votes, voters=voters, caution=caution, randomized=randomized
    ).policy(problem.horizon)


def _too_low(max_ratio: float, least: float) -> AdvisorError:
    scale = 10**RATIO_PLACES
    enough = math.ceil(least * scale - SOLVER_SLACK) / scale
    return AdvisorError(
        f"this algorithm cannot keep the worst case under {max_ratio:g}: the least possible is {least:.4f}",
        f"Raise --max-ratio to {enough:g}. No algorithm goes lower than --algorithm optimal.",
    )


def caution_for_ratio(problem: Problem, votes: int, voters: int, randomized: bool, max_ratio: float) -> float:
    """The lowest caution, in steps of 0.001, whose worst case is at most `max_ratio`."""

    def worst(step: int) -> float:
        policy = _paper(problem, votes, voters, caution=step / RATIO_STEPS, randomized=randomized)
        return worst_case(problem, policy)[0]

    def holds(step: int) -> bool:
        return worst(step) <= max_ratio + FLOAT_SLACK

    if holds(0):
        return 0.0
    if not holds(RATIO_STEPS):
        raise _too_low(max_ratio, min(worst(0), worst(RATIO_STEPS)))
    return bisect.bisect_left(range(RATIO_STEPS + 1), True, key=holds) / RATIO_STEPS


def caution_from_past(problem: Problem, past: Past, voters: int, randomized: bool, least: float = 0) -> float:
    """The caution, in steps of 0.01, with the lowest total cost on past (prediction, actual) pairs.

    Ties go to the higher caution, which has the better guarantee.
    """
    says_buy = np.array([problem.says_buy(prediction) for prediction, _ in past])
    used = np.array([min(actual, problem.horizon or actual) for _, actual in past])

    def cost(caution: float) -> float:
        renting = _paper(problem, votes=0, voters=voters, caution=caution, randomized=randomized)
        buying = _paper(problem, votes=voters, voters=voters, caution=caution, randomized=randomized)
        total = renting.expected_cost(used[~says_buy]).sum() + buying.expected_cost(used[says_buy]).sum()
        return round(float(total), COST_PLACES)

    cautions = [step / PAST_STEPS for step in range(PAST_STEPS, -1, -1)]
    return min([*(caution for caution in cautions if caution > least), least], key=cost)


def _check_settings(caution: float | None, max_ratio: float | None, past: Past) -> None:
    if caution is not None:
        check_caution(caution)
    if max_ratio is not None and math.isnan(max_ratio):
        raise AdvisorError("--max-ratio is not a number", "Give a ratio such as 2.5.")
    if caution is not None and (max_ratio is not None or past):
        raise AdvisorError("--max-ratio and --past each choose the caution", "Leave out --caution.")


def _without_predictions(algorithm: str, past: Past) -> str:
    """The algorithm that stands in for this one."""
    if algorithm == "follow" or past:
        raise AdvisorError("there is no prediction to follow", "Give one with --predict.")
    return "optimal" if algorithm in ("randomized", "optimal") else "break-even"


def _policy(
    problem: Problem,
    algorithm: str,
    votes: int,
    voters: int,
    caution: float | None,
    max_ratio: float | None,
    past: Past,
) -> tuple[Policy, float | None]:
    """The algorithm's policy, and the caution that it used, if any."""
    says_buy = majority(votes, voters) if voters else None
    if algorithm == "break-even":
        return best_deterministic(problem).policy(problem.horizon), None
    if algorithm == "follow":
        return _paper(problem, votes, voters, caution=0, randomized=False), 0.0
    if algorithm == "optimal" and (not voters or max_ratio is not None):
        return optimal_policy(problem, says_buy, max_ratio or 0), None
    randomized = algorithm != "deterministic"
    if max_ratio is not None:
        caution = caution_for_ratio(problem, votes, voters, randomized=randomized, max_ratio=max_ratio)
    if past:
        caution = caution_from_past(problem, past, voters, randomized=randomized, least=caution or 0)
    if caution is None:
        caution = DEFAULT_CAUTION
    if algorithm != "optimal":
        return _paper(problem, votes, voters, caution=caution, randomized=randomized), caution
    # The cap is the guarantee that the paper's algorithm gives, whatever is predicted.
    extremes = [_paper(problem, side, voters, caution=caution, randomized=True) for side in (0, voters)]
    cap = max(worst_case(problem, extreme)[0] for extreme in extremes)
    return optimal_policy(problem, says_buy, cap), caution


def _warnings(problem: Problem, shop: Shop, day: int | None, worst: Bound) -> Iterator[Notice]:
    if math.isinf(worst.ratio):
        message = "The worst case has no bound: if the prediction is wrong, you rent for ever."
        yield Notice("unbounded-worst-case", message)
    if day is None or problem.horizon is None:
        return
    renter, rest = problem.renting_on(shop, day)
    if rest < shop.buy:
        message = (
            f"Buying costs {float(shop.buy):,.2f}, but by then all that is left before the horizon rents for "
            f"{float(rest):,.2f} at {renter.name}. If the horizon is certain, rent instead."
        )
        yield Notice("rent-the-rest", message, stake=float(shop.buy - rest))


def decide(
    problem: Problem,
    predictions: Sequence[float] = (),
    algorithm: str = "deterministic",
    caution: float | None = None,
    max_ratio: float | None = None,
    seed: int = 0,
    past: Past = (),
) -> Decision:
    """Where to rent and when to buy."""
    _check_settings(caution, max_ratio, past)
    votes = sum(map(problem.says_buy, predictions))
    voters = len(predictions)
    if not voters:
        algorithm = _without_predictions(algorithm, past)
    notices = []
    if (caution is not None or past) and (algorithm in ("break-even", "follow") or not voters):
        notices.append(Notice("option-unused", f"Caution has no effect on the {algorithm} policy used here."))
    policy, caution = _policy(
        problem, algorithm, votes=votes, voters=voters, caution=caution, max_ratio=max_ratio, past=past
    )
    worst = _bound(problem, policy, worst_case(problem, policy))
    if max_ratio is not None and worst.ratio > max_ratio + SOLVER_SLACK:
        raise _too_low(max_ratio, worst.ratio)
    if_right = None
    if voters:
        if_right = _bound(problem, policy, ratio_if_right(problem, policy, majority(votes, voters)))
    shop, day = policy.draw(random.Random(seed).random())
    return Decision(
        problem=problem,
        algorithm=algorithm,
        caution=caution,
        votes=votes,
        voters=voters,
        policy=policy,
        shop=shop.name,
        buy_on=day,
        worst=worst,
        if_right=if_right,
        notices=(*notices, *_warnings(problem, shop, day, worst)),
    )


def trade_off(problem: Problem, votes: int, voters: int) -> list[TradeOff]:
    """Worst case against ratio-if-right, for the paper's algorithms and for the optimal policy."""
    if not voters:
        raise AdvisorError("the trade-off is about trusting a prediction", "Give one with --predict.")
    says_buy = majority(votes, voters)

    def point(algorithm: str, caution: float | None, policy: Policy) -> TradeOff:
        worst = worst_case(problem, policy)
        right = ratio_if_right(problem, policy, says_buy)
        return TradeOff(
            algorithm=algorithm, caution=caution, worst_case_ratio=worst[0], ratio_if_right=right[0]
        )

    points = []
    for name in ("deterministic", "randomized"):
        for step in range(TRADE_OFF_STEPS, 0, -1):
            caution = step / TRADE_OFF_STEPS
            policy = _paper(problem, votes, voters, caution=caution, randomized=name == "randomized")
            points.append(point(name, caution, policy))
    least = worst_case(problem, optimal_policy(problem))[0]
    caps = np.geomspace(least, max(p.worst_case_ratio for p in points), TRADE_OFF_STEPS)
    best = (point("optimal", None, optimal_policy(problem, says_buy, float(cap))) for cap in caps)
    distinct = {round(p.worst_case_ratio, RATIO_PLACES): p for p in best}
    return [*points, *distinct.values()]
