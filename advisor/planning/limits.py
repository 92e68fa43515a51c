"""The user's limits. Each can add its row to a program, and check purchases with the biller."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from advisor.arrays import Floats
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import apply, capacities
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.repeated_week import RepeatedWeek, left_in_week, savings_if_repeated
from advisor.options import Limits
from advisor.planning.bounds import Bounds
from advisor.planning.cover_rows import covered
from advisor.planning.program import Linear
from advisor.planning.quantities import Quantities
from advisor.planning.supplies import supplies_of

#: The row of --withstand follows only this many ends of held commitments. The biller then checks them all.
STRETCHES_IN_ROW = 4


@dataclass(frozen=True)
class Limit(ABC):
    """measure(purchases) <= allowed. `amount` is the value of the option."""

    amount: float
    option: ClassVar[str]

    @property
    def ends(self) -> int | None:
        """The hour from which it no longer holds, if there is one."""
        return None

    def allowed(self, snapshot: Snapshot, held: Sequence[Holding]) -> float:
        """The most that the measure may be."""
        return self.amount

    @abstractmethod
    def row(self, quantities: Quantities, bounds: Bounds) -> Linear:
        """The measure, in terms of the program's variables."""

    @abstractmethod
    def measure(self, new: Sequence[Holding], snapshot: Snapshot, held: Sequence[Holding]) -> float:
        """The measure of these purchases, as billed."""

    def after(self, bought: Sequence[Holding]) -> Self:
        """The limit that is left for later purchases."""
        return self


class Budget(Limit):
    """sum of price x quantity <= amount, over all reviews together."""

    @abstractmethod
    def price(self, offer: Offer) -> float:
        """What a quantity of 1 takes from the budget."""

    def spent(self, bought: Sequence[Holding]) -> float:
        """What these purchases take from it."""
        return sum(holding.quantity * self.price(holding.offer) for holding in bought)

    def row(self, quantities: Quantities, bounds: Bounds) -> Linear:
        return quantities.total(self.price)

    def measure(self, new: Sequence[Holding], snapshot: Snapshot, held: Sequence[Holding]) -> float:
        return self.spent(new)

    def after(self, bought: Sequence[Holding]) -> Self:
        return replace(self, amount=max(self.amount - self.spent(bought), 0))


class MaxUpfront(Budget):
    """sum of upfront payment x quantity <= amount."""

    option = "max_upfront"

    def price(self, offer: Offer) -> float:
        return offer.plan.upfront

    def spent(self, bought: Sequence[Holding]) -> float:
        return sum(holding.upfront for holding in bought)


class MaxCommitment(Budget):
    """sum of all payments over the term x quantity <= amount."""

    option = "max_commitment"

    def price(self, offer: Offer) -> float:
        return offer.plan.total


class MaxCoverage(Limit):
    """on-demand cost of last week that held and new commitments cover <= amount% of all of it."""

    option = "max_coverage"

    def _covered(self, snapshot: Snapshot, holdings: Sequence[Holding]) -> float:
        rates = snapshot.market.rates
        return float((rates @ (snapshot.week - left_in_week(snapshot.week, holdings))).mean())

    def allowed(self, snapshot: Snapshot, held: Sequence[Holding]) -> float:
        whole = float((snapshot.market.rates @ snapshot.week).mean())
        return max(whole * self.amount / 100 - self._covered(snapshot, held), 0)

    def row(self, quantities: Quantities, bounds: Bounds) -> Linear:
        return quantities.total(bounds.snapshot.worth)

    def measure(self, new: Sequence[Holding], snapshot: Snapshot, held: Sequence[Holding]) -> float:
        return self._covered(snapshot, [*held, *new]) - self._covered(snapshot, held)


class Withstand(Limit):
    """fees - on-demand cost avoided <= 0 over the purchases' terms, if all usage falls by amount%
    for good."""

    option = "withstand"

    def allowed(self, snapshot: Snapshot, held: Sequence[Holding]) -> float:
        return 0.0

    def _fallen_week(self, snapshot: Snapshot) -> Floats:
        return snapshot.week * (1 - self.amount / 100)

    def row(self, quantities: Quantities, bounds: Bounds) -> Linear:
        snapshot = bounds.snapshot
        held = bounds.held
        market = snapshot.market
        units = {offer: Holding.bought(offer, 1, bounds.start) for offer in quantities.most}
        future = RepeatedWeek.of(
            market=market,
            week=self._fallen_week(snapshot),
            held=held,
            new=list(units.values()),
            hour=bounds.start,
            most=STRETCHES_IN_ROW,
        )
        sample = future.sample
        capacity = capacities(held, sample.hours)
        bought = quantities.supplies(lambda offer: units[offer].in_force(sample.hours))
        fees = quantities.total(lambda offer: units[offer].fees)
        covered_after = covered(quantities.program, market, sample, supplies_of(capacity, bought))
        covered_before = float(apply(sample, market.rates, capacity).covered @ sample.weights)
        return Linear.sum([fees, -covered_after, Linear.fixed(covered_before)])

    def measure(self, new: Sequence[Holding], snapshot: Snapshot, held: Sequence[Holding]) -> float:
        savings = savings_if_repeated(snapshot.market, self._fallen_week(snapshot), held, new)
        return -float(np.sum(savings))


LIMITS: tuple[type[Limit], ...] = (MaxUpfront, MaxCommitment, MaxCoverage, Withstand)


def limits_of(options: Limits) -> tuple[Limit, ...]:
    """Those that the user has set."""
    amounts = {kind: getattr(options, kind.option) for kind in LIMITS}
    return tuple(kind(amount) for kind, amount in amounts.items() if amount is not None)
