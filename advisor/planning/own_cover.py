"""Line A of docs/method.md#3-one-program, in as few variables as it can be written.

    cover of a pool by its own plans  <=  its demand,  and  <=  held + bought

Rank a period's points by their demand. Capacity up to the lowest is used in all of them, capacity from there
to the next in all but one, and so on. So each such *layer* is one bounded variable, worth the hours that use
it, and one row for the period says that its layers add up to no more than is bought.
"""

from dataclasses import dataclass

import numpy as np

from advisor.arrays import NOISE, Floats, Ints
from advisor.planning.program import Linear, Program
from advisor.planning.supplies import Supply


@dataclass(frozen=True)
class _Layers:
    """A row for each period, and a column for each layer, from the lowest up."""

    points: Ints  # whose demand is the top of the layer
    heights: Floats
    hours: Floats  # that use it


def _layers(need: Floats, weights: Floats) -> _Layers:
    if need.shape[1] == 1:
        return _Layers(points=np.zeros(need.shape, np.int64), heights=need, hours=weights)
    points = need.argsort(axis=1)
    heights = np.diff(np.take_along_axis(need, points, axis=1), prepend=0)
    highest_first = np.take_along_axis(weights, points, axis=1)[:, ::-1]
    return _Layers(points=points, heights=heights, hours=highest_first.cumsum(axis=1)[:, ::-1])


def _within_purchases(program: Program, variables: Ints, periods: Ints, supply: Supply) -> None:
    """For each period: the sum of its layers - bought <= 0. `periods` has that of each variable, in order."""
    is_lowest = np.ones(len(periods), bool)
    is_lowest[1:] = periods[1:] > periods[:-1]
    distinct = periods[is_lowest]
    rows = program.rows(np.zeros(len(distinct)))
    program.stopped_by(variables[is_lowest], rows)
    program.put(rows[is_lowest.cumsum() - 1], variables, 1.0)
    program.put(rows, supply.columns[:, distinct], -supply.weights[:, distinct])


def own_cover(
    program: Program, demand: Floats, weights: Floats, supply: Supply, demand_rows: Ints | None
) -> Linear:
    """The on-demand cost that pools' own plans cover beyond what is held.

    Arrays have a row for each period of each pool, and a column for each of its points. Where other plans
    serve them too, this cover is also entered in the `demand_rows` of line C.
    """
    beyond_held = (demand - supply.held[:, None]).clip(min=0)
    need = np.minimum(beyond_held, supply.most[:, None])
    # Where demand exceeds all that can be bought, the cover is what is bought, and needs no variable.
    is_all_used = (need.min(axis=1) >= supply.most) & (supply.most > 0)
    all_columns = supply.columns[:, is_all_used]
    all_weights = supply.weights[:, is_all_used]

    layers = _layers(need, weights)
    is_real = (layers.heights > NOISE * demand.max(axis=1, keepdims=True)) & (layers.hours > 0)
    periods, ranks = np.nonzero(is_real & ~is_all_used[:, None])
    variables = program.variables(layers.heights[periods, ranks])
    _within_purchases(program, variables, periods, supply)

    if demand_rows is not None:
        layer, rank_of_user = np.nonzero(np.arange(demand.shape[1]) >= ranks[:, None])
        users = layers.points[periods[layer], rank_of_user]
        program.put(demand_rows[periods[layer], users], variables[layer], 1.0)
        program.put(demand_rows[is_all_used], all_columns[..., None], all_weights[..., None])

    of_layers = Linear(variables, layers.hours[periods, ranks])
    of_all_used = Linear(all_columns, all_weights * layers.hours[is_all_used, 0])
    return Linear.sum([of_layers, of_all_used])
