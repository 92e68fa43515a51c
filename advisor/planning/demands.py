"""A sample as the program sees it: each pool's demand in on-demand money, and the plans that can cover it.

Pools are numbered here. After the machine pools comes each fleet's work that has moved to a newer type.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from advisor.arrays import NOISE, Floats
from advisor.market.biller import Sample
from advisor.market.covers import Cover
from advisor.market.market import Market
from advisor.memo import remembered
from advisor.planning.supplies import Supply

#: Plans whose rates are in the same proportions to this many places are one plan to the program.
SAME_PROPORTIONS_PLACES = 4


@dataclass(frozen=True, eq=False)
class Plans:
    """Covers that serve the same pools in the same proportions, as one."""

    rates: Mapping[int, float]  # by pool: the capacity that one unit of on-demand money takes
    supply: Supply

    def mean_rate(self, pools: list[int], demands: Floats) -> float:
        """Over these pools, by the demand of each."""
        totals = demands[pools].sum(axis=(1, 2))
        return float(totals @ [self.rates[pool] for pool in pools] / totals.sum())


class Demands:
    """The pools that have priced usage in the sample."""

    def __init__(self, market: Market, sample: Sample) -> None:
        self._prices = market.rates
        self._mix = sample.mix
        used_rows = np.flatnonzero(self._mix * self._prices).tolist()
        pools = sorted({market.pool_of[row] for row in used_rows}, key=lambda pool: pool.key)
        self._pool_of_row = {row: number for number, pool in enumerate(pools) for row in pool.rows.tolist()}
        fleets = sorted(fleet for fleet, moved in sample.moved.items() if moved.max() > NOISE)
        self._pool_of_moved = {fleet: number for number, fleet in enumerate(fleets, len(pools))}
        of_machines = [self._prices[pool.rows] @ sample.usage[pool.rows] for pool in pools]
        #: For each pool, on-demand money per hour at each point.
        self.money: Floats = np.array([*of_machines, *(sample.moved[fleet] for fleet in fleets)])

    def _rates_of(self, cover: Cover) -> dict[int, float]:
        """By pool: the capacity that one unit of on-demand money takes from the cover."""
        capacity = defaultdict[int, float](float)
        money = defaultdict[int, float](float)
        for row, weight in cover.blended(self._prices, self._mix).items():
            if self._mix[row] * self._prices[row]:
                pool = self._pool_of_row[row]
                capacity[pool] += weight * self._mix[row]
                money[pool] += self._prices[row] * self._mix[row]
        rates = {pool: capacity[pool] / money[pool] for pool in sorted(money)}
        if cover.follows in self._pool_of_moved:
            rates[self._pool_of_moved[cover.follows]] = cover.price_share(self._prices, self._mix)
        return rates

    @remembered
    def _in_proportion(self, cover: Cover) -> tuple[float, dict[int, float], tuple[tuple[int, float], ...]]:
        """The rate of the first pool that it serves, or 0. Then all rates over that, and the same rounded."""
        rates = self._rates_of(cover)
        unit = next(iter(rates.values()), 0)
        rates = {pool: rate / (unit or 1) for pool, rate in rates.items()}
        return (
            unit,
            rates,
            tuple((pool, round(rate, SAME_PROPORTIONS_PLACES)) for pool, rate in rates.items()),
        )

    def plans(self, supplies: Mapping[Cover, Supply]) -> list[Plans]:
        """Those that serve any of the pools. Each is in the on-demand money of the first that it serves."""
        found: dict[tuple[tuple[int, float], ...], Plans] = {}
        for cover, supply in sorted(supplies.items(), key=lambda pair: pair[0].order):
            unit, rates, key = self._in_proportion(cover)
            if unit:
                in_money = supply / unit
                found[key] = Plans(rates, found[key].supply + in_money if key in found else in_money)
        return [found[key] for key in sorted(found)]


@remembered
def demands_of(sample: Sample, market: Market) -> Demands:
    """The same object for every program on this sample."""
    return Demands(market, sample)
