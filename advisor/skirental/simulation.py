"""Mean competitive ratios under noisy predictions, as exact expectations rather than sampled trials."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from advisor.arrays import Floats
from advisor.errors import AdvisorError
from advisor.skirental.algorithms import best_deterministic, check_caution, rule_for
from advisor.skirental.optimal import optimal_policy
from advisor.skirental.policy import Policy
from advisor.skirental.shops import Problem

#: A simulation holds a cost for each number of votes and each day, so these two bound its memory.
MAX_PREDICTIONS = 50
MAX_SIMULATED_DAYS = 200_000


@dataclass(frozen=True)
class Point:
    """The mean of cost over the cost in hindsight, at one setting."""

    algorithm: str
    caution: float
    sigma: float | None
    bias: float | None
    predictions: int
    mean_ratio: float
    max_days: int


class Simulator:
    """Evaluates the algorithms when the days of use, 1..len(weights), have the given weights."""

    def __init__(self, problem: Problem, weights: Floats) -> None:
        self.problem = problem
        self.weights = weights / weights.sum()
        self.used = np.arange(1, len(weights) + 1)
        self._ratios: dict[tuple[str, float, int, bool | None], Floats] = {}

    @classmethod
    def uniform(cls, problem: Problem, max_days: int) -> "Simulator":
        """With any number of days up to `max_days` equally likely."""
        if not 1 <= max_days <= MAX_SIMULATED_DAYS:
            raise AdvisorError(
                f"--max-days is {max_days}", f"Give a number from 1 to {MAX_SIMULATED_DAYS:,}."
            )
        return cls(problem, np.ones(max_days))

    def _policy(self, algorithm: str, caution: float, votes: int, voters: int, multi: bool | None) -> Policy:
        if algorithm == "optimal":
            return optimal_policy(self.problem)
        if algorithm == "break-even":
            return best_deterministic(self.problem).policy(len(self.used))
        rule = rule_for(
            problem=self.problem,
            votes=votes,
            voters=voters,
            caution=0 if algorithm == "follow" else caution,
            randomized=algorithm == "randomized",
            multi=multi,
            plus_one=algorithm != "no-plus-one",
        )
        return rule.policy(len(self.used))

    def mean_ratio(
        self, algorithm: str, caution: float, says_buy: Sequence[Floats], multi: bool | None = None
    ) -> float:
        """`says_buy` holds, for each independent predictor, its chance of saying buy at each true use."""
        check_caution(caution)
        voters = len(says_buy)
        key = (algorithm, caution, voters, multi)
        if key not in self._ratios:
            policies = [
                self._policy(algorithm=algorithm, caution=caution, votes=z, voters=voters, multi=multi)
                for z in range(voters + 1)
            ]
            costs = np.array([policy.expected_cost(self.used) for policy in policies])
            self._ratios[key] = costs / self.problem.hindsight(self.used)
        votes = np.zeros((voters + 1, len(self.used)))
        votes[0] = 1
        for chance in says_buy:
            votes = votes * (1 - chance) + np.roll(votes, 1, axis=0) * chance
        return float((votes * self._ratios[key]).sum(axis=0) @ self.weights)

    def noisy(
        self,
        algorithm: str,
        caution: float,
        sigma: float,
        bias: float,
        voters: int,
        multi: bool | None = None,
    ) -> Point:
        """Each prediction is the truth plus normal noise."""
        if not (0 <= sigma < math.inf and math.isfinite(bias) and 1 <= voters <= MAX_PREDICTIONS):
            raise AdvisorError(
                f"cannot simulate sigma {sigma}, bias {bias} and {voters} predictions",
                f"Give a finite sigma of 0 or more, a finite bias, and 1 to {MAX_PREDICTIONS} predictions.",
            )
        margin = self.used + bias - float(self.problem.break_even)
        chance = ndtr(margin / sigma) if sigma else (margin >= 0).astype(float)
        ratio = self.mean_ratio(algorithm, caution, [chance] * voters, multi)
        return Point(
            algorithm=algorithm,
            caution=caution,
            sigma=sigma,
            bias=bias,
            predictions=voters,
            mean_ratio=ratio,
            max_days=len(self.used),
        )

    def grid(
        self,
        algorithms: Sequence[str],
        cautions: Sequence[float],
        sigmas: Sequence[float],
        biases: Sequence[float] = (0,),
        voters: Sequence[int] = (1,),
        multi: bool | None = None,
    ) -> list[Point]:
        """A point for every combination of these settings."""
        return [
            self.noisy(
                algorithm=algorithm, caution=caution, sigma=sigma, bias=bias, voters=count, multi=multi
            )
            for algorithm, caution, bias, count, sigma in itertools.product(
                algorithms, cautions, biases, voters, sigmas
            )
        ]
