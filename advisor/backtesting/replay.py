"""Run the planner's review through a log, seeing only the past."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from advisor.forecast.snapshots import Forecaster, Snapshot
from advisor.market.holdings import Holding
from advisor.periods import DAY
from advisor.planning.review import BuyingPolicy, review, topped_up
from advisor.running import progress, workers

#: A worker takes a second to start, in which about this many small reviews are done.
MANY_REVIEWS = 300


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
    watch: Callable[[Snapshot], None] | None = None,
) -> dict[BuyingPolicy, Run]:
    """The policies advance together, so that each forecast is made once. `watch` is shown each review."""
    runs = {policy: Run(policy, list(held)) for policy in policies}
    for done, hour in enumerate(reviews if policies else ()):
        snapshot = Snapshot(forecaster, hour)
        for run in runs.values():
            run.step(snapshot, min(hour + reviews.step, reviews.stop))
        if watch:
            watch(snapshot)
        progress.report("Replaying the log", done / len(reviews))
    return runs


class _Sent(NamedTuple):
    """What a worker sends back. Its offers are copies, so each is given by its place in the market."""

    purchases: list[list[tuple[int, float, int]]]  # for each policy: the offer, the quantity and the hour
    timed_out: bool
    failures: dict[str, str]


def _replayed_apart(
    forecaster: Forecaster, policies: Sequence[BuyingPolicy], held: Sequence[Holding], reviews: range
) -> _Sent:
    places = {offer: place for place, offer in enumerate(forecaster.market.every_offer())}
    runs = replay(forecaster, policies, held, reviews).values()
    return _Sent(
        purchases=[[(places[new.offer], new.quantity, new.start) for new in run.purchases] for run in runs],
        timed_out=any(run.timed_out for run in runs),
        failures=forecaster.failures,
    )


@contextmanager
def replaying(
    forecaster: Forecaster,
    policies: Sequence[BuyingPolicy],
    held: Sequence[Holding],
    reviews: range,
    watch: Callable[[Snapshot], None] | None,
) -> Iterator[dict[BuyingPolicy, Run]]:
    """`replay`, with the policies shared among the cores. The runs are whole only after leaving, so that this
    process can do other work inside. It takes the first policies, and the fewest."""
    is_long = len(reviews) * (len(policies) - 1) >= MANY_REVIEWS
    count = min(workers.cores(is_long and forecaster.is_built_in), len(policies)) or 1
    edges = [len(policies) * share // count for share in range(count + 1)]
    mine, *shares = (policies[first:last] for first, last in pairwise(edges))
    tasks = [partial(_replayed_apart, forecaster, share, held, reviews) for share in shares]
    offers = list(forecaster.market.every_offer())
    with workers.in_processes(tasks) as futures:
        runs = replay(forecaster, mine, held, reviews, watch)
        yield runs
        for share, future in zip(shares, futures, strict=True):
            sent = workers.answer(future)
            forecaster.failures = sent.failures | forecaster.failures
            for policy, bought in zip(share, sent.purchases, strict=True):
                purchases = [
                    Holding.bought(offers[place], quantity, hour) for place, quantity, hour in bought
                ]
                runs[policy] = Run(policy, held=[], purchases=purchases, timed_out=sent.timed_out)
