"""Run the planner's review through a log, seeing only the past."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from advisor import progress
from advisor.forecast.snapshots import Forecaster, Snapshot
from advisor.market.offers import Holding
from advisor.market.pools import Pool
from advisor.periods import DAY, FOUR_WEEKS
from advisor.planning.groundwork import forecast_ahead
from advisor.planning.review import Mandate, review, topped_up
from advisor.workers import Task, working_on

#: With fewer reviews, of all mandates together, the work is over before workers would repay their start.
MANY_REVIEWS = 50


@dataclass
class Run:
    """One mandate's way through the log."""

    mandate: Mandate
    held: list[Holding]
    ledger: list[Holding] = field(default_factory=list)
    timed_out: bool = False

    def _buy(self, bought: Sequence[Holding]) -> None:
        self.mandate = self.mandate.after(bought)
        self.held += bought
        self.ledger += bought

    def step(self, snapshot: Snapshot, until: int) -> None:
        """Review. Then renew what ends before the next review, each on its day, and no more of it."""
        hour = snapshot.hour
        self.held = [holding for holding in self.held if holding.end > hour]
        first = review(snapshot, self.mandate, self.held)
        choice = topped_up(first, self.mandate, self.held, partial(review, snapshot))
        self.timed_out |= choice.timed_out
        self._buy(choice.purchases)
        ending = sorted((h for h in self.held if h.end + (hour - h.end) % DAY < until), key=lambda h: h.end)
        staying = [h for h in self.held if h.end + (hour - h.end) % DAY >= until]
        unrenewed = [holding.capacity for holding in ending]
        for wanted in review(snapshot, self.mandate, staying).purchases if ending else ():
            offer = wanted.offer
            left = wanted.quantity
            for index, old in enumerate(ending):
                day = old.end + (hour - old.end) % DAY
                quantity = offer.sold_as(min(left, unrenewed[index] / offer.capacity))
                if offer.is_any_size_of(old.offer) and quantity > 0 and offer.is_on_sale(day):
                    self._buy([Holding.bought(offer, quantity, day)])
                    left -= quantity
                    unrenewed[index] -= quantity * offer.capacity


def replay(
    forecaster: Forecaster,
    mandates: Sequence[Mandate],
    held: Sequence[Holding],
    reviews: range,
    scored: Sequence[Pool] = (),
) -> dict[Mandate, Run]:
    """The mandates advance together, so that each forecast is made once.

    Forecasts for the `scored` pools are kept every four weeks, to be compared with what happened.
    """
    runs = {mandate: Run(mandate, list(held)) for mandate in mandates}
    scored_at = -FOUR_WEEKS
    for done, hour in enumerate(reviews):
        snapshot = Snapshot(forecaster, hour)
        for run in runs.values():
            run.step(snapshot, min(hour + reviews.step, reviews.stop))
        if scored_at + FOUR_WEEKS <= hour:
            scored_at = hour
            for pool in (pool for pool in scored if snapshot.week[pool.rows].any()):
                snapshot.prospect(pool).month_ahead()
        progress.report("Replaying the log", done / len(reviews))
    return runs


@contextmanager
def replaying(
    forecaster: Forecaster,
    mandates: Sequence[Mandate],
    held: Sequence[Holding],
    reviews: range,
    scored: Sequence[Pool],
    others: Sequence[Task[Any]],
) -> Iterator[dict[Mandate, Run]]:
    """`replay`, with the mandates shared among the cores, which then begin on the `others`. The first mandate
    and the scoring stay in this process, and are done on entering. All the runs are there on leaving."""
    if not mandates:
        yield {}
        return
    forecast_ahead(forecaster, mandates[0], reviews)
    cores = forecaster.cores if len(reviews) * len(mandates) >= MANY_REVIEWS else 1
    mine, *shares = [mandates[start::cores] for start in range(cores)]
    replays = [Task(partial(replay, forecaster, share, held, reviews)) for share in shares if share]
    offers = (*forecaster.market.every_offer(), *(holding.offer for holding in held))
    with working_on([*replays, *others], cores - 1, known=offers):
        runs = replay(forecaster=forecaster, mandates=mine, held=held, reviews=reviews, scored=scored)
        yield runs
        for get_runs in replays:
            runs |= get_runs()
