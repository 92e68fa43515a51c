"""Holdings: quantities of offers, placed in the log's hours. They are held already, or might be bought."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import NOISE, Floats, Ints
from advisor.commitments import Commitment, Life, Origin, Price, Scope
from advisor.commitments.scopes import ALL_ACCOUNTS
from advisor.market.offers import Offer
from advisor_pricing import Plan

#: AWS's Partial Upfront means at least this share.
_LEAST_UPFRONT = 0.5


@dataclass(frozen=True)
class Holding:
    """A quantity of an offer, in force from `start` until just before `end`: hours of the log."""

    offer: Offer
    quantity: float
    start: int
    end: int
    record: Commitment | None = None  # of one that the user holds
    usable: float = 1.0  # the share of its capacity that can serve the log's machines. `offer` has only that
    elsewhere: float = 0.0  # the share that is spent on other usage
    whole: Offer | None = None  # with all its capacity, if less is usable

    @classmethod
    def bought(cls, offer: Offer, quantity: float, hour: int) -> "Holding":
        """A holding of one whole term from this hour."""
        return cls(offer=offer, quantity=quantity, start=hour, end=hour + offer.plan.hours)

    @property
    def capacity(self) -> float:
        """The capacity that it adds to its cover."""
        return self.quantity * self.offer.capacity

    @property
    def total_commitment(self) -> float:
        """Its price for one term, with no cost of capital."""
        return self.quantity * self.offer.plan.total

    @property
    def amortised(self) -> float:
        """Its price for one hour, with no cost of capital."""
        return self.quantity * self.offer.plan.rate

    @property
    def fees(self) -> float:
        """Its price from its start to its end, with the cost of capital."""
        return self.quantity * self.offer.cost * (self.end - self.start)

    @property
    def whole_payment(self) -> int | None:
        """The upfront payment of an AWS savings plan that is partly prepaid. AWS takes a whole number,
        at public rates, and at least half."""
        offer = self.offer
        plan = self.offer.plan
        if offer.is_reservation or offer.machine.provider != "aws" or plan.payment != "partial-upfront":
            return None
        share = max(plan.upfront / plan.total, _LEAST_UPFRONT)
        return math.ceil(self.quantity * plan.hours * share - NOISE)  # the rounding of floats must not add 1

    @property
    def upfront(self) -> float:
        """What is paid at its start. A savings plan's rate is the share of its public price that is paid."""
        plan = self.offer.plan
        whole = self.whole_payment
        return self.quantity * plan.upfront if whole is None else whole * plan.rate

    @property
    def hourly(self) -> float:
        """What it costs each hour, beyond its upfront payment."""
        plan = self.offer.plan
        if self.whole_payment is None:
            return self.quantity * plan.hourly
        return self.amortised - self.upfront / plan.hours

    @property
    def edges(self) -> tuple[int, ...]:
        """The hours at which its capacity changes."""
        return self.start, self.end

    def in_force(self, hours: Ints) -> Floats:
        """1 for each of these hours that lies in its term, and 0 for the others."""
        return np.where((hours >= self.start) & (hours < self.end), 1.0, 0.0)

    def capacity_in(self, hours: Ints) -> Floats:
        """Its capacity in each of these hours."""
        return self.capacity * self.in_force(hours)

    def shifted(self, hours: int) -> "Holding":
        """Later by so many hours, or earlier if they are negative."""
        return replace(self, start=self.start + hours, end=self.end + hours)

    @property
    def commitment(self) -> Commitment:
        """Its record. One that no source reports is described by its offer."""
        offer = self.offer
        return self.record or Commitment(
            offer.plan, offer.machine, self.quantity, Origin(), Life(), Price(), Scope(group=offer.group)
        )

    @property
    def origin(self) -> Origin:
        """Who reports it, and under what names."""
        return self.commitment.origin

    @property
    def provider(self) -> str:
        """The provider of its pool or, if it has none, of its record."""
        return (self.offer.pool.key if self.offer.pool else self.commitment.machine).provider

    @property
    def scope(self) -> str:
        """The accounts or the zone that it is limited to, in words."""
        return self.commitment.scope.label()

    def covers(self) -> str:
        """The usage that it is for, in words."""
        return self.offer.covers() or self.commitment.machine.fleet or "usage that the bill does not name"

    def label(self) -> str:
        """Its quantity, plan and usage, in words."""
        return f"{self.quantity:.12g} {self.commitment.plan.name} for {self.covers()}"

    def with_plan(self, plan: Plan) -> "Holding":
        """The same, at the price of this plan."""
        return replace(self, offer=replace(self.offer, plan=plan, cost=plan.rate))

    def with_usable(self, share: float) -> "Holding":
        """The same, with only this share of its whole capacity."""
        whole = self.whole or self.offer
        return replace(self, offer=replace(whole, capacity=whole.capacity * share), usable=share, whole=whole)

    def shared(self) -> "Holding":
        """The same, with no limit on its accounts."""
        scope = self.commitment.scope
        if scope.zone or not scope.limit:
            return self
        record = replace(self.commitment, scope=scope.with_accounts_of(ALL_ACCOUNTS))
        return replace(self, record=record).with_usable(1 - self.elsewhere)


def renewals(holding: Holding, until: int) -> Iterator[Holding]:
    """The terms that follow a commitment that renews itself, as far as this hour."""
    for start in range(holding.end, until, holding.offer.plan.hours):
        yield Holding.bought(holding.offer, holding.quantity, start)


def renewed_until(holding: Holding, until: int) -> Holding:
    """Lasting to the end of the last of those terms."""
    return replace(holding, end=max((term.end for term in renewals(holding, until)), default=holding.end))
