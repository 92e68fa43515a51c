"""A plan as lines that a person edits: the money of each, and what it can be changed into."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from advisor.advice.buying import seller_of
from advisor.advice.lines import Line, holding_of
from advisor.advice.outcome import Outcome
from advisor.advice.results import Purchase, purchase_of
from advisor.errors import AdvisorError
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.study import Study
from advisor_pricing.plans import term_in_words


@dataclass(frozen=True, kw_only=True)
class LineFigures:
    """One line, with all its steps if it is on a ladder."""

    purchase: Purchase  # of the whole quantity
    expected_saving: float
    chance_of_loss: float
    terms: tuple[tuple[pd.Timestamp, pd.Timestamp], ...]  # the start and the end of each step


def advised_later(outcome: Outcome) -> list[Holding]:
    """The later purchases that a review chose."""
    return [new for step in outcome.plan.steps[1:] if step.source == "review" for new in step.purchases]


def _rows_by_line(outcome: Outcome) -> dict[tuple[Offer, int, bool], list[int]]:
    """The outcome's rows by their line's offer and hour, and by whether a later review chose it."""
    plan = outcome.plan
    found = defaultdict(list)
    steps = (step for step in plan.steps for _ in step.purchases)
    for row, (step, new) in enumerate(zip(steps, plan.purchases, strict=True)):
        hour = plan.today.hour if step.source == "ladder" else new.start
        found[new.offer, hour, step is not plan.today and step.source == "review"].append(row)
    return found


def figures_of(lines: Sequence[Holding], outcome: Outcome, is_advised_later: bool) -> Iterator[LineFigures]:
    """For each of these lines of the outcome's plan. Like lines are billed as one, and share its saving."""
    market = outcome.market
    by_line = _rows_by_line(outcome)
    for line in lines:
        rows = by_line[line.offer, line.start, is_advised_later]
        parts = [outcome.plan.purchases[row] for row in rows]
        share = line.quantity / sum(part.quantity for part in parts) if parts else 0.0
        is_estimate = any(outcome.purchases[row].estimated for row in rows)
        yield LineFigures(
            purchase=replace(purchase_of(line, market), estimated=is_estimate),
            expected_saving=share * float(outcome.savings[rows].sum(axis=0).mean()),
            chance_of_loss=outcome.risk(rows).chance_of_loss,
            terms=tuple((market.demand.time(part.start), market.demand.time(part.end)) for part in parts),
        )


def _product(offer: Offer) -> tuple[object, ...]:
    """Equal for offers that differ only in their term and payment."""
    return offer.pool, offer.machine, offer.plan.kind, offer.plan.variant


def product_name(offer: Offer) -> str:
    """What the provider calls it, whatever its term and payment."""
    name = seller_of(offer).product(offer)
    return name[:1].upper() + name[1:]


def other_terms(offer: Offer, market: Market) -> list[Offer]:
    """The same product for the same usage, with each term and payment that is sold."""
    if offer.pool is None:
        return [offer]
    offers = [each for each in market.every_offer(offer.pool) if _product(each) == _product(offer)]
    other_sizes = () if offers else market.offers_of_size(offer.pool, offer.machine)
    return offers or [each for each in other_sizes if _product(each) == _product(offer)] or [offer]


def with_terms(offer: Offer, months: int, payment: str, market: Market) -> Offer:
    """The same product with this term and payment. One that is not sold is refused."""
    offers = other_terms(offer, market)
    for each in offers:
        if (each.plan.term_months, each.plan.payment) == (months, payment):
            return each
    sold = (f"{term_in_words(each.plan.term_months)} {seller_of(each).payment(each)}" for each in offers)
    raise AdvisorError("it is not sold with that term and payment", f"There is: {', '.join(sold)}.")


def covering_as_much(line: Holding, offer: Offer, snapshot: Snapshot) -> float:
    """The quantity of another offer that covers the same usage. A savings plan's follows its rates."""
    if offer.is_reservation or offer is line.offer:
        return line.quantity
    return max(offer.sold_as(line.quantity * snapshot.worth(line.offer) / snapshot.worth(offer)), offer.step)


def products_on_sale(snapshot: Snapshot) -> list[Offer]:
    """One offer of each product for usage that ran lately, the one with the most usage first."""
    market = snapshot.market
    hourly = snapshot.mix * market.rates
    pools = [pool for pool in snapshot.active if pool not in market.held_back]
    pools.sort(key=lambda pool: -hourly[pool.rows].sum())
    offers = (
        offer for pool in pools for offer in market.every_offer(pool) if offer.is_on_sale(snapshot.hour)
    )
    return list({_product(offer): offer for offer in offers}.values())


def checked_line(offer: Offer, quantity: float, date: pd.Timestamp, study: Study) -> Holding:
    """The purchase just as --plan would read it from a file, so that it meets the same checks."""
    purchase = purchase_of(Holding.bought(offer, quantity, study.today), study.market)
    return holding_of(Line.of(vars(purchase), quantity, date, where=""), study)
