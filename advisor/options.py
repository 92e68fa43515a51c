"""Every option, in the sets that the stages of a run need and that the commands take."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from numbers import Integral
from os import PathLike
from typing import Any, Literal

from advisor.contracts import check_apart, checked_contract, parse_contract
from advisor.errors import AdvisorError
from advisor.settings import Settings, setting

FilePath = str | PathLike[str]
SHARING_WORDS = ("all", "none")
SPLITS = ("provider", "account", "service", "region")
#: A common cost of capital, in percent a year. It chooses how to pay, and is charged to no figure.
USUAL_HURDLE = 8.0
#: In dollars or euros, about the half hour that it takes an engineer to check a purchase and to make it.
USUAL_FLOOR = 50.0
#: A plan is for twelve months, so it has room for as many monthly steps.
LONGEST_LADDER = 12
#: Each takes as much memory as the plan's own futures, and a meeting can compare no more than this.
MOST_SCENARIOS = 12
QUOTA_NAMES = ("ec2", "rds")
#: A schedule's statements have one of these, which a file's name has not.
_STATEMENT_MARKS = re.compile(
    r"\n|% ?((from|on|in|by|until) |(a |per )?month)|(^| )(ends|retires|stops|moves? to) ", re.I
)

PIPELINES = "Pipelines and large bills"
#: The headings of a command's help, after that of the common options.
HEADINGS = ("Limits", "Prices", "Forecasts", "Accounts", "Reading", PIPELINES, "Viewing logs")
_limit, _price, _forecast, _account, _reading, _pipeline, _viewing = (
    partial(setting, heading=heading) for heading in HEADINGS
)
_PERCENT: dict[str, Any] = {"metavar": "PERCENT", "within": (0, 100)}
_DISCOUNT: dict[str, Any] = {"default": 0.0, "metavar": "PERCENT", "within": (0, 99)}
_AMOUNT: dict[str, Any] = {"metavar": "AMOUNT", "within": (0, math.inf)}
_MINUTE_TO_YEAR = (1 / 60, 366 * 24)
_POSITIVE = (1, math.inf)


class Statements(str):
    """A schedule's own text, which is never taken for the name of a file."""


def is_statements(source: object) -> bool:
    """Whether a schedule or a scenario is given as its text, and not as a file."""
    if isinstance(source, Statements):
        return True
    return isinstance(source, str) and bool(_STATEMENT_MARKS.search(source)) and not os.path.exists(source)


def _caution(value: float | str) -> float | str:
    with suppress(ValueError):
        if value == "auto" or 0 <= float(value) <= 1:
            return value if value == "auto" else float(value)
    fix = "Give a number from 0 (trust the forecast) to 1 (trust it least), or auto."
    raise AdvisorError(f"--caution is {value}", fix)


def _split(value: str) -> str:
    kind, _, key = (part.strip() for part in value.partition(":"))
    if kind.lower() in SPLITS and not key:
        return kind.lower()
    if kind.lower() == "tag" and key:
        return f"tag:{key}"
    raise AdvisorError(f"--by is {value!r}", f"Use {', '.join(SPLITS)} or tag:KEY.")


def _quotas(values: Mapping[str, Any]) -> dict[str, int]:
    for name, count in values.items():
        if str(name).lower() not in QUOTA_NAMES or not re.fullmatch(r"[0-9]{1,9}", str(count).strip()):
            raise AdvisorError(
                f"--quota is {name}={count}", "Write ec2=COUNT or rds=COUNT, as a whole number."
            )
    return {name.lower(): int(count) for name, count in values.items()}


def _exchange_rates(values: Mapping[str, Any]) -> dict[str, float]:
    for code, rate in values.items():
        is_number = re.fullmatch(r"[0-9]{0,9}\.?[0-9]+(e-[0-9]{1,2})?", str(rate).strip()) and float(rate) > 0
        if not (is_number and re.fullmatch("[A-Za-z]{3}", str(code))):
            fix = "Write a currency's three letters and a rate above 0, with a point, such as EUR=1.08."
            raise AdvisorError(f"--exchange-rate is {code}={rate}", fix)
    return {code.upper(): float(rate) for code, rate in values.items()}


def _account_id(value: object) -> str:
    if not isinstance(value, str | Integral):
        raise TypeError(f"an account's id must be str or int, not {type(value).__name__}")
    return str(value)


def _day(value: date | str) -> date:
    try:
        return value.date() if isinstance(value, datetime) else date.fromisoformat(str(value).strip())
    except ValueError:
        raise AdvisorError(f"--today is {value!r}", "Write the date as 2026-12-24.") from None


