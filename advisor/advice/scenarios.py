"""The same purchases under futures that they were not chosen for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from advisor.advice.outcome import Outcome, weigh
from advisor.advice.planner import Planner
from advisor.advice.results import Scenario
from advisor.forecast.changes import Change
from advisor.forecast.futures import Futures
from advisor.forecast.schedule import Schedule, checked
from advisor.forecast.statements import read_scenario
from advisor.market.biller import bill
from advisor.market.holdings import Holding
from advisor.market.owners import Owners
from advisor.memo import remembered_lately
from advisor.notices import Notice
from advisor.options import MOST_SCENARIOS
from advisor.periods import YEAR
from advisor.planning.choosing import futures_from


@dataclass(frozen=True)
class Supposition:
    """A scenario, set against the bill. Its futures follow the user's own schedule too."""

    name: str
    futures: Futures
    notices: tuple[Notice, ...]


@remembered_lately(MOST_SCENARIOS)
def _with_more(futures: Futures, changes: tuple[Change, ...], owners: Owners) -> Futures:
    forecaster = futures.snapshot.forecaster
    schedule = Schedule((*forecaster.schedule.changes, *changes), owners)
    return futures_from(forecaster.following(schedule), futures.start)


def suppositions(planner: Planner) -> Iterator[Supposition]:
    """The user's scenarios, each read and checked."""
    study = planner.study
    for source in study.options.scenarios:
        story = read_scenario(source, study.options)
        futures = _with_more(planner.futures, story.changes, study.owners)
        notices = checked(futures.snapshot.forecaster.schedule, study.owners, study.options)
        yield Supposition(story.name, futures, tuple(notices))


def _first_year_waste(holdings: Sequence[Holding], futures: Futures) -> float:
    """The expected money of these commitments that serves nothing, in the twelve months from today."""
    sample = futures.whole
    billed = bill(sample, futures.snapshot.market.rates, holdings)
    weights = sample.weights * (futures.ahead < YEAR)
    waste = 0.0
    for holding in holdings:
        idle = 1 - holding.elsewhere - holding.usable * billed.utilisation(holding.offer.cover)
        waste += holding.amortised * float((idle.clip(min=0) * holding.in_force(sample.hours)) @ weights)
    return waste


def _weighed(name: str, futures: Futures, whole: Outcome) -> Scenario:
    plan = whole.plan.decided
    outcome = weigh(plan, futures, [replace(drawdown, futures=futures) for drawdown in whole.drawdowns])
    held_waste = _first_year_waste(plan.held, futures)
    all_waste = _first_year_waste([*plan.held, *plan.purchases], futures)
    return Scenario(
        name=name,
        expected_saving=outcome.whole_saving,
        expected_first_year_saving=float(outcome.first_year.sum()),
        **vars(outcome.risk(slice(None))),
        first_year_waste=max(all_waste - held_waste, 0.0),
        first_year_held_waste=held_waste,
    )


def as_forecast(outcome: Outcome) -> Scenario:
    """The figures that those of the scenarios compare with."""
    return _weighed("as forecast", outcome.futures, outcome)


def under(supposition: Supposition, outcome: Outcome) -> Scenario:
    """Of the purchases that are decided: today's, a ladder's, and the user's own for later days."""
    return _weighed(supposition.name, supposition.futures, outcome)
