"""The keywords of the Python functions, for editors and type checkers. `Options` checks their values."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypeAlias, TypedDict

from advisor.options import FilePath
from advisor.tables.opening import Source

Names: TypeAlias = str | Sequence[str]
File: TypeAlias = Source
Files: TypeAlias = File | Sequence[File]


class TextSettings(TypedDict, total=False):
    date_order: Literal["dmy", "mdy"] | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    timezone: str | None
    plugins: FilePath | Sequence[FilePath]
    currency: str | None


class ReadSettings(TextSettings, total=False):
    columns: Mapping[str, str]
    period_hours: float | None
    provider: str | None
    region: str | None
    overlap: Literal["once", "add"]
    exclude_skus: Names
    exclude_accounts: Names
    accounts: Names
    services: Names
    engine: Literal["duckdb", "spark"]
    spark_master: str
    today: date | str | None
    no_cache: bool


class PriceSettings(ReadSettings, total=False):
    prices: File | None
    commitments: Files
    size_groups: File | None
    discount: float
    on_demand_discount: float


class PortfolioSettings(PriceSettings, total=False):
    by: str | None
    allocate: Literal["billed", "spread", "pooled"]
    against: FilePath | None


class RuleSettings(TypedDict, total=False):
    predictors: Any  # names or predictor objects: one, or a list
    caution: float | Literal["auto"] | None
    algorithm: Literal["deterministic", "randomized"]
    seed: int


class PlanSettings(PriceSettings, RuleSettings, total=False):
    sharing: File | Mapping[str, str] | None
    schedule: FilePath | None
    max_term: int | None
    max_upfront: float | None
    max_commitment: float | None
    max_coverage: float | None
    withstand: float | None
    payments: Names
    kinds: Names
    cost_of_capital: float | None
    warmup_days: int | None
    review_days: int
    policies: Names
    with_backtest: bool
    with_charts: bool


class ViewingSettings(TextSettings, RuleSettings, total=False):
    profile: str | None
    policies: Names
