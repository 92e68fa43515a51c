"""The free actions that would shrink today's purchases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from advisor.advice.actions.choosing import Chooser
from advisor.advice.results import Action
from advisor.advice.steps import Step, first_step
from advisor.market.held import Held
from advisor.notices import Notice
from advisor.study import Study
from advisor.usage.commitments import SHARED


@dataclass(frozen=True)
class FreeActions:
    """`before` is the total that is advised, and `after` what it would be once they are all taken."""

    taken: Sequence[tuple[Held, Action]] = ()
    before: float = 0.0
    after: float | None = None

    @property
    def actions(self) -> tuple[Action, ...]:
        return tuple(action for _, action in self.taken)

    def notices(self, uses: Mapping[Held, float]) -> Iterator[Notice]:
        """`uses` has the share of each commitment that was used lately."""
        together = "With all free actions, the" if len(self.taken) > 1 else "The"
        for item, action in self.taken:
            limited = f" and limited to {item.scope}" if item.scope != SHARED else ""
            saving = f"{'an estimated ' if action.estimated else ''}{action.monthly_saving:,.0f}"
            yield Notice(
                "idle-commitment",
                f"You hold {item.label()}, which is {uses.get(item, 0):.0%} used{limited}. Before you buy, "
                f"{action.summary}: that is free, and saves {saving} a month. {together} purchase then "
                f"shrinks from {self.before:,.0f} to {self.after:,.0f}.",
                self.before - (self.after or 0.0),
            )


def free_actions(study: Study, now: Step) -> FreeActions:
    if not now.choice.purchases:
        return FreeActions()
    chooser = Chooser(study, is_free_only=True)
    if not chooser.changes:
        return FreeActions()
    held = list(chooser.held_afterwards(study.live, now.appraisal.held))
    after = first_step(now.appraisal.futures, study.mandate, held).appraisal.commitment
    if after >= now.appraisal.commitment:
        return FreeActions()
    taken = [(item, change.action) for item, change in chooser.changes]
    taken.sort(key=lambda pair: -pair[1].monthly_saving)
    return FreeActions(taken, before=now.appraisal.commitment, after=after)
