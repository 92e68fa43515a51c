"""From a study to its plan: ours, or the user's own with the year planned round it."""

from collections.abc import Sequence
from functools import cached_property

from advisor.advice.actions.choosing import Chooser
from advisor.advice.outcome import Outcome, weigh
from advisor.advice.own_plan import OwnPlan, read_plan
from advisor.advice.results import Action
from advisor.held.placing import with_price
from advisor.market.holdings import Holding
from advisor.planning.choosing import choose, futures_from, with_later_steps, with_own_purchases
from advisor.planning.plan import BuyingPlan, FreeAction
from advisor.running import progress
from advisor.study import Study


class Planner:
    """Keeps what every plan for one study starts from: the futures, what is held, and the free actions."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.futures = futures_from(study.today, study.forecaster)
        self.snapshot = self.futures.snapshot
        #: Each commitment that lasts beyond the log, and the same with a price if it had none.
        self.priced = {item: with_price(item, study.market) for item in study.live}

    @property
    def is_long_enough(self) -> bool:
        """Whether the log is, for any advice or budget."""
        return bool(self.snapshot.active) and self.snapshot.hour >= self.study.policy.algorithm.min_hours

    @cached_property
    def offered(self) -> dict[FreeAction, Action]:
        """The free actions that would have paid in the last four weeks, each with its words and commands."""
        found = {}
        latest = dict(self.priced)
        for item, change in Chooser(self.study, is_free_only=True).changes:
            found[FreeAction(latest[item], change.holdings, change.upfront)] = change.action
            latest[item] = change.holdings[0]
        return found

    def chosen(self, with_actions: bool) -> BuyingPlan:
        """Our plan as far as today's purchases."""
        actions = list(self.offered) if with_actions else []
        return choose(self.futures, self.study.policy, list(self.priced.values()), actions)

    @cached_property
    def advised(self) -> BuyingPlan:
        """The same, under the user's options."""
        return self.chosen(with_actions=not self.study.options.without_actions)

    def actions_of(self, plan: BuyingPlan) -> list[Action]:
        """The plan's free actions in words, in the order in which to take them."""
        return [self.offered[action] for action in plan.actions]

    def with_purchases(self, purchases: Sequence[Holding], fill: bool = False) -> BuyingPlan:
        """Our actions, and the user's purchases."""
        return with_own_purchases(self.advised, self.futures, self.study.policy, purchases, fill)

    def whole_year(self, plan: BuyingPlan) -> Outcome:
        """The plan with its later steps, weighed."""
        progress.report("Planning the year ahead", 1 / 3)
        return weigh(with_later_steps(plan, self.futures, self.study.policy), self.futures)

    @cached_property
    def own(self) -> OwnPlan | None:
        """What the user's file has, if they gave one."""
        source = self.study.options.plan
        return None if source is None else read_plan(source, self.study)

    @cached_property
    def begun(self) -> BuyingPlan:
        """The plan that is reported, before its later steps: the user's, or else ours."""
        if self.own is None:
            return self.advised
        return self.with_purchases(self.own.purchases, self.study.options.fill)
