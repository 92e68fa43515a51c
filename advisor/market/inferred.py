"""What a bill's covered hours reveal about commitments that nothing names."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

import numpy as np

from advisor.market.covers import STAGES, Cover
from advisor.market.market import Market
from advisor.market.offers import Holding, Offer
from advisor.periods import WEEK, YEAR
from advisor_pricing import Plan

NOTICEABLE = 0.02  # covered usage beyond what known commitments explain, as a share of all covered usage


def billed_first(cover: Cover, market: Market) -> Cover:
    """Serve first what the bill shows as served, since account rules can override the discount order."""
    seen = market.demand.covered.get("savings_plan")
    if seen is None or cover.tiers is not None:
        return cover
    share = seen[cover.rows, -WEEK:].sum(axis=1) / np.maximum(
        market.demand.running[cover.rows, -WEEK:].sum(axis=1), 1e-9
    )
    ranked = np.argsort(-share.round(2), kind="stable")
    return replace(cover, rows=cover.rows[ranked], weights=cover.weights[ranked])


def unexplained(
    market: Market, known: Sequence[Holding], unnamed: Container[tuple[str, str]]
) -> Iterator[Holding]:
    """Commitments that the bill shows only as covered hours: each as large as the cover last seen.

    `unnamed` holds each provider and kind of commitment that covers hours without being named.
    """
    demand = market.demand
    first = max(demand.hours - 4 * WEEK, 0)
    hours = np.arange(first, demand.hours)
    running = demand.running[:, first:]
    on_demand = running - sum(values[:, first:] for values in demand.covered.values())
    left = running.copy()
    for kind, scope in (("reserved", "machine"), ("savings_plan", "fleet")):
        for holding in sorted(
            (h for h in known if h.offer.plan.kind == kind), key=lambda h: h.offer.cover.order
        ):
            holding.offer.cover.absorb(left, holding.capacity_in(hours))
        applied = {"reserved", kind} & set(demand.covered)
        shown = sum(demand.covered[name][:, first:] for name in sorted(applied))
        for pool in (
            p
            for p in market.pools
            if p.scope == scope and kind in demand.covered and (p.key.provider, kind) in unnamed
        ):
            seen = pool.sizes @ demand.covered[kind][pool.rows, first:]
            gap = np.minimum(pool.sizes @ (np.asarray(shown) - (running - left))[pool.rows], seen)
            # Since usage last spilled on to on demand, the cover has been at its limit or below it.
            full = np.flatnonzero(pool.sizes @ on_demand[pool.rows] > 1e-6)
            since = max(min(full[-1], len(hours) - 24), 0) if len(full) else 0
            if gap[since:].sum() > NOTICEABLE * seen[since:].sum() + 1e-6:
                size = float(gap[since:].max())
                cover = (
                    pool.cover
                    if scope == "machine"
                    else billed_first(
                        Cover(
                            order=(STAGES[scope], 0, ""),
                            rows=pool.rows,
                            weights=pool.sizes,
                            follows=pool.place,
                        ),
                        market,
                    )
                )
                name = "reservation" if scope == "machine" else "savings plan, at on-demand rates"
                machine = market.machines[pool.rows[0]] if scope == "machine" else pool.key
                cover.absorb(left, size)
                yield Holding(
                    offer=Offer(
                        pool=pool,
                        plan=Plan(name, kind, 12),
                        machine=machine,
                        cover=cover,
                        capacity=1.0,
                        cost=0.0,
                    ),
                    quantity=size,
                    start=0,
                    end=demand.hours + YEAR,
                )
