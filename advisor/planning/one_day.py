"""The purchases of one day of a plan: a review, kept to the quotas and to the lines that are worth buying."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from advisor.forecast.futures import Futures
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.periods import DAY, WEEK
from advisor.planning.choice import Choice, excesses_of
from advisor.planning.plan import Step, follows
from advisor.planning.quotas import Quotas, allowance_of
from advisor.planning.review import BuyingPolicy, merged, review, topped_up
from advisor.planning.savings import savings_of
from advisor.planning.term_rule import When


def in_order(purchases: Iterable[Holding]) -> tuple[Holding, ...]:
    """With one line for each offer and day, in an order that does not depend on who listed them."""

    def place(holding: Holding) -> tuple[object, ...]:
        offer = holding.offer
        return holding.start, offer.group, offer.machine, offer.plan.name

    return tuple(sorted(merged(purchases), key=place))


@dataclass(frozen=True, kw_only=True)
class Day:
    """A day of a plan, with all that comes before it."""

    futures: Futures  # those on which the plan is weighed
    policy: BuyingPolicy  # with its limits whole
    held: Sequence[Holding]
    planned: Sequence[Holding] = ()  # by earlier steps, and by the user for any day
    declined: Sequence[Holding] = ()  # advice that the user left out. Its usage is not bought for later
    fixed: Sequence[Holding] = ()  # the user's later purchases. They take their levels before their days
    rungs: Sequence[Holding] = ()  # the parts of today's purchases that a ladder will put on later days
    when: When

    @property
    def hour(self) -> int:
        """Of the log, at which the day's purchases begin."""
        return self.futures.snapshot.hour + self.when.ahead

    @property
    def quotas(self) -> Quotas:
        return Quotas(self.futures.snapshot, self.held, dict(self.policy.quotas), self.rungs)

    @property
    def _earlier(self) -> list[Holding]:
        return [holding for holding in self.planned if holding.start <= self.hour]

    def renewed_by(self, new: Holding) -> list[Holding]:
        """What is held for its usage, and ends in the week before it begins or on that day."""
        market = self.futures.snapshot.market
        ending = (old for old in self.held if -DAY < new.start - old.end <= WEEK)
        return [old for old in ending if follows(new, old, market)]

    @property
    def _awaited(self) -> list[Holding]:
        """The fixed purchases still to come. One that renews a commitment has no levels until that ends."""
        to_come = (new for new in self.fixed if new.start > self.hour)
        return [new for new in to_come if all(old.end <= self.hour for old in self.renewed_by(new))]

    @property
    def in_force(self) -> list[Holding]:
        """What takes levels from the day's purchases. A commitment that is queued does."""
        every = (*self.held, *self._earlier, *self._awaited, *self.declined)
        return [each for each in every if each.end > self.hour]

    def after(self, purchases: Sequence[Holding]) -> "Day":
        """The same day, with these planned too."""
        return replace(self, planned=[*self.planned, *purchases])

    def buying(self, purchases: Iterable[Holding]) -> Step:
        """The step that buys just these."""
        bounds = self.policy.bounds(self.futures.snapshot, self.in_force, self.when)
        return Step(Choice(in_order(purchases), bounds))

    def _expected(self, purchases: Sequence[Holding]) -> dict[Holding, float]:
        new = in_order(purchases)
        savings = savings_of(self.futures, (*self.held, *self._earlier), new)
        return dict(zip(new, savings.expected.tolist(), strict=True)) if new else {}

    def _poor_offers(self, purchases: Sequence[Holding]) -> set[Offer]:
        """Every size of each plan whose purchases together save no more than the floor."""
        savings = defaultdict[tuple[Pool | None, str], float](float)
        for holding, saving in self._expected(purchases).items():
            savings[holding.offer.pool, holding.offer.plan.name] += saving
        return {
            offer
            for (pool, name), saving in savings.items()
            if pool and saving <= self.policy.plan_filter.min_saving
            for offer in self.futures.snapshot.market.every_offer(pool)
            if offer.plan.name == name
        }

    def _paying(self, policy: BuyingPolicy, more: Sequence[Holding]) -> Choice:
        """A review on top of `more`. The program sees fewer futures than a plan is weighed on, so it can
        choose what then does not pay. It chooses again without that."""
        day = self.after(more)
        awaited = self._awaited
        to_come = [
            holding for holding in self.planned if holding.start > self.hour and holding not in awaited
        ]
        while True:
            choice = review(self.futures.snapshot, policy, day.in_force, self.when, to_come)
            poor = day._poor_offers(choice.purchases) - policy.plan_filter.banned
            if not poor:
                return choice
            policy = policy.without(poor)

    def _wanted(self) -> Choice:
        """All that is worth buying, quotas aside."""
        policy = self.policy.after(self.planned)
        return topped_up(self._paying(policy, ()), policy, held=(), again=self._paying)

    def worth_buying(self, purchases: Iterable[Holding]) -> tuple[Holding, ...]:
        """Those that fit the quotas and the limits, and that each save more than the floor."""
        kept = in_order(self.quotas.fitted(in_order(purchases), self.planned)[0])
        limits = self.policy.after(self.planned).limits
        while kept:
            expected = self._expected(kept)
            left = tuple(new for new in kept if expected[new] > self.policy.plan_filter.min_saving)
            if left == kept and limits and excesses_of(self.buying(kept).choice, limits):
                left = tuple(new for new in kept if new is not min(kept, key=expected.__getitem__))
            if left == kept:
                break
            kept = left
        return kept

    def step(self) -> Step:
        """What to buy. Usage that a quota leaves out is offered to the plans that have none."""
        choice = self._wanted()
        fitting, exceeded = self.quotas.fitted(choice.purchases, self.planned)
        if exceeded:
            within = [holding for holding in fitting if allowance_of(holding.offer) in exceeded]
            offers = self.futures.snapshot.market.every_offer()
            policy = self.policy.without(offer for offer in offers if allowance_of(offer) in exceeded)
            rest = replace(self.after(within), policy=policy).step()
            fitting = [*within, *rest.purchases]
            exceeded |= rest.exceeded
        return Step(replace(choice, purchases=self.worth_buying(fitting)), exceeded=frozenset(exceeded))
