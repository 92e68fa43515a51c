"""The user's own purchase beside ours: on the past, and under each forecast."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from advisor.advice.provider_advice.items import Suggestion
from advisor.advice.provider_advice.reading import read_suggestions
from advisor.advice.results import FALLS, Purchase, purchase_of
from advisor.advice.sharing import assumed_sharing, sharing_notices
from advisor.advice.steps import first_step
from advisor.advice.wishes import parse_purchase, suggested
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.frames import Tabular
from advisor.market.biller import Sample, avoided, bill
from advisor.market.market import Market
from advisor.market.offers import Holding
from advisor.market.sale import old_rules
from advisor.market.steady import Steady
from advisor.notices import Notice, messages
from advisor.options import FilePath
from advisor.periods import YEAR
from advisor.provenance import Provenance, input_of
from advisor.study import Study


@dataclass(frozen=True)
class Result:
    """Money per year, so that terms of different lengths compare."""

    yearly_saving: float
    utilisation: float | None
    yearly_waste: float


@dataclass(frozen=True)
class Case:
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
    tables = ("cases", "yours", "ours")

    as_of: pd.Timestamp
    currency: str
    yours: tuple[Purchase, ...]
    ours: tuple[Purchase, ...]
    cases: tuple[Case, ...]
    warnings: tuple[str, ...]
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
        saving = saving + mean - cost
        waste = waste + cost * (1 - share)
        fees = fees + cost
    return Result(saving * YEAR, 1 - waste / fees, waste * YEAR)


def _as_of_now(past: Floats, hour: int) -> Sample:
    """Past usage, to be billed under the commitments in force today."""
    return replace(Sample.hourly(past, 0), hours=np.full(past.shape[1], hour))


def _results(futures: Futures, held: Sequence[Holding], new: Sequence[Holding]) -> dict[str, Result]:
    snapshot = futures.snapshot
    market = futures.snapshot.market
    past = market.demand.running[:, -YEAR:]
    samples = {
        f"the past {past.shape[1] // 24} days": _as_of_now(past, snapshot.hour),
        "usage stays as last week": Steady.of(
            market=market, week=snapshot.week, held=held, new=new, hour=snapshot.hour
        ).sample,
    }
    for fall in FALLS:
        samples[f"usage falls {fall}%"] = Steady.of(
            market=market, week=snapshot.week * (1 - fall / 100), held=held, new=new, hour=snapshot.hour
        ).sample
    offers = [holding.offer for holding in (*held, *new)]
    samples["expected"] = futures.sample(offers)
    for name in (name for name in futures.voters if name not in snapshot.forecaster.failures):
        samples[f"forecast: {name}"] = Futures.for_explaining(snapshot, [name]).sample(offers)
    return {name: _result(sample, market, held, new) for name, sample in samples.items()}


def _claim(
    suggestions: Sequence[Suggestion],
    theirs: Sequence[Holding],
    ours: Sequence[Holding],
    futures: Futures,
    held: Sequence[Holding],
) -> Claim:
    snapshot = futures.snapshot
    market = futures.snapshot.market
    days = suggestions[0].lookback_days
    savings = [s.yearly_saving for s in suggestions if s.yearly_saving is not None]
    claimed = sum(savings) if len(savings) == len(suggestions) else None
    seen = _result(
        _as_of_now(market.demand.running[:, -24 * (days or 30) :], snapshot.hour), market, held, theirs
    )
    holds = _result(
        Steady.of(market=market, week=snapshot.week, held=held, new=theirs, hour=snapshot.hour).sample,
        market,
        held,
        theirs,
    ).yearly_saving
    expected = _result(futures.sample(h.offer for h in (*held, *theirs)), market, held, theirs).yearly_saving
    steps = (
        (
            claimed,
            seen.yearly_saving,
            f"Billed on your last {days or 30} days, with our prices and what you hold, it is "
            f"{seen.utilisation or 0:.0%} used and saves",
        ),
        (seen.yearly_saving, holds, "If usage stays as last week, and as what you hold ends, it saves"),
        (holds, expected, "Allowing for where usage may go over the term, it saves"),
    )
    differences = [
        f"{text} {abs(after - before):,.0f} {'less' if after < before else 'more'} a year."
        for before, after, text in steps
        if before is not None and abs(after - before) > 0.01 * max(abs(before), abs(after))
    ]
    worths = [
        sum(h.quantity * h.offer.worth(market.rates, snapshot.mix) for h in side) for side in (theirs, ours)
    ]
    terms = [
        " and ".join(map(str, sorted({h.offer.plan.term_months for h in side}))) for side in (theirs, ours)
    ]
    differences.append(
        f"It could cover {worths[0]:,.2f} an hour of on-demand cost for {terms[0]} months. Ours "
        + (f"could cover {worths[1]:,.2f} for {terms[1]} months." if ours else "is to buy nothing now.")
    )
    return Claim(
        claimed_yearly_saving=claimed,
        lookback_days=days,
        yearly_saving_on_lookback=seen.yearly_saving,
        expected_yearly_saving=expected,
        differences=tuple(differences),
    )


def compare(study: Study, purchases: Sequence[str], advice: FilePath | None = None) -> WhatIf:
    market = study.market
    held = study.holdings
    futures = Futures.for_explaining(
        Snapshot(study.forecaster, market.demand.hours), study.mandate.strategy.voters
    )
    suggestions, notices = read_suggestions(advice, market.options) if advice is not None else ([], [])
    matched = [suggested(suggestion, study, str(advice)) for suggestion in suggestions]
    theirs = [holding for holdings, _ in matched for holding in holdings]
    notices += [notice for _, found in matched for notice in found]
    yours = [*theirs, *(parse_purchase(text, market) for text in purchases)]
    ours = first_step(futures, study.mandate, held).choice.purchases
    mine, advised = (_results(futures, held, side) for side in (yours, ours))
    if any(holding.offer.plan.estimate for holding in (*yours, *ours)):
        notices.append(Notice("estimated-price", "Some of these prices are estimates."))
    notices += sharing_notices(assumed_sharing(study), study.prices.currency)
    every_notice = study.notices_with([*notices, *old_rules(market.options.current_day)])
    return WhatIf(
        as_of=study.as_of,
        currency=study.prices.currency,
        yours=tuple(purchase_of(holding, market) for holding in yours),
        ours=tuple(purchase_of(holding, market) for holding in ours),
        cases=tuple(Case(name, result, advised[name]) for name, result in mine.items() if name in advised),
        warnings=messages(every_notice),
        provenance=replace(
            study.provenance,
            inputs=(*study.provenance.inputs, *([input_of(advice)] if advice is not None else [])),
        ),
        claim=_claim(suggestions=suggestions, theirs=theirs, ours=ours, futures=futures, held=held)
        if theirs
        else None,
        notices=every_notice,
    )
