"""Choose quantities: the objective, the bounds and the limits as one program."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from advisor.market.offers import Holding
from advisor.planning.bounds import Bounds
from advisor.planning.limits import Limit
from advisor.planning.objective import MeanSaving
from advisor.planning.program import Linear, Program
from advisor.planning.quantities import Quantities
from advisor.planning.sizes import in_running_sizes
from advisor.planning.solver import maximise

#: A savings plan for less than this share of its pool is not worth a purchase.
SMALLEST_SHARE = 0.005
MAX_CORRECTIONS = 12
#: Among this many offers at one discount, some nearly always tie, and then a start is of no use.
MANY_ALIKE = 50


@dataclass(frozen=True)
class Choice:
    purchases: tuple[Holding, ...]
    bounds: Bounds
    binding: tuple[str, ...] = ()  # the options whose limits changed it
    timed_out: bool = False


def _most_alike(bounds: Bounds) -> int:
    return max(Counter(bounds.ballots[offer].ratio for offer in bounds.most).values())


def _solve(
    objective: MeanSaving, bounds: Bounds, rows: Mapping[Limit, float], held: Sequence[Holding]
) -> Choice:
    snapshot = bounds.snapshot
    program = Program()
    quantities = Quantities(program, bounds.most)
    for stack in bounds.stacks():
        columns = np.array([quantities.columns[offer] for offer in stack.sizes])
        program.at_most(Linear(columns, np.array(list(stack.sizes.values()))), stack.room)
    for limit, allowed in rows.items():
        program.at_most(limit.row(quantities, snapshot, held), allowed)
    saving = objective.add(quantities, bounds.menu.hurdle)
    wanted = np.array(list(quantities.columns.values()))
    start = program.start() if _most_alike(bounds) < MANY_ALIKE else None
    solution = maximise(saving, program, wanted=wanted, start=start)
    purchases = []
    for offer, column in quantities.columns.items():
        quantity = offer.sold_as(solution.values[column])
        if quantity > 0 and (
            offer.is_reservation or quantity >= SMALLEST_SHARE * bounds.ballots[offer].workload.week.mean()
        ):
            purchases.append(Holding.bought(offer, quantity, snapshot.hour))
    binding = tuple(limit.option for limit in rows)
    return Choice(
        purchases=in_running_sizes(purchases, snapshot),
        bounds=bounds,
        binding=binding,
        timed_out=solution.timed_out,
    )


def _unlimited(objective: MeanSaving, bounds: Bounds, held: Sequence[Holding]) -> Choice:
    """Reviews that differ only in their limits begin alike."""
    key = ("unlimited", objective.futures, bounds.strategy, bounds.menu, bounds.ahead, tuple(held))
    return bounds.snapshot.once(key, lambda: _solve(objective, bounds, {}, held))


def choose(objective: MeanSaving, bounds: Bounds, limits: Sequence[Limit], held: Sequence[Holding]) -> Choice:
    """A limit gets its row only once it is broken, so one that does not bind changes nothing. If the biller
    still finds it broken, the row is tightened by the excess."""
    snapshot = bounds.snapshot
    rows = dict[Limit, float]()
    for attempt in range(MAX_CORRECTIONS if bounds.most else 0):
        choice = _solve(objective, bounds, rows, held) if rows else _unlimited(objective, bounds, held)
        noise = 1e-9 * sum(holding.offer.cost * holding.quantity for holding in choice.purchases)
        broken = False
        for limit in limits if choice.purchases else ():
            allowed = limit.allowed(snapshot, held)
            if (
                excess := limit.measure(choice.purchases, snapshot, held) - allowed
            ) > noise + 1e-12 * allowed:
                rows[limit] = rows[limit] - excess * 1.5**attempt if limit in rows else allowed
                broken = True
        if not broken:
            return choice
    return Choice((), bounds, tuple(limit.option for limit in rows))
