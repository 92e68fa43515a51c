"""What a backtest says."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.provenance import Provenance


@dataclass(frozen=True)
class PolicyResult:
    """Shares are None where they have no meaning."""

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
class Backtest:
    start: pd.Timestamp
    end: pd.Timestamp
    currency: str
    verdict: str
    policies: tuple[PolicyResult, ...]
    predictors: tuple[Variant, ...]
    cautions: tuple[Variant, ...]
    notes: tuple[str, ...]
    series: Mapping[str, pd.DataFrame]  # for charts: demand, cost and forecasts, by date
    warnings: tuple[str, ...]
    provenance: Provenance

    def policy(self, name: str) -> PolicyResult:
        return {policy.name: policy for policy in self.policies}[name]


def shares(cost: float, baseline: float, best: float) -> tuple[float, float | None]:
    """The savings rate, and the capture: the share of the possible saving that was made."""
    possible = baseline - best
    capture = (baseline - cost) / possible if possible > 1e-9 * baseline else None
    return 1 - cost / baseline if baseline else 0.0, capture


def verdict_of(policies: tuple[PolicyResult, ...], currency: str) -> str:
    """One sentence on how we did, which names any simple rule that did better."""
    baseline = policies[0]
    ours = next(policy for policy in policies if policy.name == "advisor")
    rules = [policy for policy in policies[1:] if policy.name not in ("advisor", "hindsight")]
    saved = baseline.cost - ours.cost
    best = min(rules, key=lambda policy: policy.cost)
    text = (
        f"Following Advisor would have {'saved' if saved >= 0 else 'lost'} "
        f"{abs(saved):,.{0 if baseline.cost > 1000 else 2}f} {currency} "
        f"({abs(ours.savings_rate):.1%}) against {baseline.name}{', at estimated prices' * ours.estimated}"
    )
    if best.cost < ours.cost - 1e-6 * baseline.cost:
        return f"{text}; the simple rule {best.name} beat it on this log, saving {best.savings_rate:.1%}."
    return f"{text}, and no simple rule did better."
