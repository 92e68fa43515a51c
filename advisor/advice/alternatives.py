"""What else could be bought today: other choices, a shorter term, other amounts, and the cost of limits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from advisor.advice.appraisal import Appraisal, range_of
from advisor.advice.later import MANY_POOLS
from advisor.advice.positions import position_with
from advisor.advice.results import Alternative, BindingLimit
from advisor.advice.steps import Step, first_step
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.menus import Menu
from advisor.market.offers import Holding
from advisor.options import flag_of
from advisor.planning.bounds import Bounds
from advisor.planning.objective import TIE, MeanSaving
from advisor.planning.review import Mandate
from advisor.study import Study
from advisor.workers import Task, working_on

#: Beside the advice, there are up to this many choices. The last resorts are tried only below the fewest.
FEWEST_CHOICES = 2
MOST_CHOICES = 3
ONE_YEAR = 12
_ONE_YEAR_ONLY = {"max_term": ONE_YEAR}
_SAVINGS_PLANS_ONLY = {"kinds": "savings-plan"}
#: The multiples of the advice whose saving is drawn.
MULTIPLES = (0.5, 0.75, 1.0, 1.25, 1.5)


def with_renewals(step: Step) -> float:
    """The saving over the longest term on offer. Nothing has to be renewed, so it is never below the saving
    without renewals, although it comes from a smaller sample."""
    appraisal = step.appraisal
    if not appraisal.new:
        return 0.0
    futures = Futures.for_choosing(appraisal.futures.snapshot, step.choice.bounds.strategy.voters)
    renewed = MeanSaving(futures, appraisal.held).value(appraisal.new)
    return max(renewed, float(appraisal.savings.sum(axis=0).mean()))


def _instead(now: Step, mandate: Mandate) -> Step:
    futures = now.appraisal.futures
    return futures.snapshot.once(
        ("instead", mandate), lambda: first_step(futures, mandate, now.appraisal.held)
    )


def _mandate_with(study: Study, settings: Mapping[str, Any]) -> Mandate:
    return Mandate.of(study.mandate.strategy, replace(study.market.options, **settings))


def todays_step(futures: Futures, study: Study, held: Sequence[Holding], cores: int) -> Step:
    """Meanwhile, idle cores make the reviews that `choices` nearly always needs."""
    snapshot = futures.snapshot
    mandate = study.mandate
    futures.sample(
        Bounds(snapshot=snapshot, strategy=mandate.strategy, menu=mandate.menu, held=held).most
    )  # or each would forecast anew
    likely = [_mandate_with(study, _ONE_YEAR_ONLY)]
    if not _can_cap(snapshot):
        likely.append(_mandate_with(study, _SAVINGS_PLANS_ONLY))
    tasks = {other: Task(partial(first_step, futures, other, held)) for other in likely}
    tasks.pop(mandate, None)
    known = (futures, snapshot, *study.market.every_offer(), *(holding.offer for holding in held))
    with working_on(list(tasks.values()), cores - 1, known):
        now = first_step(futures, mandate, held)
        if now.longest_term > ONE_YEAR:
            for other, get_step in tasks.items():
                snapshot.once(("instead", other), get_step)
    return now


def binding_limits(now: Step, mandate: Mandate) -> Iterator[BindingLimit]:
    """Each limit is lifted in turn, and then all of them, since two can hide each other."""
    menu = mandate.menu
    value = with_renewals(now)
    lifted = {
        flag_of(limit.option): replace(mandate, limits=tuple(x for x in mandate.limits if x is not limit))
        for limit in mandate.limits
        if limit.option in now.choice.binding
    }
    for flag, looser in (
        ("--max-term", replace(menu, max_term=None)),
        ("--payment", replace(menu, payments=())),
        ("--kind", replace(menu, kinds=())),
    ):
        if looser != menu:
            lifted[flag] = replace(mandate, menu=looser)

    def cost(other: Mandate) -> float:
        forgone = with_renewals(_instead(now, other)) - value
        tie = TIE * value if other.menu != menu else 0.0
        return forgone if forgone > tie + 1e-9 else 0.0

    costs = {flag: forgone for flag, other in lifted.items() if (forgone := cost(other))}
    if not costs and len(lifted) > 1:
        costs = {" and ".join(lifted): cost(Mandate(mandate.strategy, Menu(hurdle=menu.hurdle)))}
    yield from (BindingLimit(flag, forgone) for flag, forgone in costs.items() if forgone)


def shorter_term(now: Step, mandate: Mandate) -> Step | None:
    """The best purchases of a shorter term than today's, if there are any."""
    terms = {offer.plan.term_months for offer in now.choice.bounds.snapshot.market.every_offer()}
    if not (shorter := [term for term in terms if term < now.longest_term]):
        return None
    step = _instead(now, replace(mandate, menu=replace(mandate.menu, max_term=max(shorter))))
    return step if step.choice.purchases else None


