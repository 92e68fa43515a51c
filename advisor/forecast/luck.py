"""How each pool fares in each future, drawn from its risks. Arrays hold all the pools of one breadth."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.forecast.forecasts import Forecast
from advisor.forecast.snapshots import PoolForecast, Snapshot
from advisor.market.pools import Pool
from advisor.memo import remembered
from advisor.periods import YEAR

#: Any two pools of a fleet drift together with this correlation.
TOGETHER = 0.3


def _middles(strata: Ints) -> Floats:
    """The chance in the middle of each of as many equal strata as a row has."""
    return np.asarray((strata + 1 / 2) / strata.shape[-1])


@lru_cache(maxsize=1 << 14)  # a few risks of each of some thousands of pools
def chances_of(name: str, count: int) -> Floats:
    """One chance from each of `count` equal strata, in an order that only the name decides."""
    return _middles(np.random.default_rng(zlib.crc32(name.encode())).permutation(count))


def _heavy_tailed(chances: Floats) -> Floats:
    """Quantiles of Student's t with four degrees of freedom, in closed form, scaled to a variance of 1."""
    root = np.sqrt(4 * chances * (1 - chances))
    return np.asarray(np.sign(chances - 0.5) * np.sqrt(2 * (np.cos(np.arccos(root) / 3) / root - 1)))


def _column(values: Iterable[float]) -> Floats:
    """A row for each pool."""
    return np.fromiter(values, float)[:, None]


def grown(growth: Floats, ahead: Ints) -> Floats:
    """The factor by which work has grown after these hours, at a yearly rate that goes on for a year."""
    return np.asarray(1 + growth * np.minimum(ahead / YEAR, 1))


@dataclass(frozen=True, kw_only=True)
class Luck:
    """A row for each pool, and a column for each future or one for all."""

    ranks: Floats  # from 0, the best, to 1
    drift: Floats  # in the logarithm, after a year
    growth: Floats  # a year
    ends: Floats  # hours until the work ends or moves away
    new_ends: Floats  # hours until the part of it that began within the log ends
    old_share: Floats  # what is left then

    def drifted(self, ahead: Ints, futures: slice) -> Floats:
        """By pool, year, future and point: the factor of drift and growth after the hours `ahead`."""
        factors = np.exp(self.drift[:, None, futures, None] * np.sqrt(ahead / YEAR))
        factors *= grown(self.growth[..., None, None], ahead)
        return np.asarray(factors)

    def staying(self, ahead: Ints, futures: slice) -> Floats:
        """In the same shape: the share of the work that has neither ended nor moved away."""
        staying = np.where(
            ahead < self.new_ends[:, None, futures, None], 1.0, self.old_share[..., None, None]
        )
        staying *= ahead < self.ends[:, None, futures, None]
        return staying


@remembered
def luck_of(snapshot: Snapshot, breadth: str, count: int, with_unseen: bool) -> Luck:
    """That of the active pools of this breadth, in `count` futures.

    The larger a pool, the more its drift is its fleet's. A future that ends one pool of a fleet early ends
    them all early, and how restless the fleet turns out to be holds for all. Ends match `Risks.survival`.
    """
    pools = snapshot.active_of(breadth)
    fleets = [pool.fleet for pool in pools]
    risks = [snapshot.pool_forecast(pool).risks for pool in pools]

    def drawn(risk: str, whose: Iterable[Pool]) -> Floats:
        return np.array([chances_of(f"{risk} {pool.seed}", count) for pool in whose]).reshape(-1, count)

    shared = TOGETHER + (1 - TOGETHER) * _column(snapshot.workload(pool).share for pool in pools) ** 2
    common = np.sqrt(shared) * _heavy_tailed(drawn("drift", fleets))
    own = np.sqrt(1 - shared) * _heavy_tailed(drawn("own drift", pools))
    ranks = _middles((common + own).argsort().argsort())

    lives = YEAR * (1 / drawn("end", fleets) - 1)  # at a yearly risk of 1
    moving = _column(each.moving for each in risks) * -np.log(drawn("moves", fleets))
    with np.errstate(divide="ignore"):  # work with no risk of moving stays for ever
        until_moved = YEAR * -np.log(drawn("move", pools)) / moving
    return Luck(
        ranks=ranks,
        drift=-_column(each.drift(with_unseen) for each in risks) * _heavy_tailed(ranks),
        growth=_column(snapshot.pool_forecast(pool).growth for pool in pools),
        ends=np.minimum(lives / _column(each.ending for each in risks), until_moved),
        new_ends=lives / _column(each.new_ending for each in risks),
        old_share=_column(each.old_share for each in risks),
    )


def risked_levels(
    pools: Sequence[PoolForecast], answers: Sequence[Forecast], *, ahead: Ints, ranks: Floats, factors: Floats
) -> Floats:
    """By pool, year, future and point: the level of the pool's forecast, where its work has shrunk or grown
    by the factors. A future's rank picks among a forecast's scenarios.

    Work that goes takes its peaks with it. New work has hours of its own, so it adds evenly, and follows what
    the user has stated.
    """
    levels = np.empty(factors.shape)
    for own, pool, answer, own_ranks, factor in zip(levels, pools, answers, ranks, factors, strict=True):
        expected = answer.draw(ahead, own_ranks[:, None])
        even = expected.mean() * pool.stated_shape(ahead)
        own[:] = expected * np.minimum(factor, 1) + even * np.maximum(factor - 1, 0)
    return levels
