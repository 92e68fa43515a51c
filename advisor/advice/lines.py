"""The lines of a purchase list, as our own CSV and JSON have them, and the offer that each one names."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from advisor.commitments.sizes import fits
from advisor.errors import AdvisorError, quoted
from advisor.market.buyers import buyer_of
from advisor.market.covers import STAGES, Cover
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer, hourly_cost
from advisor.periods import DAY, YEAR
from advisor.plural import FEW
from advisor.study import Study
from advisor.usage.accounts import account_key
from advisor.usage.naming import machine_in
from advisor_pricing import Machine
from advisor_pricing.families import family_of, provider_of
from advisor_pricing.on_sale import withdrawal
from advisor_pricing.plans import PARTS
from advisor_pricing.products import product_named
from advisor_pricing.regions import region_named
from advisor_pricing.services import service_of

#: The fields that say what is bought. A line's money is always worked out afresh.
TEXTS = ("plan", *PARTS, "family", "account", "scope")
#: AWS's three products, for two terms and three ways to pay, are more than a message can list.
PLANS_LISTED = 12
#: A quantity that is this near to a whole number of steps is one, but for the digits that a file keeps.
_NEARLY_WHOLE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Line:
    """One purchase, as a person or an earlier run wrote it. An empty part is not said."""

    plan: str
    quantity: float
    machine: Machine
    family: str = ""
    account: str = ""
    scope: str = ""
    date: pd.Timestamp | None = None
    where: str = ""

    @classmethod
    def of(cls, fields: Mapping[str, Any], quantity: float, date: pd.Timestamp | None, where: str) -> "Line":
        """From the fields of `TEXTS`, any of which may be missing."""
        text = {name: str(fields.get(name) or "").strip().strip("*") for name in TEXTS}
        return cls(
            plan=text["plan"].lower(),
            quantity=quantity,
            machine=machine_in(text, lambda: where),
            family=text["family"].lower(),
            account=text["account"],
            scope=text["scope"],
            date=date,
            where=where,
        )

    def refusal(self, cause: str, fix: str) -> AdvisorError:
        """The error that names this line."""
        return AdvisorError(cause, fix, self.where)


def offers_named(offers: Sequence[Offer], name: str) -> list[Offer]:
    """Offers of this name or else, for a name like savings-plan-3y, of that kind and term."""
    if exact := [offer for offer in offers if offer.plan.name.lower() == name]:
        return exact
    product = product_named(name)
    if product.payment or product.variant in ("convertible", "family"):
        return []
    wanted = (product.kind, product.term)
    alike = [o for o in offers if (o.plan.kind, o.plan.term_months) == wanted]
    usual = [o for o in alike if o.plan.variant in ("standard", "compute")]
    return [o for o in usual if o.plan.payment == "no-upfront"] or usual


def _is_for(offer: Offer, line: Line) -> bool:
    wanted = line.machine
    key = offer.machine
    if offer.is_reservation:
        return not line.family and fits(wanted, key)
    region = region_named(key.provider, wanted.region) if wanted.region else ""
    family = line.family or family_of(key.provider, wanted.sku).lower()
    is_there = fits(Machine(wanted.provider, region), Machine(key.provider, key.region))
    is_its_family = family in ("", key.sku.lower()) if key.sku else not line.family
    is_its_service = wanted.service in ("vm", key.service, key.fleet) or service_of(wanted).fleet == key.fleet
    return is_there and is_its_family and is_its_service


def _without_usage(line: Line, market: Market) -> list[Offer]:
    """Reservations of a machine type that would serve nothing in the log."""
    machine = line.machine._replace(provider=line.machine.provider or provider_of(line.machine.sku))
    quote = market.quote(machine.or_linux())
    if not quote.on_demand or quote.on_demand.estimate:
        return []
    nothing = Cover((STAGES["tied"], 0, ""), np.zeros(0, np.int64), np.zeros(0))
    plans = (plan.scaled(quote.committed_cost) for plan in quote.commitments if plan.kind == "reserved")
    return [
        Offer(None, plan, quote.machine, nothing, 1.0, hourly_cost(plan, market.cost_of_capital))
        for plan in plans
    ]


def _offers_for(line: Line, market: Market) -> list[Offer]:
    """Of any plan. A size that never ran has reservations too."""
    offers = [offer for offer in market.every_offer() if _is_for(offer, line)]
    wanted = line.machine
    if not wanted.sku or any(offer.is_reservation for offer in offers):
        return offers
    sizes = []
    for pool in market.pools:
        known = market.machines[pool.rows[0]]
        if pool.breadth == "machine" and fits(wanted._replace(sku="", deployment=""), pool.key):
            machine = known._replace(sku=wanted.sku, deployment=wanted.deployment or known.deployment)
            sizes += market.offers_of_size(pool, machine)
    return [*offers, *(sizes or _without_usage(line, market))]


def _not_sold(line: Line, others: Iterable[Offer], market: Market) -> AdvisorError:
    usage = line.machine.label() or line.family or "the usage in the log"
    quotes = (quote for quote in market.quotes if line.machine.sku and fits(line.machine, quote.machine))
    is_unsold = any(gap.plan.name == line.plan for quote in quotes for gap in quote.unsold)
    names = ", ".join(sorted({offer.plan.name for offer in others})[:PLANS_LISTED])
    return line.refusal(
        f"{quoted(line.plan)} is {'not sold' if is_unsold else 'not known to be sold'} for {usage}",
        f"Use one of: {names}." if names else "Check its SKU, region and OS, or give its price in --prices.",
    )


def _for_its_accounts(offers: Sequence[Offer], line: Line, market: Market) -> list[Offer]:
    """Those that serve the accounts that the line says. Its buyer tells one payer's from another's."""
    buyers = {offer: buyer_of(offer, market.organisation) for offer in offers}
    scoped = [o for o in offers if not line.scope or account_key(buyers[o].scope) == account_key(line.scope)]
    if not scoped:
        scopes = ", ".join(sorted({buyer.scope for buyer in buyers.values()})[:FEW])
        fix = f"Write one of: {scopes}. --sharing says which accounts share."
        raise line.refusal(f"no purchase can be weighed with the scope {quoted(line.scope)}", fix)
    group = market.organisation.group_of(line.account)
    return [offer for offer in scoped if line.account and offer.group == group] or scoped


def offer_for(line: Line, study: Study) -> Offer:
    """The one offer that a line names."""
    market = study.market
    there = _offers_for(line, market)
    if not (named := offers_named(there, line.plan)):
        raise _not_sold(line, there, market)
    offers = _for_its_accounts(named, line, market)
    if len(places := {(offer.group, offer.machine): offer for offer in offers}) > 1:
        choices = "; ".join(offer.covers() for offer in list(places.values())[:FEW])
        fix = f"Fill in its provider, region, {'SKU, OS' if offers[0].is_reservation else 'family'} or scope."
        raise line.refusal(f"{quoted(line.plan)} could be for any of: {choices}", fix)
    pool = offers[0].pool
    weighed = market.offers(pool, study.policy.plan_filter, market.demand.hours) if pool else []
    return min(offers, key=lambda offer: (offer not in weighed, offer.cost))


def is_later(line: Line, study: Study) -> bool:
    """Whether it is for a day after today, within the twelve months that are planned."""
    return line.date is not None and DAY <= study.market.demand.hour(line.date) - study.today < YEAR


def _hour(line: Line, study: Study) -> int:
    """A line with no date, or with one that has come, is bought today."""
    hour = study.market.demand.hour(line.date) if line.date else study.today
    if hour >= study.today + YEAR:
        cause = f"{line.date:%Y-%m-%d} is not within the twelve months that are planned"
        raise line.refusal(cause, "Give an earlier date, or remove the line.")
    return hour if is_later(line, study) else study.today


def holding_of(line: Line, study: Study) -> Holding:
    """The line's purchase. One that the provider would not sell, or that cannot be weighed, is refused."""
    offer = offer_for(line, study)
    hour = _hour(line, study)
    rule = withdrawal(offer.machine, offer.plan)
    if rule and (study.market.hour_of(rule) <= hour or rule.day <= study.market.today):
        raise line.refusal(
            f"{offer.plan.name} is not sold for {offer.covers()}: {rule.says}", "Remove the line."
        )
    if offer.pool and (why := study.market.held_back.get(offer.pool)):
        raise line.refusal(f"{offer.covers()} cannot be weighed, as {why}", "Remove the line.")
    steps = line.quantity / offer.step
    if offer.is_reservation and not math.isclose(steps, round(steps), rel_tol=0, abs_tol=_NEARLY_WHOLE):
        raise line.refusal(f"{line.quantity:.12g} reserves part of a machine", "Give a whole number.")
    return Holding.bought(offer, line.quantity, hour)
