"""The free actions that would shrink today's purchases."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from advisor.advice.actions.choosing import Chooser
from advisor.advice.renewals import recent_use
from advisor.advice.results import Action, Sharing
from advisor.advice.steps import Step, first_step
from advisor.market.holdings import Holding
from advisor.notices import Notice
from advisor.study import Study
from advisor.usage.accounts import SHARED


@dataclass(frozen=True)
class FreeAction:
    """An action that costs no fee, and the commitment that it is for."""

    item: Holding
    action: Action
    use: float  # the share of the commitment that was used lately


@dataclass(frozen=True)
class FreeActions:
    """`before` is the total that is advised, and `after` what it would be once they are all taken."""

    taken: list[FreeAction] = field(default_factory=list)
    before: float = 0.0
    after: float | None = None

    @property
    def actions(self) -> tuple[Action, ...]:
        return tuple(free.action for free in self.taken)

    def explains(self, item: Holding) -> bool:
        """One that the bill names may be another record, from the study in which accounts share."""
        name = item.origin.billed_as
        return any(free.item is item or (name and free.item.origin.billed_as == name) for free in self.taken)

    def notices(self) -> Iterator[Notice]:
        """One for each action, saying by how much the purchase would shrink."""
        together = "With all free actions, the" if len(self.taken) > 1 else "The"
        for free in self.taken:
            item = free.item
            action = free.action
            is_scope_at_fault = item.scope != SHARED and action.kind != "exchange"
            limited = f" and limited to {item.scope}" if is_scope_at_fault else ""
            saving = f"{'an estimated ' if action.estimated else ''}{action.monthly_saving:,.0f}"
            yield Notice(
                "idle-commitment",
                f"You hold {item.label()}, which is {free.use:.0%} used{limited}. Before you buy, "
                f"{action.summary}: that is free of fees, and saves {saving} a month. {together} purchase "
                f"then shrinks from {self.before:,.0f} to {self.after:,.0f}.",
                self.before - (self.after or 0.0),
            )


def _taken(chooser: Chooser) -> list[FreeAction]:
    """The largest saving first."""
    uses = recent_use(chooser.study)
    found = [FreeAction(item, change.action, uses.get(item, 0.0)) for item, change in chooser.changes]
    return sorted(found, key=lambda free: -free.action.monthly_saving)


def _turning_sharing_on(study: Study, before: float, sharing: Sharing) -> FreeActions:
    """Where it is the bill that shows sharing to be off."""
    after = sharing.commitment_if_on
    if study.shared is None or study.options.sharing is not None or after is None or after >= before:
        return FreeActions()
    taken = [free for free in _taken(Chooser(study.shared, is_free_only=True)) if free.action.kind == "share"]
    return FreeActions(taken, before, after) if taken else FreeActions()


def free_actions(study: Study, now: Step, sharing: Sharing) -> FreeActions:
    """Those that would make today's purchases smaller. None, if they would not."""
    before = now.projection.commitment
    if not before:
        return FreeActions()
    if (first := _turning_sharing_on(study, before, sharing)).taken:
        return first
    chooser = Chooser(study, is_free_only=True)
    if not chooser.changes:
        return FreeActions()
    held = list(chooser.held_afterwards(study.live, now.projection.held))
    after = first_step(now.projection.futures, study.policy, held).projection.commitment
    return FreeActions(_taken(chooser), before, after) if after < before else FreeActions()
