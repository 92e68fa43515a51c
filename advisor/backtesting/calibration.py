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
from advisor.study import Study

BETWEEN_CUTS = 26 * WEEK


def range_checks(study: Study) -> Iterator[RangeCheck]:
    """Every half year, with nothing held and the shortest term on the menu."""
    market, mandate = study.market, study.mandate
    plans = [offer.plan for offer in market.every_offer() if mandate.menu.allows(offer.plan)]
    if not plans:
        return
    shortest = min(plans, key=lambda plan: plan.hours)
    mandate = replace(mandate, menu=replace(mandate.menu, max_term=shortest.term_months))
    for hour in range(BETWEEN_CUTS, market.demand.hours - shortest.hours + 1, BETWEEN_CUTS):
        futures = Futures.for_explaining(Snapshot(study.forecaster, hour), mandate.strategy.voters)
        appraisal = first_step(futures, mandate, []).appraisal
        if new := appraisal.new:
            followed = Sample.hourly(market.demand.running[:, hour : hour + shortest.hours], hour)
            real = bill(followed, market.rates, new).covered.sum() - sum(holding.fees for holding in new)
            savings, total = appraisal.savings.sum(axis=0), sum(h.quantity * h.offer.plan.total for h in new)
            yield RangeCheck(
                market.demand.time(hour), total, float(savings.mean()), range_of(savings), float(real)
            )
