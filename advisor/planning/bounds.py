"""The term rule as bounds on quantities. The lines are those of docs/method.md#from-levels-to-quantities.

1. own bound     bought <= allowed level - level held                          `Bounds.most_of`
2. level held    by the pool's own plans and by narrower ones                  `held_levels.py`
3. shared bound  all that is bought for a pool, for a term or more <= room     `Bounds.shared`
4. room          max(largest own bound, narrower pools' room - held)           `Bounds._room`
5. settled pool  allowed level = last week's peak, and no shared bound         `Bounds._is_settled`
6. uncovered     bought <= the most that was left on demand last week          `Bounds._most_uncovered`
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

from advisor.arrays import NO_MACHINES, NOISE, Floats
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.plan_filter import PlanFilter
from advisor.market.pools import Pool
from advisor.market.repeated_week import left_in_week
from advisor.memo import remembered
from advisor.planning.held_levels import CoverUnits, HeldLevels, cover_units
from advisor.planning.term_rule import AT_ONCE, Algorithm, TermRule, When, rule_of

#: A level this close to a whole machine counts as one.
NEARLY_WHOLE = 0.95


@dataclass(frozen=True)
class SharedBound:
    """Purchases that cover the same levels: the sum of size x quantity is at most `room`."""

    sizes: Mapping[Offer, float]
    room: float


@remembered
def on_sale(snapshot: Snapshot, plan_filter: PlanFilter, hour: int) -> dict[Pool, list[Offer]]:
    """For each pool that ran last week, what can be bought at this hour."""
    allowed = {pool: snapshot.market.offers(pool, plan_filter, snapshot.hour) for pool in snapshot.busy}
    return {pool: [offer for offer in offers if hour < offer.withdrawn] for pool, offers in allowed.items()}


@remembered
def rules_on_sale(
    snapshot: Snapshot, algorithm: Algorithm, plan_filter: PlanFilter, hour: int
) -> dict[Offer, TermRule]:
    """The term rule of each of those offers."""
    offers = chain(*on_sale(snapshot, plan_filter, hour).values())
    return {offer: rule_of(snapshot, algorithm, offer) for offer in offers}


class Bounds:
    """What the term rule allows on top of `held`, at the time `when`."""

    def __init__(
        self,
        snapshot: Snapshot,
        algorithm: Algorithm,
        plan_filter: PlanFilter,
        held: Sequence[Holding],
        when: When = AT_ONCE,
    ) -> None:
        self.snapshot = snapshot
        self.algorithm = algorithm
        self.plan_filter = plan_filter
        self.held = held
        self.when = when
        #: The hour of the log at which the purchases begin.
        self.start = snapshot.hour + when.ahead
        #: For each pool that ran last week, what can be bought.
        self.offers = on_sale(snapshot, plan_filter, self.start)
        self.rules = rules_on_sale(snapshot, algorithm, plan_filter, self.start)
        self._held_levels = HeldLevels(held, snapshot, narrower=self._narrower, in_use=self._level_in_use)

    def with_more_held(self, bought: Sequence[Holding]) -> "Bounds":
        """As they stand after these purchases."""
        held = [*self.held, *bought]
        return Bounds(self.snapshot, self.algorithm, plan_filter=self.plan_filter, held=held, when=self.when)

    def rule(self, offer: Offer) -> TermRule:
        """The offer's term rule, which every review of this hour shares."""
        return self.rules.get(offer) or rule_of(self.snapshot, self.algorithm, offer)

    @cached_property
    def most(self) -> dict[Offer, float]:
        """The offers of which anything may be bought, and how much."""
        if self.snapshot.hour < self.algorithm.min_hours:
            return {}
        quantities = {offer: self.most_of(offer, self.when) for offer in self.rules}
        return {offer: most for offer, most in quantities.items() if self.could_repay_time(offer, most)}

    def could_repay_time(self, offer: Offer, quantity: float) -> bool:
        """Whether so much would save more than the least that is worth buying, were it never idle."""
        hourly = quantity * (self.snapshot.worth(offer) - offer.cost)
        return hourly * offer.plan.hours > self.plan_filter.min_saving

    def most_of(self, offer: Offer, when: When) -> float:
        """Line 1: the quantity that lifts what is held to the allowed level."""
        rule = self.rule(offer)
        if not self._quantity_up_to(rule.in_use, offer):
            return 0.0  # nothing is uncovered, so no predictor is asked
        is_settled = self._is_settled(rule.pool, when) and not rule.outlasts_migration
        level = float(rule.workload.week.max()) if is_settled else rule.allowed_level(when)
        quantity = self._quantity_up_to(level, offer)
        return min(quantity, self._most_uncovered(offer)) if quantity and self.held else quantity

    @cached_property
    def _left(self) -> Floats:
        """The machines of last week that what is held leaves on demand."""
        return left_in_week(self.snapshot.week, self.held)

    @cached_property
    def _can_be_freed(self) -> set[int]:
        """The rows of each savings plan that is held and that has more usage to turn to."""
        covers = {holding.offer.cover for holding in self.held if not holding.offer.is_reservation}
        with_more = (cover for cover in covers if self._left[cover.rows].max(initial=0) > NO_MACHINES)
        return {row for cover in with_more for row in cover.weight_of}

    def _most_uncovered(self, offer: Offer) -> float:
        """Line 6. A narrower plan may also take usage from a wider one, which then serves the rest."""
        cover = offer.cover
        if self.rule(offer).pool.breadth != "fleet" and not self._can_be_freed.isdisjoint(cover.weight_of):
            return math.inf
        peak = float((cover.weights @ self._left[cover.rows]).max())
        return offer.sold_as(peak / offer.capacity + (1 - NEARLY_WHOLE if offer.is_reservation else 0))

    def _quantity_up_to(self, level: float, offer: Offer) -> float:
        pool = self.rule(offer).pool
        units = cover_units(self.snapshot, offer.cover)
        uncovered = level * units.of_level(pool) - self._held_levels.total(pool, units)
        quantity = max(uncovered, 0) / offer.capacity
        if offer.is_reservation:
            quantity += 1 - NEARLY_WHOLE
        return offer.sold_as(quantity)

    def level_held(self, offer: Offer) -> float:
        """Line 2, in levels of the offer's pool."""
        pool = self.rule(offer).pool
        units = cover_units(self.snapshot, offer.cover)
        return self._held_levels.total(pool, units) / (units.of_level(pool) or math.inf)

    def shared(self) -> Iterator[SharedBound]:
        """Line 3. Without these, two plans could each take all that the rule allows."""
        competing = defaultdict(list)
        for offer in self.most:
            own_pool = self.rules[offer].pool
            for pool in (own_pool, *own_pool.wider):
                competing[pool].append(offer)
        for pool, offers in competing.items():
            yield from self._shared_in(pool, offers)

    def _shared_in(self, pool: Pool, offers: Sequence[Offer]) -> Iterator[SharedBound]:
        """One for each term, in the units of the pool's widest cover."""
        covers = [offer.cover for offer in (*self.offers[pool], *self._held_levels.offers_in(pool))]
        has_no_rival = pool.breadth == "machine" and len(offers) == 1
        if not covers or has_no_rival or self._is_settled(pool, self.when):
            return
        widest = max(covers, key=lambda cover: len(cover.rows))
        units = cover_units(self.snapshot, widest)
        for term in sorted({offer.plan.hours for offer in offers}):
            sizes = {offer: units.of_offer(offer) for offer in offers if offer.plan.hours >= term}
            yield SharedBound(sizes=sizes, room=self._room(pool, term, units) * (1 + NOISE))

    def _room(self, pool: Pool, term: int, units: CoverUnits) -> float:
        """Line 4: the most that plans of this term or more may add, by one of the pool's own or by those
        within it."""
        offers = [offer for offer in self.offers[pool] if offer.plan.hours >= term]
        own = max((self.most.get(offer, 0) * units.of_offer(offer) for offer in offers), default=0.0)
        narrower = self._narrower(pool)
        if not narrower:
            return own
        of_narrower = sum(self._room(inner, term, units) for inner in narrower)
        return max(own, of_narrower - self._held_over_narrower(pool, units))

    def _held_over_narrower(self, pool: Pool, units: CoverUnits) -> float:
        """What is held in the pool itself, once usage that has no narrower plan has taken its share."""
        held = self._held_levels.own(pool, units)
        if not held:
            return 0.0
        taken = sum(
            self.snapshot.workload(inner).usual * units.of_level(inner) for inner in self._without_plans(pool)
        )
        return max(held - taken, 0)

    @remembered
    def _is_settled(self, pool: Pool, when: When) -> bool:
        """Line 5. A pool of several machine types has one vote, at their mean discount, which can fall short
        of what pays. Where every vote in it is settled there is nothing to guard against."""
        machine_pools = list(self._machine_pools(pool))
        offers = (offer for each in (pool, *machine_pools) for offer in self.offers.get(each, ()))
        return len(machine_pools) > 1 and all(self.rules[offer].is_settled(when) for offer in offers)

    def _level_in_use(self, pool: Pool) -> float:
        for_each_plan = (self.rules[offer].in_use for offer in self.offers[pool])
        return max([self.snapshot.workload(pool).usual, *for_each_plan])

    def _narrower(self, pool: Pool) -> list[Pool]:
        """Those directly within it that ran last week."""
        return [inner for inner in self.snapshot.market.within.get(pool, ()) if inner in self.offers]

    def _machine_pools(self, pool: Pool) -> Iterator[Pool]:
        for inner in self._narrower(pool):
            if inner.breadth == "machine":
                yield inner
            else:
                yield from self._machine_pools(inner)

    def _without_plans(self, pool: Pool) -> Iterator[Pool]:
        """The machine pools within it that no narrower plan is on sale for."""
        for inner in self._narrower(pool):
            if self.offers[inner]:
                continue
            if inner.breadth == "machine":
                yield inner
            else:
                yield from self._without_plans(inner)
