"""The purchases of the next twelve months, on as few days as will do."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from advisor.advice.purchases import explained
from advisor.advice.results import Advice, DueSoon
from advisor.advice.steps import Step, follows, paying_step, pools_of, related
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.periods import DAY, WEEK, YEAR
from advisor.planning.bounds import Bounds
from advisor.planning.review import BuyingPolicy
from advisor.usage.demand import Demand

#: Later steps are looked for a month, a quarter and nearly a year ahead.
STEPS = (4 * WEEK, 13 * WEEK, 51 * WEEK)
#: Past this many pools a review takes seconds, so only the middle step is looked for.
MANY_POOLS = 300
#: Two days of purchases are at least this far apart, so they are never within a week of each other.
APART = WEEK + DAY
#: Finance plans by the quarter.
SOON_DAYS = 90


def _gathered(hours: Iterable[int]) -> dict[int, int]:
    """Each of these hours, and the last one within a week of it, for which it waits."""
    waits: dict[int, int] = {}
    last = None
    for hour in sorted(set(hours), reverse=True):
        if last is None or last - hour >= APART:
            last = hour
        waits[hour] = last
    return waits


def _grows(bounds: Bounds) -> bool:
    """Whether waiting lets the term rule allow anything that it does not allow today."""
    return any(most > bounds.most_of(offer, 0) for offer, most in bounds.most.items())


def _expiries(held: Sequence[Holding], now: int) -> list[tuple[int, list[Holding]]]:
    """The hours ahead at which something held is renewed, and what has ended by each."""
    ending = [holding for holding in held if holding.end < now + YEAR]
    waits = _gathered(holding.end for holding in ending)
    return [
        (hour - now, [holding for holding in ending if waits[holding.end] == hour])
        for hour in set(waits.values())
    ]


def _for_renewing(policy: BuyingPolicy, ended: Sequence[Holding], futures: Futures) -> BuyingPolicy:
    """With only the plans that serve the usage of what has ended."""
    pools = {pool for holding in ended for pool in pools_of(holding, futures.snapshot.market)}
    others = [pool for pool in futures.snapshot.active if not any(related(pool, own) for own in pools)]
    banned = frozenset(futures.snapshot.market.every_offer(*others)) if others else frozenset()
    return policy.with_plans(banned=banned)


def steps_ahead(snapshot: Snapshot) -> tuple[int, ...]:
    """The hours ahead at which later steps are looked for."""
    return STEPS if len(snapshot.active) <= MANY_POOLS else STEPS[1:2]


def later_steps(
    futures: Futures, policy: BuyingPolicy, held: Sequence[Holding], bought: Sequence[Holding]
) -> Iterator[Step]:
    """One for each week of the next year in which something held ends, and one for each of `STEPS`."""
    snapshot = futures.snapshot
    policy = policy.after(bought)
    holdings = [*held, *bought]
    days = [*_expiries(held, snapshot.hour), *((hours, []) for hours in steps_ahead(snapshot))]
    for ahead, ended in sorted(days, key=lambda pair: pair[0]):
        holdings = [h for h in holdings if not any(h is old for old in ended)]
        if not ended and not _grows(policy.bounds(snapshot, holdings, ahead)):
            continue
        allowed = _for_renewing(policy, ended, futures) if ended else policy
        step = replace(paying_step(futures, allowed, holdings, ahead), ended=ended)
        yield step
        policy = policy.after(step.choice.purchases)
        holdings += step.choice.purchases


def buying_hours(renewals: Sequence[int], due: Iterable[int]) -> dict[int, int]:
    """When each step that is `due` is bought: never early, and with a renewal or a week clear of any, since
    a renewal that waits leaves usage on demand."""
    clear = {}
    for hour in due:
        clear[hour] = hour
        for renewal in sorted(renewals):
            if renewal < clear[hour] < renewal + APART:
                clear[hour] = renewal + APART
    waits = _gathered(clear.values())
    found = {}
    for hour, moved in clear.items():
        soon_after = (renewal for renewal in renewals if 0 <= renewal - waits[moved] < APART)
        found[hour] = next(soon_after, waits[moved])
    return found


def _renewal_hour(step: Step) -> int:
    """The hours until the last end that its purchases follow on from. What is let go delays nothing."""
    market = step.choice.bounds.snapshot.market
    ends = [old.end for old in step.ended if any(follows(new, old, market) for new in step.choice.purchases)]
    return max(ends) - step.choice.bounds.snapshot.hour


def later_purchases(steps: Sequence[Step]) -> list[Advice]:
    """By date, and then the largest expected saving first."""
    renewing = [step for step in steps if step.ended and step.choice.purchases]
    renewed_at = _gathered(map(_renewal_hour, renewing))
    found = []
    for step in renewing:
        hour = renewed_at[_renewal_hour(step)]
        found += explained(step, [hour for _ in step.choice.purchases])
    growing = [step for step in steps if not step.ended]
    due = [[step.due(holding) for holding in step.choice.purchases] for step in growing]
    bought_at = buying_hours(list(renewed_at.values()), (hour for hours in due for hour in hours))
    for step, hours in zip(growing, due, strict=True):
        found += explained(step, [bought_at[hour] for hour in hours])
    return sorted(found, key=lambda advice: (advice.date, -advice.expected_saving))


def due_soon(later: Sequence[Advice], automatic: Iterable[Holding], demand: Demand) -> DueSoon:
    """`automatic` are the terms into which held commitments renew themselves."""
    last = demand.hours + SOON_DAYS * DAY
    soon = [advice for advice in later if advice.date <= demand.time(last)]
    return DueSoon(
        days=SOON_DAYS,
        total_commitment=sum(advice.total_commitment for advice in soon),
        largest=max(soon, key=lambda advice: advice.total_commitment, default=None),
        automatic=sum(term.total_commitment for term in automatic if term.start <= last),
    )
