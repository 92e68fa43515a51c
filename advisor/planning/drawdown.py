"""A spend contract's days that are still to come, and what purchases do to the spend on those days.

    room  = the spend by the contract's end with no purchase - the amount promised
    saved = on-demand cost avoided - cash paid for the purchases, on the contract's days
    lost  = max(saved - max(room, 0), 0)

What is saved beyond the room is owed again as a shortfall. A prepayment that narrows a shortfall is no gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from advisor.arrays import TINY, Floats, Ints
from advisor.contracts import Contract
from advisor.forecast.forecasts import STRIDE
from advisor.forecast.futures import Futures
from advisor.forecast.middle import middle_future
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import Sample, avoided, bill
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.planning.bounds import Bounds
from advisor.planning.limits import Limit
from advisor.planning.payments import holdings_of, payments_of
from advisor.planning.plan import BuyingPlan
from advisor.planning.program import Linear
from advisor.planning.quantities import Quantities
from advisor.planning.savings import Savings


def left_on_demand(sample: Sample, market: Market, holdings: Sequence[Holding], provider: str) -> Floats:
    """At each point, the money per hour that this provider charges for usage with no cover."""
    is_its = np.array([machine.provider == provider for machine in market.machines], bool)
    known = (is_its * (market.rates + market.licences)) @ sample.usage
    moved = sum(money for (_, key), money in sample.moved.items() if key.provider == provider)
    its_own = [holding for holding in holdings if holding.provider == provider]
    return np.asarray((known + moved - bill(sample, market.rates, its_own).covered).clip(min=0))


@dataclass(frozen=True)
class Paths:
    """Some futures of a contract's days from today on. Each one's points stand for all of those hours."""

    sample: Sample
    future: Ints  # of each point
    count: int = 1

    def totals(self, hourly: Floats) -> Floats:
        """For each future, from money per hour at each point."""
        return np.asarray(np.bincount(self.future, hourly * self.sample.weights, self.count), float)

    def share_bought(self, holding: Holding) -> Floats:
        """Of a purchase that is made only as far as its usage still runs, in each future."""
        shares = np.ones(self.count)
        shares[self.future] = self.sample.shares.get(holding, 1.0)
        return shares


@dataclass(frozen=True, eq=False)
class Drawdown:
    """`first` and `last` are the hours of the log between which the contract is still to run."""

    contract: Contract
    futures: Futures
    first: int
    last: int
    settled: float  # what counts whatever is bought: all that is spent, and the rest of the bill to come

    @property
    def _market(self) -> Market:
        return self.futures.snapshot.market

    @cached_property
    def _middle(self) -> Sample:
        """From the log's end on, with no weight on the time before the contract."""
        demand = self._market.demand
        last = max(self.last, demand.hours + 1)
        periods = demand.month_edges(last)
        turns = np.clip([self.first, self.futures.start], demand.hours, last)
        edges = np.unique(np.concatenate([np.arange(demand.hours, last, STRIDE), periods, turns]))
        sample = middle_future(self.futures, edges, periods)
        is_within = (sample.hours >= self.first) & (sample.hours < self.last)
        return replace(sample, weights=sample.weights * is_within)

    def _paid(self, plan: BuyingPlan) -> float:
        payments = payments_of(plan, self._market, np.array([self.first, self.last]))
        its_own = (each for each in payments if each.holding.provider == self.contract.provider)
        return float(sum(each.upfront[0] + each.recurring[0] for each in its_own))

    def _left(self, sample: Sample, plan: BuyingPlan) -> Floats:
        holdings = [holding for holding, _ in holdings_of(plan)]
        return left_on_demand(sample, self._market, holdings, self.contract.provider)

    def expected(self, plan: BuyingPlan) -> float:
        """All that counts by the contract's end, with this plan followed, on the middle future."""
        return self.settled + self._paid(plan) + float(self._left(self._middle, plan) @ self._middle.weights)

    @cached_property
    def middle(self) -> Paths:
        """The middle future alone."""
        sample = self._middle
        from_today = replace(sample, weights=sample.weights * (sample.hours >= self.futures.start))
        return Paths(from_today, np.zeros(len(sample.hours), np.int64))

    def last_week(self, fall: float) -> Paths:
        """The future in which every week is last week, lower by this percentage."""
        snapshot = self.futures.snapshot
        sample = self.middle.sample
        usage = snapshot.week[:, (sample.hours - snapshot.hour) % snapshot.week.shape[1]] * (1 - fall / 100)
        return replace(self.middle, sample=Sample(usage, sample.hours, sample.weights))

    def every_future(self, savings: Savings) -> Paths:
        """Those of a plan's savings. Over a few days some have no point, and the middle one is used."""
        whole = savings.sample
        first = max(self.first, self.futures.start)
        points = np.flatnonzero((whole.hours >= first) & (whole.hours < self.last) & (whole.weights > 0))
        future = self.futures.future[points]
        counts = np.bincount(future, minlength=self.futures.count)
        if not counts.all():
            return self.middle
        sample = Sample(
            usage=whole.usage[:, points],
            hours=whole.hours[points],
            weights=(self.last - first) / counts[future],
            moved={fleet: money[points] for fleet, money in whole.moved.items()},
            shares={holding: share[points] for holding, share in whole.shares.items()},
        )
        return Paths(sample, future, self.futures.count)

    def hours_of(self, holding: Holding, until: float = np.inf) -> float:
        """Those of its term that count, as far as this hour. Another provider's have none."""
        hours = min(holding.end, self.last, until) - max(holding.start, self.first)
        return max(hours, 0) if holding.provider == self.contract.provider else 0

    def cash_for(self, new: Holding) -> float:
        """What is paid for a purchase on the contract's days."""
        is_bought_within = self.hours_of(new) and new.start >= self.first
        return new.hourly * self.hours_of(new) + (new.upfront if is_bought_within else 0.0)

    def saved(self, paths: Paths, held: Sequence[Holding], new: Sequence[Holding]) -> Floats:
        """By purchase and future."""
        saved = np.zeros((len(new), paths.count))
        for row, gain in enumerate(avoided(paths.sample, self._market.rates, held, new) if new else ()):
            if self.hours_of(new[row]):
                saved[row] = paths.totals(gain) - self.cash_for(new[row]) * paths.share_bought(new[row])
        return saved

    def room(self, paths: Paths, plan: BuyingPlan) -> Floats:
        """In each future, once the plan's free actions are taken. It is negative for a shortfall."""
        bare = plan.buying_today(())
        in_middle = self.middle.totals(self._left(self.middle.sample, bare))
        surprise = paths.totals(self._left(paths.sample, bare)) - in_middle
        return np.asarray(self.expected(bare) + surprise - self.contract.amount)


