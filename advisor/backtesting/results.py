"""What a backtest says."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from advisor.advice.results import SavingRange
from advisor.arrays import NOISE
from advisor.errors import AdvisorError
from advisor.frames import Tabular
from advisor.notices import Notice
from advisor.plural import counted
from advisor.provenance import Provenance

#: Amounts that differ by less than this share of the whole differ only by the solver's tolerance.
SAME_AMOUNT = 1e-6
#: Above this cost, a verdict gives no cents.
LARGE_COST = 1000
#: The names of two columns that stand beside the predictors' own.
VOTE = "the vote"
ACTUAL = "what happened"
#: The cautions that ours is compared with: the paper's two ends, and more of the low ones that pay.
CAUTIONS = (0.0, 0.1, 0.2, 0.5, 1.0)


@dataclass(frozen=True)
class PolicyResult:
    """What one policy cost and bought. Shares are None where they have no meaning."""

    name: str
    cost: float
    savings_rate: float
    capture: float | None
    purchases: tuple[Any, ...] = ()
    coverage: float | None = None
    utilisation: float | None = None
    waste: float | None = None
    still_owed: float | None = None
    is_bound: bool = False  # never, but the published JSON has it
    estimated: bool = False


@dataclass(frozen=True)
class Variant:
    """Our policy with other voters or another caution."""

    name: str
    cost: float
    savings_rate: float
    capture: float | None
    caution: float | None = None
    forecast_error: float | None = None  # absolute error as a share of what happened
    level_error: float | None = None  # the same, of the hours for which each level is in use
    rank: int | None = None  # among the predictors, from 1 for the best


@dataclass(frozen=True)
class RangeCheck:
    """What would have been advised on a past date, and what it then saved over its term."""

    date: pd.Timestamp
    total_commitment: float
    expected_saving: float
    saving_range: SavingRange
    real_saving: float

    @property
    def side(self) -> str:
        """Where the real saving fell: below, within or above the stated range."""
        slack = SAME_AMOUNT * self.total_commitment
        if self.real_saving < self.saving_range.low - slack:
            return "below"
        if self.real_saving > self.saving_range.high + slack:
            return "above"
        return "within"


@dataclass(frozen=True)
class Backtest(Tabular):
    """What each policy would have cost on the user's own log."""

    tables = ("policies", "predictors", "cautions", "ranges")

    start: pd.Timestamp
    end: pd.Timestamp
    currency: str
    verdict: str
    policies: tuple[PolicyResult, ...]
    predictors: tuple[Variant, ...]
    cautions: tuple[Variant, ...]
    notes: tuple[str, ...]
    series: Mapping[str, pd.DataFrame]  # for charts: demand, cost and forecasts, by date
    provenance: Provenance
    ranges: tuple[RangeCheck, ...] = ()
    effects: tuple[str, ...] = ()  # whether adding each predictor to the vote would have helped
    notices: tuple[Notice, ...] = ()

    def policy(self, name: str) -> PolicyResult:
        """The result of the policy with this name."""
        return {policy.name: policy for policy in self.policies}[name]


def shares(cost: float, baseline: float, best: float | None) -> tuple[float, float | None]:
    """The savings rate, and the capture: the share of the possible saving that was made."""
    possible = 0 if best is None else baseline - best
    savings_rate = 1 - cost / baseline if baseline else 0.0
    capture = (baseline - cost) / possible if possible > NOISE * baseline else None
    return savings_rate, capture


def with_ranks(
    predictors: Sequence[Variant], error_of: Callable[[Variant], float | None]
) -> tuple[Variant, ...]:
    """The least error ranks first, and of equal errors the least cost."""
    ranked = sorted(predictors, key=lambda each: (error_of(each) or 0, each.cost))
    return tuple(replace(each, rank=ranked.index(each) + 1) for each in predictors)


def amount(money: float, whole_cost: float) -> str:
    """As text, with cents unless it is part of a large cost."""
    return f"{money:,.{0 if whole_cost > LARGE_COST else 2}f}"


def chosen_policies(wanted: Sequence[str], known: Sequence[str]) -> list[str]:
    """Those wanted, or all if none is, in the order of `known`."""
    if unknown := [name for name in wanted if name not in known]:
        raise AdvisorError(f"there is no policy {unknown[0]!r}", f"Use any of: {', '.join(known)}.")
    return [name for name in known if name in wanted or not wanted]


def verdict_of(baseline: PolicyResult, policies: Sequence[PolicyResult], currency: str) -> str:
    """One sentence on how we did, and on how many of the simple rules did better."""
    rules = [policy for policy in policies if policy.name not in (baseline.name, "advisor", "hindsight")]
    best = min(rules, key=lambda policy: policy.cost, default=None)
    ours = next((policy for policy in policies if policy.name == "advisor"), best or policies[-1])
    saved = baseline.cost - ours.cost
    text = (
        f"Following {ours.name.replace('advisor', 'Advisor')} would have {'saved' if saved >= 0 else 'lost'} "
        f"{amount(abs(saved), baseline.cost)} {currency} ({abs(ours.savings_rate):.1%}) "
        f"against {baseline.name}"
    )
    if ours.estimated:
        text += ", at estimated prices"
    if best is None or best is ours:
        return f"{text}."
    ahead = sum(rule.cost < ours.cost - SAME_AMOUNT * baseline.cost for rule in rules)
    if not ahead:
        return f"{text}, and no simple rule did better."
    which = f"{best.name}{', the best,' if ahead > 1 else ''}"
    return (
        f"{text}; {ahead} of {counted(len(rules), 'simple rule')} beat it on this log: {which} saved "
        f"{best.savings_rate:.1%}."
    )
