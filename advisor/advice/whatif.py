"""The user's own purchase beside ours: on the past, and under each forecast."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from advisor.advice.lines import holding_of
from advisor.advice.outcome import Outcome, Yearly, weigh
from advisor.advice.own_plan import json_line
from advisor.advice.planner import Planner
from advisor.advice.proposals import parse_purchase, suggested
from advisor.advice.provider_advice.items import Suggestion
from advisor.advice.provider_advice.reading import read_suggestions
from advisor.advice.results import FALLS, Action, Purchase
from advisor.advice.sharing import assumed_sharing, sharing_notices
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.frames import Tabular
from advisor.market.biller import Sample
from advisor.market.holdings import Holding
from advisor.notices import Notice
from advisor.options import Denomination, FilePath
from advisor.periods import DAY, YEAR
from advisor.prices.sale import old_rules
from advisor.provenance import Provenance, input_of
from advisor.study import Study

#: The days that a provider's advice looks back on, unless it says otherwise.
USUAL_LOOKBACK_DAYS = 30
#: Two savings that are closer than this share do not differ enough to explain.
SAME_SAVING = 0.01


@dataclass(frozen=True)
class Case:
    """Both sets of purchases on one past or future."""

    name: str
    yours: Yearly
    ours: Yearly


@dataclass(frozen=True)
class Claim:
    """A provider's recommendation: what it says that it saves in a year, and what we make of that."""

    claimed_yearly_saving: float | None
    lookback_days: int | None
    yearly_saving_on_lookback: float  # our bill of it, on the days that the provider looked at
    expected_yearly_saving: float
    differences: tuple[str, ...]


@dataclass(frozen=True)
class WhatIf(Tabular):
    """What `whatif` says."""

    tables = ("cases", "yours", "ours")

    as_of: pd.Timestamp
    currency: str
    yours: tuple[Purchase, ...]
    ours: tuple[Purchase, ...]
    cases: tuple[Case, ...]
    provenance: Provenance
    claim: Claim | None = None
    notices: tuple[Notice, ...] = ()
    actions: tuple[Action, ...] = ()  # the free ones that both sides take first


def _as_of_today(days: int, outcome: Outcome) -> Sample:
    """The usage of the last so many days, to be billed under the commitments in force today."""
    past = outcome.market.demand.running[:, -DAY * days :]
    return replace(Sample.hourly(past, 0), hours=np.full(past.shape[1], outcome.futures.start))