def lost_beyond(room: Floats, saved: Floats, plan: BuyingPlan) -> Floats:
    """The part of `saved` that is owed again, by purchase and future. Today's purchases take the room first,
    and bear their loss together."""
    room = room.clip(min=0)
    today = len(plan.today.purchases)
    by_today = (saved[:today].sum(axis=0) - room).clip(min=0)
    by_later = (saved.sum(axis=0) - room - by_today).clip(min=0)
    lost = saved.clip(min=0)
    for rows, total in ((slice(today), by_today), (slice(today, None), by_later)):
        lost[rows] *= total / np.maximum(lost[rows].sum(axis=0), TINY)
    return lost


@dataclass(frozen=True)
class WithinRoom(Limit):
    """saved <= room, on the middle future. `amount` is the room, and `bought` has taken some of it."""

    drawdown: Drawdown
    held: tuple[Holding, ...]
    bought: tuple[Holding, ...] = ()
    option = "contracts"

    @classmethod
    def of(cls, drawdown: Drawdown, plan: BuyingPlan) -> Self:
        """For purchases on top of what this plan holds."""
        (room,) = drawdown.room(drawdown.middle, plan)
        return cls(max(float(room), 0.0), drawdown, plan.held)

    @property
    def ends(self) -> int:
        return self.drawdown.last

    def _saved(self, new: Sequence[Holding]) -> float:
        return float(self.drawdown.saved(self.drawdown.middle, self.held, new).sum())

    @cached_property
    def _taken(self) -> float:
        return self._saved(self.bought)

    def allowed(self, snapshot: Snapshot, held: Sequence[Holding]) -> float:
        return max(self.amount - self._taken, 0)

    def row(self, quantities: Quantities, bounds: Bounds) -> Linear:
        """It takes each purchase to be used in full, so it never allows too much. A short term is renewed,
        as it is in the objective: or it would seem to save for years on the room of one."""
        hours_of = self.drawdown.hours_of

        def most_saved(offer: Offer) -> float:
            unit = Holding.bought(offer, 1, bounds.start)
            renewed = replace(unit, start=unit.end, end=bounds.start + bounds.snapshot.market.horizon)
            worth = bounds.snapshot.worth(offer)
            in_term = worth * hours_of(unit) - self.drawdown.cash_for(unit)
            return in_term + max(worth - offer.plan.rate, 0) * hours_of(renewed)

        return quantities.total(most_saved)

    def measure(self, new: Sequence[Holding], snapshot: Snapshot, held: Sequence[Holding]) -> float:
        if not any(map(self.drawdown.hours_of, new)):
            return 0.0
        return self._saved((*self.bought, *new)) - self._taken

    def after(self, bought: Sequence[Holding]) -> Self:
        return replace(self, bought=(*self.bought, *bought)) if bought else self
