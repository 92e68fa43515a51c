"""The last review of the log, explained."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from advisor.planning.appraisal import appraise, why_not
from advisor.planning.board import Board
from advisor.planning.offers import Holding, hourly_cost
from advisor.planning.outlook import Moment
from advisor.planning.picks import Budget, Pick
from advisor.planning.pictures import money_over_time, picture
from advisor.planning.renewals import renewals
from advisor.planning.results import FALLS, Advice, Passed, Recommendation, Totals
from advisor.planning.review import review
from advisor.planning.setting import Setting
from advisor.plural import counted
from advisor_pricing import HOURS_PER_MONTH, Plan

#: A term more than this many times as long as the log is far longer than it.
FAR_LONGER = 3
PICTURES = 4


def _money(setting: Setting, purchases: Sequence[Advice]) -> pd.DataFrame:
    def cost(advice: Advice) -> float:
        hours = advice.term_months * HOURS_PER_MONTH
        plan = Plan(
            "",
            advice.kind,
            advice.term_months,
            advice.upfront,
            (advice.total_commitment - advice.upfront) / hours,
        )
        return hourly_cost(plan, setting.market.options.cost_of_capital) * hours

    return money_over_time(purchases, list(map(cost, purchases)), setting.as_of)


def _totals(purchases: Sequence[Advice], money: pd.DataFrame) -> Totals:
    total = sum(p.total_commitment for p in purchases)
    repaid = money.index[money["avoided"] >= total * (1 - 1e-9)] if purchases else []
    return Totals(
        upfront=sum(p.upfront for p in purchases),
        total_commitment=total,
        expected_saving=sum(p.expected_saving for p in purchases),
        expected_first_year_saving=sum(p.expected_first_year_saving for p in purchases),
        saving_if_usage_holds=sum(p.saving_if_usage_holds for p in purchases),
        saving_if_usage_falls={
            str(f): sum(p.saving_if_usage_falls[str(f)] for p in purchases) for f in FALLS
        },
        worst_case_loss=total,
        break_even_date=purchases[0].break_even_date if len(purchases) == 1 else next(iter(repaid), None),
        estimated=any(p.estimated for p in purchases),
    )


def _passed(board: Board, before: Board, picks: Sequence[Pick]) -> list[Passed]:
    """Pools that no purchase touches, the dearest first."""
    market = board.moment.market
    waiting = {int(row) for pick in picks if pick.wait for row in pick.pool.rows}
    found = []
    for pool in market.pools:
        untouched = (before.left[pool.rows] - board.left[pool.rows]).max() < 1e-9
        if pool.scope == "machine" and untouched and pool.rows[0] not in waiting:
            monthly = float(market.rates[pool.rows] @ board.left[pool.rows].mean(axis=1)) * HOURS_PER_MONTH
            label = market.machines[pool.rows[0]].label() if len(pool.rows) == 1 else pool.label()
            found.append(Passed(label, monthly, why_not(board, pool)))
    return sorted(found, key=lambda passed: -passed.monthly_on_demand)


def _why_nothing(setting: Setting, later: Sequence[Advice], passed: Sequence[Passed]) -> str:
    demand, need = setting.market.demand, setting.strategy.min_hours
    if not demand.machines:
        return "Commit to nothing: the input has no virtual machine hours that a commitment could cover."
    if demand.hours < need:
        return (
            f"Commit to nothing yet: the log covers {demand.hours / 24:.3g} days, too few to defend a "
            f"commitment. It needs {counted(math.ceil((need - demand.hours) / 24), 'more day')}."
        )
    if not any(quote.commitments for quote in setting.market.quotes):
        return "No advice: none of the machine types has a commitment price."
    if later:
        return (
            f"Commit to nothing today. The first purchase falls due on {later[0].date:%Y-%m-%d}, if "
            "usage holds."
        )
    first = passed[0] if passed else None
    return "Commit to nothing" + (f": for {first.pool}, {first.reason}." if first else ".")


def _shorter_term(
    setting: Setting, moment: Moment, held: Sequence[Holding], purchases: Sequence[Advice]
) -> tuple[list[Advice], list[str]]:
    longest = max((p.term_months for p in purchases), default=0)
    if longest * HOURS_PER_MONTH <= FAR_LONGER * moment.hour:
        return [], []
    strategy = replace(setting.strategy, max_term=longest - 1)
    picks = review(moment, strategy, held, Budget.of(moment.market.options)) if longest > 1 else []
    shorter = appraise(moment, strategy, held, [pick for pick in picks if not pick.wait])
    return shorter, [
        f"A {longest}-month term is far longer than the {moment.hour // 24} days in the log. "
        + (
            f"For the best shorter choice, add --max-term {max(p.term_months for p in shorter)}."
            if shorter
            else "No shorter plan qualifies."
        )
    ]


def recommendation(setting: Setting) -> Recommendation:
    market, strategy, hour = setting.market, setting.strategy, setting.market.demand.hours
    moment, budget = Moment(setting.forecaster, hour), Budget.of(market.options)
    held = setting.holdings
    picks = review(moment, strategy, held, budget)
    now, waiting = [p for p in picks if not p.wait], [p for p in picks if p.wait]
    bought = [*held, *(pick.holding(hour) for pick in now)]
    purchases = appraise(moment, strategy, held, now)
    states, renewed = renewals(
        moment, strategy, setting.held, [pick.holding(hour) for pick in picks], budget.after(picks)
    )
    later = sorted([*appraise(moment, strategy, bought, waiting), *renewed], key=lambda advice: advice.date)
    shorter, warnings = _shorter_term(setting, moment, held, purchases)
    board = Board(moment, strategy, bought)
    passed = _passed(board, Board(moment, strategy, held), picks) if hour >= strategy.min_hours else []
    money = _money(setting, purchases)
    totals, currency = _totals(purchases, money), setting.prices.currency
    verdict = (
        f"Commit {totals.total_commitment:,.0f} {currency} now to save an expected "
        f"{totals.expected_saving:,.0f}{', at partly estimated prices' * totals.estimated}."
        if purchases
        else _why_nothing(setting, later, passed)
    )
    if market.demand.machines and hour < strategy.min_hours:
        warnings.append(verdict)
    if estimated := [advice.plan for advice in (*purchases, *later) if advice.estimated]:
        warnings.append(
            f"The price of {', '.join(dict.fromkeys(estimated))} is an estimate. Check the "
            "provider's quote before you buy."
        )
    largest = sorted(picks, key=lambda pick: -pick.quantity * pick.offer.plan.total)
    pictured = list(dict.fromkeys(pick.pool for pick in largest))[:PICTURES]
    return Recommendation(
        setting.as_of,
        hour / 24,
        currency,
        verdict,
        tuple(purchases),
        tuple(later),
        totals,
        tuple(shorter),
        _totals(shorter, _money(setting, shorter)) if shorter else None,
        tuple(states),
        tuple(passed),
        strategy.voters,
        setting.prices,
        tuple(picture(board, pool, currency) for pool in pictured),
        money,
        setting.warnings(warnings),
        setting.provenance,
    )
