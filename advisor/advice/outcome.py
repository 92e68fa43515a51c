"""Weigh a plan, whoever wrote it. Every figure of the future is read from its `Outcome`."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from advisor.advice.doubts import ERRORS, Doubt, doubts_of, hourly_error
from advisor.advice.drawn import Drawn
from advisor.advice.results import FALLS, PERCENTILES, Purchase, SavingRange, purchase_of
from advisor.advice.spending import Spending
from advisor.arrays import NOISE, Floats, Ints
from advisor.forecast.futures import Futures
from advisor.market.biller import Sample, avoided, bill
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.repeated_week import RepeatedWeek
from advisor.periods import YEAR
from advisor.planning.drawdown import Drawdown
from advisor.planning.plan import BuyingPlan
from advisor.planning.savings import Savings, Span, savings_of


def range_of(savings: Floats) -> SavingRange:
    """From the 10th to the 90th percentile, and further where rare futures pull the mean outside those."""
    low, middle, high = np.percentile(savings, PERCENTILES).tolist()
    mean = float(savings.mean())
    return SavingRange(low=min(low, mean), middle=middle, high=max(high, mean))


def widened(savings: Floats, errors: Floats) -> SavingRange:
    """The range of these savings once any of the errors may be added. Those are added to each percentile and
    not to each future, so that a slight error does not move an end from between two futures onto one."""
    stated = range_of(savings)
    if not errors.any():
        return stated
    with_errors = np.add.outer(np.percentile(savings, np.arange(101)), errors)
    low, _, high = np.percentile(with_errors, PERCENTILES).tolist()
    return replace(stated, low=min(stated.low, low), high=max(stated.high, high))


def _least_that_pays(fees: float) -> float:
    """The avoided cost that meets these fees. A tie pays, whichever way this machine rounds the two sums."""
    return fees * (1 - NOISE)


@dataclass(frozen=True)
class Risk:
    """How a saving may turn out."""

    saving_range: SavingRange
    chance_of_loss: float


@dataclass(frozen=True)
class Yearly:
    """Money per year, so that terms of different lengths compare."""

    yearly_saving: float
    utilisation: float | None
    yearly_waste: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """A plan billed on the futures. Arrays have a row for each of its purchases, and each is credited with
    what it adds to those before it. A figure is worked out when it is first asked for. Every saving is net
    of what it would add to the shortfall of a spend contract."""

    plan: BuyingPlan
    futures: Futures
    drawdowns: tuple[Drawdown, ...] = ()

    @property
    def market(self) -> Market:
        return self.futures.snapshot.market

    @property
    def today(self) -> slice:
        """The rows of today's purchases."""
        return slice(len(self.plan.today.purchases))

    @cached_property
    def _savings(self) -> Savings:
        return savings_of(self.futures, self.plan.held, self.plan.purchases)

    @cached_property
    def contracts(self) -> list[Drawn]:
        """What the plan does to each spend contract."""
        return [Drawn(drawdown, self.plan, self._savings) for drawdown in self.drawdowns]

    @cached_property
    def lost(self) -> Floats:
        """What each purchase saves into shortfalls, with a column for each future."""
        return sum((drawn.lost for drawn in self.contracts), np.zeros(self._savings.by_future.shape))

    def _lost_until(self, hours: Sequence[float]) -> Floats:
        """What each is expected to lose so, before its one of these hours."""
        return sum((drawn.lost_until(hours).mean(axis=1) for drawn in self.contracts), np.zeros(len(hours)))

    @cached_property
    def doubts(self) -> list[Doubt]:
        """How far each purchase rests on estimated prices."""
        return list(doubts_of(self.plan, self.futures.snapshot))

    @cached_property
    def purchases(self) -> tuple[Purchase, ...]:
        """As the user is to buy them. A savings plan is an estimate only by the usage that it would cover."""
        return tuple(
            replace(
                purchase_of(new, self.market), estimated=bool(doubt.reason), estimate=doubt.reason or None
            )
            for new, doubt in zip(self.plan.purchases, self.doubts, strict=True)
        )

    @cached_property
    def _hourly_errors(self) -> Floats:
        """The mean error of each purchase's saving in an hour, as its price may be an estimate."""
        pairs = zip(self.plan.purchases, self.doubts, strict=True)
        return np.array([hourly_error(new, doubt, self.futures.snapshot) for new, doubt in pairs])

    @cached_property
    def savings(self) -> Floats:
        """Over the term, with a column for each future, and at the prices as they are stated."""
        return self._savings.by_future - self.lost

    def risk(self, rows: slice | list[int]) -> Risk:
        """Of these purchases together, with the errors that estimated prices may have. Those never make the
        range narrower or a loss less likely."""
        savings = self.savings[rows].sum(axis=0)
        purchases = [self.plan.purchases[row] for row in np.arange(len(self.plan.purchases))[rows]]
        hours = [new.end - new.start for new in purchases]
        error = float(self._hourly_errors[rows] @ hours) if hours else 0.0
        errors = error * ERRORS if error else np.zeros(1)
        fees = sum(new.fees for new in purchases)
        least_saving = _least_that_pays(fees) - fees  # zero, but for rounding
        loses_as_priced = savings < least_saving
        loses_with_errors = np.add.outer(savings, errors) < least_saving
        chance_of_loss = max(loses_as_priced.mean(), loses_with_errors.mean())
        return Risk(widened(savings, errors), float(chance_of_loss))

    @property
    def estimated_share(self) -> float:
        """The share of today's purchases' expected saving that rests on estimated prices. A loss counts as
        much as a saving."""
        stakes = np.abs(self._savings.expected[self.today])
        shares = [doubt.share for doubt in self.doubts[self.today]]
        return float(stakes @ shares / stakes.sum()) if stakes.any() else 0.0

    @property
    def todays_saving(self) -> Floats:
        """Of all of today's purchases together, in each future."""
        return np.asarray(self.savings[self.today].sum(axis=0))

    @property
    def whole_saving(self) -> float:
        """The expected saving of all the plan's purchases, over their terms."""
        return float(self.savings.sum(axis=0).mean())

    @property
    def lost_to_shortfall(self) -> float:
        """What today's purchases are expected to save into the shortfalls of spend contracts."""
        return float(self.lost[self.today].sum(axis=0).mean())

    def savings_within(self, hours: int) -> Floats:
        """That of each purchase over so many of its term's first hours, contracts aside."""
        return np.asarray(self._savings.within(Span(hours))[0])

    @cached_property
    def first_year(self) -> Floats:
        """The expected saving in the first year of the term."""
        return self._savings.first_year - self._lost_until([new.start + YEAR for new in self.plan.purchases])

    @property
    def next_years_saving(self) -> float:
        """The expected saving of all the purchases, in the twelve months from today."""
        lost = self._lost_until([self.futures.start + YEAR] * len(self.plan.purchases))
        return float((self._savings.next_year - lost).sum())

    @cached_property
    def spending(self) -> Spending:
        """All that is paid, by period: for what is held, for each step, and on demand."""
        return Spending(self.plan, self._savings, self._hourly_errors)

    def last_week(self, fall: float = 0, new: Sequence[Holding] | None = None) -> RepeatedWeek:
        """The future in which every week is last week, lower by this percentage. It lasts until the plan's
        purchases have ended, or those of them that are `new`."""
        return RepeatedWeek.of(
            market=self.market,
            week=self.futures.snapshot.week * (1 - fall / 100),
            held=self.plan.held,
            new=self.plan.purchases if new is None else new,
            hour=self.futures.start,
        )

    def _avoided(self, sample: Sample) -> Floats:
        return avoided(sample, self.market.rates, self.plan.held, self.plan.purchases)

    @cached_property
    def _if_repeated(self) -> tuple[RepeatedWeek, Floats]:
        repeated = self.last_week()
        return repeated, self._avoided(repeated.sample)

    def _net(self, gains: Floats, sample: Sample, fall: float) -> Floats:
        """The savings on last week repeated, lower by this percentage."""
        fees = [holding.fees for holding in self.plan.purchases]
        lost = sum(drawn.lost_if_repeated(fall) for drawn in self.contracts)
        return np.asarray(gains @ sample.weights - fees - lost)

    @cached_property
    def if_usage_holds(self) -> Floats:
        """The saving over the term, if every week is last week."""
        repeated, gains = self._if_repeated
        return self._net(gains, repeated.sample, fall=0)

    @cached_property
    def if_usage_falls(self) -> dict[str, Floats]:
        """The same, with every machine type lower from the first day by each of `FALLS`."""
        samples = ((fall, self.last_week(fall).sample) for fall in FALLS)
        return {str(fall): self._net(self._avoided(sample), sample, fall) for fall, sample in samples}

    def _loses(self, new: Sequence[Holding], fall: float) -> bool:
        sample = self.last_week(fall, new).sample
        before, after = (bill(sample, self.market.rates, [*self.plan.held, *more]) for more in ((), new))
        cost_avoided = float((after.covered - before.covered) @ sample.weights)
        return cost_avoided < _least_that_pays(sum(each.fees for each in new))

    @cached_property
    def withstands(self) -> int | None:
        """The largest whole percentage by which all usage can fall before the plan loses money, with all its
        renewals made. It is never more than today's purchases withstand by themselves."""
        if not self.plan.purchases:
            return None
        first_losing = 100  # with no usage left, any purchase loses
        for new in filter(None, dict.fromkeys((self.plan.today.purchases, self.plan.purchases))):
            first_losing = bisect_left(range(first_losing), True, key=partial(self._loses, new))
        return first_losing - 1 if first_losing else None

    def avoided_by(self, hours: Ints) -> Floats:
        """The on-demand cost that today's purchases have avoided by these hours, if usage holds."""
        repeated, gains = self._if_repeated
        return repeated.accrued(gains[self.today].sum(axis=0), hours)

    def break_even(self, rows: slice) -> int | None:
        """The hour by which these purchases have avoided as much as they commit to, if usage holds. What they
        add to a shortfall must be made good too."""
        repeated, gains = self._if_repeated
        committed = sum(holding.total_commitment for holding in self.plan.purchases[rows])
        lost = sum(drawn.lost_if_repeated(0)[rows].sum() for drawn in self.contracts)
        needed = _least_that_pays(committed + lost)
        accrued = repeated.accrued(gains[rows].sum(axis=0), repeated.edges)
        if not committed or accrued[-1] < needed:
            return None
        first_past = int(np.argmax(accrued >= needed))
        stretch = slice(first_past - 1, first_past + 1)
        return round(float(np.interp(needed, accrued[stretch], repeated.edges[stretch])))

    def yearly_on(self, sample: Sample) -> Yearly:
        """The purchases on any past or future. Each is averaged over the points of its own term."""
        new = self.plan.purchases
        if not new:
            return Yearly(0.0, None, 0.0)
        saving = 0.0
        waste = 0.0
        fees = 0.0
        after = bill(sample, self.market.rates, [*self.plan.held, *new])
        for holding, gain in zip(new, self._avoided(sample), strict=True):
            weights = sample.weights * holding.in_force(sample.hours)
            cover = holding.offer.cover
            mean = float(gain @ weights / (weights.sum() or 1))
            cost = holding.quantity * holding.offer.cost
            served = after.served[cover] @ weights
            used = after.used[cover] @ weights
            share = min(float(mean * used / served / holding.capacity), 1.0) if served else 0.0
            saving += mean - cost
            waste += cost * (1 - share)
            fees += cost
        return Yearly(saving * YEAR, 1 - waste / fees, waste * YEAR)

    def scaled(self, multiple: float, with_later: bool = False) -> "Outcome":
        """That of so many times today's purchases, with the later steps as they are or with none."""
        purchases = [replace(new, quantity=multiple * new.quantity) for new in self.plan.today.purchases]
        return weigh(self.plan.buying_today(purchases, with_later), self.futures, self.drawdowns)


def weigh(plan: BuyingPlan, futures: Futures, drawdowns: Sequence[Drawdown] = ()) -> Outcome:
    """What the plan would cost and save, by future, step and month."""
    return Outcome(plan, futures, tuple(drawdowns))
