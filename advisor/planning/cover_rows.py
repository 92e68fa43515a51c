"""The biller's rules as rows of a program: how much on-demand cost the commitments can cover.

    cover of a pool by its own plans  <=  its demand,  and  <=  held + bought
    cover by a wider plan, at its rates  <=  held + bought
    all cover of a pool  <=  its demand

The points of a sample come in periods, throughout which every capacity stays the same.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.market.biller import Sample, apply
from advisor.market.covers import STAGES, Cover
from advisor.market.market import Market
from advisor.planning.program import Linear, Program


@dataclass(frozen=True)
class Supply:
    """A capacity in each period: `held`, plus weight x variable for each term. That adds at most `most`."""

    held: Floats
    columns: Ints  # terms x periods
    weights: Floats
    most: Floats

    @classmethod
    def fixed(cls, held: Floats) -> "Supply":
        return cls(
            held=held,
            columns=np.zeros((0, len(held)), np.int64),
            weights=np.zeros((0, len(held))),
            most=np.zeros(len(held)),
        )

    @classmethod
    def bought(cls, column: int, weights: Floats, most: float) -> "Supply":
        return cls(
            held=np.zeros(len(weights)),
            columns=np.full((1, len(weights)), column),
            weights=weights[None],
            most=most * weights,
        )

    def __add__(self, other: "Supply") -> "Supply":
        columns = np.concatenate([self.columns, other.columns])
        weights = np.concatenate([self.weights, other.weights])
        return Supply(
            held=self.held + other.held, columns=columns, weights=weights, most=self.most + other.most
        )

    def __truediv__(self, unit: float) -> "Supply":
        return Supply(
            held=self.held / unit, columns=self.columns, weights=self.weights / unit, most=self.most / unit
        )


def _demands(
    market: Market, sample: Sample, covers: Iterable[Cover]
) -> tuple[list[Floats], dict[Cover, dict[int, float]]]:
    """Each pool's on-demand money per hour, and the capacity that a unit of it takes from each cover."""
    mix = sample.mix
    rates = market.rates
    pools = sorted(
        {market.pool_of[row] for row in np.flatnonzero(mix * rates).tolist()}, key=lambda pool: pool.key
    )
    demands = [rates[pool.rows] @ sample.usage[pool.rows] for pool in pools]
    index = np.full(len(mix), len(pools))
    for position, pool in enumerate(pools):
        index[pool.rows] = position
    moved = {
        key: len(pools) + n
        for n, key in enumerate(sorted(k for k, v in sample.moved.items() if v.max() > 1e-9))
    }
    takes = {}
    for cover in covers:
        needed = defaultdict[int, float](float)
        money = defaultdict[int, float](float)
        for row, weight in cover.blended(rates, mix).items():
            if mix[row] * rates[row]:
                needed[index[row]] += weight * mix[row]
                money[index[row]] += rates[row] * mix[row]
        takes[cover] = {int(position): needed[position] / money[position] for position in sorted(money)}
        if cover.follows in moved:
            takes[cover][moved[cover.follows]] = cover.price_share(rates, mix)
    return [*demands, *(sample.moved[key] for key in moved)], takes


def _stretches(need: Floats, weights: Floats) -> tuple[Ints, Floats, Floats]:
    """For each period, by rising need: its points, how far each is above the last, and the hours that need at
    least as much."""
    if need.shape[1] == 1:
        return np.zeros(need.shape, np.int64), need, weights
    order = need.argsort(axis=1)
    widths = np.diff(np.take_along_axis(need, order, axis=1), prepend=0)
    hours = np.take_along_axis(weights, order, axis=1)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return order, widths, hours


def _alone(program: Program, demand: Floats, weights: Floats, supply: Supply, shared: Ints | None) -> Linear:
    """What a pool's own plans add to those held. It is entered in the `shared` rows too, one for each point.

    A period's points, ranked, make that a concave function of the capacity, so each stretch between two
    ranks is one bounded variable. Where demand exceeds all that can be bought, none is needed.
    """
    need = np.minimum((demand - supply.held[:, None]).clip(min=0), supply.most[:, None])
    sure = (need.min(axis=1) >= supply.most) & (supply.most > 0)
    order, widths, hours = _stretches(need, weights)
    period, rank = np.nonzero((widths > 1e-9 * demand.max()) & ~sure[:, None] & (hours > 0))
    stretches = program.variables(widths[period, rank])
    is_lowest = np.ones(len(period), bool)
    is_lowest[1:] = period[1:] > period[:-1]
    open_ = period[is_lowest]
    rows = program.rows(np.zeros(len(open_)))
    program.stopped_by(stretches[is_lowest], rows)
    program.put(rows[is_lowest.cumsum() - 1], stretches, 1.0)
    program.put(rows, supply.columns[:, open_], -supply.weights[:, open_])
    if shared is not None:
        stretch, above = np.nonzero(np.arange(demand.shape[1]) >= rank[:, None])
        program.put(shared[period[stretch], order[period[stretch], above]], stretches[stretch], 1.0)
        program.put(shared[sure], supply.columns[:, sure, None], supply.weights[:, sure, None])
    certain = Linear(supply.columns[:, sure], supply.weights[:, sure] * hours[sure, 0])
    return Linear.sum([Linear(stretches, hours[period, rank]), certain])


@dataclass(frozen=True, eq=False)
class _Group:
    """Covers that serve the same pools in the same proportions, as one."""

    takes: Mapping[int, float]
    supply: Supply


