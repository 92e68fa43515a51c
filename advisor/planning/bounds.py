"""The term rule as bounds on quantities: each offer's own, and those that plans for the same levels share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.arrays import Ints
from advisor.forecast.snapshots import Snapshot
from advisor.market.covers import STAGES, Cover
from advisor.market.menus import Menu
from advisor.market.offers import Holding, Offer
from advisor.market.pools import Pool
from advisor.planning.term_rule import Ballot, Strategy

#: A level this close to a whole machine counts as one.
NEARLY_WHOLE = 0.95


@dataclass(frozen=True)
class Stack:
    """Purchases that cover the same levels: the sum of size x quantity is at most `room`."""

    sizes: Mapping[Offer, float]
    room: float


class _Ruler:
    """Measures levels and commitments of any pool by how much of one cover's capacity they would take."""

    def __init__(self, snapshot: Snapshot, cover: Cover) -> None:
        self.rates = snapshot.market.rates
        self.mix = snapshot.mix
        self._week = snapshot.week
        self._weights = np.zeros(len(self.mix))
        self._weights[cover.rows] = cover.weights
        self.units = self._weights * self.mix
        self._levels: dict[Pool, float] = {}
        self._sizes: dict[Offer, float] = {}

    def _per(self, rows: Ints, weights: np.ndarray) -> float:
        return float(self.units[rows].sum() / (weights @ self.mix[rows] or math.inf))

    def peak(self, rows: frozenset[int]) -> float:
        """The most that these machine types took in an hour of last week."""
        return float((self._weights[list(rows)] @ self._week[list(rows)]).max(initial=0))

    def level(self, pool: Pool) -> float:
        if pool not in self._levels:
            self._levels[pool] = self._per(pool.rows, pool.sizes)
        return self._levels[pool]

    def size(self, offer: Offer) -> float:
        if offer not in self._sizes:
            if offer.pool and offer.cover is offer.pool.cover:
                self._sizes[offer] = offer.capacity * self.level(offer.pool)
            else:
                self._sizes[offer] = offer.capacity * self._per(offer.cover.rows, offer.cover.weights)
        return self._sizes[offer]


