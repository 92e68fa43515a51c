"""A step's purchases with their money and their reasons."""

from collections.abc import Sequence

import pandas as pd

from advisor.advice.buying import Order, buyer_of, seller_of
from advisor.advice.projection import Projection, range_of
from advisor.advice.reasons import backing, reason, runner_up
from advisor.advice.results import Advice, Totals, purchase_of
from advisor.advice.steps import Step, follows
from advisor.market.holdings import Holding
from advisor.planning.bounds import Bounds
from advisor_pricing import HOURS_PER_MONTH


def _break_even(projection: Projection, start: int, index: int | None = None) -> pd.Timestamp | None:
    hours = projection.break_even(index)
    return None if hours is None else projection.futures.snapshot.market.demand.time(start + hours).ceil("D")


def _followed(step: Step, new: Holding) -> Holding | None:
    """The largest of the commitments that end at this step and served the same usage."""
    ended = (old for old in step.ended if follows(new, old, step.choice.bounds.snapshot.market))
    return max(ended, key=lambda old: old.amortised, default=None)


def _named(held: Holding) -> str:
    if held.offer.is_reservation:
        return f"{held.quantity:,.6g} x {held.offer.machine.sku}"
    return f"{held.quantity:,.6g} an hour of {held.offer.plan.name}"


def _explained(step: Step, index: int, ahead: int, after: Bounds) -> Advice:
    """One of the step's purchases, bought so many hours from now. `after` has all of them held."""
    projection = step.projection
    market = after.snapshot.market
    holding = projection.new[index]
    offer = holding.offer
    placed = holding.shifted(ahead)
    purchase = purchase_of(placed, market)
    savings = projection.savings[index]

    rule = after.rule(offer)
    level = min(after.level_held(offer), rule.allowed_level(step.ahead))
    vote = rule.vote(level)
    followed = _followed(step, holding)
    if followed is None:
        why = reason(rule, level, is_later=step.ahead > 0)
    else:
        why = f"{backing(rule, vote)} It follows on from the {_named(followed)} that you hold."

    seller = seller_of(offer)
    buyer = buyer_of(offer, market.organisation)
    order = Order(holding, purchase.date, is_later=step.ahead > 0, together=projection.new, buyer=buyer)
    return Advice(
        **vars(purchase),
        action="renew" if step.ended else "buy",
        expected_saving=float(savings.mean()),
        expected_first_year_saving=float(projection.first_year[index]),
        saving_range=range_of(savings),
        chance_of_loss=float((savings < 0).mean()),
        saving_if_usage_holds=float(projection.if_usage_holds[index]),
        saving_if_usage_falls={
            fall: float(saved[index]) for fall, saved in projection.if_usage_falls.items()
        },
        worst_case_loss=purchase.total_commitment,
        break_even_date=_break_even(projection, placed.start, index),
        votes=vote.votes,
        voters=vote.voters,
        caution=rule.caution,
        reason=why,
        runner_up=runner_up(after, offer),
        form=seller.form(order),
        commands=() if any(map(market.is_assumed, offer.cover.weight_of)) else seller.commands(order),
        undo=seller.undo(order),
        replaces=_named(followed) if followed and followed.offer.pool is not offer.pool else None,
    )


def explained(step: Step, hours: Sequence[int] = ()) -> list[Advice]:
    """The largest expected saving first. `hours` says how far ahead each is bought, if not today."""
    new = step.projection.new
    after = step.choice.bounds.with_more_held(new)
    found = [_explained(step, index, hours[index] if hours else 0, after) for index in range(len(new))]
    return sorted(found, key=lambda advice: (advice.date, -advice.expected_saving))


def totals_of(projection: Projection, with_renewals: float) -> Totals:
    """The money of all the purchases together."""
    new = projection.new
    savings = projection.savings.sum(axis=0)
    total = projection.commitment
    return Totals(
        upfront=sum(holding.upfront for holding in new),
        total_commitment=total,
        expected_saving=float(savings.mean()),
        expected_first_year_saving=float(projection.first_year.sum()),
        saving_if_usage_holds=float(projection.if_usage_holds.sum()),
        saving_if_usage_falls={fall: float(saved.sum()) for fall, saved in projection.if_usage_falls.items()},
        worst_case_loss=total,
        break_even_date=_break_even(projection, projection.futures.snapshot.hour),
        estimated=any(holding.offer.plan.estimate for holding in new),
        saving_with_renewals=with_renewals,
        saving_range=range_of(savings),
        chance_of_loss=float((savings < 0).mean()),
        withstands=projection.withstands,
        withstands_if_renewed=projection.with_held_renewed().withstands,
        longest_term_months=projection.futures.snapshot.market.horizon // HOURS_PER_MONTH,
    )
