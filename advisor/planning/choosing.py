"""Choose a plan: the free actions that pay, the renewals to stop, today's purchases and the later steps."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Forecaster, Snapshot
from advisor.market.holdings import Holding, renewed_until
from advisor.periods import YEAR
from advisor.planning.later import Later
from advisor.planning.one_day import Day, in_order
from advisor.planning.plan import BuyingPlan, FreeAction, Step
from advisor.planning.review import BuyingPolicy
from advisor.planning.savings import Savings
from advisor.planning.term_rule import When
from advisor.running import progress


def futures_from(forecaster: Forecaster, today: int) -> Futures:
    """Those on which a plan is weighed. They last until a purchase that is made in a year has ended."""
    hour = forecaster.market.demand.hours
    snapshot = Snapshot(forecaster, hour, lead=today - hour + YEAR)
    return Futures.for_weighing(snapshot, forecaster.voters, first=today - hour)


def _lasting(item: Holding, futures: Futures) -> Holding:
    """One that renews itself lasts for as long as anything is forecast."""
    snapshot = futures.snapshot
    return renewed_until(item, snapshot.hour + snapshot.reach) if item.commitment.life.renews else item


def _pays(action: FreeAction, others: Sequence[Holding], futures: Futures) -> bool:
    """Whether what it leaves is expected to save more from today on than the commitment would have."""

    def saving(holdings: Sequence[Holding]) -> float:
        from_today = [replace(holding, start=futures.start) for holding in holdings]
        return float(Savings(futures, others, from_today).expected.sum())

    return action.old.end > futures.start and saving(action.new) > saving([action.old])


def _after_actions(
    held: Sequence[Holding], offered: Sequence[FreeAction], futures: Futures
) -> tuple[list[FreeAction], list[Holding]]:
    """The actions that are taken, and what is then held."""
    taken = []
    held = list(held)
    for action in offered:
        others = [_lasting(item, futures) for item in held if item != action.old]
        if action.old in held and _pays(action, others, futures):
            place = held.index(action.old)
            held[place : place + 1] = [holding for holding in action.new if holding.quantity]
            taken.append(action)
    return taken, held


def _losing_renewals(held: Sequence[Holding], futures: Futures) -> dict[Holding, float]:
    """The commitments that renew themselves into a term that is expected to lose money, and its saving. A
    term that begins in over a year is judged as if it began in a year."""
    found: dict[Holding, float] = {}
    for item in held:
        if not item.commitment.life.renews or item.elsewhere or item.end <= futures.start:
            continue
        early = max(item.end - futures.start - YEAR, 0)
        others = [other if other in found else _lasting(other, futures) for other in held if other != item]
        renewed = replace(item, start=item.end, end=item.end + item.offer.plan.hours)
        savings = Savings(futures, [other.shifted(-early) for other in others], [renewed.shifted(-early)])
        if savings.expected[0] < 0:
            found[item] = float(savings.expected[0])
    return found


def _today(futures: Futures, policy: BuyingPolicy, held: Sequence[Holding]) -> Day:
    """The days since the log's end were not seen, so they are no evidence."""
    return Day(futures=futures, policy=policy, held=held, when=When(futures.first, waited=0))


def _with_lapsed(step: Step, held: Sequence[Holding]) -> Step:
    return replace(step, ended=tuple(item for item in held if item.end <= step.hour))


def before_buying(
    futures: Futures,
    policy: BuyingPolicy,
    held: Sequence[Holding],
    actions: Sequence[FreeAction] = (),
) -> BuyingPlan:
    """The plan as far as its free actions. `held` is all that lasts beyond the log, and `actions` are those
    that the providers allow. `chosen_under` adds today's purchases, and `with_later_steps` completes it."""
    snapshot = futures.snapshot
    progress.report("Choosing purchases", 0)
    taken: list[FreeAction] = []
    stopped: dict[Holding, float] = {}
    after = list(held)
    if snapshot.hour >= policy.algorithm.min_hours:
        taken, after = _after_actions(held, actions, futures)
        stopped = _losing_renewals(after, futures)
    lasting = tuple(item if item in stopped else _lasting(item, futures) for item in after)
    step = _today(futures, policy, lasting).buying(())
    return BuyingPlan(before=tuple(held), actions=tuple(taken), stopped=stopped, held=lasting, steps=(step,))


def doing_nothing(plan: BuyingPlan, futures: Futures) -> BuyingPlan:
    """With no action and no purchase. What is held runs out, or renews itself."""
    held = tuple(_lasting(item, futures) for item in plan.before)
    return replace(plan.buying_today(()), actions=(), stopped={}, held=held)


def chosen_under(policy: BuyingPolicy, plan: BuyingPlan, futures: Futures) -> BuyingPlan:
    """With the same actions, and what this policy buys today."""
    return replace(plan, steps=(_with_lapsed(_today(futures, policy, plan.held).step(), plan.held),))


def with_own_purchases(
    plan: BuyingPlan, futures: Futures, policy: BuyingPolicy, own: Sequence[Holding], fill: bool
) -> BuyingPlan:
    """With just these purchases, each on its day. With `fill`, the best further ones for today are added.
    A later one with no quantity is a line that is dropped."""
    dropped = tuple(line for line in own if not line.quantity and line.start > plan.today.hour)
    own = in_order(line for line in own if line.quantity)
    today = _today(futures, policy, plan.held)
    purchases = [holding for holding in own if holding.start == today.hour]
    step = today.buying(purchases)
    if fill:
        more = today.after(own).step()
        step = replace(more, choice=replace(more.choice, bounds=step.choice.bounds))
        step = step.buying(in_order([*purchases, *more.purchases]))
    hours = sorted({holding.start for holding in own} - {today.hour})
    days = (replace(today, when=When(hour - futures.snapshot.hour)) for hour in hours)
    later = (replace(day.buying(new for new in own if new.start == day.hour), source="user") for day in days)
    return replace(plan, steps=(_with_lapsed(step, plan.held), *later), dropped=dropped)


def with_later_steps(
    plan: BuyingPlan, futures: Futures, policy: BuyingPolicy, rungs: Sequence[Holding] = ()
) -> BuyingPlan:
    """With the year planned round the purchases that it has. Room is left in the quotas for `rungs`, the
    parts of today's purchases that a ladder will put on later days."""
    if futures.snapshot.hour < policy.algorithm.min_hours:
        return plan
    today = replace(_today(futures, policy, plan.held).after(plan.purchases), fixed=plan.later, rungs=rungs)
    later = Later(today, has_bought=bool(plan.today.purchases), dropped=plan.dropped)
    return replace(plan, steps=(plan.today, *later.steps()))
