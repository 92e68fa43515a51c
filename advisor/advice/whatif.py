"""The user's own purchase beside ours: on the past, and under each forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from advisor.advice.proposals import parse_purchase, suggested
from advisor.advice.provider_advice.items import Suggestion
from advisor.advice.provider_advice.reading import read_suggestions
from advisor.advice.results import FALLS, Purchase, purchase_of
from advisor.advice.sharing import assumed_sharing, sharing_notices
from advisor.advice.steps import first_step
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.frames import Tabular
from advisor.market.biller import Sample, avoided, bill
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.repeated_week import RepeatedWeek
from advisor.notices import Notice
from advisor.options import FilePath
from advisor.periods import DAY, YEAR
from advisor.prices.sale import old_rules
from advisor.provenance import Provenance, input_of
from advisor.study import Study

#: The days that a provider's advice looks back on, unless it says otherwise.
USUAL_LOOKBACK_DAYS = 30
#: Two savings that are closer than this share do not differ enough to explain.
SAME_SAVING = 0.01


@dataclass(frozen=True)
class Result:
    """Money per year, so that terms of different lengths compare."""

    yearly_saving: float
    utilisation: float | None
    yearly_waste: float


@dataclass(frozen=True)
class Case:
    """Both sets of purchases on one past or future."""

    name: str
    yours: Result
    ours: Result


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


def _result(sample: Sample, market: Market, held: Sequence[Holding], new: Sequence[Holding]) -> Result:
    """Each purchase is averaged over the points of its own term."""
    if not new:
        return Result(0.0, None, 0.0)
    gains = avoided(sample, market.rates, held, new)
    saving = 0.0
    waste = 0.0
    fees = 0.0
    after = bill(sample, market.rates, [*held, *new])
    for holding, gain in zip(new, gains, strict=True):
        weights = sample.weights * holding.in_force(sample.hours)
        cover = holding.offer.cover
        mean = float(gain @ weights / (weights.sum() or 1))
        cost = holding.quantity * holding.offer.cost
        served = after.served[cover] @ weights
        used = after.used[cover] @ weights
        share = min(float(mean * used / served / holding.capacity), 1.0) if served else 0.0
        saving += mean - cost
        waste += cost * (1 - share)
        fees += cost
    return Result(saving * YEAR, 1 - waste / fees, waste * YEAR)


def _as_of_now(past: Floats, hour: int) -> Sample:
    """Past usage, to be billed under the commitments in force today."""
    return replace(Sample.hourly(past, 0), hours=np.full(past.shape[1], hour))


def _repeated(snapshot: Snapshot, held: Sequence[Holding], new: Sequence[Holding], fall: float = 0) -> Sample:
    """Last week again and again, lower by this percentage."""
    week = snapshot.week * (1 - fall / 100)
    return RepeatedWeek.of(market=snapshot.market, week=week, held=held, new=new, hour=snapshot.hour).sample


def _results(futures: Futures, held: Sequence[Holding], new: Sequence[Holding]) -> dict[str, Result]:
    snapshot = futures.snapshot
    market = snapshot.market
    past = market.demand.running[:, -YEAR:]
    samples = {
        f"the past {past.shape[1] // DAY} days": _as_of_now(past, snapshot.hour),
        "usage stays as last week": _repeated(snapshot, held, new),
    }
    for fall in FALLS:
        samples[f"usage falls {fall}%"] = _repeated(snapshot, held, new, fall)
    offers = [holding.offer for holding in (*held, *new)]
    samples["expected"] = futures.sample(offers)
    for name in futures.voters:
        if name not in snapshot.forecaster.failures:
            samples[f"forecast: {name}"] = Futures.for_explaining(snapshot, [name]).sample(offers)
    return {name: _result(sample, market, held, new) for name, sample in samples.items()}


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


def _claim(
    suggestions: Sequence[Suggestion],
    theirs: Sequence[Holding],
    ours: Sequence[Holding],
    futures: Futures,
    held: Sequence[Holding],
) -> Claim:
    """From the provider's figure to ours, one assumption at a time."""
    snapshot = futures.snapshot
    market = snapshot.market
    days = suggestions[0].lookback_days or USUAL_LOOKBACK_DAYS
    savings = [each.yearly_saving for each in suggestions if each.yearly_saving is not None]
    claimed = sum(savings) if len(savings) == len(suggestions) else None
    result_on = partial(_result, market=market, held=held, new=theirs)
    seen = result_on(_as_of_now(market.demand.running[:, -DAY * days :], snapshot.hour))
    holds = result_on(_repeated(snapshot, held, theirs)).yearly_saving
    expected = result_on(futures.sample(holding.offer for holding in (*held, *theirs))).yearly_saving
    as_billed = (
        f"Billed on your last {days} days, with our prices and what you hold, it is "
        f"{seen.utilisation or 0:.0%} used and saves"
    )
    as_last_week = "If usage stays as last week, and as what you hold ends, it saves"
    differences = (
        *_difference(claimed, seen.yearly_saving, as_billed),
        *_difference(seen.yearly_saving, holds, as_last_week),
        *_difference(holds, expected, "Allowing for where usage may go over the term, it saves"),
        _sizes_compared(theirs, ours, snapshot),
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


def compare(study: Study, purchases: Sequence[str], advice: FilePath | None = None) -> WhatIf:
    """The user's `purchases` and a provider's `advice` together, beside what we would buy."""
    market = study.market
    held = study.holdings
    snapshot = Snapshot(study.forecaster, market.demand.hours)
    futures = Futures.for_explaining(snapshot, study.policy.algorithm.voters)
    suggestions, theirs, notices = _providers_advice(study, advice)
    yours = [*theirs, *(parse_purchase(text, market) for text in purchases)]
    ours = first_step(futures, study.policy, held).choice.purchases
    of_yours = _results(futures, held, yours)
    of_ours = _results(futures, held, ours)

    if any(holding.offer.plan.estimate for holding in (*yours, *ours)):
        notices.append(Notice("estimated-price", "Some of these prices are estimates."))
    notices += sharing_notices(assumed_sharing(study), study.prices.currency)
    every_notice = study.notices_with([*notices, *old_rules(market.today)])
    provenance = study.provenance
    if advice is not None:
        provenance = replace(provenance, inputs=(*provenance.inputs, input_of(advice)))
    claim = _claim(suggestions, theirs=theirs, ours=ours, futures=futures, held=held) if theirs else None
    return WhatIf(
        as_of=study.as_of,
        currency=study.prices.currency,
        yours=tuple(purchase_of(holding, market) for holding in yours),
        ours=tuple(purchase_of(holding, market) for holding in ours),
        cases=tuple(
            Case(name, yours=of_yours[name], ours=of_ours[name]) for name in of_yours if name in of_ours
        ),
        provenance=provenance,
        claim=claim,
        notices=every_notice,
    )
