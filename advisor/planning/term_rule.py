"""The term rule: each level of a pool is one skier, and each hour that it is in use is one day of skiing."""

import math
import random
from dataclasses import dataclass
from functools import cached_property, lru_cache

from advisor.planning.outlook import Outlook
from advisor.skirental import Problem, Rule, Shop, majority, rule_for
from advisor_pricing import Plan

#: By default, a level that every predictor backs needs this share of its break-even hours as evidence.
DEFAULT_EVIDENCE = 0.05
MIN_DAYS = 21
MIN_DAYS_WITH_OWN_CAUTION = 7


def default_caution(voters: int) -> float:
    """Algorithm 4 divides its threshold by the winning margin plus one, so the default grows to match."""
    return min(round(DEFAULT_EVIDENCE * (voters + 1 if voters > 1 else 1), 6), 1.0)


@dataclass(frozen=True)
class Strategy:
    voters: tuple[str, ...]
    caution: float | str | None = None
    randomized: bool = False
    seed: int = 0
    max_term: int | None = None

    @property
    def min_hours(self) -> int:
        return 24 * (MIN_DAYS_WITH_OWN_CAUTION if isinstance(self.caution, float) else MIN_DAYS)


@lru_cache(maxsize=1 << 14)
def _rules(break_even: float, voters: int, caution: float, randomized: bool) -> tuple[Rule, ...]:
    problem = Problem([Shop.of("plan", 1, break_even)])
    return tuple(rule_for(problem, votes, voters, caution, randomized) for votes in range(voters + 1))


@dataclass(frozen=True)
class Reach:
    now: float  # the highest level whose rule fires
    eventual: float  # the highest that will, if usage holds


@dataclass(frozen=True)
class Verdict:
    """The rule as it stands for one level."""

    votes: int
    voters: int
    break_even: float
    evidence: float
    threshold: float
    wait: float  # hours until the evidence reaches the threshold, if usage holds


class Ballot:
    """One pool's vote under one strategy. `ratio` is a plan's cost as a share of the on-demand price."""

    def __init__(self, outlook: Outlook, strategy: Strategy) -> None:
        self.outlook, self.strategy = outlook, strategy

    @cached_property
    def voters(self) -> list[str]:
        return [name for name in self.strategy.voters if name in self.outlook.forecasts]

    @cached_property
    def caution(self) -> float:
        usual, given = default_caution(len(self.voters)), self.strategy.caution
        if given == "auto" and not math.isnan(self.outlook.overshoot):
            return min(round(usual * (0.5 + 25 * self.outlook.overshoot), 2), 1.0)
        return given if isinstance(given, float) else usual

    def _thresholds(self, plan: Plan, ratio: float) -> list[float]:
        """The evidence needed, for each number of votes. A pool and plan keep one draw for good."""
        strategy = self.strategy
        rules = _rules(
            max(round(ratio * plan.hours, 3), 0.001), len(self.voters), self.caution, strategy.randomized
        )
        draw = (
            random.Random(f"{strategy.seed} {self.outlook.pool.key} {plan.name}").random()
            if strategy.randomized
            else 0
        )
        return [rule.draw(draw) or math.inf for rule in rules]

    def _backed(self, plan: Plan, ratio: float) -> list[float]:
        """The highest level with each number of votes."""
        levels = (
            self.outlook.predicted(name, plan.hours).level_for(ratio * plan.hours) for name in self.voters
        )
        return [math.inf, *sorted(levels, reverse=True)]

    def reach(self, plan: Plan, ratio: float) -> Reach:
        if not self.voters:
            return Reach(0, 0)
        cap = min(self.outlook.in_use(ratio), self.outlook.ceiling(plan.hours, ratio * plan.hours))
        backed = self._backed(plan, ratio)
        evidence = self.outlook.evidence(plan.hours)
        now = max(map(min, backed, map(evidence.level_for, self._thresholds(plan, ratio))))
        wanted = max(level for votes, level in enumerate(backed) if majority(votes, len(self.voters)))
        return Reach(min(now, cap), min(max(now, wanted), cap))

    def verdict(self, plan: Plan, ratio: float, level: float) -> Verdict:
        votes = sum(backed >= level - 1e-7 for backed in self._backed(plan, ratio)[1:])
        evidence = self.outlook.evidence(plan.hours).hours_at(level)
        threshold = self._thresholds(plan, ratio)[votes]
        pace = self.outlook.week_curve.hours_at(level) / len(self.outlook.week)
        wait = 0.0 if evidence >= threshold else (threshold - evidence) / pace if pace else math.inf
        return Verdict(votes, len(self.voters), ratio * plan.hours, evidence, threshold, wait)

    def use(self, term: int, low: float, high: float) -> dict[str, float]:
        """The share of the term for which each voter expects these levels to be in use."""
        return {name: self.outlook.predicted(name, term).mean_hours(low, high) / term for name in self.voters}
