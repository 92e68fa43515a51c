"""A ladder: today's purchases in monthly steps, so that they do not all end on one day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.forecast.futures import Futures
from advisor.market.holdings import Holding
from advisor.planning.limits import MaxUpfront
from advisor.planning.one_day import Day, in_order
from advisor.planning.plan import BuyingPlan, Step
from advisor.planning.quotas import Quotas, allowance_of, by_allowance, count_of
from advisor.planning.review import BuyingPolicy, merged
from advisor.planning.savings import savings_of
from advisor.planning.term_rule import When


def _parts(purchases: Sequence[Holding], hours: Sequence[int]) -> Iterator[Holding]:
    """Each purchase in equal parts. What does not divide goes to the steps that have the least money so far,
    the dearest machines first, so that many single machines are spread too."""
    money = np.zeros(len(hours))
    for new in sorted(purchases, key=lambda new: -new.offer.step * new.offer.plan.total):
        offer = new.offer
        each, spare = divmod(round(offer.sold_as(new.quantity) / offer.step), len(hours))
        units = np.full(len(hours), each)
        units[np.argsort(money, kind="stable")[:spare]] += 1
        money += units * offer.step * offer.plan.total
        for hour, count in zip(hours, units.tolist(), strict=True):
            if count:
                yield Holding.bought(offer, offer.sold_as(count * offer.step), hour)


def _left_today(plan: BuyingPlan, waiting: Sequence[Holding]) -> tuple[Holding, ...]:
    today = plan.today
    taken_off = (Holding.bought(part.offer, -part.quantity, today.hour) for part in waiting)
    return in_order(new for new in merged([*today.purchases, *taken_off]) if new.quantity)


def _within_quotas(parts: Sequence[Holding], today: Step, quotas: Quotas) -> list[Holding]:
    """Those that their months have room for. Where today has none for the whole, staying would not help."""
    can_stay = {
        allowance
        for allowance, whole in by_allowance(today.purchases).items()
        if count_of(whole) <= quotas.room(allowance, today.hour, planned=())
    }
    kept: list[Holding] = []
    for part in parts:
        allowance = allowance_of(part.offer)
        if allowance not in can_stay or part.quantity <= quotas.room(allowance, part.start, planned=kept):
            kept.append(part)
    return kept


def rungs_of(plan: BuyingPlan, futures: Futures, policy: BuyingPolicy, months: int) -> list[Holding]:
    """The parts of today's purchases that wait for later days. One stays if on its day it would not be sold,
    fit the quota or be worth buying. That leaves the others higher levels, so they are judged again."""
    if months == 1:
        return []
    floor = policy.plan_filter.min_saving
    demand = futures.snapshot.market.demand
    today = plan.today.hour
    hours = [demand.hour(demand.time(today) + pd.DateOffset(months=month)) for month in range(months)]
    parts = in_order(_parts(plan.today.purchases, hours))
    waiting = [part for part in parts if part.start > today and part.offer.is_on_sale(part.start)]
    waiting = _within_quotas(waiting, plan.today, Quotas(futures.snapshot, plan.held, dict(policy.quotas)))
    while waiting:
        savings = savings_of(futures, plan.held, (*_left_today(plan, waiting), *waiting)).expected
        paying = [
            part for part, saving in zip(waiting, savings[-len(waiting) :], strict=True) if saving > floor
        ]
        if paying == waiting:
            break
        waiting = paying
    return waiting


def _within_upfront(waiting: list[Holding], first: Sequence[Holding], most: float) -> list[Holding]:
    """AWS rounds each partial upfront payment up to whole money, so parts can cost a little more than their
    whole. The last of those gives up what would go past this limit."""
    rounded = [place for place, part in enumerate(waiting) if part.whole_payment is not None]
    while rounded and sum(new.upfront for new in (*first, *waiting)) > most:
        last = waiting[rounded[-1]]
        if last.quantity <= last.offer.step:
            break
        waiting[rounded[-1]] = replace(last, quantity=last.offer.sold_as(last.quantity - last.offer.step))
    return waiting


def laddered(plan: BuyingPlan, futures: Futures, policy: BuyingPolicy, months: int) -> BuyingPlan:
    """The same purchases in all, and the same later steps."""
    waiting = rungs_of(plan, futures, policy, months)
    if not waiting:
        return plan
    today = plan.today
    first = today.buying(_left_today(plan, waiting))
    for limit in (limit for limit in policy.limits if isinstance(limit, MaxUpfront)):
        if limit.spent(plan.purchases) <= limit.amount:  # a plan of the user's may be past it as it is
            waiting = _within_upfront(waiting, first.purchases, limit.amount - limit.spent(plan.later))

    def rung(hour: int) -> Step:
        earlier = [new for new in (*first.purchases, *waiting, *plan.later) if new.start < hour]
        when = When(hour - futures.snapshot.hour)
        day = Day(futures=futures, policy=policy, held=plan.held, planned=earlier, when=when)
        return replace(day.buying(part for part in waiting if part.start == hour), source="ladder")

    rungs = map(rung, sorted({part.start for part in waiting}))
    return replace(plan, steps=(first, *sorted([*plan.steps[1:], *rungs], key=lambda step: step.hour)))
