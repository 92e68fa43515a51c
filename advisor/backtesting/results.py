"""What a backtest says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.advice.results import SavingRange
from advisor.arrays import NOISE
from advisor.errors import AdvisorError
from advisor.frames import Tabular
from advisor.notices import Notice
from advisor.provenance import Provenance

#: Amounts that differ by less than this share of the whole differ only by the solver's tolerance.
SAME_AMOUNT = 1e-6
#: Above this cost, a verdict gives no cents.
LARGE_COST = 1000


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
    is_bound: bool = False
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


def chosen_policies(wanted: Sequence[str], known: Sequence[str]) -> list[str]:
    """Those wanted, or all if none is, in the order of `known`."""
    if unknown := [name for name in wanted if name not in known]:
        raise AdvisorError(f"there is no policy {unknown[0]!r}", f"Use any of: {', '.join(known)}.")
    return [name for name in known if name in wanted or not wanted]


def verdict_of(baseline: PolicyResult, policies: Sequence[PolicyResult], currency: str) -> str:
    """One sentence on how we did, which names any simple rule that did better."""
    rules = [policy for policy in policies if policy.name not in (baseline.name, "advisor", "hindsight")]
    best = min(rules, key=lambda policy: policy.cost, default=None)
    ours = next((policy for policy in policies if policy.name == "advisor"), best or policies[-1])
    saved = baseline.cost - ours.cost
    places = 0 if baseline.cost > LARGE_COST else 2
    text = (
        f"Following {ours.name.replace('advisor', 'Advisor')} would have {'saved' if saved >= 0 else 'lost'} "
        f"{abs(saved):,.{places}f} {currency} ({abs(ours.savings_rate):.1%}) against {baseline.name}"
    )
    if ours.estimated:
        text += ", at estimated prices"
    if best is None or best is ours:
        return f"{text}."
    if best.cost < ours.cost - SAME_AMOUNT * baseline.cost:
        return f"{text}; the simple rule {best.name} beat it on this log, saving {best.savings_rate:.1%}."
    return f"{text}, and no simple rule did better."