def _arguments(setting: str, value: str | float) -> tuple[str, str]:
    """As they are typed. A list's option is named for one of its items."""
    return flag_of(setting.removesuffix("s")), value if isinstance(value, str) else f"{value:.12g}"


def _alternative(name: str, settings: Mapping[str, Any], appraisal: Appraisal, study: Study) -> Alternative:
    savings = appraisal.savings.sum(axis=0)
    return Alternative(
        name=name,
        options=tuple(word for setting in settings.items() for word in _arguments(*setting)),
        total_commitment=appraisal.commitment,
        upfront=sum(holding.upfront for holding in appraisal.new),
        expected_saving=float(savings.mean()),
        expected_first_year_saving=float(appraisal.first_year.sum()),
        saving_range=range_of(savings),
        chance_of_loss=float((savings < 0).mean()),
        savings_rate=position_with(appraisal.new, study, appraisal.futures.snapshot).savings_rate,
    )


def _can_cap(snapshot: Snapshot) -> bool:
    """A cap ties every pool into one program, which for many pools takes longer than the advice did."""
    return len(snapshot.active) <= MANY_POOLS


def _candidates(now: Step, study: Study, can_prepay: bool) -> Iterator[tuple[str, dict[str, Any]]]:
    """A name and its settings, the most wanted first."""
    snapshot = now.appraisal.futures.snapshot
    new = now.appraisal.new
    before = position_with([], study, snapshot).coverage
    gain = position_with(new, study, snapshot).coverage - before
    if any(holding.upfront for holding in new):
        # --payment is the quicker to solve, but it would add to any that was given.
        has_payments = study.market.options.payments
        yield "nothing upfront", {"max_upfront": 0} if has_payments else {"payments": "no-upfront"}
    if now.longest_term > ONE_YEAR:
        yield "one year only", _ONE_YEAR_ONLY
    if _can_cap(snapshot):
        yield "a cautious amount", {"max_coverage": math.ceil(100 * (before + gain / 2))}
    elif not study.market.options.kinds:
        yield "savings plans only", _SAVINGS_PLANS_ONLY
    if can_prepay and study.market.options.cost_of_capital is None:
        yield "prepay wherever cheaper", {"cost_of_capital": 0}


def choices(now: Step, study: Study, can_prepay: bool) -> list[Alternative]:
    """The advice, and then what other options would make the advice. No two buy the same."""
    found = {frozenset(now.choice.purchases): _alternative("advised", {}, now.appraisal, study)}
    if not now.choice.purchases:
        return list(found.values())

    def consider(name: str, settings: dict[str, Any]) -> None:
        step = _instead(now, _mandate_with(study, settings))
        if purchases := frozenset(step.choice.purchases):
            found.setdefault(purchases, _alternative(name, settings, step.appraisal, study))

    for name, settings in _candidates(now, study, can_prepay):
        if len(found) <= MOST_CHOICES:
            consider(name, settings)
    if len(found) <= FEWEST_CHOICES and _can_cap(now.choice.bounds.snapshot):
        round_quarter = float(f"{now.appraisal.commitment / 4:.2g}")
        consider("a quarter of the commitment", {"max_commitment": round_quarter})
    return list(found.values())


def saving_by_amount(appraisal: Appraisal) -> pd.DataFrame:
    """By total commitment: the low, expected and high saving of more or less of the same purchases."""
    rows = {0.0: (0.0, 0.0, 0.0)}
    for multiple in MULTIPLES if appraisal.new else ():
        scaled = [replace(holding, quantity=multiple * holding.quantity) for holding in appraisal.new]
        savings = (appraisal if multiple == 1 else replace(appraisal, new=scaled)).savings.sum(axis=0)
        likely = range_of(savings)
        rows[multiple * appraisal.commitment] = (likely.low, float(savings.mean()), likely.high)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["low", "expected", "high"])