class Spelling(Settings):
    """How a file's text is read."""

    date_order: Literal["dmy", "mdy"] | None = _reading("Whether 03/04/2026 has the day or the month first.")
    decimal: Literal[".", ","] | None = _reading("The decimal mark, when 1,234 could be either.")
    encoding: str | None = _reading(
        "The text encoding, if not UTF-8, UTF-16 or Windows-1252.", metavar="NAME"
    )
    timezone: str | None = _reading(
        "The zone of a log's times that have no offset.  [default: UTC]", metavar="NAME"
    )
    run_date_order: Literal["dmy", "mdy"] | None = setting()  # as the run's usage shows it. Advisor sets it


class Denomination(Spelling):
    """The currency that counts, for a file that has prices."""

    currency: str | None = _price(
        "The currency of the totals. Usage in another is left out, unless it has an exchange rate.",
        metavar="CODE",
    )
    exchange_rates: Mapping[str, Any] = _price(
        "What one unit of another currency is in that of the totals, such as EUR=1.08. Repeatable.",
        {},
        flag="--exchange-rate",
        metavar="CODE=RATE",
        parse=_exchange_rates,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.exchange_rates and not self.currency:
            fix = "Add --currency CODE, such as --currency USD --exchange-rate EUR=1.08."
            raise AdvisorError("--exchange-rate has no currency to convert into", fix)
        if self.currency and self.exchange_rates.get(self.currency.upper(), 1) != 1:
            fix = "Give a rate for each other currency."
            raise AdvisorError(
                f"--exchange-rate is for {self.currency.upper()}, which the totals are in", fix
            )

    def rate_of(self, code: str) -> float | None:
        """What one unit of a currency is in that of the totals. None if the user has not said."""
        is_own = code.upper() in ("", (self.currency or "").upper())
        return 1.0 if is_own else self.exchange_rates.get(code.upper())


class Selecting(Denomination):
    """What the rows of usage mean, which of them count, and what scans them."""

    columns: Mapping[str, str] = _reading(
        "Which column is the timestamp, sku, quantity, hours, region, state and so on.",
        {},
        flag="--column",
        metavar="MEANING=NAME",
    )
    period_hours: float | None = _reading(
        "How many hours each row of a log stands for.", within=_MINUTE_TO_YEAR
    )
    provider: str | None = _reading("The provider of rows that name none.", metavar="NAME")
    region: str | None = _reading("The region of rows that name none.", metavar="NAME")
    overlap: Literal["once", "add"] = _reading(
        "Count usage that two files share once (the default), or add it.", "once"
    )
    exclude_skus: Sequence[str] = _reading(
        "Leave out a SKU, family, service or provider, such as 'p4d.*', m5, rds or aws.", metavar="NAME"
    )
    accounts: Sequence[Any] = _account(
        "Keep to this account, subscription or project.", metavar="ID", parse=_account_id
    )
    exclude_accounts: Sequence[Any] = _account(
        "Leave out an account, subscription or project.", metavar="ID", parse=_account_id
    )
    services: Sequence[str] = _limit("Only this service, such as vm, rds or fargate.", metavar="NAME")
    engine: Literal["duckdb", "spark"] = _pipeline("What scans a bill.  [default: duckdb]", "duckdb")
    spark_master: str = _pipeline("The Spark cluster.  [default: this machine]", "local[*]", metavar="URL")

    @property
    def leaves_usage_out(self) -> bool:
        """Whether any filter keeps part of the bill out of the demand."""
        return bool(self.accounts or self.exclude_accounts or self.exclude_skus or self.services)


class SharingOptions(Settings):
    """Which accounts share commitments: all, none, a file, or each account's group."""

    sharing: FilePath | Mapping[str, str] | None = _account(
        "Which accounts share commitments. FILE has the columns account and group.  [default: what the "
        "bill shows]",
        metavar="all|none|FILE",
    )

    @property
    def sharing_word(self) -> str:
        """all or none, if `sharing` is one of them."""
        word = self.sharing.lower() if isinstance(self.sharing, str) else ""
        return word if word in SHARING_WORDS else ""

    @property
    def sharing_groups(self) -> Mapping[str, str] | None:
        """Each account's group, if `sharing` gives them itself."""
        return self.sharing if isinstance(self.sharing, Mapping) else None


class Splitting(Settings):
    """What the past, or a budget, is split by."""

    by: str | None = setting(
        "Split the figures into groups.",
        metavar="provider|account|service|region|tag:KEY",
        parse=_split,
    )

    @property
    def tag_key(self) -> str:
        """The key of the tag that `by` names, if it names one."""
        return (self.by or "").partition(":")[2].strip()


class Scanning(SharingOptions, Selecting, Splitting):
    """All that the scan of one file may depend on, and so the key under which it is kept."""


class Pricing(Denomination):
    """The user's own prices and discounts."""

    prices: FilePath | None = setting(
        "Your own price file. It replaces built-in prices for the SKUs it matches."
    )
    discount: float = _price(
        "A negotiated discount on all prices, in place of any that the bill shows.", **_DISCOUNT
    )
    on_demand_discount: float = _price("A negotiated discount on on-demand prices alone.", **_DISCOUNT)
    size_groups: FilePath | None = _price("Microsoft's CSV of Azure instance size flexibility ratios.")

    @property
    def states_discount(self) -> bool:
        """Whether the user gives a discount, which takes the place of any that the bill shows."""
        return bool(self.discount or self.on_demand_discount)


class Limits(Settings):
    """What may be bought."""

    max_term: int | None = _limit("The longest term to consider.", metavar="MONTHS", within=_POSITIVE)
    max_upfront: float | None = _limit("The most to pay upfront, over all purchases.", **_AMOUNT)
    max_commitment: float | None = _limit(
        "The most to commit to, over all purchases and their terms.", **_AMOUNT
    )
    withstand: float | None = _limit(
        "Buy only what loses no money if all usage falls by this much tomorrow.", **_PERCENT
    )
    max_coverage: float | None = _limit(
        "The most of today's on-demand cost that held and new commitments may cover.", **_PERCENT
    )
    payments: Sequence[Literal["no-upfront", "partial-upfront", "all-upfront"]] = _limit(
        "Only this payment option."
    )
    kinds: Sequence[Literal["reserved", "savings-plan", "standard", "convertible", "compute", "family"]] = (
        _limit("Only this kind of plan.")
    )
    min_saving: float = _limit(
        f"The least that a purchase must save over its term to be advised.  [default: {USUAL_FLOOR:g}]",
        USUAL_FLOOR,
        **_AMOUNT,
    )
    quotas: Mapping[str, Any] = _limit(
        "A quota on reservations in a region that AWS has raised for you.  [default: ec2=20 a month, and "
        "rds=40 in all]",
        {},
        flag="--quota",
        metavar="ec2|rds=COUNT",
        parse=_quotas,
    )
    cost_of_capital: float | None = _price(
        "What money paid upfront costs you a year. Savings are then net of it, and 0 prepays wherever "
        "that is cheaper.  [default: prepay only where it returns over 8, and show plain money]",
        **_PERCENT,
    )

    @property
    def prepay_hurdle(self) -> float:
        """The yearly percentage that an upfront payment must return."""
        return USUAL_HURDLE if self.cost_of_capital is None else self.cost_of_capital


class Voting(Settings):
    """Who forecasts, and how far they are trusted."""

    caution: float | str | None = _forecast(
        "How long to see a machine running before trusting a forecast that it will keep running. 0 "
        "buys on the forecast alone; 1 waits longest; auto follows how well past forecasts did.  [default: "
        "ten days or so, and a young or unsteady workload is bought in steps]",
        metavar="0..1|auto",
        parse=_caution,
    )
    predictors: Sequence[Any] = _forecast("A predictor from `advisor plugins`. Several vote.", metavar="NAME")
    algorithm: Literal["deterministic", "randomized"] = _forecast(
        "Whether the wait before buying is fixed (the default) or drawn at random.", "deterministic"
    )
    seed: int = _forecast("The seed for the randomized algorithm.", 0)


class Replaying(Settings):
    """When a backtest reviews, and which policies it replays."""

    warmup_days: int | None = setting(
        "Days that are history only.  [default: 56, or fewer for a short log]", within=_POSITIVE
    )
    review_days: int = setting("Days between reviews.  [default: 7]", 7, within=_POSITIVE)
    policies: Sequence[str] = setting(
        "Replay only this policy, such as advisor, and no variants.", flag="--policy", metavar="NAME"
    )


class ViewingOptions(Settings):
    """What makes the usage a viewing log."""

    stores: FilePath | None = _viewing("Episode and season prices. With this, USAGE is a viewing log.")
    profile: str | None = _viewing("Whose viewing to read from a Netflix export.", metavar="NAME")


class UsageOptions(Selecting):
    """The options of `usage`, which every command that reads usage has too."""

    no_cache: bool = setting("Neither use earlier scans of the files, nor keep these.", False)
    today: date | str | None = _pipeline(
        "The day on which sales, and the age of the log and of prices, are judged.  [default: today]",
        metavar="DATE",
        parse=_day,
    )
    plugins: Sequence[FilePath] = _forecast("Load a plugin from a Python file.")

    @property
    def current_day(self) -> date:
        """The day against which the age of a log and of prices is judged."""
        return date.today() if self.today is None else _day(self.today)


class StudyOptions(Pricing, UsageOptions):
    """The options of every command that prices usage and what is held."""

    commitments: Sequence[FilePath] = setting(
        "Reservations and savings plans that you hold: CSV, or a provider's own list.", flag="--commitments"
    )


class Comparing(Settings):
    """Earlier advice."""

    against: FilePath | None = setting("The JSON of an earlier recommend, to compare with.")


class Contracting(Settings):
    """Promises to spend."""

    contracts: Sequence[str] = _limit(
        "A promise to spend, such as an EDP or a MACC. END is its last day, and SPENT is what counted before "
        "the bill begins.",
        metavar="PROVIDER:AMOUNT:START:END[:SPENT]",
        parse=checked_contract,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_apart(list(map(parse_contract, self.contracts)))


class PortfolioOptions(Contracting, StudyOptions, Comparing, Splitting):
    """The options of `portfolio`."""

    allocate: Literal["billed", "spread", "pooled"] = setting(
        "Unused money stays with its owner (the default) or is spread over those who used the commitment; "
        "or all is pooled, so that every group gets the same rate.",
        "billed",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.by is None and self.allocate != "billed":
            raise AdvisorError("--allocate has no groups to allocate to", "Add --by, such as --by account.")


class PlanOptions(Voting, Limits, SharingOptions, StudyOptions):
    """The options of `whatif`, which every command that plans purchases has too."""

    schedule: FilePath | None = _forecast(
        "What you know is coming: lines like 'account 123456789012 ends 2027-06-30', or a file of them."
    )
    without_actions: bool = _limit("Take no free action, and buy for what is held as it is.", False)
    declined: Sequence[str] = _limit(
        "Take no free action on this commitment, named by its id or as the advice words it.",
        flag="--decline",
        metavar="COMMITMENT",
    )


class Editing(Settings):
    """A plan of the user's own, and the steps in which a plan is bought."""

    plan: FilePath | None = setting(
        "Weigh these purchases in place of the advice: its CSV or JSON, as you have edited it."
    )
    fill: bool = setting("Keep the lines of --plan, and choose the rest.", False)
    ladder: int = _limit(
        "Spread today's purchases over this many monthly steps, so that they do not all end on one day.",
        1,
        metavar="MONTHS",
        within=(1, LONGEST_LADDER),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.fill and self.plan is None:
            raise AdvisorError("--fill has no plan to fill", "Give one with --plan FILE.")


class BudgetOptions(Editing, Contracting, PlanOptions, Splitting):
    """The options of `budget`."""


class ServeOptions(Editing, Contracting, PlanOptions, Comparing):
    """The options of `serve`."""

    scenarios: Sequence[FilePath] = _forecast(
        "A schedule that the advice does not know of. The same plan is weighed under it too."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.scenarios) > MOST_SCENARIOS:
            raise AdvisorError(
                f"there are {len(self.scenarios)} scenarios", f"Give at most {MOST_SCENARIOS}."
            )


class RecommendOptions(ViewingOptions, ServeOptions):
    """The options of `recommend`."""

    with_backtest: bool = setting(
        "Also replay the advice on this log, and give the verdict.", False, flag="--backtest"
    )
    with_charts: bool = setting(default=True)


class BacktestOptions(ViewingOptions, Replaying, PlanOptions):
    """The options of `backtest`."""


class Options(RecommendOptions, BudgetOptions, BacktestOptions, PortfolioOptions, Scanning):
    """Every option of a run. `docs/commands.md` describes each."""

    def changed(self) -> dict[str, Any]:
        """The settings that differ from the defaults, as plain JSON values. Those that only save time are
        left out."""
        default = Options(
            no_cache=self.no_cache, with_charts=self.with_charts, run_date_order=self.run_date_order
        )
        values = {name: _plain(value) for name, value in vars(self).items()}
        return {name: value for name, value in values.items() if value != _plain(getattr(default, name))}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, str | int | float | dict):
        return value
    if isinstance(value, PathLike | date):
        return str(value)
    name = getattr(value, "name", None)
    return name if isinstance(name, str) else type(value).__name__


def flag_of(name: str) -> str:
    """The command-line option that sets this field."""
    return Options.declared()[name].flag
