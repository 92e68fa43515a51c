"""The user's own purchase beside ours: on the past, and under each forecast."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.errors import AdvisorError
from advisor.planning.expectations import laid_out
from advisor.planning.market import YEAR, Market
from advisor.planning.offers import Holding, Offer, price_ratios
from advisor.planning.outcomes import outcomes
from advisor.planning.outlook import Moment
from advisor.planning.picks import Budget, Pick
from advisor.planning.results import FALLS, Purchase, purchase_of
from advisor.planning.review import review
from advisor.planning.setting import Setting
from advisor.provenance import Provenance
from advisor.usage.commitments import kind_in, months_in

_FORM = re.compile(r"(?P<plan>[^:]+):\s*(?P<quantity>\d{1,9}(?:\.\d+)?)\s*(?::(?P<where>.*))?")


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
class WhatIf:
    as_of: pd.Timestamp
    currency: str
    yours: tuple[Purchase, ...]
    ours: tuple[Purchase, ...]
    cases: tuple[Case, ...]
    warnings: tuple[str, ...]
    provenance: Provenance


def _named(offers: Sequence[Offer], name: str) -> list[Offer]:
    """Offers of this name or else, for a name like savings-plan-3y, of that kind and term."""
    if exact := [offer for offer in offers if offer.plan.name == name]:
        return exact
    if re.search("upfront|convertible|ec2", name):
        return []
    wanted = (kind_in(name), months_in(name))
    alike = [o for o in offers if (o.plan.kind, o.plan.term_months) == wanted]
    usual = [o for o in alike if o.plan.variant in ("standard", "compute")]
    return [o for o in usual if o.plan.payment == "no-upfront"] or usual


def parse_purchase(text: str, market: Market) -> Pick:
    """PLAN:QUANTITY, then any of SKU, region, OS, family or provider that are needed, separated by colons."""
    found = _FORM.fullmatch(text.strip().lower())
    if not found or not float(found["quantity"]):
        raise AdvisorError(
            f"cannot read the purchase {text!r}",
            "Write PLAN:QUANTITY[:SKU[:REGION]], such as savings-plan-3y:12 or reserved-1y:5:m5.large.",
        )
    every = [offer for lists in market.every_offer.values() for offers in lists for offer in offers]
    place = set(filter(None, map(str.strip, (found["where"] or "").split(":"))))
    there = [offer for offer in every if place <= {part.lower() for part in offer.machine}]
    offers = list(
        {
            offer.machine: offer
            for offer in sorted(
                _named(there, found["plan"].strip()), key=lambda o: -price_ratios(o, market.rates).mean()
            )
        }.values()
    )
    if not offers:
        names = ", ".join(sorted({offer.plan.name for offer in there})[:12])
        raise AdvisorError(
            f"no priced plan matches {text!r}",
            f"The plans are: {names}." if names else "Name a SKU, region or provider that is in the log.",
        )
    if len(offers) > 1:
        choices = "; ".join(":".join(filter(None, offer.machine)) for offer in offers[:4])
        raise AdvisorError(f"{text!r} could be for any of: {choices}", "Add one of those after the quantity.")
    offer, quantity = offers[0], float(found["quantity"])
    if offer.is_reservation and quantity % 1:
        raise AdvisorError(f"{text!r} reserves part of a machine", "Give a whole number.")
    assert offer.pool is not None
    return Pick(offer.pool, offer, quantity)


def _result(picks: Sequence[Pick], avoided: Sequence[float], used: Sequence[float]) -> Result:
    costs = [pick.offer.cost * pick.quantity for pick in picks]
    waste = sum(cost * (1 - share) for cost, share in zip(costs, used, strict=True))
    return Result((sum(avoided) - sum(costs)) * YEAR, 1 - waste / sum(costs) if picks else None, waste * YEAR)


def _results(
    setting: Setting, moment: Moment, held: Sequence[Holding], picks: Sequence[Pick]
) -> dict[str, Result]:
    market, past = setting.market, setting.market.demand.running[:, -YEAR:]
    usages = {f"the past {past.shape[1] // 24} days": past, "usage stays as last week": moment.week}
    usages |= {f"usage falls {fall}%": moment.week * (1 - fall / 100) for fall in FALLS}
    results = {}
    for name, usage in usages.items():
        billed = outcomes(usage, market.rates, held, [pick.holding(moment.hour) for pick in picks])
        results[name] = _result(picks, [o.avoided for o in billed], [o.utilisation for o in billed])
    laid = [(pick, expectation) for pick, _, expectation in laid_out(moment, setting.strategy, held, picks)]
    for name in setting.strategy.voters:
        if all(name in expectation.use for _, expectation in laid):
            results[f"forecast: {name}"] = _result(
                [p for p, _ in laid],
                [e.use[name] * e.amount for _, e in laid],
                [e.use[name] for _, e in laid],
            )
    return results


def compare(setting: Setting, purchases: Sequence[str]) -> WhatIf:
    market, hour = setting.market, setting.market.demand.hours
    moment = Moment(setting.forecaster, hour)
    held = setting.holdings
    yours = [parse_purchase(text, market) for text in purchases]
    ours = [
        pick for pick in review(moment, setting.strategy, held, Budget.of(market.options)) if not pick.wait
    ]
    mine, advised = (_results(setting, moment, held, picks) for picks in (yours, ours))
    listed = [
        tuple(purchase_of(pick.holding(hour), market.demand) for pick in picks) for picks in (yours, ours)
    ]
    estimated = (
        ["Some of these prices are estimates."] if any(p.estimated for side in listed for p in side) else []
    )
    cases = tuple(Case(name, result, advised[name]) for name, result in mine.items() if name in advised)
    return WhatIf(
        setting.as_of,
        setting.prices.currency,
        listed[0],
        listed[1],
        cases,
        setting.warnings(estimated),
        setting.provenance,
    )
