"""The one biller: how providers apply commitments to usage, hour by hour."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from advisor.arrays import TINY, Floats, Ints
from advisor.market.covers import Cover
from advisor.market.holdings import Holding
from advisor.usage.accounts import Place

#: What is left of a running total once all has ended, as a share of its peak.
_LAST_DIGITS = 1e-12


@dataclass(frozen=True, eq=False)
class Sample:
    """Usage at some points in time, past or future. Each point stands for `weights` hours."""

    usage: Floats  # machines running: one row for each machine type, one column for each point
    hours: Ints  # of the log, and beyond it
    weights: Floats
    #: For each fleet, on-demand money per hour that runs on machine types not yet in the log.
    moved: Mapping[Place, Floats] = field(default_factory=dict)
    #: For each purchase that is made only as far as its usage still runs, the share of it at each point.
    shares: Mapping[Holding, Floats] = field(default_factory=dict)

    @classmethod
    def hourly(cls, usage: Floats, first: int) -> "Sample":
        """Every hour of a stretch of the log that begins at hour `first`."""
        return cls(usage, first + np.arange(usage.shape[1]), np.ones(usage.shape[1]))

    @cached_property
    def mix(self) -> Floats:
        """The hours of each machine type."""
        return np.asarray(self.usage @ self.weights)


@dataclass(frozen=True, eq=False)
class Bill:
    """Every array has one value for each point of the sample."""

    left: Floats  # machines still on demand
    covered: Floats  # on-demand money per hour that commitments replace
    served: Mapping[Cover, Floats]  # the same, for each cover
    capacity: Mapping[Cover, Floats]
    used: Mapping[Cover, Floats]

    def utilisation(self, cover: Cover) -> Floats:
        """The share of its capacity that is used, or 0 where it has none."""
        capacity = self.capacity[cover]
        return np.asarray(
            np.divide(self.used[cover], capacity, out=np.zeros(len(capacity)), where=capacity > 0)
        )


def capacities(holdings: Iterable[Holding], hours: Ints) -> dict[Cover, Floats]:
    """Each cover's capacity in each of these hours."""
    changes: dict[Cover, list[tuple[int, float]]] = defaultdict(list)
    for holding in holdings:
        changes[holding.offer.cover] += [(holding.start, holding.capacity), (holding.end, -holding.capacity)]
    passed: dict[tuple[int, ...], Ints] = {}  # how many of these edges lie before each hour
    found = {}
    for cover, listed in changes.items():
        edges, steps = zip(*sorted(listed), strict=True)
        if edges not in passed:
            passed[edges] = np.searchsorted(edges, hours, "right")
        totals = [0.0, *accumulate(steps)]
        noise = _LAST_DIGITS * max(totals)
        found[cover] = np.array([total if total >= noise else 0.0 for total in totals]).take(passed[edges])
    return found


def _capacities_bought(
    holdings: Sequence[Holding], hours: Ints, shares: Mapping[Holding, Floats]
) -> dict[Cover, Floats]:
    """The same, where some holdings are bought only by a share that differs from point to point."""
    found = capacities((holding for holding in holdings if holding not in shares), hours)
    for holding in (holding for holding in holdings if holding in shares):
        cover = holding.offer.cover
        found[cover] = found.get(cover, 0) + holding.capacity_in(hours) * shares[holding]
    return found


def takings(left: Floats, capacity: Mapping[Cover, Floats]) -> Iterator[tuple[Cover, Floats]]:
    """Each cover in its turn, with the machines that it takes out of `left`."""
    for cover in sorted(capacity, key=lambda cover: cover.order):
        yield cover, cover.absorb(left, capacity[cover])


def _serving(
    sample: Sample, rates: Floats, capacity: Mapping[Cover, Floats], left: Floats, points: slice
) -> Iterator[tuple[Cover, Floats, Floats]]:
    """Each cover in its turn, with the on-demand money that it serves at these points and the capacity that
    this uses. `left` has their usage, which it lowers."""
    moved = {fleet: money[points] for fleet, money in sample.moved.items()}
    for cover, taken in takings(left, {cover: each[points] for cover, each in capacity.items()}):
        served = np.dot(rates[cover.rows], taken)
        used = np.dot(cover.weights, taken)
        if cover.follows in moved:
            share = cover.price_share(rates, sample.mix)
            followed = np.minimum((capacity[cover][points] - used).clip(min=0) / share, moved[cover.follows])
            moved[cover.follows] = moved[cover.follows] - followed
            served += followed
            used += followed * share
        yield cover, served, used


