"""One rent-or-buy answer: the algorithm, its caution, and the ratios that result."""

import bisect
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.errors import AdvisorError
from advisor.notices import Notice, messages
from advisor.skirental.algorithms import best_deterministic, check_caution, majority, rule_for
from advisor.skirental.optimal import optimal_policy
from advisor.skirental.policy import Policy, ratio_if_right, worst_case
from advisor.skirental.shops import Problem

DEFAULT_CAUTION = 0.5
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
    algorithm: str
    caution: float | None
    worst_case_ratio: float
    ratio_if_right: float


@dataclass(frozen=True)
class Decision:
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
    return AdvisorError(
        f"this algorithm cannot keep the worst case under {max_ratio:g}: the least possible is {least:.4f}",
        f"Raise --max-ratio to {math.ceil(least * 1e4 - 1e-6) / 1e4:g}. "
        "No algorithm goes lower than --algorithm optimal.",
    )


def caution_for_ratio(problem: Problem, votes: int, voters: int, randomized: bool, max_ratio: float) -> float:
    """The lowest caution, in steps of 0.001, whose worst case is at most `max_ratio`."""

    def worst(step: int) -> float:
        return worst_case(
            problem,
            _paper(problem=problem, votes=votes, voters=voters, caution=step / 1000, randomized=randomized),
        )[0]

    def holds(step: int) -> bool:
        return worst(step) <= max_ratio + 1e-12

    if holds(0):
        return 0.0
    if not holds(1000):
        raise _too_low(max_ratio, min(worst(0), worst(1000)))
    return bisect.bisect_left(range(1001), True, key=holds) / 1000


def caution_from_past(problem: Problem, past: Past, voters: int, randomized: bool, least: float = 0) -> float:
    """The caution, in steps of 0.01, with the lowest total cost on past (prediction, actual) pairs.

    Ties go to the higher caution, which has the better guarantee.
    """
    says_buy = np.array([problem.says_buy(prediction) for prediction, _ in past])
    used = np.array([min(actual, problem.horizon or actual) for _, actual in past])

    def cost(caution: float) -> float:
        policies = {
            side: _paper(
                problem=problem, votes=voters * side, voters=voters, caution=caution, randomized=randomized
            )
            for side in (0, 1)
        }
        return round(sum(float(p.expected_cost(used[says_buy == s]).sum()) for s, p in policies.items()), 9)

    return min([step / 100 for step in range(100, -1, -1) if step / 100 > least] + [least], key=cost)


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
    if caution is not None:
        check_caution(caution)
    if max_ratio is not None and math.isnan(max_ratio):
        raise AdvisorError("--max-ratio is not a number", "Give a ratio such as 2.5.")
    if caution is not None and (max_ratio is not None or past):
        raise AdvisorError("--max-ratio and --past each choose the caution", "Leave out --caution.")
    votes = sum(map(problem.says_buy, predictions))
    voters = len(predictions)
    says_buy = majority(votes, voters) if voters else None
    notices = []
    if not voters:
        if algorithm == "follow" or past:
            raise AdvisorError("there is no prediction to follow", "Give one with --predict.")
        algorithm = "optimal" if algorithm in ("randomized", "optimal") else "break-even"
    if (caution is not None or past) and (algorithm in ("break-even", "follow") or not voters):
        notices.append(Notice("option-unused", f"Caution has no effect on the {algorithm} policy used here."))
    randomized = algorithm != "deterministic"
    if algorithm == "break-even":
        policy = best_deterministic(problem).policy(problem.horizon)
        caution = None
    elif algorithm == "follow":
        policy = _paper(problem=problem, votes=votes, voters=voters, caution=0, randomized=False)
        caution = 0.0
    elif algorithm == "optimal" and (not voters or max_ratio is not None):
        policy = optimal_policy(problem, says_buy, max_ratio or 0)
        caution = None
    else:
        if max_ratio is not None:
            caution = caution_for_ratio(
                problem=problem, votes=votes, voters=voters, randomized=randomized, max_ratio=max_ratio
            )
        if past:
            caution = caution_from_past(
                problem=problem, past=past, voters=voters, randomized=randomized, least=caution or 0
            )
        caution = DEFAULT_CAUTION if caution is None else caution
        policy = _paper(problem=problem, votes=votes, voters=voters, caution=caution, randomized=randomized)
        if algorithm == "optimal":  # the guarantee that the paper's algorithm gives, whatever is predicted
            extremes = (
                _paper(problem=problem, votes=side, voters=voters, caution=caution, randomized=True)
                for side in (0, voters)
            )
            policy = optimal_policy(problem, says_buy, max(worst_case(problem, p)[0] for p in extremes))
    worst = _bound(problem, policy, worst_case(problem, policy))
    if max_ratio is not None and worst.ratio > max_ratio + 1e-6:
        raise _too_low(max_ratio, worst.ratio)
    if math.isinf(worst.ratio):
        notices.append(
            Notice(
                "unbounded-worst-case",
                "The worst case has no bound: if the prediction is wrong, you rent for ever.",
            )
        )
    right = None if says_buy is None else _bound(problem, policy, ratio_if_right(problem, policy, says_buy))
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
        if_right=right,
        notices=tuple(notices),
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

    points = [
        point(
            name,
            step / 10,
            _paper(
                problem=problem,
                votes=votes,
                voters=voters,
                caution=step / 10,
                randomized=name == "randomized",
            ),
        )
        for name in ("deterministic", "randomized")
        for step in range(10, 0, -1)
    ]
    least = worst_case(problem, optimal_policy(problem))[0]
    caps = np.geomspace(least, max(p.worst_case_ratio for p in points), 10)
    best = (point("optimal", None, optimal_policy(problem, says_buy, float(cap))) for cap in caps)
    return points + list({round(p.worst_case_ratio, 4): p for p in best}.values())
