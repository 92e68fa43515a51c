"""Run the planner's review through a log, seeing only the past."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from advisor.forecast.snapshots import Forecaster, Snapshot
from advisor.market.holdings import Holding
from advisor.market.pools import Pool
from advisor.periods import DAY, FOUR_WEEKS
from advisor.planning.forecasting_ahead import forecast_reviews_ahead
from advisor.planning.review import BuyingPolicy, review, topped_up
from advisor.running import progress
from advisor.running.workers import Task, working_on

#: With fewer reviews, of all policies together, the work is over before workers would repay their start.
MANY_REVIEWS = 50


@dataclass
class Run:
    """One policy's way through the log."""

    policy: BuyingPolicy
    held: list[Holding]
    purchases: list[Holding] = field(default_factory=list)
    timed_out: bool = False

    def _buy(self, bought: Sequence[Holding]) -> None:
        self.policy = self.policy.after(bought)
        self.held += bought
        self.purchases += bought

    def step(self, snapshot: Snapshot, until: int) -> None:
        """Review and buy. Then renew what ends before the next review, which is at `until`."""
        self.held = [holding for holding in self.held if holding.end > snapshot.hour]
        first = review(snapshot, self.policy, self.held)
        choice = topped_up(first, self.policy, self.held, partial(review, snapshot))
        self.timed_out |= choice.timed_out
        self._buy(choice.purchases)
        self._renew(snapshot, until)

    def _renew(self, snapshot: Snapshot, until: int) -> None:
        """What a review would buy without the commitments that end, each on its day and no more than ends."""

        def renewal_day(holding: Holding) -> int:
            return holding.end + (snapshot.hour - holding.end) % DAY

        ending = sorted((h for h in self.held if renewal_day(h) < until), key=lambda h: h.end)
        if not ending:
            return
        staying = [holding for holding in self.held if renewal_day(holding) >= until]
        unrenewed = [holding.capacity for holding in ending]
        for wanted in review(snapshot, self.policy, staying).purchases:
            offer = wanted.offer
            left = wanted.quantity
            for index, old in enumerate(ending):
                day = renewal_day(old)
                quantity = offer.sold_as(min(left, unrenewed[index] / offer.capacity))
                if offer.is_any_size_of(old.offer) and quantity > 0 and offer.is_on_sale(day):
                    self._buy([Holding.bought(offer, quantity, day)])
                    left -= quantity
                    unrenewed[index] -= quantity * offer.capacity


def replay(
    forecaster: Forecaster,
    policies: Sequence[BuyingPolicy],
    held: Sequence[Holding],
    reviews: range,
    scored: Sequence[Pool] = (),
) -> dict[BuyingPolicy, Run]:
    """The policies advance together, so that each forecast is made once.

    Forecasts for the `scored` pools are kept every four weeks, to be compared with what happened.
    """
    runs = {policy: Run(policy, list(held)) for policy in policies}
    scored_at = -FOUR_WEEKS
    for done, hour in enumerate(reviews):
        snapshot = Snapshot(forecaster, hour)
        for run in runs.values():
            run.step(snapshot, min(hour + reviews.step, reviews.stop))
        if scored_at + FOUR_WEEKS <= hour:
            scored_at = hour
            for pool in (pool for pool in scored if snapshot.week[pool.rows].any()):
                snapshot.pool_forecast(pool).month_ahead()
        progress.report("Replaying the log", done / len(reviews))
    return runs


@contextmanager
def replaying(
    forecaster: Forecaster,
    policies: Sequence[BuyingPolicy],
    held: Sequence[Holding],
    reviews: range,
    scored: Sequence[Pool],
    others: Sequence[Task[Any]],
) -> Iterator[Callable[[], dict[BuyingPolicy, Run]]]:
    """`replay`, with the policies shared among the cores, which then begin on the `others`.

    The first policy and the scoring stay in this process, and are done on entering. What is yielded waits for
    the rest, and gives every run.
    """
    if not policies:
        yield dict
        return
    forecast_reviews_ahead(forecaster, policies[0], reviews)
    cores = forecaster.cores if len(reviews) * len(policies) >= MANY_REVIEWS else 1
    mine, *shares = [policies[start::cores] for start in range(cores)]
    replays = [
        Task(partial(replay, forecaster, share, held=held, reviews=reviews)) for share in shares if share
    ]
    with working_on([*replays, *others], cores - 1, known=forecaster.market.offers_with(held)):
        runs = replay(forecaster=forecaster, policies=mine, held=held, reviews=reviews, scored=scored)

        def every_run() -> dict[BuyingPolicy, Run]:
            for get_runs in replays:
                runs.update(get_runs())
            return runs

        yield every_run
