"""Lemma 1 and Algorithms 1 to 5. The paper's lambda is `caution`."""

import math
from dataclasses import dataclass

import numpy as np

from advisor.arrays import TINY
from advisor.errors import AdvisorError
from advisor.skirental.policy import Branch, Policy
from advisor.skirental.shops import MAX_DAYS, Number, Problem, Shop, exact

#: A fixed buying day must be a whole number that a float holds exactly.
LAST_FIXED_DAY = 10**15
#: Ratios that agree to this many places are a tie.
RATIO_PLACES = 12


@dataclass(frozen=True)
class Rule:
    """Buy at `shop` on `day` (None: never) or, if `randomized`, on a day drawn from 1..day."""

    shop: Shop
    day: int | None
    randomized: bool = False

    def _log_decay(self) -> float:
        """Each day is less likely than the next by the factor 1 - rent / buy."""
        return math.log1p(-float(self.shop.rent / self.shop.buy))

    def draw(self, uniform: float) -> int | None:
        """The buying day at this point of the distribution, in closed form."""
        if not self.randomized or self.day is None:
            return self.day
        decay = self._log_decay()
        floor = math.exp(decay * self.day)
        before_last = math.log(max(floor + uniform * (1 - floor), TINY)) / decay
        return min(max(self.day - math.floor(before_last), 1), self.day)

    def policy(self, horizon: int | None = None) -> Policy:
        """The whole distribution. Days past the horizon never come."""
        if self.day is None or (not self.randomized and self.day > (horizon or math.inf)):
            return Policy.fixed(self.shop, None)
        last = min(self.day, horizon or self.day)
        if last > (MAX_DAYS if self.randomized else LAST_FIXED_DAY):
            raise AdvisorError("the buying day is too far off to work out", "Raise --caution, or use 0.")
        if not self.randomized:
            return Policy.fixed(self.shop, self.day)
        decay = self._log_decay()
        days = np.arange(1, last + 1)
        chances = np.exp(decay * (float(self.day) - days)) * math.expm1(decay) / math.expm1(decay * self.day)
        never = max(1 - float(chances.sum()), 0.0) if last < self.day else 0.0
        return Policy((Branch(shop=self.shop, days=days, chances=chances, never=never),))


def check_caution(caution: Number) -> None:
    """Refuse a caution outside 0 to 1."""
    if not 0 <= caution <= 1:
        raise AdvisorError(
            f"caution is {caution}", "Give a number from 0 (trust the forecast) to 1 (trust it least)."
        )


def majority(votes: int, voters: int) -> bool:
    """Whether the vote says buy. A tie does, as in Algorithm 4."""
    return 2 * votes >= voters


def rule_for(
    problem: Problem,
    votes: int,
    voters: int,
    caution: Number,
    randomized: bool = False,
    *,
    multi: bool | None = None,
    plus_one: bool = True,
) -> Rule:
    """The rule when `votes` of `voters` predictions reach the break-even.

    One voter gives Algorithm 2 (3 if randomized), several give 4 (5), and caution 0 gives Algorithm 1.
    `multi` forces the several-voter form, which differs even for one voter; `plus_one=False` is the
    paper's ablation.
    """
    check_caution(caution)
    trust = exact(caution)
    multi = voters > 1 if multi is None else multi
    margin = max(abs(2 * votes - voters) + plus_one, 1) if multi else 1
    day: int | None
    if majority(votes, voters):
        shop = problem.seller
        point = trust * problem.break_even / margin
        day = max(math.floor(point) if randomized else math.ceil(point), 1)
    else:
        shop = problem.renter
        # Algorithm 4 alone waits a multiple of b_n; the others wait a multiple of b_1.
        base = problem.break_even if multi and not randomized else shop.buy / shop.rent
        day = math.ceil(margin * base / trust) if trust else None
    if shop.buy <= shop.rent:  # renting here even once costs more than owning
        return Rule(shop, 1)
    return Rule(shop, day, randomized and day != 1)


def best_deterministic(problem: Problem) -> Rule:
    """Lemma 1, by comparing every shop and day, since real prices put the break-even between days."""
    used = np.arange(1, min(problem.last_day() + 1, problem.horizon or MAX_DAYS + 1) + 1)
    best = problem.hindsight(used)
    choices: list[tuple[float, float, Rule]] = []
    for shop in problem.shops:
        rent = float(shop.rent)
        fee = float(shop.fee)
        renting = np.maximum.accumulate((fee + rent * used) / best)
        buying = (fee + rent * (used - 1) + float(shop.buy)) / best
        ratios = np.maximum(buying, np.append(1.0, renting[:-1])).round(RATIO_PLACES)
        tied = used[ratios == ratios.min()]
        distance = np.abs(tied - float(problem.break_even))
        choices.append((float(ratios.min()), float(distance.min()), Rule(shop, int(tied[distance.argmin()]))))
        if problem.horizon is not None:
            at_end = (fee + rent * problem.horizon) / problem.hindsight(np.array([problem.horizon]))[0]
            choices.append((round(float(max(renting[-1], at_end)), RATIO_PLACES), math.inf, Rule(shop, None)))
    return min(choices, key=lambda choice: choice[:2])[2]
