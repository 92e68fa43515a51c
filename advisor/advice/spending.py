"""The part of a plan's outcome that is all the money of a period: on the middle future, with a range."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from advisor.advice.doubts import ERROR
from advisor.advice.results import PERCENTILES
from advisor.arrays import Floats, Ints
from advisor.forecast.forecasts import STRIDE
from advisor.forecast.middle import middle_future
from advisor.market.biller import Bill, Sample, bill
from advisor.periods import YEAR
from advisor.planning.payments import Payments, holdings_of, hours_in, payments_of
from advisor.planning.plan import BuyingPlan
from advisor.planning.savings import Savings


class Spending:
    """Periods are given by their `edges`, which are hours of the log and are among `self.edges`."""

    def __init__(self, plan: BuyingPlan, savings: Savings, price_errors: Floats) -> None:
        """`price_errors` has the mean error of each purchase's saving in an hour."""
        self._price_errors = price_errors
        self._plan = plan
        self._holdings = holdings_of(plan)
        self._savings = savings
        self.market = savings.futures.snapshot.market
        self.mix = savings.futures.snapshot.mix
        self.today = plan.today.hour

    @cached_property
    def month_edges(self) -> Ints:
        """Calendar months, from the log's end until a year is over and every purchase has ended. The first
        and the last may be part months."""
        last = max([self.today + YEAR, *(holding.end for holding in self._plan.purchases)])
        return self.market.demand.month_edges(last)

    @property
    def year_edges(self) -> Ints:
        """The twelve months from today, as one period."""
        return np.array([self.today, self.today + YEAR])

    @cached_property
    def edges(self) -> Ints:
        """Each forecast hour, and each hour at which a period or a holding begins or ends."""
        first, last = self.month_edges[[0, -1]]
        of_holdings = np.array([edge for holding, _ in self._holdings for edge in holding.edges])
        hours = [np.arange(first, last, STRIDE), self.month_edges, self.year_edges, of_holdings]
        return np.unique(np.concatenate(hours).clip(first, last).astype(np.int64))

    @cached_property
    def middle(self) -> Sample:
        """The middle future, with a point between each two of `edges`."""
        return middle_future(self._savings.futures, self.edges, periods=self.month_edges)

    @cached_property
    def billed(self) -> Bill:
        """That future under the whole plan."""
        return bill(self.middle, self.market.rates, (holding for holding, _ in self._holdings))

    def totals(self, hourly: Floats, edges: Ints) -> Floats:
        """Of each period, from money per hour at the middle future's points, which are the last axis."""
        accrued = np.insert((hourly * self.middle.weights).cumsum(axis=-1), 0, 0, axis=-1)
        return np.diff(accrued[..., self.edges.searchsorted(edges)])

    def _on_demand(self, sample: Sample) -> Floats:
        """What each point would cost an hour with no commitment."""
        known_types = (self.market.rates + self.market.licences) @ sample.usage
        return np.asarray(known_types + sum(sample.moved.values()))

    def on_demand_cost(self, edges: Ints) -> Floats:
        """Of all usage, with no commitment."""
        return self.totals(self._on_demand(self.middle), edges)

    def left_on_demand(self, edges: Ints) -> Floats:
        """What no commitment covers."""
        return self.totals((self._on_demand(self.middle) - self.billed.covered).clip(min=0), edges)

    def payments(self, edges: Ints) -> Iterator[Payments]:
        """For what is held, its automatic renewals, and every purchase of the plan."""
        return payments_of(self._plan, self.market, edges)

    @cached_property
    def _surprises(self) -> Floats:
        """At each point of each future, by how much an hour's amortised cost exceeds the middle future's."""
        sample = self._savings.sample
        rates = self.market.rates
        left = (
            self._on_demand(sample) - bill(sample, rates, [*self._plan.held, *self._plan.purchases]).covered
        )
        for holding, share in sample.shares.items():
            left -= holding.amortised * holding.in_force(sample.hours) * (1 - share)
        in_middle = self._on_demand(self.middle) - self.billed.covered
        at = (self.edges.searchsorted(sample.hours, "right") - 1).clip(max=len(in_middle) - 1)
        return np.asarray(left - in_middle[at])

    def spread(self, edges: Ints) -> tuple[Floats, Floats]:
        """How far below and above the middle future's the amortised cost of each period is, in 8 futures of
        10. Each future is set beside the middle one at the same hours, so a daily cycle adds nothing.
        Estimated prices err whatever the usage does, so the two spreads add in quadrature."""
        futures = self._savings.futures
        periods = edges.searchsorted(futures.start + futures.ahead, "right") - 1
        means = pd.Series(self._surprises).groupby([periods, futures.future]).mean()
        unseen_hours = np.diff(edges.clip(min=self.today))

        def hourly_at(percentile: int) -> Floats:
            """A period that has no point takes the figure of the one before it."""
            by_period = means.groupby(level=0).quantile(percentile / 100)
            return np.asarray(by_period.reindex(range(len(edges) - 1)).ffill().fillna(0))

        low, _, high = PERCENTILES
        below = -hourly_at(low).clip(max=0) * unseen_hours
        above = hourly_at(high).clip(min=0) * unseen_hours
        errors = zip(self._plan.purchases, self._price_errors, strict=True)
        mean_error = sum(error * hours_in(edges, new.start, new.end) for new, error in errors)
        of_prices = ERROR.inv_cdf(high / 100) * mean_error
        return np.hypot(below, of_prices), np.hypot(above, of_prices)
