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


def futures_from(today: int, forecaster: Forecaster) -> Futures:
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


def choose(
    futures: Futures,
    policy: BuyingPolicy,
    held: Sequence[Holding],
    actions: Sequence[FreeAction] = (),
) -> BuyingPlan:
    """The plan as far as today's purchases. `held` is all that lasts beyond the log, and `actions` are
    those that the providers allow. `with_later_steps` completes it."""
    snapshot = futures.snapshot
    progress.report("Choosing purchases", 0)
    taken: list[FreeAction] = []
    stopped: dict[Holding, float] = {}
    after = list(held)
    if snapshot.hour >= policy.algorithm.min_hours:
        taken, after = _after_actions(held, actions, futures)
        stopped = _losing_renewals(after, futures)
    lasting = tuple(item if item in stopped else _lasting(item, futures) for item in after)
    step = _with_lapsed(_today(futures, policy, lasting).step(), lasting)
    return BuyingPlan(before=tuple(held), actions=tuple(taken), stopped=stopped, held=lasting, steps=(step,))


def chosen_under(policy: BuyingPolicy, plan: BuyingPlan, futures: Futures) -> BuyingPlan:
    """With the same actions, and what another policy would buy today."""
    return replace(plan, steps=(_with_lapsed(_today(futures, policy, plan.held).step(), plan.held),))


def with_own_purchases(
    plan: BuyingPlan, futures: Futures, policy: BuyingPolicy, own: Sequence[Holding], fill: bool
) -> BuyingPlan:
    """With just these purchases, each on its day. With `fill`, the best further ones for today are added."""
    own = in_order(own)
    today = _today(futures, policy, plan.held)
    purchases = [holding for holding in own if holding.start == today.hour]
    step = today.buying(purchases)
    if fill:
        more = today.after(own).step()
        step = replace(more, choice=replace(more.choice, bounds=step.choice.bounds))
        step = step.buying(in_order([*purchases, *more.purchases]))
    hours = sorted({holding.start for holding in own} - {today.hour})
    later = (
        replace(today, when=When(hour - futures.snapshot.hour)).buying(h for h in own if h.start == hour)
        for hour in hours
    )
    return replace(plan, steps=(_with_lapsed(step, plan.held), *later))


def with_later_steps(plan: BuyingPlan, futures: Futures, policy: BuyingPolicy) -> BuyingPlan:
    """With the year planned round the purchases that it has. What those leave of today's advice was
    declined, and is not bought later either."""
    if futures.snapshot.hour < policy.algorithm.min_hours:
        return plan
    today = _today(futures, policy, plan.held).after(plan.purchases)
    today = replace(today, declined=today.step().purchases)
    return replace(plan, steps=(plan.today, *Later(today, has_bought=bool(plan.today.purchases)).steps()))
