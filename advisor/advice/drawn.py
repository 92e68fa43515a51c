"""The part of a plan's outcome that is one spend contract: what is spent, and what is saved in vain."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.arrays import Floats
from advisor.memo import remembered
from advisor.planning.choosing import doing_nothing
from advisor.planning.drawdown import Drawdown, Paths, lost_beyond
from advisor.planning.plan import BuyingPlan
from advisor.planning.savings import Savings


@dataclass(frozen=True, eq=False)
class Drawn:
    """Spend is on the middle future. `planning/drawdown.py` says what is lost."""

    drawdown: Drawdown
    plan: BuyingPlan
    savings: Savings

    @cached_property
    def expected(self) -> float:
        """All that counts by the contract's end."""
        return self.drawdown.expected(self.plan)

    @cached_property
    def expected_without_plan(self) -> float:
        """The same, if nothing is bought or changed, and what is held runs out."""
        return self.drawdown.expected(doing_nothing(self.plan, self.drawdown.futures))

    @property
    def shortfall(self) -> float:
        return max(self.drawdown.contract.amount - self.expected, 0.0)

    @property
    def shortfall_without_plan(self) -> float:
        return max(self.drawdown.contract.amount - self.expected_without_plan, 0.0)

    @cached_property
    def _paths(self) -> Paths:
        return self.drawdown.every_future(self.savings)

    @cached_property
    def _saved(self) -> Floats:
        return self.drawdown.saved(self._paths, self.plan.held, self.plan.purchases)

    @cached_property
    def _room(self) -> Floats:
        return self.drawdown.room(self._paths, self.plan)

    @property
    def chance_of_shortfall(self) -> float:
        """The share of the futures that have one."""
        return float((self._saved.sum(axis=0) > self._room).mean())

    @cached_property
    def lost(self) -> Floats:
        """By purchase and future."""
        return lost_beyond(self._room, self._saved, self.plan)

    def lost_until(self, hours: Sequence[float]) -> Floats:
        """The part of that which each purchase loses before its one of these hours."""
        hours_of = self.drawdown.hours_of
        pairs = zip(self.plan.purchases, hours, strict=True)
        shares = np.array([hours_of(new, hour) / (hours_of(new) or 1) for new, hour in pairs])
        return np.asarray(self.lost * shares[:, None])

    @remembered
    def lost_if_repeated(self, fall: float) -> Floats:
        """For each purchase, if every week is last week, lower by this percentage."""
        paths = self.drawdown.last_week(fall)
        saved = self.drawdown.saved(paths, self.plan.held, self.plan.purchases)
        return lost_beyond(self.drawdown.room(paths, self.plan), saved, self.plan)[:, 0]

    def added_until(self, hour: int) -> float:
        """What the plan adds to the shortfall, shared evenly over the contract's days from today on."""
        first = max(self.drawdown.first, self.plan.today.hour)
        share = np.clip((hour - first) / max(self.drawdown.last - first, 1), 0, 1)
        return max(self.shortfall - self.shortfall_without_plan, 0.0) * float(share)
