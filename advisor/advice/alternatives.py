"""What else could be bought today: other choices, a shorter term, and what the user's limits rule out."""

import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from advisor.advice.ladders import USUAL_MONTHS
from advisor.advice.outcome import Outcome
from advisor.advice.planner import Planner
from advisor.advice.positions import position_after
from advisor.advice.prepaying import prepaying
from advisor.advice.purchases import with_renewals
from advisor.advice.results import Alternative, BindingLimit
from advisor.arrays import NOISE
from advisor.market.plan_filter import PlanFilter
from advisor.options import flag_of
from advisor.planning.later import MANY_POOLS
from advisor.planning.objective import TIE
from advisor.planning.plan import BuyingPlan
from advisor.planning.review import BuyingPolicy
from advisor_pricing.products import MONTHS_A_YEAR

#: Beside the first and a ladder, there are up to this many choices. The last resort is tried only
#: below the fewest.
FEWEST_CHOICES = 2
MOST_CHOICES = 3


def longest_term(plan: BuyingPlan) -> int:
    """Of today's purchases, in months."""
    return max((new.offer.plan.term_months for new in plan.today.purchases), default=0)


def _with_one_lifted(policy: BuyingPolicy, binding: Container[str]) -> dict[str, BuyingPolicy]:
    """By its flag, the policy without each limit that binds, and without each filter on plans."""
    lifted = {}
    for limit in policy.limits:
        if limit.option in binding:
            others = tuple(other for other in policy.limits if other is not limit)
            lifted[flag_of(limit.option)] = replace(policy, limits=others)
    for name, unset in {"max_term": None, "payments": (), "kinds": ()}.items():
        looser = policy.with_plans(**{name: unset})
        if looser != policy:
            lifted[flag_of(name)] = looser
    return lifted


def _arguments(setting: str, value: str | float) -> tuple[str, str]:
    """As they are typed."""
    return flag_of(setting), value if isinstance(value, str) else f"{value:.12g}"


def alternative(name: str, settings: Mapping[str, Any], outcome: Outcome) -> Alternative:
    """The figures of today's purchases, which these settings would make the advice."""
    new = outcome.plan.today.purchases
    savings = outcome.todays_saving
    return Alternative(
        name=name,
        options=tuple(word for setting in settings.items() for word in _arguments(*setting)),
        total_commitment=outcome.plan.today.total_commitment,
        upfront=sum((holding.upfront for holding in new), 0.0),
        expected_saving=float(savings.mean()),
        expected_first_year_saving=float(outcome.first_year[outcome.today].sum()),
        **vars(outcome.risk(outcome.today)),
        savings_rate=position_after(outcome.plan).savings_rate,
    )


class Others:
    """Our plan under other policies, each as far as today's purchases."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._study = planner.study
        self._advised = planner.advised

    def _first_step(self, plan: BuyingPlan, months: int | None = None) -> Outcome:
        """Today's purchases, or on a ladder what is left of them today."""
        return self._planner.weigh(plan.buying_today(self._planner.in_steps(plan, months).today.purchases))

    def _under(self, policy: BuyingPolicy) -> Outcome:
        return self._first_step(self._planner.under(policy))

    def binding_limits(self) -> Iterator[BindingLimit]:
        """Each limit is lifted in turn, and then all of them, since two can hide each other."""
        policy = self._study.policy

        @cache
        def saving_under(limits: BuyingPolicy) -> float:
            return with_renewals(self._planner.weigh(self._planner.under(limits)))

        def saving_forgone(other: BuyingPolicy) -> float:
            saving = saving_under(policy)
            forgone = saving_under(other) - saving
            tie = TIE * saving if other.plan_filter != policy.plan_filter else 0.0
            return forgone if forgone > tie + NOISE else 0.0

        lifted = _with_one_lifted(policy, self._advised.today.choice.binding)
        costs = {flag: saving_forgone(other) for flag, other in lifted.items()}
        if len(lifted) > 1 and not any(costs.values()):
            any_plan = PlanFilter(hurdle=policy.plan_filter.hurdle, min_saving=policy.plan_filter.min_saving)
            costs = {" and ".join(lifted): saving_forgone(replace(policy, plan_filter=any_plan, limits=()))}
        yield from (BindingLimit(flag, forgone) for flag, forgone in costs.items() if forgone)

    def shorter_term(self, months: int) -> Outcome | None:
        """The best purchases of a shorter term than this, if there are any."""
        terms = {offer.plan.term_months for offer in self._study.market.every_offer()}
        shorter = [term for term in terms if term < months]
        if not shorter:
            return None
        outcome = self._under(self._study.policy.with_plans(max_term=max(shorter)))
        return outcome if outcome.plan.purchases else None

    @property
    def _can_cap(self) -> bool:
        """A cap ties every pool into one program, which for many pools takes longer than the advice did."""
        return len(self._planner.snapshot.active) <= MANY_POOLS

    def _candidates(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """A name and its settings, the most wanted first."""
        options = self._study.options
        new = self._advised.purchases
        before = position_after(self._advised.buying_today(())).coverage
        gain = position_after(self._advised).coverage - before
        if any(holding.upfront for holding in new):
            # --payment is the quicker to solve, but it would add to any that was given.
            yield "nothing upfront", {"max_upfront": 0} if options.payments else {"payments": "no-upfront"}
        if longest_term(self._advised) > MONTHS_A_YEAR:
            yield "one year only", {"max_term": MONTHS_A_YEAR}
        if self._can_cap:
            yield "a cautious amount", {"max_coverage": math.ceil(100 * (before + gain / 2))}
        elif not options.kinds:
            yield "savings plans only", {"kinds": "savings-plan"}
        can_prepay = prepaying(new, self._planner.snapshot, self._study.policy.plan_filter).more_upfront > 0
        if can_prepay and options.cost_of_capital is None:
            yield "prepay wherever cheaper", {"cost_of_capital": 0}

    def _other_pace(self) -> tuple[str, int]:
        """The name and the months of a ladder or, if there is one already, of none."""
        if self._study.options.ladder > 1:
            return "all at once", 1
        return "a ladder's first step", USUAL_MONTHS

    def choices(self) -> list[Alternative]:
        """Any plan of the user's, the advice, and then what other options would make the advice. No two buy
        the same."""
        study = self._study
        advised = self._under(study.policy)
        found = {}
        if self._planner.begun.today.purchases != self._advised.purchases:
            yours = self._first_step(self._planner.begun)
            found[yours.plan.purchases] = alternative("your plan", {}, yours)
        found[advised.plan.purchases] = alternative("advised", {}, advised)
        if not self._advised.purchases:
            return list(found.values())

        def add(name: str, settings: dict[str, Any], outcome: Outcome) -> None:
            if outcome.plan.purchases:
                found.setdefault(outcome.plan.purchases, alternative(name, settings, outcome))

        def consider(name: str, settings: dict[str, Any]) -> None:
            policy = BuyingPolicy.of(study.policy.algorithm, replace(study.options, **settings))
            add(name, settings, self._under(policy))

        for name, settings in self._candidates():
            if len(found) <= MOST_CHOICES:
                consider(name, settings)
        if len(found) <= FEWEST_CHOICES and self._can_cap:
            quarter = self._advised.total_commitment / 4
            consider("a quarter of the commitment", {"max_commitment": float(f"{quarter:.2g}")})
        name, months = self._other_pace()
        add(name, {"ladder": months}, self._first_step(self._advised, months))
        return list(found.values())
