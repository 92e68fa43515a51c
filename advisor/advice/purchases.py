"""A plan's purchases with their money, their reasons and their commands."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.advice.buying import Order, seller_of
from advisor.advice.buying.shell import remark
from advisor.advice.outcome import Outcome
from advisor.advice.reasons import backing, runner_up, waiting
from advisor.advice.results import Action, Advice, Totals
from advisor.advice.workloads import AccountShares, Workloads
from advisor.forecast.futures import futures_for_choosing
from advisor.market.buyers import buyer_of
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.planning.bounds import Bounds
from advisor.planning.objective import MeanSaving
from advisor.planning.plan import Step, follows
from advisor_pricing import HOURS_PER_MONTH


def _break_even(outcome: Outcome, rows: slice) -> pd.Timestamp | None:
    hour = outcome.break_even(rows)
    return None if hour is None else outcome.market.demand.time(hour).ceil("D")


def _as_sold(holding: Holding, market: Market) -> Holding:
    """With its price in the currency that it is sold in."""
    plan = holding.offer.plan
    exchange = market.foreign.get(plan.currency)
    return holding.with_plan(plan.scaled(1 / exchange)) if exchange else holding


def _named(held: Holding) -> str:
    if held.offer.is_reservation:
        return f"{held.quantity:,.6g} x {held.offer.machine.sku}"
    return f"{held.quantity:,.6g} an hour of {held.offer.plan.name}"


@dataclass(frozen=True, kw_only=True)
class _Backing:
    """What the term rule says of a purchase. One that serves no usage has no vote."""

    votes: int = 0
    voters: int = 0
    caution: float = 0.0
    evidence: str = ""
    runner_up: str | None = None


def _backing(holding: Holding, after: Bounds, is_own: bool) -> tuple[_Backing, str]:
    """With the sentence, if any, on what waits. `after` has all of the day's purchases held."""
    offer = holding.offer
    if offer.pool not in after.offers:
        return _Backing(), ""
    rule = after.rule(offer)
    level = after.level_held(offer)
    if not is_own:  # rounding, or a settled pool, can take ours a little past the allowed level
        level = min(level, rule.allowed_level(after.when))
    vote = rule.vote(level, after.when)
    found = _Backing(
        votes=vote.votes,
        voters=vote.voters,
        caution=rule.caution,
        evidence=backing(rule, vote),
        runner_up=None if is_own else runner_up(after, offer),
    )
    return found, "" if is_own else waiting(rule, level, after.when)


