"""A step's purchases with their money and their reasons."""

from collections.abc import Sequence

import pandas as pd

from advisor.advice.appraisal import Appraisal, range_of
from advisor.advice.buying import Order, buyer_of, seller_of
from advisor.advice.reasons import backing, reason, runner_up
from advisor.advice.results import Advice, Totals, purchase_of
from advisor.advice.steps import Step, related
from advisor.market.offers import Holding
from advisor.planning.bounds import Bounds
from advisor_pricing import HOURS_PER_MONTH


def _break_even(appraisal: Appraisal, start: int, index: int | None = None) -> pd.Timestamp | None:
    hours = appraisal.break_even(index)
    return None if hours is None else appraisal.futures.snapshot.market.demand.time(start + hours).ceil("D")


def _followed(step: Step, new: Holding) -> Holding | None:
    """The largest of the commitments that end at this step and served the same usage."""
    ended = (old for old in step.ended if related(old.offer.pool, new.offer.pool))
    return max(ended, key=lambda old: old.amortised, default=None)


def _named(held: Holding) -> str:
    if held.offer.is_reservation:
        return f"{held.quantity:,.6g} x {held.offer.machine.sku}"
    return f"{held.quantity:,.6g} an hour of {held.offer.plan.name}"


def explained(step: Step, hours: Sequence[int] = ()) -> list[Advice]:
    """The largest expected saving first. `hours` says how far ahead each is bought, if not today."""
    appraisal = step.appraisal
    bounds = step.choice.bounds
    found = []
    snapshot = bounds.snapshot
    after = Bounds(
        snapshot=snapshot,
        strategy=bounds.strategy,
        menu=bounds.menu,
        held=[*bounds.held, *appraisal.new],
        ahead=step.ahead,
    )
    for index, holding in enumerate(appraisal.new):
        offer = holding.offer
        placed = holding.shifted(hours[index] if hours else 0)
        purchase = purchase_of(placed, snapshot.market)
        ballot = after.ballot(offer)
        savings = appraisal.savings[index]
        level = min(after.level_of(offer), ballot.top(step.ahead))
        verdict = ballot.verdict(level)
        seller = seller_of(offer)
        buyer = buyer_of(offer, snapshot.market.organisation)
        order = Order(holding, purchase.date, is_later=step.ahead > 0, together=appraisal.new, buyer=buyer)
        followed = _followed(step, holding)
        if followed is None:
            why = reason(ballot, level, is_later=step.ahead > 0)
        else:
            why = f"{backing(ballot, verdict)} It follows on from the {_named(followed)} that you hold."
        advice = Advice(
            **vars(purchase),
            action="renew" if step.ended else "buy",
            expected_saving=float(savings.mean()),
            expected_first_year_saving=float(appraisal.first_year[index]),
            saving_range=range_of(savings),
            chance_of_loss=float((savings < 0).mean()),
            saving_if_usage_holds=float(appraisal.if_usage_holds[index]),
            saving_if_usage_falls={
                fall: float(saved[index]) for fall, saved in appraisal.if_usage_falls.items()
            },
            worst_case_loss=purchase.total_commitment,
            break_even_date=_break_even(appraisal, placed.start, index),
            votes=verdict.votes,
            voters=verdict.voters,
            caution=ballot.caution,
            reason=why,
            runner_up=runner_up(after, offer),
            form=seller.form(order),
            commands=seller.commands(order),
            undo=seller.undo(order),
            replaces=_named(followed) if followed and followed.offer.pool is not offer.pool else None,
        )
        found.append(advice)
    return sorted(found, key=lambda advice: (advice.date, -advice.expected_saving))


def totals_of(appraisal: Appraisal, with_renewals: float) -> Totals:
    new = appraisal.new
    savings = appraisal.savings.sum(axis=0)
    total = appraisal.commitment
    return Totals(
        upfront=sum(holding.upfront for holding in new),
        total_commitment=total,
        expected_saving=float(savings.mean()),
        expected_first_year_saving=float(appraisal.first_year.sum()),
        saving_if_usage_holds=float(appraisal.if_usage_holds.sum()),
        saving_if_usage_falls={fall: float(saved.sum()) for fall, saved in appraisal.if_usage_falls.items()},
        worst_case_loss=total,
        break_even_date=_break_even(appraisal, appraisal.futures.snapshot.hour),
        estimated=any(holding.offer.plan.estimate for holding in new),
        saving_with_renewals=with_renewals,
        saving_range=range_of(savings),
        chance_of_loss=float((savings < 0).mean()),
        withstands=appraisal.withstands,
        withstands_if_renewed=appraisal.with_held_renewed().withstands,
        longest_term_months=appraisal.futures.snapshot.market.horizon // HOURS_PER_MONTH,
    )
