"""The user's limits. Each can add its row to a program, and check purchases with the biller."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import apply, capacities
from advisor.market.offers import Holding, Offer
from advisor.market.steady import Steady, left_in_week, steady_savings
from advisor.options import Options
from advisor.planning.cover_rows import covered, supplies_of
from advisor.planning.program import Linear
from advisor.planning.quantities import Quantities


@dataclass(frozen=True)
class Limit(ABC):
    """measure(purchases) <= allowed. `amount` is the value of the option."""

    amount: float
    option: ClassVar[str]

    def allowed(self, snapshot: Snapshot, held: Sequence[Holding]) -> float:
        return self.amount

    @abstractmethod
    def row(self, quantities: Quantities, snapshot: Snapshot, held: Sequence[Holding]) -> Linear:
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
    def price(self, offer: Offer) -> float: ...

    def spent(self, bought: Sequence[Holding]) -> float:
        return sum(holding.quantity * self.price(holding.offer) for holding in bought)

    def row(self, quantities: Quantities, snapshot: Snapshot, held: Sequence[Holding]) -> Linear:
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
        return float((rates @ (snapshot.week - left_in_week(snapshot.week, rates, holdings))).mean())

    def allowed(self, snapshot: Snapshot, held: Sequence[Holding]) -> float:
        whole = float((snapshot.market.rates @ snapshot.week).mean())
        return max(whole * self.amount / 100 - self._covered(snapshot, held), 0)

    def row(self, quantities: Quantities, snapshot: Snapshot, held: Sequence[Holding]) -> Linear:
        return quantities.total(snapshot.worth)

    def measure(self, new: Sequence[Holding], snapshot: Snapshot, held: Sequence[Holding]) -> float:
        return self._covered(snapshot, [*held, *new]) - self._covered(snapshot, held)


class Withstand(Limit):
    """fees - on-demand cost avoided <= 0 over the purchases' terms, if all usage falls by amount%
    for good."""

    option = "withstand"

    def allowed(self, snapshot: Snapshot, held: Sequence[Holding]) -> float:
        return 0.0

    def row(self, quantities: Quantities, snapshot: Snapshot, held: Sequence[Holding]) -> Linear:
        units = {offer: Holding.bought(offer, 1, snapshot.hour) for offer in quantities.most}
        fallen = snapshot.week * (1 - self.amount / 100)
        sample = Steady.of(
            market=snapshot.market,
            week=fallen,
            held=held,
            new=list(units.values()),
            hour=snapshot.hour,
            most=4,
        ).sample
        capacity = capacities(held, sample.hours)
        supplies = supplies_of(
            capacity, quantities.supplies(lambda offer: units[offer].in_force(sample.hours))
        )
        loss = quantities.total(lambda offer: units[offer].fees) - covered(
            quantities.program, snapshot.market, sample, supplies
        )
        before = float(apply(sample, snapshot.market.rates, capacity).covered @ sample.weights)
        return replace(loss, constant=loss.constant + before)

    def measure(self, new: Sequence[Holding], snapshot: Snapshot, held: Sequence[Holding]) -> float:
        fallen = snapshot.week * (1 - self.amount / 100)
        return -float(np.sum(steady_savings(snapshot.market, fallen, held, new)))


LIMITS: tuple[type[Limit], ...] = (MaxUpfront, MaxCommitment, MaxCoverage, Withstand)


def limits_of(options: Options) -> tuple[Limit, ...]:
    return tuple(kind(amount) for kind in LIMITS if (amount := getattr(options, kind.option)) is not None)
