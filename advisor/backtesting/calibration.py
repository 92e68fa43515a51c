"""How often the stated ranges held: advise on part of the log, and bill the advice on the term that
followed."""

from collections.abc import Iterator
from dataclasses import replace

from advisor.advice.appraisal import range_of
from advisor.advice.steps import first_step
from advisor.backtesting.results import RangeCheck
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import Sample, bill
from advisor.periods import WEEK
from advisor.planning.review import Mandate
from advisor.study import Study

BETWEEN_CUTS = 26 * WEEK


def range_check(study: Study, mandate: Mandate, hour: int) -> RangeCheck | None:
    """Of the advice at this hour, with nothing held. Where the log ends within a term, the stated saving and
    the real one are both for the part that it covers."""
    market = study.market
    futures = Futures.for_explaining(Snapshot(study.forecaster, hour), mandate.strategy.voters)
    appraisal = first_step(futures, mandate, []).appraisal
    if not appraisal.new:
        return None
    followed = Sample.hourly(market.demand.running[:, hour : max(new.end for new in appraisal.new)], hour)
    seen = [replace(new, end=min(new.end, market.demand.hours)) for new in appraisal.new]
    real = bill(followed, market.rates, seen).covered.sum() - sum(holding.fees for holding in seen)
    savings = appraisal.savings_within(market.demand.hours - hour).sum(axis=0)
    return RangeCheck(
        date=market.demand.time(hour),
        total_commitment=sum(new.amortised * (new.end - new.start) for new in seen),
        expected_saving=float(savings.mean()),
        saving_range=range_of(savings),
        real_saving=float(real),
    )


def range_checks(study: Study, between: int = BETWEEN_CUTS) -> Iterator[RangeCheck]:
    """At cuts this many hours apart, with the shortest term on the menu."""
    market = study.market
    mandate = study.mandate
    plans = [offer.plan for offer in market.every_offer() if mandate.menu.allows(offer.plan)]
    if not plans:
        return
    shortest = min(plans, key=lambda plan: plan.hours)
    mandate = replace(mandate, menu=replace(mandate.menu, max_term=shortest.term_months))
    for hour in range(between, market.demand.hours - shortest.hours + 1, between):
        if check := range_check(study, mandate, hour):
            yield check
