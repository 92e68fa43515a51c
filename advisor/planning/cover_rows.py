"""The biller's rules as rows of a program. The lines are those of docs/method.md#3-one-program.

A. cover of a pool by its own plans      <= its demand, and <= held + bought    `own_cover.py`
B. cover by a wider plan, at its rates   <= held + bought                       `_Rows._wide_cover`
C. all cover of a pool                   <= its demand                          `_Rows.add_tier`

The points of a sample come in periods, throughout which every capacity stays the same. Arrays have a row for
each period, and a column for each of its points.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.market.biller import Sample, apply
from advisor.market.covers import Cover
from advisor.market.market import Market
from advisor.planning.demands import Plans, demands_of
from advisor.planning.own_cover import own_cover
from advisor.planning.program import Linear, Program
from advisor.planning.supplies import Supply

#: Pools whose rates under every wider plan agree to this many places are a tier, and share their variables.
SAME_RATE_PLACES = 2


@dataclass(frozen=True, eq=False)
class _WideCover:
    """What some wider plans cover of a tier."""

    plans: Plans
    tier: int
    variables: Ints
    rate: float  # the capacity that one unit of on-demand money takes
    demand: Floats  # that the tier's own commitments leave
    demand_rows: Ints | None  # those of line C, if other plans serve the tier too


class _Rows:
    """Writes the three lines, a tier at a time. `parts` add up to the on-demand cost covered."""

    def __init__(self, program: Program, demands: Floats, weights: Floats, plans: Sequence[Plans]) -> None:
        self._program = program
        self._demands = demands
        self._weights = weights
        self._width = weights.shape[1]
        self._own_supply = {min(each.rates): each.supply for each in plans if len(each.rates) == 1}
        self._wide = [each for each in plans if len(each.rates) > 1]
        self._capacity_rows: dict[Plans, Ints] = {}
        self._wide_covers: list[_WideCover] = []
        self.parts: list[Linear] = []

    def tiers(self) -> list[list[int]]:
        """The pools, gathered by the rates at which the wider plans serve them."""
        not_served = -1
        tiers = defaultdict(list)
        for pool in range(len(self._demands)):
            rates = (plans.rates.get(pool, not_served) for plans in self._wide)
            tiers[tuple(round(rate, SAME_RATE_PLACES) for rate in rates)].append(pool)
        return list(tiers.values())

    def add_tier(self, tier: int, pools: list[int]) -> None:
        """Line C, and the cover that it limits."""
        demand = self._demands[pools].sum(axis=0)
        own = [(self._demands[pool], self._own_supply[pool]) for pool in pools if pool in self._own_supply]
        wide = [plans for plans in self._wide if pools[0] in plans.rates]
        if not own and len(wide) == 1 and len(wide[0].rates) == len(pools):
            only = wide.pop()  # it serves this tier alone, so the smaller line A will do
            own = [(demand, only.supply / only.mean_rate(pools, self._demands))]

        held = np.zeros(self._weights.shape)
        for pool_demand, supply in own:
            held += np.minimum(pool_demand, supply.held[:, None])
        self.parts.append(Linear.fixed(float((held * self._weights).sum())))
        left = np.maximum(demand - held, 0)

        on_sale = [(pool_demand, supply) for pool_demand, supply in own if supply.most.any()]
        is_contested = wide and len(wide) + len(on_sale) > 1
        demand_rows = self._program.rows(left) if is_contested else None
        if on_sale:
            for_each_pool = (len(on_sale), 1)
            cover = own_cover(
                self._program,
                demand=np.concatenate([pool_demand for pool_demand, _ in on_sale]),
                weights=np.tile(self._weights, for_each_pool),
                supply=Supply.in_series([supply for _, supply in on_sale]),
                demand_rows=None if demand_rows is None else np.tile(demand_rows, for_each_pool),
            )
            self.parts.append(cover)
        for plans in wide:
            wide_cover = _WideCover(
                plans=plans,
                tier=tier,
                variables=self._program.variables(left),
                rate=plans.mean_rate(pools, self._demands),
                demand=left,
                demand_rows=demand_rows,
            )
            self._wide_cover(wide_cover)

    def _wide_cover(self, cover: _WideCover) -> None:
        """Line B, at each point: the sum over tiers of rate x cover - bought <= held."""
        program = self._program
        supply = cover.plans.supply
        if cover.plans not in self._capacity_rows:
            rows = program.rows(supply.held_at_points(self._width))
            program.put(rows, supply.columns[..., None], -supply.weights[..., None])
            self._capacity_rows[cover.plans] = rows
        program.put(self._capacity_rows[cover.plans], cover.variables, cover.rate)
        if cover.demand_rows is not None:
            program.put(cover.demand_rows, cover.variables, 1.0)
        self.parts.append(Linear(cover.variables, self._weights))
        self._wide_covers.append(cover)

    def hint_start(self) -> None:
        """Only for speed: tell the solver what stops each wide cover if nothing is bought. Narrower plans are
        used up first, each on its deepest discount first."""
        has_run_out = -1.0
        covers = sorted(self._wide_covers, key=lambda cover: (len(cover.plans.rates), cover.rate))
        spare = {plans: plans.supply.held_at_points(self._width) for plans in self._capacity_rows}
        unserved = {cover.tier: cover.demand for cover in covers}
        for cover in covers:
            room = spare[cover.plans] / cover.rate
            wanted = unserved[cover.tier]
            takes_any = (room >= 0) & (wanted > 0)
            runs_out = takes_any & (room < wanted)
            self._program.stopped_by(cover.variables[runs_out], self._capacity_rows[cover.plans][runs_out])
            if cover.demand_rows is not None:
                takes_all = takes_any & ~runs_out
                self._program.stopped_by(cover.variables[takes_all], cover.demand_rows[takes_all])
            spare[cover.plans] = np.where(runs_out, has_run_out, spare[cover.plans] - wanted * cover.rate)
            unserved[cover.tier] = (wanted - room.clip(min=0)).clip(min=0)


def covered(
    program: Program, market: Market, sample: Sample, supplies: Mapping[Cover, Supply], width: int = 1
) -> Linear:
    """Add the rows, and return the on-demand cost covered. Each period has `width` points.

    What is tied to a zone or a size cannot be bought and applies first, so the biller takes it out of the
    demand beforehand.
    """
    tied = {cover: supply.held.repeat(width) for cover, supply in supplies.items() if cover.is_tied}
    by_tied = 0.0
    if tied:
        billed = apply(sample, market.rates, tied)
        by_tied = float(billed.covered @ sample.weights)
        sample = replace(sample, usage=billed.left)

    demands = demands_of(sample, market)
    rows = _Rows(
        program,
        demands=demands.money.reshape(-1, len(sample.hours) // width, width),
        weights=sample.weights.reshape(-1, width),
        plans=demands.plans({cover: supply for cover, supply in supplies.items() if not cover.is_tied}),
    )
    for tier, pools in enumerate(rows.tiers()):
        rows.add_tier(tier, pools)
    rows.hint_start()
    return Linear.sum([Linear.fixed(by_tied), *rows.parts])