def _groups(supplies: Mapping[Cover, Supply], takes: Mapping[Cover, Mapping[int, float]]) -> list[_Group]:
    groups: dict[object, _Group] = {}
    for cover, taken in takes.items():
        if unit := next(iter(taken.values()), 0):
            shares = {pool: share / unit for pool, share in taken.items()}
            supply = supplies[cover] / unit
            key = tuple((pool, round(share, 4)) for pool, share in shares.items())
            groups[key] = _Group(shares, groups[key].supply + supply if key in groups else supply)
    return [groups[key] for key in sorted(groups)]  # type: ignore[type-var]


@dataclass(frozen=True, eq=False)
class _Serving:
    """The variables for what a group covers of a tier, with one for each point."""

    group: _Group
    tier: int
    served: Ints
    share: float  # of the group's capacity that a unit takes
    limit: Ints  # the rows of that capacity
    shared: Ints | None  # the rows of the tier's demand, if others serve it too
    demand: Floats


def _hint(program: Program, servings: Sequence[_Serving], width: int) -> None:
    """Tell the solver what stops each variable if nothing is bought: narrower plans are used up first, each
    on its deepest discount first."""
    spare = {each.group: each.group.supply.held.repeat(width).reshape(-1, width) for each in servings}
    unserved = {each.tier: each.demand for each in servings}
    for each in sorted(servings, key=lambda each: (len(each.group.takes), each.share)):
        room = spare[each.group] / each.share  # negative once it has run out
        wanted = unserved[each.tier]
        takes_any = (room >= 0) & (wanted > 0)
        runs_out = takes_any & (room < wanted)
        program.stopped_by(each.served[runs_out], each.limit[runs_out])
        if each.shared is not None:
            takes_all = takes_any & ~runs_out
            program.stopped_by(each.served[takes_all], each.shared[takes_all])
        spare[each.group] = np.where(runs_out, -1.0, spare[each.group] - wanted * each.share)
        unserved[each.tier] = (wanted - room.clip(min=0)).clip(min=0)


def covered(
    program: Program, market: Market, sample: Sample, supplies: Mapping[Cover, Supply], width: int = 1
) -> Linear:
    """Add the rows, and return the on-demand cost covered. Each period has `width` points."""
    tied = {c: s.held.repeat(width) for c, s in supplies.items() if c.order[0] == STAGES["tied"]}
    parts = list[Linear]()
    weights = sample.weights.reshape(-1, width)
    if tied:
        first = apply(sample, market.rates, tied)
        sample = replace(sample, usage=first.left)
        parts.append(replace(Linear.sum([]), constant=float(first.covered @ sample.weights)))
    flat, takes = _demands(market, sample, (cover for cover in supplies if cover not in tied))
    demands = [demand.reshape(-1, width) for demand in flat]
    groups = _groups(supplies, takes)
    own = {next(iter(group.takes)): group.supply for group in groups if len(group.takes) == 1}
    wide = [group for group in groups if len(group.takes) > 1]
    # Pools that every wider plan serves at about one discount are one tier, and share their variables.
    tiers: dict[tuple[float, ...], list[int]] = defaultdict(list)
    for pool in range(len(demands)):
        tiers[tuple(round(group.takes.get(pool, -1), 2) for group in wide)].append(pool)
    limits: dict[_Group, Ints] = {}
    servings = []
    for tier, pools in enumerate(tiers.values()):
        over = [group for group in wide if pools[0] in group.takes]
        lone = [(demands[pool], own[pool]) for pool in pools if pool in own]
        total = sum(demands[pool] for pool in pools)
        if not lone and len(over) == 1 and len(over[0].takes) == len(pools):
            lone = [(np.asarray(total), over[0].supply / _share(over[0], pools, demands))]
            over = []
        held = sum(
            (np.minimum(demand, supply.held[:, None]) for demand, supply in lone), np.zeros(weights.shape)
        )
        left = np.maximum(total - held, 0)
        lone = [(demand, supply) for demand, supply in lone if supply.most.any()]
        shared = program.rows(left) if over and len(over) + len(lone) > 1 else None
        parts.append(replace(Linear.sum([]), constant=float((held * weights).sum())))
        parts += [
            _alone(program=program, demand=demand, weights=weights, supply=supply, shared=shared)
            for demand, supply in lone
        ]
        for group in over:
            if group not in limits:
                limits[group] = program.rows(group.supply.held.repeat(width).reshape(-1, width))
                program.put(limits[group], group.supply.columns[..., None], -group.supply.weights[..., None])
            served = program.variables(left)
            share = _share(group, pools, demands)
            program.put(limits[group], served, share)
            if shared is not None:
                program.put(shared, served, 1.0)
            parts.append(Linear(served, weights))
            serving = _Serving(
                group=group,
                tier=tier,
                served=served,
                share=share,
                limit=limits[group],
                shared=shared,
                demand=left,
            )
            servings.append(serving)
    _hint(program, servings, width)
    return Linear.sum(parts)


def _share(group: _Group, pools: Sequence[int], demands: Sequence[Floats]) -> float:
    return float(
        np.average([group.takes[pool] for pool in pools], weights=[demands[pool].sum() for pool in pools])
    )


def supplies_of(held: Mapping[Cover, Floats], bought: Iterable[tuple[Cover, Supply]]) -> dict[Cover, Supply]:
    supplies = {cover: Supply.fixed(capacity) for cover, capacity in held.items()}
    for cover, supply in bought:
        supplies[cover] = supplies[cover] + supply if cover in supplies else supply
    return supplies
