"""What a bill's covered hours reveal about commitments that nothing names."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

import numpy as np

from advisor.arrays import NO_MACHINES, NOISE, Floats
from advisor.market.covers import STAGES, Cover
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.periods import DAY, FOUR_WEEKS, WEEK, YEAR
from advisor_pricing import Plan
from advisor_pricing.products import MONTHS_A_YEAR

NOTICEABLE = 0.02  # covered usage beyond what known commitments explain, as a share of all covered usage


def billed_first(cover: Cover, market: Market, kind: str = "savings_plan") -> Cover:
    """Serve first what the bill shows as served, since account rules can override the discount order."""
    seen = market.demand.covered.get(kind)
    if seen is None or cover.tiers is not None:
        return cover
    running = market.demand.running[cover.rows, -WEEK:].sum(axis=1)
    share = seen[cover.rows, -WEEK:].sum(axis=1) / np.maximum(running, NOISE)
    ranked = np.argsort(-share.round(2), kind="stable")
    return replace(cover, rows=cover.rows[ranked], weights=cover.weights[ranked])


def _size_of_gap(gap: Floats, seen: Floats, on_demand: Floats) -> float:
    """The most of a pool's cover that is unexplained, or 0 if that is too little to notice.

    Only the hours count since usage last spilled on to on demand, and at least the last day: in those, the
    cover has been at its limit or below it.
    """
    spills = np.flatnonzero(on_demand > NO_MACHINES)
    since = max(min(spills[-1], len(gap) - DAY), 0) if len(spills) else 0
    if gap[since:].sum() > NOTICEABLE * seen[since:].sum() + NO_MACHINES:
        return float(gap[since:].max())
    return 0.0


def _unnamed_offer(pool: Pool, kind: str, market: Market) -> Offer:
    """With no price, and for a savings plan no discount, as nothing gives either."""
    if kind == "reserved":
        name = "reservation"
        machine = market.machines[pool.rows[0]]
        cover = pool.cover
    else:
        name = "savings plan, at on-demand rates"
        machine = pool.key
        cover = Cover(order=(STAGES["fleet"], 0, ""), rows=pool.rows, weights=pool.sizes, follows=pool.place)
        cover = billed_first(cover, market)
    plan = Plan(name, kind, MONTHS_A_YEAR)
    return Offer(pool=pool, plan=plan, machine=machine, cover=cover, capacity=1.0, cost=0.0)


def unexplained(
    market: Market, known: Sequence[Holding], unnamed: Container[tuple[str, str]]
) -> Iterator[Holding]:
    """Commitments that the bill shows only as covered hours: each as large as the cover last seen.

    `unnamed` holds each provider and kind of commitment that covers hours without being named.
    """
    demand = market.demand
    first = max(demand.hours - FOUR_WEEKS, 0)
    hours = np.arange(first, demand.hours)
    running = demand.running[:, first:]
    covered = {kind: values[:, first:] for kind, values in demand.covered.items()}
    on_demand = running - sum(covered.values())
    left = running.copy()
    for kind, breadth in (("reserved", "machine"), ("savings_plan", "fleet")):
        of_kind = [holding for holding in known if holding.offer.plan.kind == kind]
        for holding in sorted(of_kind, key=lambda holding: holding.offer.cover.order):
            holding.offer.cover.absorb(left, holding.capacity_in(hours))
        if kind not in covered:
            continue
        shown = np.asarray(sum(covered[name] for name in sorted({"reserved", kind} & set(covered))))
        for pool in market.pools:
            if pool.breadth != breadth or (pool.key.provider, kind) not in unnamed:
                continue
            seen = pool.sizes @ covered[kind][pool.rows]
            explained = running[pool.rows] - left[pool.rows]
            gap = np.minimum(pool.sizes @ (shown[pool.rows] - explained), seen)
            if size := _size_of_gap(gap, seen, on_demand=pool.sizes @ on_demand[pool.rows]):
                offer = _unnamed_offer(pool, kind, market)
                offer.cover.absorb(left, size)
                yield Holding(offer=offer, quantity=size, start=0, end=demand.hours + YEAR)
