"""From a study to its plan: ours, or the user's own with the year planned round it."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

from advisor.advice.actions.choosing import Chooser
from advisor.advice.outcome import Outcome, weigh
from advisor.advice.own_plan import OwnPlan, read_plan
from advisor.advice.results import Action
from advisor.advice.spent import spent_on_contracts
from advisor.errors import AdvisorError, quoted
from advisor.forecast.futures import Futures
from advisor.held.placing import with_price
from advisor.market.holdings import Holding
from advisor.periods import DAY
from advisor.planning.choosing import (
    before_buying,
    chosen_under,
    futures_from,
    with_later_steps,
    with_own_purchases,
)
from advisor.planning.drawdown import Drawdown, WithinRoom
from advisor.planning.ladder import laddered, rungs_of
from advisor.planning.plan import BuyingPlan, FreeAction
from advisor.planning.quotas import allowance_of
from advisor.planning.review import BuyingPolicy
from advisor.plural import first_few
from advisor.running import progress
from advisor.study import Study


def name_of(item: Holding) -> str:
    """A commitment as --decline names it: by its id or, with none, in words."""
    return item.origin.identity or item.label()


def _is_named(item: Holding, name: str) -> bool:
    """An id that is a path may be given by its last part."""
    identity = item.origin.identity.lower()
    return name.strip().lower() in {item.label().lower(), identity, identity.rpartition("/")[2]} - {""}


@dataclass(frozen=True)
class OpenAction:
    """A free action that the provider allows."""

    commitment: Holding  # as it is held, before any action
    change: FreeAction
    words: Action


class Planner:
    """Keeps what every plan for one study starts from: the futures, what is held, the free actions and the
    spend contracts."""

    def __init__(self, study: Study, futures: Futures | None = None) -> None:
        """`futures` may be those of another planner for the same bill and schedule."""
        self.study = study
        self.futures = futures or futures_from(study.forecaster, study.today)
        self.snapshot = self.futures.snapshot
        #: Each commitment that lasts beyond the log, and the same with a price if it had none.
        self.priced = {item: with_price(item, study.market) for item in study.live}
        self._check_declined()
        if study.options.contracts:
            self.check_long_enough("a contract's forecast")
        self.spent = spent_on_contracts(study)
        self.drawdowns = tuple(
            Drawdown(
                each.contract,
                self.futures,
                first=each.first,
                last=each.last,
                settled=each.so_far + each.rest_to_come,
            )
            for each in self.spent
        )
        self._under: dict[BuyingPolicy, BuyingPlan] = {}
        #: Our plan with its later steps, by the rungs for which those leave room in the quotas.
        self._our_years: dict[tuple[Holding, ...], BuyingPlan] = {}

    def for_plan(self, study: Study, own: OwnPlan | None) -> "Planner":
        """The same advice, beside another plan of the user's. The study may differ only in what our
        purchases do not depend on: its ladder and its scenarios."""
        self.under(self.study.policy)  # first, so that the copy shares what leads to it
        other = copy(self)
        vars(other).pop("begun", None)
        other.study = study
        other.own = own
        return other

    def _check_declined(self) -> None:
        for name in self.study.options.declined:
            if not any(_is_named(item, name) for item in self.study.held):
                names = first_few([repr(name_of(item)) for item in self.study.live])
                fix = f"Name one of: {names}." if names else "Leave it out."
                raise AdvisorError(f"--decline {quoted(name)} names no commitment that is held", fix)

    @property
    def is_long_enough(self) -> bool:
        """Whether the log is, for any advice or budget."""
        return bool(self.snapshot.active) and self.snapshot.hour >= self.study.policy.algorithm.min_hours

    def check_long_enough(self, purpose: str) -> None:
        """Refuse a log that gives no forecast."""
        if not self.snapshot.active:
            raise AdvisorError(f"there is no priced usage for {purpose}", "Give a recent bill, or --prices.")
        if not self.is_long_enough:
            days = self.study.policy.algorithm.min_hours // DAY
            cause = f"the log covers {self.snapshot.hour / DAY:.3g} days, too few for {purpose}"
            raise AdvisorError(cause, f"Give {days} or more.")

    @cached_property
    def every_action(self) -> list[OpenAction]:
        """The free actions that would have paid in the last four weeks."""
        found = []
        latest = dict(self.priced)
        for item, change in Chooser(self.study, is_free_only=True).changes:
            free = FreeAction(latest[item], change.holdings, change.upfront)
            found.append(OpenAction(commitment=item, change=free, words=change.action))
            latest[item] = change.holdings[0]
        return found

    def is_declined(self, item: Holding) -> bool:
        """Whether the user wants no action on this commitment."""
        return any(_is_named(item, name) for name in self.study.options.declined)

    @cached_property
    def offered(self) -> dict[FreeAction, Action]:
        """Those that the user has not declined."""
        return {
            each.change: each.words for each in self.every_action if not self.is_declined(each.commitment)
        }

    def _before_buying(self, with_actions: bool) -> BuyingPlan:
        actions = list(self.offered) if with_actions else []
        return before_buying(self.futures, self.study.policy, list(self.priced.values()), actions)

    def _rooms(self, plan: BuyingPlan) -> tuple[WithinRoom, ...]:
        return tuple(WithinRoom.of(drawdown, plan) for drawdown in self.drawdowns)

    @cached_property
    def _start(self) -> BuyingPlan:
        """The plan as far as its actions."""
        return self._before_buying(with_actions=not self.study.options.without_actions)

    @cached_property
    def _rooms_at_start(self) -> tuple[WithinRoom, ...]:
        """What those actions leave in each contract."""
        return self._rooms(self._start)

    @property
    def policy(self) -> BuyingPolicy:
        """The user's limits, and their contracts."""
        return self.study.policy.within(self._rooms_at_start)

    def under(self, policy: BuyingPolicy) -> BuyingPlan:
        """Our plan as far as today's purchases, with these limits in place of the user's. Each is chosen
        only once."""
        if policy not in self._under:
            within_contracts = policy.within(self._rooms_at_start)
            self._under[policy] = chosen_under(within_contracts, self._start, self.futures)
        return self._under[policy]

    @property
    def advised(self) -> BuyingPlan:
        """The same, under the user's limits."""
        return self.under(self.study.policy)

    def with_every_action(self) -> BuyingPlan:
        """The same, whatever --without-actions says."""
        plan = self._before_buying(with_actions=True)
        return chosen_under(self.study.policy.within(self._rooms(plan)), plan, self.futures)

    def actions_of(self, plan: BuyingPlan) -> list[Action]:
        """The plan's free actions in words, in the order in which to take them."""
        return [self.offered[action] for action in plan.actions]

    def with_purchases(self, purchases: Sequence[Holding], fill: bool = False) -> BuyingPlan:
        """Our actions, and the user's purchases."""
        return with_own_purchases(self.advised, self.futures, self.policy, purchases, fill)

    def filled_round(self, pinned: Sequence[Holding]) -> tuple[Holding, ...]:
        """The best purchases for today beside these. Nothing is added to a pool that has one of them, or a
        line that was cut would be made whole again."""
        pools = {line.offer.pool for line in pinned if line.offer.pool and line.start == self.study.today}
        policy = self.policy.without(self.study.market.every_offer(*pools)) if pools else self.policy
        plan = with_own_purchases(self.advised, self.futures, policy, pinned, fill=True)
        own = {line.offer for line in pinned if line.start == self.study.today}
        return tuple(new for new in plan.today.purchases if new.offer not in own)

    def in_steps(self, plan: BuyingPlan, months: int | None = None) -> BuyingPlan:
        """With today's purchases on a ladder: by default the user's, if they have one."""
        return laddered(plan, self.futures, self.study.policy, months or self.study.options.ladder)

    def weigh(self, plan: BuyingPlan) -> Outcome:
        """Just as it is."""
        return weigh(plan, self.futures, self.drawdowns)

    def whole_year(self, plan: BuyingPlan) -> Outcome:
        """The plan with its later steps and any ladder, weighed."""
        progress.report("Planning the year ahead", 1 / 3)
        rungs = rungs_of(plan, self.futures, self.study.policy, self.study.options.ladder)
        under_quota = tuple(rung for rung in rungs if allowance_of(rung.offer))
        years = self._our_years if plan is self.advised else {}
        if under_quota not in years:
            years[under_quota] = with_later_steps(plan, self.futures, self.policy, under_quota)
        return self.weigh(self.in_steps(years[under_quota]))

    @cached_property
    def own(self) -> OwnPlan | None:
        """What the user's file has, if they gave one."""
        source = self.study.options.plan
        return None if source is None else read_plan(source, self.study)

    @cached_property
    def begun(self) -> BuyingPlan:
        """The plan that is reported, before its later steps and any ladder: the user's, or else ours."""
        if self.own is None:
            return self.advised
        return self.with_purchases(self.own.purchases, self.study.options.fill)
