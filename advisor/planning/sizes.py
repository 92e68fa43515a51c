"""Name reservations by the sizes that run. The program counts in a pool's smallest size, and a quota counts
each reservation as one, whatever its size."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.periods import WEEK
from advisor.usage.accounts import Group
from advisor_pricing.services import service_of

#: Published prices are rounded, so sizes that cost the same for each unit differ by up to this share.
SAME_UNIT_PRICE = 0.01
#: An hourly fee is published in thousandths, so a small size may look cheaper by half of one as well.
FEE_ROUNDING = 0.0005


def _quota(offer: Offer) -> int | None:
    return service_of(offer.machine).monthly_quota(offer.machine) if offer.is_reservation else None


def over_quota(purchases: Sequence[Holding]) -> dict[tuple[Group, str, int], list[Holding]]:
    """By the group that buys them, their region and its quota."""
    regions = defaultdict(list)
    for holding in purchases:
        if quota := _quota(holding.offer):
            regions[holding.offer.group, holding.offer.machine.region, quota].append(holding)
    return {
        (group, region, quota): holdings
        for (group, region, quota), holdings in regions.items()
        if sum(holding.quantity for holding in holdings) > quota
    }


def _larger_sizes(offer: Offer, snapshot: Snapshot) -> list[tuple[Offer, float]]:
    """The same plan for each larger size that ran last week, with its mean machines. The largest is first."""
    market = snapshot.market
    pool = offer.pool
    if pool is None or not _quota(offer):
        return []
    means = market.mean_running(pool, snapshot.hour, WEEK)
    running = {market.machines[row].sku: mean for row, mean in zip(pool.rows, means, strict=True)}
    rounding = FEE_ROUNDING if offer.plan.hourly else 0.0
    dearest = (offer.cost + rounding) / offer.capacity * (1 + SAME_UNIT_PRICE)
    larger = [
        (other, float(running[other.machine.sku]))
        for other in market.every_offer(pool)
        if other.is_any_size_of(offer)
        and other.capacity > offer.capacity
        and (other.capacity / offer.capacity).is_integer()
        and other.cost / other.capacity <= dearest
        and running[other.machine.sku]
    ]
    return sorted(larger, key=lambda pair: -pair[0].capacity)


def _split(holding: Holding, snapshot: Snapshot, is_fewest: bool) -> Iterator[Holding]:
    """Into as many of each larger size as run or, if `is_fewest`, as fit. The rest stays as it is."""
    left = holding.quantity
    for offer, running in _larger_sizes(holding.offer, snapshot):
        each = offer.capacity / holding.offer.capacity
        fitting = left / each
        count = offer.sold_as(fitting if is_fewest else min(fitting, running))
        if count:
            left -= count * each
            yield Holding.bought(offer, count, holding.start)
    if left:
        yield Holding.bought(holding.offer, left, holding.start)


def in_running_sizes(purchases: Sequence[Holding], snapshot: Snapshot) -> tuple[Holding, ...]:
    """The same cover. In a region that would be over its quota, it takes as few reservations as it can."""
    as_they_run = [part for holding in purchases for part in _split(holding, snapshot, is_fewest=False)]
    crowded = {(group, region) for group, region, _ in over_quota(as_they_run)}
    parts: list[Holding] = []
    for holding in purchases:
        is_crowded = (holding.offer.group, holding.offer.machine.region) in crowded
        parts += _split(holding, snapshot, is_fewest=is_crowded)
    return tuple(parts)
