"""The term rule: each level of a pool is one skier, and each hour that it is in use is one day of skiing."""

import math
import random
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from advisor.arrays import NOISE
from advisor.forecast.curves import SLACK
from advisor.forecast.forecasts import Forecast
from advisor.forecast.risks import Risks
from advisor.forecast.snapshots import Snapshot, Voter
from advisor.forecast.workloads import Workload
from advisor.market.offers import Offer
from advisor.market.plan_filter import PlanFilter
from advisor.memo import remembered
from advisor.periods import DAY, YEAR
from advisor.planning.stepping import MIN_DAYS, looked_back, matured, share_now, share_settled
from advisor.skirental.algorithms import Rule, rule_for
from advisor.skirental.shops import Problem, Shop

#: By default, a level that every predictor backs needs this many hours of evidence, whatever the plan: were
#: it fewer for a short term, short terms would take every level first. A vote of two to one needs twice as
#: many, so a machine that never stops has them on the day that it is old enough.
USUAL_EVIDENCE = MIN_DAYS * DAY // 2
#: Any caution needs one whole week of log, to see the weekend.
MIN_DAYS_WITH_OWN_CAUTION = 7
#: With `--caution auto`, each point by which past forecasts were too high adds this to the caution.
CAUTION_PER_OVERSHOOT = 5
#: The paper's algorithms take a caution and a break-even as exact decimals, so both are cut to these places.
#: The default caution is rounded down, or its threshold could come out an hour over `USUAL_EVIDENCE`.
_CAUTION_STEPS = 1e6
_BREAK_EVEN_PLACES = 3


class When(NamedTuple):
    """The time of a purchase, in hours after the log's end."""

    ahead: int = 0  # until its term begins
    waited: int = 0  # of those, the hours that count as evidence, if usage holds


AT_ONCE = When()


@dataclass(frozen=True)
class Algorithm:
    """Which of the paper's algorithms decides: its voters, its caution, and whether it draws its day."""

    voters: tuple[Voter, ...]
    caution: float | str | None = None
    randomized: bool = False
    seed: int = 0

    @property
    def buys_in_steps(self) -> bool:
        """It does unless the user gives the caution as a number."""
        return not isinstance(self.caution, float)

    @property
    def min_hours(self) -> int:
        """The shortest log on which anything is bought."""
        return DAY * (MIN_DAYS if self.buys_in_steps else MIN_DAYS_WITH_OWN_CAUTION)


@lru_cache(maxsize=1 << 14)  # a few plans for each of some thousands of pools
def _rules(break_even: float, voters: int, caution: float, randomized: bool) -> tuple[Rule, ...]:
    problem = Problem([Shop.of("plan", 1, break_even)])
    return tuple(
        rule_for(problem=problem, votes=votes, voters=voters, caution=caution, randomized=randomized)
        for votes in range(voters + 1)
    )


@dataclass(frozen=True)
class Vote:
    """The vote on one level, with its hours of evidence and the hours that it needs."""

    votes: int
    voters: int
    evidence: float
    threshold: float