def _cases(planner: Planner, yours: Outcome, ours: Outcome) -> Iterator[Case]:
    def case(name: str, sample_for: Callable[[Outcome], Sample]) -> Case:
        return Case(name, yours=yours.yearly_on(sample_for(yours)), ours=ours.yearly_on(sample_for(ours)))

    futures = planner.futures
    yield case(f"the past {min(planner.snapshot.hour, YEAR) // DAY} days", partial(_as_of_today, YEAR // DAY))
    yield case("usage stays as last week", lambda outcome: outcome.last_week().sample)
    for fall in FALLS:
        yield case(f"usage falls {fall}%", partial(_fallen, fall))
    yield case("expected", lambda _: futures.whole)
    for voter in futures.voters:
        if voter.name not in planner.study.forecaster.failures:
            sample = Futures.for_weighing(planner.snapshot, (voter,), futures.first).whole
            yield Case(f"forecast: {voter.name}", yours=yours.yearly_on(sample), ours=ours.yearly_on(sample))


def _fallen(fall: float, outcome: Outcome) -> Sample:
    return outcome.last_week(fall).sample


def _difference(before: float | None, after: float, text: str) -> Iterator[str]:
    if before is not None and abs(after - before) > SAME_SAVING * max(abs(before), abs(after)):
        yield f"{text} {abs(after - before):,.0f} {'less' if after < before else 'more'} a year."


def _sizes_compared(theirs: Sequence[Holding], ours: Sequence[Holding], snapshot: Snapshot) -> str:
    def worth(side: Sequence[Holding]) -> float:
        return sum(holding.quantity * snapshot.worth(holding.offer) for holding in side)

    def terms(side: Sequence[Holding]) -> str:
        return " and ".join(map(str, sorted({holding.offer.plan.term_months for holding in side})))

    text = f"It could cover {worth(theirs):,.2f} an hour of on-demand cost for {terms(theirs)} months."
    if not ours:
        return f"{text} Ours is to buy nothing now."
    return f"{text} Ours could cover {worth(ours):,.2f} for {terms(ours)} months."


def _claim(suggestions: Sequence[Suggestion], theirs: Outcome, ours: Outcome, options: Denomination) -> Claim:
    """From the provider's figure to ours, one assumption at a time."""
    days = suggestions[0].lookback_days or USUAL_LOOKBACK_DAYS
    savings = [
        each.yearly_saving * (options.rate_of(each.currency) or 1.0)
        for each in suggestions
        if each.yearly_saving is not None
    ]
    claimed = sum(savings) if len(savings) == len(suggestions) else None
    seen = theirs.yearly_on(_as_of_today(days, theirs))
    holds = theirs.yearly_on(theirs.last_week().sample).yearly_saving
    expected = theirs.yearly_on(theirs.futures.whole).yearly_saving
    as_billed = (
        f"Billed on your last {days} days, with our prices and what you hold, it is "
        f"{seen.utilisation or 0:.0%} used and saves"
    )
    as_last_week = "If usage stays as last week, and as what you hold ends, it saves"
    differences = (
        *_difference(claimed, seen.yearly_saving, as_billed),
        *_difference(seen.yearly_saving, holds, as_last_week),
        *_difference(holds, expected, "Allowing for where usage may go over the term, it saves"),
        _sizes_compared(theirs.plan.purchases, ours.plan.purchases, ours.futures.snapshot),
    )
    return Claim(
        claimed_yearly_saving=claimed,
        lookback_days=suggestions[0].lookback_days,
        yearly_saving_on_lookback=seen.yearly_saving,
        expected_yearly_saving=expected,
        differences=differences,
    )


def _providers_advice(
    study: Study, advice: FilePath | None
) -> tuple[list[Suggestion], list[Holding], list[Notice]]:
    if advice is None:
        return [], [], []
    suggestions, notices = read_suggestions(advice, study.options)
    holdings = []
    for suggestion in suggestions:
        placed, of_placing = suggested(suggestion, study, str(advice))
        holdings += placed
        notices += of_placing
    return suggestions, holdings, notices


def _own(purchase: str | Purchase, position: int, study: Study) -> Holding:
    """One that is given as a result has it is bought today, whatever its date."""
    if isinstance(purchase, str):
        return parse_purchase(purchase, study)
    if not isinstance(purchase, Purchase):
        raise TypeError(f"a purchase must be str or one of a result's, not {type(purchase).__name__}")
    return holding_of(json_line(vars(purchase) | {"date": None}, f"purchase {position}"), study)


def compare(study: Study, purchases: Sequence[str | Purchase], advice: FilePath | None = None) -> WhatIf:
    """The user's `purchases` and a provider's `advice` together, beside what we would buy."""
    market = study.market
    planner = Planner(study)
    suggestions, theirs, notices = _providers_advice(study, advice)
    own = (_own(purchase, position, study) for position, purchase in enumerate(purchases, 1))
    bought = [*theirs, *(holding for holding in own if holding.quantity)]
    plan = planner.advised
    yours, of_provider, ours = (
        weigh(plan.buying_today(new), planner.futures) for new in (bought, theirs, plan.purchases)
    )
    cases = tuple(_cases(planner, yours, ours))

    if any(purchase.estimated for purchase in (*yours.purchases, *ours.purchases)):
        notices.append(Notice("estimated-price", "Some of these prices are estimates."))
    notices += sharing_notices(assumed_sharing(study), study.prices.currency)
    provenance = study.provenance
    if advice is not None:
        provenance = replace(provenance, inputs=(*provenance.inputs, input_of(advice)))
    return WhatIf(
        as_of=study.as_of,
        currency=study.prices.currency,
        yours=yours.purchases,
        ours=ours.purchases,
        cases=cases,
        provenance=provenance,
        claim=_claim(suggestions, of_provider, ours, study.options) if theirs else None,
        notices=study.notices_with([*notices, *old_rules(market.today)]),
        actions=tuple(planner.actions_of(plan)),
    )
