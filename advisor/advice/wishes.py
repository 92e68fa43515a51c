import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.advice.provider_advice.items import Suggestion
from advisor.errors import AdvisorError
from advisor.market.held import Matcher
from advisor.market.market import Market
from advisor.market.offers import Holding, Offer
from advisor.notices import Notice
from advisor.periods import YEAR
from advisor.study import Study
from advisor.usage import Commitment
from advisor.usage.accounts import GROUP
from advisor.usage.commitments import kind_in, months_in
from advisor_pricing import Plan
from advisor_pricing.plans import fleet_of

_FORM = re.compile(r"(?P<plan>[^:]+):\s*(?P<quantity>\d{1,9}(?:\.\d+)?)\s*(?::(?P<where>.*))?")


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


def _where(offer: Offer) -> list[str]:
    """The words that tell it from the same plan for other usage."""
    parts = (*offer.machine.parts().values(), offer.group.payer, offer.group.scope.removeprefix(GROUP))
    return [part for part in parts if part]


def parse_purchase(text: str, market: Market) -> Holding:
    """PLAN:QUANTITY, then any of SKU, region, OS, family, provider or group that are needed."""
    found = _FORM.fullmatch(text.strip().lower())
    if not found or not float(found["quantity"]):
        raise AdvisorError(
            f"cannot read the purchase {text!r}",
            "Write PLAN:QUANTITY[:SKU[:REGION]], such as savings-plan-3y:12 or reserved-1y:5:m5.large.",
        )
    every = list(market.every_offer())
    place = set(filter(None, map(str.strip, (found["where"] or "").split(":"))))
    there = [offer for offer in every if place <= {word.lower() for word in _where(offer)}]
    offers = list(
        {
            (offer.group, offer.machine): offer
            for offer in sorted(
                _named(there, found["plan"].strip()),
                key=lambda o: -o.ratio(market.rates, np.ones(len(market.rates))),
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
        choices = "; ".join(":".join(_where(offer)) for offer in offers[:4])
        raise AdvisorError(f"{text!r} could be for any of: {choices}", "Add one of those after the quantity.")
    offer = offers[0]
    quantity = float(found["quantity"])
    if offer.is_reservation and quantity % 1:
        raise AdvisorError(f"{text!r} reserves part of a machine", "Give a whole number.")
    return Holding.bought(offer, quantity, market.demand.hours)


def _priced_like(suggestion: Suggestion, plans: Sequence[Plan]) -> Plan | None:
    """The plan of that name or else, as in a price file with names of its own, of that kind and term."""
    wanted = Plan(suggestion.plan, suggestion.kind, 12 * suggestion.years)
    alike = [
        p
        for p in plans
        if (p.kind, p.term_months, p.variant) == (wanted.kind, wanted.term_months, wanted.variant)
    ]
    return max(
        alike,
        key=lambda plan: (plan.name == wanted.name, suggestion.plan.endswith(plan.payment), plan.rate),
        default=None,
    )


def suggested(suggestion: Suggestion, study: Study, origin: str) -> tuple[list[Holding], list[Notice]]:
    """As bought today, and notices. It may be for a size, or even a family, that the log does not have."""
    market = study.market
    machine = suggestion.machine
    is_plan = suggestion.kind == "savings_plan"
    if suggestion.currency.upper() not in ("", study.prices.currency):
        raise AdvisorError(
            f"it is in {suggestion.currency}, and the prices are in {study.prices.currency}",
            "Give both in one currency.",
            origin,
        )
    fleet = fleet_of(suggestion.plan) or ""
    if is_plan:
        offers = [
            o
            for o in market.every_offer()
            if o.pool and o.pool.fleet.key.os == fleet and o.machine.provider in ("", machine.provider)
        ]
        plan = _priced_like(suggestion, [offer.plan for offer in offers])
        rate = None
    else:
        plan = _priced_like(suggestion, study.pricer.quote(machine).priced)
        rate = (
            suggestion.rate
            if plan is None or (plan.estimate and suggestion.rate)
            else plan.rate * study.pricer.committed_share(machine)
        )
        if rate is None:
            raise AdvisorError(
                f"there is no price for {suggestion.plan} of {machine.label()}",
                "Add it to a price file.",
                origin,
            )
    end = market.demand.time(market.demand.hours + suggestion.years * YEAR)
    where = machine._replace(sku="") if is_plan else machine
    name = plan.name if plan else suggestion.plan
    commitment = Commitment(
        plan=name,
        kind=suggestion.kind,
        machine=where,
        quantity=suggestion.quantity,
        start=study.as_of,
        end=end,
        origin=origin,
        family=machine.sku * is_plan,
        rate=rate,
        fleet=fleet,
        is_net=True,
    )
    matcher = Matcher(market, study.pricer)
    holdings = [part.holding for part in matcher.parts(commitment, served={})]
    if plan and plan.estimate and not suggestion.rate:
        holdings = [
            replace(h, offer=replace(h.offer, plan=replace(h.offer.plan, estimate=plan.estimate)))
            for h in holdings
        ]
    return holdings, matcher.notices
