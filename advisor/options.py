"""Every setting of `recommend`, `backtest` and `what_if`. Each is a command-line option of the same name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from os import PathLike
from typing import Any

from advisor.errors import AdvisorError

FilePath = str | PathLike[str]
PAYMENTS = ("no-upfront", "partial-upfront", "all-upfront")
KINDS = ("reserved", "savings-plan", "standard", "convertible", "compute", "family")
SHARING_WORDS = ("all", "none")
SPLITS = ("account", "service", "region")
ALLOCATIONS = ("billed", "spread", "pooled")
#: A common cost of capital, in percent a year. It chooses how to pay, and is charged to no figure.
USUAL_HURDLE = 8.0
_CHOICES = {
    "algorithm": ("deterministic", "randomized"),
    "allocate": ALLOCATIONS,
    "date_order": (None, "dmy", "mdy"),
    "decimal": (None, ".", ","),
    "engine": ("duckdb", "spark"),
    "overlap": ("once", "add"),
}
_RANGES = {
    "discount": (0, 99),
    "on_demand_discount": (0, 99),
    "cost_of_capital": (0, 100),
    "max_upfront": (0, math.inf),
    "max_commitment": (0, math.inf),
    "withstand": (0, 100),
    "max_coverage": (0, 100),
    "max_term": (1, math.inf),
    "period_hours": (1 / 60, 366 * 24),  # from a minute to a leap year
    "warmup_days": (1, math.inf),
    "review_days": (1, math.inf),
}
_LISTS = (
    "predictors",
    "plugins",
    "commitments",
    "payments",
    "kinds",
    "exclude_skus",
    "exclude_accounts",
    "policies",
    "services",
    "accounts",
)
#: The options that are not spelt as their fields: most are given once for each item of a list.
_FLAGS = {
    "accounts": "--account",
    "columns": "--column",
    "exclude_accounts": "--exclude-account",
    "exclude_skus": "--exclude-sku",
    "kinds": "--kind",
    "payments": "--payment",
    "plugins": "--plugin",
    "policies": "--policy",
    "predictors": "--predictor",
    "services": "--service",
    "with_backtest": "--backtest",
}


@dataclass(frozen=True)
class Options:
    """How to read, price, forecast and limit. `docs/commands.md` describes each field, under its option."""

    # Reading
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    period_hours: float | None = None
    provider: str | None = None
    region: str | None = None
    overlap: str = "once"
    exclude_skus: Sequence[str] = ()
    exclude_accounts: Sequence[str] = ()
    engine: str = "duckdb"
    spark_master: str = "local[*]"
    # Prices and holdings
    prices: FilePath | None = None
    commitments: Sequence[FilePath] = ()
    size_groups: FilePath | None = None
    currency: str | None = None
    discount: float = 0.0
    on_demand_discount: float = 0.0
    # Forecast and rule
    predictors: Sequence[Any] = ()  # names, or predictor objects
    plugins: Sequence[FilePath] = ()
    schedule: FilePath | None = None
    caution: float | str | None = None
    algorithm: str = "deterministic"
    seed: int = 0
    # Limits
    max_term: int | None = None
    max_upfront: float | None = None
    max_commitment: float | None = None
    payments: Sequence[str] = ()
    kinds: Sequence[str] = ()
    cost_of_capital: float | None = None
    # Backtest
    warmup_days: int | None = None
    review_days: int = 7
    # Streaming
    stores: FilePath | None = None
    profile: str | None = None
    # Fields are only ever added at the end, as callers may give them by position.
    withstand: float | None = None
    max_coverage: float | None = None
    policies: Sequence[str] = ()
    services: Sequence[str] = ()
    with_backtest: bool = False
    today: date | str | None = None
    accounts: Sequence[str] = ()
    sharing: FilePath | Mapping[str, str] | None = None  # all, none, a file, or each account's group
    by: str | None = None
    allocate: str = "billed"
    against: FilePath | None = None
    no_cache: bool = False
    with_charts: bool = True  # if not, a recommendation lacks `by_amount`, which only its page draws

    @property
    def tag_key(self) -> str:
        """That of `by`, if it names a tag."""
        return (self.by or "").partition(":")[2].strip()

    @property
    def sharing_word(self) -> str:
        """all or none, if `sharing` is one of them."""
        word = self.sharing.lower() if isinstance(self.sharing, str) else ""
        return word if word in SHARING_WORDS else ""

    @property
    def sharing_groups(self) -> Mapping[str, str] | None:
        """Each account's group, if `sharing` gives them itself."""
        return self.sharing if isinstance(self.sharing, Mapping) else None

    @property
    def leaves_usage_out(self) -> bool:
        """Whether any filter keeps part of the bill out of the demand."""
        return bool(self.accounts or self.exclude_accounts or self.exclude_skus or self.services)

    @property
    def current_day(self) -> date:
        """The day against which the age of a log and of prices is judged."""
        return date.today() if self.today is None else _day(self.today)

    @property
    def prepay_hurdle(self) -> float:
        """The yearly percentage that an upfront payment must return."""
        return USUAL_HURDLE if self.cost_of_capital is None else self.cost_of_capital

    @property
    def states_discount(self) -> bool:
        """Whether the user gives a discount, which takes the place of any that the bill shows."""
        return bool(self.discount or self.on_demand_discount)

    def __post_init__(self) -> None:
        for name in _LISTS:
            object.__setattr__(self, name, _listed(getattr(self, name)))
        self._check_choices()
        self._check_ranges()
        if self.caution not in (None, "auto"):
            object.__setattr__(self, "caution", _caution(self.caution))
        if self.today is not None:
            object.__setattr__(self, "today", _day(self.today))
        if self.by is not None:
            object.__setattr__(self, "by", _split(self.by))
        elif self.allocate != "billed":
            raise AdvisorError("--allocate has no groups to allocate to", "Add --by, such as --by account.")
        object.__setattr__(self, "accounts", tuple(map(str, self.accounts)))

    def _check_choices(self) -> None:
        checks = [(name, getattr(self, name), allowed) for name, allowed in _CHOICES.items()]
        checks += [("payments", payment, PAYMENTS) for payment in self.payments]
        checks += [("kinds", kind, KINDS) for kind in self.kinds]
        for name, value, allowed in checks:
            if value not in allowed:
                fix = f"Use one of: {', '.join(filter(None, allowed))}."
                raise AdvisorError(f"{flag_of(name)} is {value!r}", fix)

    def _check_ranges(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                wanted = f"{low} or more" if math.isinf(high) else f"from {low} to {high}"
                raise AdvisorError(f"{flag_of(name)} is {value}", f"Give a number {wanted}.")

    def changed(self) -> dict[str, Any]:
        """The settings that differ from the defaults, as plain JSON values. Those that only save time are
        left out."""
        default = Options(no_cache=self.no_cache, with_charts=self.with_charts)
        values = {f.name: _plain(getattr(self, f.name)) for f in fields(self)}
        return {name: value for name, value in values.items() if value != _plain(getattr(default, name))}


def flag_of(name: str) -> str:
    """The command-line option that sets this field."""
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def _listed(value: Any) -> tuple[Any, ...]:
    if isinstance(value, list | tuple):
        return tuple(value)
    return () if value is None else (value,)


def _caution(value: Any) -> float:
    try:
        if 0 <= float(value) <= 1:
            return float(value)
    except ValueError:
        pass
    raise AdvisorError(
        f"--caution is {value}", "Give a number from 0 (trust the forecast) to 1 (trust it least), or auto."
    )


def _split(value: str) -> str:
    kind, _, key = (part.strip() for part in value.partition(":"))
    if kind.lower() in SPLITS and not key:
        return kind.lower()
    if kind.lower() == "tag" and key:
        return f"tag:{key}"
    raise AdvisorError(f"--by is {value!r}", f"Use {', '.join(SPLITS)} or tag:KEY.")


def _day(value: date | str) -> date:
    try:
        return value.date() if isinstance(value, datetime) else date.fromisoformat(str(value).strip())
    except ValueError:
        raise AdvisorError(f"--today is {value!r}", "Write the date as 2026-12-24.") from None


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float | dict):
        return value
    if isinstance(value, PathLike | date):
        return str(value)
    name = getattr(value, "name", None)
    return name if isinstance(name, str) else type(value).__name__