@dataclass(frozen=True, kw_only=True)
class Explainer:
    """Makes the `Advice` of each purchase of a plan."""

    outcome: Outcome
    actions: Sequence[Action]  # the plan's, in words
    owners: AccountShares
    own: Container[Holding] = ()  # the user's purchases that we would not have made

    def _first(self, step: Step, holding: Holding) -> Iterator[str]:
        """What the purchase is sized on, and so must be done before it."""
        plan = self.outcome.plan
        market = self.outcome.market
        fleet = holding.offer.pool.fleet if holding.offer.pool else None
        for action, words in zip(plan.actions, self.actions, strict=True):
            if any(each.offer.pool and each.offer.pool.fleet is fleet for each in (action.old, *action.new)):
                yield f"{words.held}: {words.summary}"
        for item in plan.stopped:
            if item.end <= step.hour and follows(holding, item, market):
                yield f"turn off the automatic renewal of {item.label()}"

    def _commands(self, order: Order, first: Sequence[str]) -> tuple[str, ...]:
        offer = order.offer
        if any(map(self.outcome.market.is_assumed, offer.cover.weight_of)):
            return ()
        lines = seller_of(offer).commands(order)
        return (*(remark(f"Do this first: {text}") for text in first), *lines) if lines else ()

    def _advice(
        self, step: Step, row: int, after: Bounds, workloads: Workloads, sold: Mapping[Holding, Holding]
    ) -> Advice:
        """`sold` has each of the step's purchases in the currency of its form."""
        outcome = self.outcome
        market = outcome.market
        holding = outcome.plan.purchases[row]
        offer = holding.offer
        purchase = outcome.purchases[row]
        savings = outcome.savings[row]
        backed, waits = _backing(holding, after, is_own=holding in self.own)
        followed = step.followed_by(holding)
        is_later = step is not outcome.plan.today
        if followed:
            tense = "hold" if is_later else "held until it lapsed"
            waits = f"It follows on from the {_named(followed)} that you {tense}."
        if step.source == "ladder":
            waits = "It is a step of the ladder."
        order = Order(
            sold[holding],
            day=purchase.date,
            is_later=is_later,
            together=list(sold.values()),
            advised_for=purchase.date if is_later else market.demand.end,
            buyer=buyer_of(offer, market.organisation),
        )
        first = tuple(self._first(step, holding))
        largest = None if offer.is_reservation else workloads.largest_row(holding)
        return Advice(
            **vars(purchase),
            **vars(backed),
            action="renew" if followed else "buy",
            expected_saving=float(savings.mean()),
            expected_first_year_saving=float(outcome.first_year[row]),
            estimated_share=outcome.doubts[row].share,
            **vars(outcome.risk(slice(row, row + 1))),
            saving_if_usage_holds=float(outcome.if_usage_holds[row]),
            saving_if_usage_falls={fall: float(saved[row]) for fall, saved in outcome.if_usage_falls.items()},
            worst_case_loss=purchase.total_commitment,
            break_even_date=_break_even(outcome, slice(row, row + 1)),
            workloads=workloads.names(holding),
            reason=f"{workloads.sentence(holding)} {waits}".strip(),
            first=first,
            form=seller_of(offer).form(order) | ({"Currency": purchase.sold_in} if purchase.sold_in else {}),
            commands=self._commands(order, first),
            undo=seller_of(offer).undo(order),
            replaces=_named(followed) if followed and followed.offer.pool is not offer.pool else None,
            plan_rate=None if largest is None else offer.cover.weight_of[largest],
            plan_rate_for=None if largest is None else market.machines[largest].label(),
        )

    def explained(self) -> tuple[list[Advice], list[Advice]]:
        """Today's purchases and the later ones: by date, and then the largest expected saving first."""
        found: list[Advice] = []
        for step in (step for step in self.outcome.plan.steps if step.purchases):
            after = step.choice.bounds.with_more_held(step.purchases)
            workloads = Workloads(step, self.owners)
            rows = range(len(found), len(found) + len(step.purchases))
            sold = {holding: _as_sold(holding, self.outcome.market) for holding in step.purchases}
            found += [self._advice(step, row, after, workloads, sold) for row in rows]

        def ranked(purchases: Sequence[Advice]) -> list[Advice]:
            return sorted(purchases, key=lambda advice: (advice.date, -advice.expected_saving))

        today = self.outcome.today
        return ranked(found[today]), ranked(found[today.stop :])


def with_renewals(outcome: Outcome) -> float:
    """The saving of today's purchases over the longest term on offer: what they are chosen for. Nothing has
    to be renewed, so it is never below the saving without renewals, though it comes from a smaller sample."""
    step = outcome.plan.today
    if not step.purchases:
        return 0.0
    bounds = step.choice.bounds
    futures = futures_for_choosing(bounds.snapshot, bounds.algorithm.voters, bounds.when.ahead)
    renewed = MeanSaving(futures, bounds.held).value(step.purchases)
    return max(renewed - outcome.lost_to_shortfall, float(outcome.todays_saving.mean()))


def totals_of(outcome: Outcome) -> Totals:
    """The money of all of today's purchases together."""
    today = outcome.today
    new = outcome.plan.today.purchases
    savings = outcome.todays_saving
    total = outcome.plan.today.total_commitment
    return Totals(
        upfront=sum((holding.upfront for holding in new), 0.0),
        total_commitment=total,
        expected_saving=float(savings.mean()),
        expected_first_year_saving=float(outcome.first_year[today].sum()),
        saving_if_usage_holds=float(outcome.if_usage_holds[today].sum()),
        saving_if_usage_falls={
            fall: float(each[today].sum()) for fall, each in outcome.if_usage_falls.items()
        },
        worst_case_loss=total,
        break_even_date=_break_even(outcome, today),
        estimated=any(purchase.estimated for purchase in outcome.purchases[today]),
        estimated_share=outcome.estimated_share,
        saving_with_renewals=with_renewals(outcome),
        **vars(outcome.risk(today)),
        withstands=outcome.withstands,
        withstands_if_renewed=outcome.withstands,
        lost_to_shortfall=outcome.lost_to_shortfall,
        longest_term_months=outcome.market.horizon // HOURS_PER_MONTH,
    )
