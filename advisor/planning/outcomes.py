"""What purchases would do on given usage, billed exactly."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from advisor.arrays import Floats
from advisor.planning.billing import uncovered
from advisor.planning.offers import Holding


@dataclass(frozen=True)
class Outcome:
    avoided: float  # on-demand money per hour
    utilisation: float


def outcomes(usage: Floats, rates: Floats, held: Sequence[Holding], new: Sequence[Holding]) -> list[Outcome]:
    """For each of `new`, had it and `held` been in force throughout.

    A reservation can take usage that a held savings plan served. That avoids nothing, so it is taken off.
    """
    left, hours = usage.copy(), usage.shape[1]
    everything = [*held, *new]
    taken, used = [0.0] * len(everything), [0.0] * len(everything)
    for index in sorted(range(len(everything)), key=lambda i: everything[i].offer.cover.order):
        cover, capacity = everything[index].capacity
        machines = cover.absorb(left, capacity).sum(axis=1)
        taken[index] = rates[cover.rows] @ machines / hours
        used[index] = cover.weights @ machines / hours / capacity
    gained = rates * (uncovered(usage, (holding.capacity for holding in held)) - left).sum(axis=1) / hours
    groups = defaultdict(list)
    for index, holding in enumerate(new, len(held)):
        pool = holding.offer.pool
        groups[(pool, *pool.wider)[-1] if pool else None].append(index)
    for fleet, members in groups.items():
        claimed = sum(taken[index] for index in members)
        share = min(float(gained[fleet.rows].sum()) / claimed, 1.0) if fleet and claimed else 1.0
        for index in members:
            taken[index] *= share
    return [Outcome(float(taken[index]), float(used[index])) for index in range(len(held), len(everything))]