def apply(sample: Sample, rates: Floats, capacity: Mapping[Cover, Floats]) -> Bill:
    """Bill the sample under these capacities."""
    left = sample.usage.copy()
    served = {}
    used = {}
    covered = np.zeros(len(sample.hours))
    for cover, money, taken in _serving(sample, rates, capacity, left, slice(None)):
        served[cover] = money
        used[cover] = taken
        covered += money
    return Bill(left=left, covered=covered, served=served, capacity=capacity, used=used)


def bill(sample: Sample, rates: Floats, holdings: Iterable[Holding]) -> Bill:
    """Bill the sample under these commitments."""
    return apply(sample, rates, _capacities_bought(list(holdings), sample.hours, sample.shares))


def competing(covers: Iterable[Cover], capacity: Mapping[Cover, Floats]) -> dict[Cover, Floats]:
    """The capacities whose bill a change to these covers can alter: those that compete with them for some
    usage, or with one that does."""
    usage = {served for cover in covers for served in cover.serves}
    while True:
        reached = {cover: each for cover, each in capacity.items() if not usage.isdisjoint(cover.serves)}
        wider = usage.union(*(cover.serves for cover in reached))
        if wider == usage:
            return reached
        usage = wider


def _credited(change: Mapping[Cover, Floats], added: Collection[Cover]) -> dict[Cover, Floats]:
    """What each added cover serves, less what it took from others. Where several could have taken that, they
    share it."""
    own = {cover: change[cover] for cover in added}
    for other in change:
        if other in added or not change[other].any():
            continue
        rivals = [cover for cover in added if not other.weight_of.keys().isdisjoint(cover.weight_of)]
        causes = rivals or list(added)
        share_lost = change[other] / np.maximum(sum(change[cover] for cover in causes), TINY)
        for cover in causes:
            own[cover] = own[cover] + share_lost * change[cover]
    return own


def _reach_of(is_wanted: NDArray[np.bool_]) -> slice:
    """From the first of these points to the last."""
    points = np.flatnonzero(is_wanted)
    return slice(points[0], points[-1] + 1) if len(points) else slice(0)


def avoided(sample: Sample, rates: Floats, held: Sequence[Holding], new: Sequence[Holding]) -> Floats:
    """The on-demand money per hour that each of `new` avoids at each point.

    They are laid on `held` in turn, the earlier, the longer and then the narrower first, and each is credited
    with what it adds. Usage that it only takes from another commitment is worth nothing, so the parts sum to
    the whole.
    """
    hours = sample.hours
    gains = np.zeros((len(new), len(hours)))
    layers = defaultdict[tuple[int, int, int], list[int]](list)
    for index, holding in enumerate(new):
        layers[holding.start, -holding.end, holding.offer.cover.stage].append(index)
    capacity = competing((each.offer.cover for each in new), _capacities_bought(held, hours, sample.shares))
    served = defaultdict[Cover, Floats](lambda: np.zeros(len(hours)))

    def bill_again(covers: Mapping[Cover, Floats], points: slice) -> dict[Cover, Floats]:
        """Only these points can have changed. It gives the change in what each cover serves there."""
        change = {}
        for cover, money, _ in _serving(sample, rates, covers, sample.usage[:, points].copy(), points):
            change[cover] = money - served[cover][points]
            served[cover][points] = money
        return change

    if capacity:
        first, last = min(each.start for each in new), max(each.end for each in new)
        bill_again(capacity, _reach_of((hours >= first) & (hours < last)))
    for _, layer in sorted(layers.items()):
        in_force = new[layer[0]].in_force(hours)
        points = _reach_of(in_force > 0)
        own = {
            index: in_force * (new[index].capacity * sample.shares.get(new[index], 1.0)) for index in layer
        }
        added: dict[Cover, Floats] = {}
        for index, more in own.items():
            cover = new[index].offer.cover
            added[cover] = added[cover] + more if cover in added else more
            capacity[cover] = capacity[cover] + more if cover in capacity else more
        credited = _credited(bill_again(competing(added, capacity), points), added)
        for index, more in own.items():
            cover = new[index].offer.cover
            gains[index, points] = credited[cover]
            if more is not added[cover]:
                gains[index] *= more / np.maximum(added[cover], TINY)
    return gains
