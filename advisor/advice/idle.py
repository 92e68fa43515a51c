"""More is never advised beside a like commitment that stands idle, without saying why that is idle."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from advisor.advice.planner import Planner
from advisor.advice.renewals import recent_use
from advisor.advice.results import Action
from advisor.arrays import NOISE
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.repeated_week import left_in_week
from advisor.notices import Notice
from advisor.usage.accounts import SHARED
from advisor_pricing import Machine
from advisor_pricing.families import family_of, provider_of
from advisor_pricing.gcp_shapes import is_memory
from advisor_pricing.services import service_of

#: Usage that follows the day leaves a little of a well-sized commitment unused, which is no cause for doubt.
WELL_USED = 0.9


def _is_alike(item: Holding, machine: Machine) -> bool:
    """A reservation or a family's plan is like its family, and any other plan like its whole fleet."""
    own = item.offer.machine
    commitment = item.commitment
    if is_memory(own.sku):  # its vCPUs speak for it
        return False
    if own.sku:
        family = family_of(own.provider or provider_of(own.sku), own.sku)
        return family == family_of(machine.provider, machine.sku)
    if item.provider not in ("", machine.provider):
        return False
    is_plan = item.offer.plan.kind == "savings_plan"
    return commitment.machine.fleet == service_of(machine).fleet if is_plan else not commitment.machine.fleet


def _why_idle(item: Holding, rows: Sequence[int], snapshot: Snapshot) -> str:
    """`rows` are the like machine types that the advice buys for."""
    cover = item.offer.cover
    payers = {snapshot.market.pool_of[row].group.payer for row in rows}
    if item.commitment.scope.group.payer not in payers:
        return "it belongs to another payer, which cannot share it"
    if item.commitment.scope.limit or item.commitment.scope.zone:
        return f"it is limited to {item.scope}. Widening its scope is free, and would shrink the purchase"
    if item.origin.billed_as and not item.commitment.machine.sku and item.offer.is_reservation:
        return "the bill does not say what it is for. Give the provider's list to --commitments first"
    if not snapshot.mix[cover.rows].any():
        return "it matches no usage. Check its SKU, region and OS first"
    if cover.weight_of.keys().isdisjoint(rows):
        return "it is for another size, region or OS than the usage that is uncovered"
    return "the usage that it fits was below it in some hours. Check its scope first"


def before_buying(item: Holding, action: Action, use: float, before: float, after: float) -> Notice:
    """Of a free action that the plan does not take. With it, the purchases go from `before` to `after`."""
    is_scope_at_fault = item.scope != SHARED and action.kind != "exchange"
    limited = f" and limited to {item.scope}" if is_scope_at_fault else ""
    saving = f"{'an estimated ' if action.estimated else ''}{action.monthly_saving:,.0f}"
    return Notice(
        "idle-commitment",
        f"You hold {item.label()}, which is {use:.0%} used{limited}. Before you buy, {action.summary}: that "
        f"is free of fees, and saves {saving} a month. With all free actions, the purchase shrinks from "
        f"{before:,.0f} to {after:,.0f}.",
        before - after,
    )


def untaken_actions(planner: Planner) -> Iterator[tuple[Holding, Notice]]:
    """Under --without-actions, those that would have made today's purchases smaller."""
    if not (planner.study.options.without_actions and planner.advised.purchases and planner.offered):
        return
    other = planner.with_every_action()
    before = planner.advised.total_commitment
    after = other.total_commitment
    if after >= before:
        return
    uses = {
        planner.priced[item]: use for item, use in recent_use(planner.study).items() if item in planner.priced
    }
    for action in other.actions:
        if action.old in other.before:
            use = uses.get(action.old, 0.0)
            yield action.old, before_buying(action.old, planner.offered[action], use, before, after)


def idle_beside_its_like(
    live: Sequence[Holding],
    uses: Mapping[Holding, float],
    new: Sequence[Holding],
    snapshot: Snapshot,
    is_explained: Callable[[Holding], bool],
) -> Iterator[Notice]:
    """`uses` has the share of each commitment that was used lately. One `is_explained` if it has a free
    action. The stake is the new commitment."""
    market = snapshot.market
    idle = [
        item
        for item in live
        if uses.get(item, 1) < WELL_USED or not (item.elsewhere or snapshot.mix[item.offer.cover.rows].any())
    ]
    if not idle or not new:
        return
    before = left_in_week(snapshot.week, live)
    after = left_in_week(snapshot.week, [*live, *new])
    newly_covered = (before - after).max(axis=1) > NOISE
    for item in idle:
        rows = [
            row
            for row, machine in enumerate(market.machines)
            if newly_covered[row] and _is_alike(item, machine)
        ]
        if rows and not is_explained(item):
            yield Notice(
                "idle-commitment",
                f"You hold {item.label()}, which is {uses.get(item, 0):.0%} used, and the advice is to buy "
                f"its like. It is idle because {_why_idle(item, rows, snapshot)}.",
                sum(h.fees for h in new if not h.offer.cover.weight_of.keys().isdisjoint(rows)),
            )
