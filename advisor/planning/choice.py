"""Choose quantities: the objective, the bounds and the limits as one program."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from advisor.arrays import NOISE
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.memo import remembered
from advisor.planning.bounds import Bounds, SharedBound
from advisor.planning.limits import Limit
from advisor.planning.objective import MeanSaving
from advisor.planning.program import Program
from advisor.planning.quantities import Quantities
from advisor.planning.sizes import in_running_sizes
from advisor.planning.solver import maximise

#: A savings plan for less than this share of its pool is not worth a purchase.
SMALLEST_SHARE = 0.005
#: A limit that is still broken has its row tightened by this much more than the last time, so that a run of
#: small excesses ends. After this many tries that is a hundred times the excess, and nothing is bought.
TIGHTENING = 1.5
MAX_CORRECTIONS = 12
#: The share of a limit that the last digits of a float can exceed it by.
LAST_DIGITS = 1e-12


@dataclass(frozen=True)
class Choice:
    """What one review buys, and the bounds that it kept within."""

    purchases: tuple[Holding, ...]
    bounds: Bounds
    binding: tuple[str, ...] = ()  # the options whose limits changed it
    timed_out: bool = False


def _least(offer: Offer, bounds: Bounds) -> float:
    """The smallest quantity that is worth a purchase."""
    if offer.is_reservation:
        return offer.step
    return max(SMALLEST_SHARE * float(bounds.rules[offer].workload.week.mean()), offer.step)


def _has_room(bounds: Bounds, shared: Sequence[SharedBound]) -> bool:
    """Whether the least of any offer fits within its bounds. In half of a backtest's reviews none does."""
    most = dict(bounds.most)
    for bound in shared:
        for offer, size in bound.sizes.items():
            if size * most[offer] > bound.room:
                most[offer] = bound.room / size
    return any(offer.sold_as(quantity) >= _least(offer, bounds) for offer, quantity in most.items())


def _solve(objective: MeanSaving, bounds: Bounds, rows: Mapping[Limit, float]) -> Choice:
    """`rows` has the limits that get a row, and how much each row allows."""
    shared = list(bounds.shared())
    if not _has_room(bounds, shared):
        return Choice(purchases=(), bounds=bounds)
    program = Program()
    quantities = Quantities(program, bounds.most, shared)
    for limit, allowed in rows.items():
        program.at_most(limit.row(quantities, bounds), allowed)
    saving = objective.add(quantities, bounds.plan_filter.hurdle)

    solution = maximise(saving, program, start=program.start())

    purchases = []
    for offer, column in quantities.columns.items():
        quantity = offer.sold_as(solution.values[column])
        if quantity >= _least(offer, bounds):
            purchases.append(Holding.bought(offer, quantity, bounds.start))
    return Choice(
        purchases=in_running_sizes(purchases, bounds.snapshot),
        bounds=bounds,
        binding=tuple(limit.option for limit in rows),
        timed_out=solution.timed_out,
    )


@remembered
def _unlimited(bounds: Bounds, objective: MeanSaving) -> Choice:
    """Reviews that differ only in their limits begin alike."""
    return _solve(objective, bounds, {})


def excesses_of(choice: Choice, limits: Sequence[Limit]) -> dict[Limit, float]:
    """The limits that the biller finds broken, and by how much."""
    if not choice.purchases:
        return {}
    snapshot = choice.bounds.snapshot
    held = choice.bounds.held
    noise = NOISE * sum(holding.offer.cost * holding.quantity for holding in choice.purchases)
    found = {}
    for limit in limits:
        allowed = limit.allowed(snapshot, held)
        excess = limit.measure(choice.purchases, snapshot, held) - allowed
        if excess > noise + LAST_DIGITS * allowed:
            found[limit] = excess
    return found


def best_choice(objective: MeanSaving, bounds: Bounds, limits: Sequence[Limit]) -> Choice:
    """The best purchases within the bounds and the limits.

    A limit gets its row only once it is broken, so one that does not bind changes nothing. If the biller
    still finds it broken, the row is tightened by the excess.
    """
    rows = dict[Limit, float]()
    for attempt in range(MAX_CORRECTIONS):
        choice = _solve(objective, bounds, rows) if rows else _unlimited(bounds, objective)
        excesses = excesses_of(choice, limits)
        if not excesses:
            return choice
        for limit, excess in excesses.items():
            if limit in rows:
                rows[limit] -= excess * TIGHTENING**attempt
            else:
                rows[limit] = limit.allowed(bounds.snapshot, bounds.held)
    return Choice(purchases=(), bounds=bounds, binding=tuple(limit.option for limit in rows))