class TermRule:
    """The paper's vote and threshold for one offer: lines 1 to 5 of docs/method.md#2-the-term-rule."""

    def __init__(self, snapshot: Snapshot, algorithm: Algorithm, offer: Offer) -> None:
        assert offer.pool is not None
        self.snapshot = snapshot
        self.algorithm = algorithm
        self.offer = offer
        self.pool = offer.pool
        self.workload = snapshot.workload(offer.pool)
        self.term = offer.plan.hours
        self.ratio = snapshot.ratio(offer)
        hours_to_pay = round(self.ratio * self.term, _BREAK_EVEN_PLACES)
        self.break_even = max(hours_to_pay, 10**-_BREAK_EVEN_PLACES)

    @cached_property
    def forecasts(self) -> list[Forecast]:
        """Of the voters that gave one for this pool."""
        return list(self.snapshot.pool_forecast(self.pool).forecasts(self.algorithm.voters).values())

    @cached_property
    def caution(self) -> float:
        """Algorithm 4 divides its threshold by the winning margin plus one, so the default grows to match."""
        given = self.algorithm.caution
        if isinstance(given, float):
            return given
        margin = len(self.forecasts) + 1 if len(self.forecasts) > 1 else 1
        caution = math.floor(_CAUTION_STEPS * USUAL_EVIDENCE * margin / self.break_even) / _CAUTION_STEPS
        if given == "auto":
            overshoot = self.snapshot.pool_forecast(self.pool).overshoot
            if overshoot > 0:
                caution = round(caution + CAUTION_PER_OVERSHOOT * overshoot, 2)
        return min(caution, 1.0)

    @cached_property
    def _thresholds(self) -> list[float]:
        """The evidence needed, for each number of votes. A pool and plan keep one draw for good."""
        algorithm = self.algorithm
        rules = _rules(self.break_even, len(self.forecasts), self.caution, algorithm.randomized)
        name = f"{algorithm.seed} {self.pool.seed} {self.offer.plan.name}"
        draw = random.Random(name).random() if algorithm.randomized else 0
        return [rule.draw(draw) or math.inf for rule in rules]

    def _backed(self, ahead: int) -> list[float]:
        """The highest level with each number of votes, for a term that begins so many hours on."""
        pool_forecast = self.snapshot.pool_forecast(self.pool)
        levels = (pool_forecast.level(each, self.term, self.break_even, ahead) for each in self.forecasts)
        return [math.inf, *sorted(levels, reverse=True)]

    @property
    def risks(self) -> Risks:
        """Those of its pool."""
        return self.snapshot.pool_forecast(self.pool).risks

    @property
    def in_use(self) -> float:
        """The highest level that still runs for enough of the time to pay."""
        return self.workload.in_use(self.ratio) if self.ratio < 1 else 0.0

    @property
    def outlasts_migration(self) -> bool:
        """Whether it would tie more than a year to a pool that is being left."""
        return self.algorithm.buys_in_steps and self.term > YEAR and self.risks.migration is not None

    def _proven(self, hours: float, ahead: int) -> float:
        """The highest level with this much evidence."""
        evidence = self.workload.evidence(self.term)
        week = self.workload.week
        if not ahead or hours > self.term:
            return evidence.level_for(hours)
        hours_to_come = self.workload.week_curve.hours_of(week) * ahead / len(week)
        is_proven_by_then = evidence.hours_of(week) + hours_to_come >= hours - SLACK
        return max(evidence.level_for(hours), float(np.max(week, where=is_proven_by_then, initial=0)))

    def qualified_level(self, when: When) -> float:
        """The highest level that is still in use and whose evidence has reached its threshold."""
        if not self.in_use or not self.forecasts:
            return 0.0
        proven = (self._proven(threshold, when.waited) for threshold in self._thresholds)
        stated = self.snapshot.pool_forecast(self.pool).ceiling(self.term, self.break_even, when.ahead)
        by_number_of_votes = map(min, self._backed(when.ahead), proven)
        return min(max(by_number_of_votes), self.in_use, stated)

    @cached_property
    def _longest_break_even(self) -> float:
        """The break-even time of the pool's longest plan, limits aside. It sets the steps of all its plans,
        or a short one would take each level that a deeper discount is waiting for."""
        market = self.snapshot.market
        offers = [self.offer, *market.offers(self.pool, PlanFilter(), self.snapshot.hour)]
        term = max(offer.plan.hours for offer in offers)
        ratios = (self.snapshot.ratio(offer) for offer in offers if offer.plan.hours == term)
        return min(ratios) * term

    @remembered
    def allowed_level(self, when: When) -> float:
        """The most that may be held: the qualified level, or today's step towards it. The younger the
        workload and the more it falls, the smaller that step. Fixed machines have falls of their own."""
        qualified = self.qualified_level(when)
        if not qualified or not self.algorithm.buys_in_steps:
            return qualified
        if self.outlasts_migration:
            return 0.0
        risks = self.risks
        share = partial(share_now, risks=risks, break_even=self._longest_break_even, ahead=when.waited)
        falls = max(risks.falls, risks.fixed_falls)
        settled = min(qualified, looked_back(self.workload, risks, self.ratio))
        fixed = min(qualified, self.workload.fixed)
        step = max(settled * share(falls), fixed * share(risks.fixed_falls))
        if self.offer.is_reservation:
            step += self.offer.capacity / 2  # so that it is rounded to the nearest machine, and not down
        return min(step, qualified, self._old_enough(when.waited))

    def _matured(self, workload: Workload, ahead: int) -> float:
        """The highest level that is neither new work nor a young rise."""
        level = matured(workload, ahead)
        if workload.pool.breadth != "machine":  # a wider pool's rise is that of its machines
            return level
        share = share_settled(workload, ahead)
        return min(level, share * workload.last_week(self.ratio)) if share < 1 - NOISE else level

    def _old_enough(self, ahead: int) -> float:
        """What is too young for a reservation is too young for a wider plan, however large the rest."""
        own = self._matured(self.workload, ahead)
        if self.pool.breadth == "machine":
            return own
        young = 0.0
        for pool in self.snapshot.market.machine_pools(self.pool):
            part = self.snapshot.workload(pool)
            young += max(part.last_week(self.ratio) - self._matured(part, ahead), 0) * pool.value
        if not young:
            return own
        rest = self.workload.last_week(self.ratio) - young / self.pool.value
        return min(own, max(rest, 0))

    def is_settled(self, when: When) -> bool:
        """Whether the forecast is certain, and all that the vote backs may be held."""
        may_stray = self.risks.drift() or self.risks.growth
        if may_stray and any(each.open_ended for each in self.forecasts):
            return False
        majority = (len(self.forecasts) + 1) // 2
        return self.allowed_level(when) >= self._backed(when.ahead)[majority] - NOISE

    def vote(self, level: float, when: When) -> Vote:
        """How the rule stands for one level."""
        votes = sum(backed >= level - SLACK for backed in self._backed(when.ahead)[1:])
        evidence = self.workload.evidence(self.term).hours_at(level)
        return Vote(
            votes=votes, voters=len(self.forecasts), evidence=evidence, threshold=self._thresholds[votes]
        )


@remembered
def rule_of(snapshot: Snapshot, algorithm: Algorithm, offer: Offer) -> TermRule:
    """The same object for every review of the snapshot's hour."""
    return TermRule(snapshot, algorithm, offer)
