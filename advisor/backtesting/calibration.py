"""How often the stated ranges held: advise on part of the log, and bill that on the term that followed."""

from collections.abc import Iterator
from dataclasses import replace

from advisor.advice.outcome import range_of, weigh
from advisor.backtesting.results import RangeCheck
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import Sample, bill
from advisor.periods import WEEK
from advisor.planning.choosing import before_buying, chosen_under
from advisor.planning.review import BuyingPolicy
from advisor.study import Study

#: Half a year. Advice asked for more often would be billed on much the same hours, and tell little more.
BETWEEN_CUTS = 26 * WEEK


def range_check(study: Study, policy: BuyingPolicy, hour: int) -> RangeCheck | None:
    """Of the advice at this hour, with nothing held. Where the log ends within a term, the stated saving and
    the real one are both for the part that it covers."""
    market = study.market
    futures = Futures.for_weighing(Snapshot(study.forecaster, hour), policy.algorithm.voters)
    plan = chosen_under(policy, before_buying(futures, policy, held=[]), futures)
    if not plan.purchases:
        return None
    last_end = max(new.end for new in plan.purchases)
    followed = Sample.hourly(market.demand.running[:, hour:last_end], hour)
    seen = [replace(new, end=min(new.end, market.demand.hours)) for new in plan.purchases]
    real = bill(followed, market.rates, seen).covered.sum() - sum(holding.fees for holding in seen)
    savings = weigh(plan, futures).savings_within(market.demand.hours - hour).sum(axis=0)
    return RangeCheck(
        date=market.demand.time(hour),
        total_commitment=sum(new.amortised * (new.end - new.start) for new in seen),
        expected_saving=float(savings.mean()),
        saving_range=range_of(savings),
        real_saving=float(real),
    )


def range_checks(study: Study, between: int = BETWEEN_CUTS) -> Iterator[RangeCheck]:
    """At cuts this many hours apart, with the shortest term that is allowed."""
    market = study.market
    policy = study.policy
    plans = [offer.plan for offer in market.every_offer() if policy.plan_filter.allows(offer.plan)]
    if not plans:
        return
    shortest = min(plans, key=lambda plan: plan.hours)
    policy = replace(policy, plan_filter=replace(policy.plan_filter, max_term=shortest.term_months))
    for hour in range(between, market.demand.hours - shortest.hours + 1, between):
        if check := range_check(study, policy, hour):
            yield check
