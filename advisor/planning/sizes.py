"""Name reservations by larger sizes. The program counts in a pool's smallest size, and a quota counts each
reservation as one, whatever its size."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.periods import WEEK

#: Published prices are rounded, so sizes that cost the same for each unit differ by up to this share.
SAME_UNIT_PRICE = 0.01
#: An hourly fee is published in thousandths, so a small size may be off by half of one as well.
FEE_ROUNDING = 0.0005
#: The sizes that most of AWS's families have. One is named only if the prices have it.
USUAL_SIZES = ("large", "xlarge", *(f"{multiple}xlarge" for multiple in (2, 4, 8, 12, 16, 24, 32, 48)))


def _can_stand_for(larger: Offer, offer: Offer) -> bool:
    """Whether it is the same plan for the same usage, in a whole multiple of the size and no dearer."""
    multiple = larger.capacity / offer.capacity
    rounding = FEE_ROUNDING if offer.plan.hourly else 0.0
    is_alike = larger.is_any_size_of(offer) and larger.cover is offer.cover
    is_no_dearer = larger.cost / multiple <= (offer.cost + rounding) * (1 + SAME_UNIT_PRICE)
    return is_alike and multiple > 1 and multiple.is_integer() and is_no_dearer


def _sizes_that_ran(offer: Offer, snapshot: Snapshot) -> dict[Offer, float]:
    """The larger sizes of the plan that ran last week, each with its mean machines."""
    market = snapshot.market
    assert offer.pool is not None
    running = defaultdict[tuple[str, str], float](float)
    for row, mean in zip(offer.pool.rows, market.mean_running(offer.pool, snapshot.hour, WEEK), strict=True):
        running[market.machines[row].sku, market.machines[row].deployment] += mean
    larger = (other for other in market.every_offer(offer.pool) if _can_stand_for(other, offer))
    means = {other: running[other.machine.sku, other.machine.deployment] for other in larger}
    return {other: mean for other, mean in means.items() if mean}


def _sizes_on_sale(offer: Offer, market: Market) -> Iterator[Offer]:
    """The larger sizes of the plan, whether or not they ran. One that is much cheaper for each unit has a
    price that was not meant for it, such as that of a price file's row for any SKU."""
    assert offer.pool is not None
    family = offer.machine.sku.rpartition(".")[0]
    for size in USUAL_SIZES:
        for other in market.offers_of_size(offer.pool, offer.machine._replace(sku=f"{family}.{size}")):
            least = (offer.cost - FEE_ROUNDING) * (1 - SAME_UNIT_PRICE) * other.capacity / offer.capacity
            if _can_stand_for(other, offer) and other.cost >= least:
                yield other


def _split(holding: Holding, most: dict[Offer, float]) -> Iterator[Holding]:
    """Into up to so many of each larger size, the largest first. The rest stays as it is."""
    left = holding.quantity
    for offer in sorted(most, key=lambda offer: -offer.capacity):
        each = offer.capacity / holding.offer.capacity
        if count := offer.sold_as(min(left / each, most[offer])):
            left -= count * each
            yield Holding.bought(offer, count, holding.start)
    if left:
        yield Holding.bought(holding.offer, left, holding.start)


def in_running_sizes(purchases: Sequence[Holding], snapshot: Snapshot) -> tuple[Holding, ...]:
    """The same cover, with EC2's reservations in the sizes that run."""
    parts: list[Holding] = []
    for holding in purchases:
        offer = holding.offer
        is_ec2 = offer.is_reservation and (offer.machine.provider, offer.machine.service) == ("aws", "vm")
        parts += _split(holding, _sizes_that_ran(offer, snapshot) if is_ec2 else {})
    return tuple(parts)


def in_largest_sizes(reservations: Sequence[Holding], snapshot: Snapshot, any_size: bool) -> list[Holding]:
    """The same cover in as few reservations as the sizes that ran allow, or with `any_size` that is sold."""
    by_plan = defaultdict[tuple[Pool | None, str], list[Holding]](list)
    for holding in reservations:
        by_plan[holding.offer.pool, holding.offer.plan.name].append(holding)
    parts: list[Holding] = []
    for holdings in by_plan.values():
        smallest = min((holding.offer for holding in holdings), key=lambda offer: offer.capacity)
        multiples = [h for h in holdings if h.offer is smallest or _can_stand_for(h.offer, smallest)]
        quantity = sum(holding.capacity for holding in multiples) / smallest.capacity
        whole = Holding.bought(smallest, smallest.sold_as(quantity), holdings[0].start)
        sizes = [*_sizes_that_ran(smallest, snapshot)]
        if any_size:
            sizes += _sizes_on_sale(smallest, snapshot.market)
        parts += _split(whole, dict.fromkeys(sizes, quantity))
        parts += [holding for holding in holdings if holding not in multiples]
    return parts