class Bounds:
    """What the term rule allows on top of `held`, `ahead` hours from now if usage holds."""

    def __init__(
        self, snapshot: Snapshot, strategy: Strategy, menu: Menu, held: Sequence[Holding], ahead: int = 0
    ) -> None:
        self.snapshot = snapshot
        self.strategy = strategy
        self.menu = menu
        self.held = held
        self.ahead = ahead
        market = snapshot.market
        self._held: dict[Pool | None, dict[Offer, float]] = defaultdict(lambda: defaultdict(float))
        for holding in held:
            self._held[holding.offer.pool][holding.offer] += holding.quantity
        self.offers = {
            pool: [o for o in market.offers(pool, menu, snapshot.hour) if o.is_on_sale(snapshot.hour + ahead)]
            for pool in snapshot.busy
        }
        self._cast = snapshot.once(("ballots", strategy), dict[Offer, Ballot])
        self.ballots = {offer: self.ballot(offer) for offers in self.offers.values() for offer in offers}
        self._rulers = snapshot.once("rulers", dict[Cover, _Ruler])
        self._heights: dict[tuple[Pool, _Ruler], float] = {}
        self._open: dict[tuple[Pool, int], bool] = {}

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A worker sends only what it is made from."""
        return Bounds, (self.snapshot, self.strategy, self.menu, self.held, self.ahead)

    @cached_property
    def most(self) -> dict[Offer, float]:
        """The offers of which anything may be bought, and how much."""
        offers = self.ballots if self.snapshot.hour >= self.strategy.min_hours else {}
        return {offer: most for offer in offers if (most := self.most_of(offer, self.ahead)) > 0}

    def ballot(self, offer: Offer) -> Ballot:
        if offer not in self._cast:
            self._cast[offer] = Ballot(self.snapshot, self.strategy, offer)
        return self._cast[offer]

    def _ruler(self, cover: Cover) -> _Ruler:
        if cover not in self._rulers:
            self._rulers[cover] = _Ruler(self.snapshot, cover)
        return self._rulers[cover]

    def _within(self, pool: Pool) -> list[Pool]:
        return [inner for inner in self.snapshot.market.within.get(pool, ()) if inner in self.offers]

    def _own(self, pool: Pool, ruler: _Ruler) -> float:
        """What is tied to some of the pool's machine types takes no more levels than those reach."""
        height = 0.0
        tied: dict[frozenset[int], float] = defaultdict(float)
        for offer, quantity in self._held.get(pool, {}).items():
            if offer.cover.order[0] == STAGES["tied"]:
                tied[frozenset(offer.cover.weight_of)] += ruler.size(offer) * quantity
            else:
                height += ruler.size(offer) * quantity
        return height + sum(min(held, ruler.peak(rows)) for rows, held in tied.items())

    def _height(self, pool: Pool, ruler: _Ruler) -> float:
        """What is held in the pool. What stands idle in a narrower one takes no level from the rest."""
        if (pool, ruler) in self._heights:
            return self._heights[pool, ruler]
        height = self._own(pool, ruler)
        for inner in self._within(pool) if self._held else ():
            if held := self._height(inner, ruler):
                busy = max(
                    [
                        self.snapshot.workload(inner).usual,
                        *(self.ballots[o].in_use for o in self.offers[inner]),
                    ]
                )
                height += min(held, busy * ruler.level(inner))
        self._heights[pool, ruler] = height
        return height

    def level_of(self, offer: Offer) -> float:
        """The level of its pool that what is held reaches."""
        ruler = self._ruler(offer.cover)
        pool = self.ballot(offer).pool
        return self._height(pool, ruler) / (ruler.level(pool) or math.inf)

    def most_of(self, offer: Offer, ahead: int) -> float:
        ballot = self.ballot(offer)
        ruler = self._ruler(offer.cover)
        level = ruler.level(ballot.pool)
        height = self._height(ballot.pool, ruler)

        def quantity(top: float) -> float:
            spare = (1 - NEARLY_WHOLE) * offer.is_reservation
            return offer.sold_as(max(top * level - height, 0) / offer.capacity + spare)

        # No predictor is asked about a pool that has nothing uncovered.
        if not quantity(ballot.in_use):
            return 0.0
        is_open = self._is_open(ballot.pool, ahead) and not ballot.outlasts_migration
        return quantity(float(ballot.workload.week.max()) if is_open else ballot.top(ahead))

    def _is_open(self, pool: Pool, ahead: int) -> bool:
        """A pool of several machine types has one vote, at their mean discount, which can fall short of what
        pays. Where every vote in it is settled there is nothing to guard against, so the program decides."""
        if (pool, ahead) not in self._open:
            inner = list(self._machines(pool))
            offers = (offer for each in (pool, *inner) for offer in self.offers.get(each, ()))
            self._open[pool, ahead] = len(inner) > 1 and all(
                self.ballots[o].is_settled(ahead) for o in offers
            )
        return self._open[pool, ahead]

    def _machines(self, pool: Pool) -> Iterator[Pool]:
        for inner in self._within(pool):
            yield from [inner] if inner.scope == "machine" else self._machines(inner)

    def _room(self, pool: Pool, term: int, ruler: _Ruler) -> float:
        """The most that plans of at least this term may add: by one of the pool's own, or by those
        within it."""
        offers = [offer for offer in self.offers[pool] if offer.plan.hours >= term]
        own = max((self.most.get(offer, 0) * ruler.size(offer) for offer in offers), default=0.0)
        inner = self._within(pool)
        held = self._own(pool, ruler)
        if not inner:
            return own
        if held:  # usage that has no narrower plan takes its share of what is held first
            held -= sum(self.snapshot.workload(p).usual * ruler.level(p) for p in self._unserved(pool))
        return max(own, sum(self._room(each, term, ruler) for each in inner) - max(held, 0))

    def _unserved(self, pool: Pool) -> Iterator[Pool]:
        for inner in (each for each in self._within(pool) if not self.offers[each]):
            yield from [inner] if inner.scope == "machine" else self._unserved(inner)

    def stacks(self) -> Iterator[Stack]:
        """Without these, two plans could each take all that the rule allows."""
        members = defaultdict(list)
        for offer in self.most:
            for pool in (self.ballots[offer].pool, *self.ballots[offer].pool.wider):
                members[pool].append(offer)
        for pool, offers in members.items():
            covers = [offer.cover for offer in (*self.offers[pool], *self._held.get(pool, ()))]
            if (
                not covers
                or (pool.scope == "machine" and len(offers) == 1)
                or self._is_open(pool, self.ahead)
            ):
                continue
            ruler = self._ruler(max(covers, key=lambda cover: len(cover.rows)))
            for term in sorted({offer.plan.hours for offer in offers}):
                sizes = {offer: ruler.size(offer) for offer in offers if offer.plan.hours >= term}
                yield Stack(sizes, self._room(pool, term, ruler) * (1 + 1e-9))
