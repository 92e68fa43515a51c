"""A distribution over (shop, buying day), and its exact competitive ratios."""

import math
from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.skirental.shops import Problem, Shop


@dataclass(frozen=True)
class Branch:
    """The chances of buying at one shop on each of `days` (ascending), and of renting there for ever."""

    shop: Shop
    days: Ints
    chances: Floats
    never: float = 0.0

    def expected_cost(self, used: Ints) -> Floats:
        """This branch's part of the policy's, for each of these numbers of days of use."""
        rent = float(self.shop.rent)
        buy = float(self.shop.buy)
        bought = np.concatenate([[0.0], np.cumsum(self.chances * (rent * (self.days - 1) + buy))])
        renting = np.concatenate([np.cumsum(self.chances[::-1])[::-1], [0.0]]) + self.never
        passed = np.searchsorted(self.days, used, side="right")
        cost: Floats = float(self.shop.fee) * renting[0] + bought[passed] + renting[passed] * rent * used
        return cost


@dataclass(frozen=True)
class Policy:
    """What to do: one branch for each shop that may be chosen."""

    branches: tuple[Branch, ...]

    @classmethod
    def fixed(cls, shop: Shop, day: int | None) -> "Policy":
        """Rent at this shop, and buy on this day (None: never)."""
        days = np.array([] if day is None else [day], dtype=np.int64)
        return cls((Branch(shop=shop, days=days, chances=np.ones(len(days)), never=float(day is None)),))

    def expected_cost(self, used: Ints) -> Floats:
        """For each of these numbers of days of use."""
        total: Floats = np.sum([branch.expected_cost(used) for branch in self.branches], axis=0)
        return total

    def outcomes(self) -> list[tuple[Shop, int | None, float]]:
        """Every (shop, day, chance) that can be drawn; day None is never."""
        return [
            (branch.shop, day, chance)
            for branch in self.branches
            for day, chance in zip(
                [*branch.days.tolist(), None], [*branch.chances.tolist(), branch.never], strict=True
            )
            if chance > 0
        ]

    def draw(self, uniform: float) -> tuple[Shop, int | None]:
        """The shop and buying day at this point, from 0 to 1, of the distribution."""
        outcomes = self.outcomes()
        reached = np.cumsum([chance for _, _, chance in outcomes])
        shop, day, _ = outcomes[min(int(np.searchsorted(reached, uniform)), len(outcomes) - 1)]
        return shop, day


def _worst(
    problem: Problem, policy: Policy, short: bool, long: bool, least: int = 1
) -> tuple[float, int | None]:
    """The worst ratio, and the use that causes it, on the chosen sides of the break-even."""
    last = problem.last_day()
    used = np.arange(1, last + 1)
    # Past the break-even the best cost is flat and ours only grows, so the longest use settles it.
    if problem.horizon is not None:
        used = np.append(used, problem.horizon)
    elif long and any(branch.never > 0 for branch in policy.branches):
        return math.inf, None
    else:
        used = np.append(used, max(int(branch.days.max(initial=last)) for branch in policy.branches))
    used = np.unique(np.maximum(used, least))
    used = used[np.where(used >= math.ceil(problem.break_even), long, short)]
    if not len(used):
        return 1.0, None
    ratios = policy.expected_cost(used) / problem.hindsight(used)
    return float(ratios.max()), int(used[ratios.argmax()])


def worst_case(problem: Problem, policy: Policy, already_used: int = 1) -> tuple[float, int | None]:
    """The largest expected cost over the cost in hindsight, and the days of use at which it occurs."""
    return _worst(problem, policy, short=True, long=True, least=max(already_used, 1))


def ratio_if_right(problem: Problem, policy: Policy, says_buy: bool) -> tuple[float, int | None]:
    """The same, when the truth falls on the predicted side of the break-even."""
    return _worst(problem, policy, short=not says_buy, long=says_buy)
