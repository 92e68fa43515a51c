"""One table's records in compact form, ready to be compared with other tables' and added up."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from advisor.arrays import Floats, in_blocks, looked_up
from advisor.errors import AdvisorError
from advisor.options import Scanning
from advisor.periods import DAY_SECONDS, HOUR_SECONDS
from advisor.tables import Table
from advisor.tables.table import recode
from advisor.usage.accounts import account_ids, account_key
from advisor.usage.charges.of_records import WHOSE, of_commitment_rows, of_hours
from advisor.usage.charges.rows import DATES, USAGE, by_day, complete, joined, no_rows
from advisor.usage.limits import MAX_MACHINE_TYPES
from advisor.usage.money import COLUMNS as MONEY_COLUMNS
from advisor.usage.money import COVERABLE, WEIGHED, no_money
from advisor.usage.money import TEXTS as MONEY_TEXTS
from advisor.usage.naming import machine_in
from advisor.usage.records import (
    COVERAGES,
    DEMAND,
    NOT_RUNNING,
    OTHER_USAGE,
    Contents,
    distinct,
    is_among,
    text_of,
)
from advisor.usage.stretches import stretches_of
from advisor_pricing import Machine, Plan
from advisor_pricing.families import provider_of
from advisor_pricing.plans import PARTS, YOUR_BILL
from advisor_pricing.selectors import selects
from advisor_pricing.skus import canonical


class Register:
    """Numbers the machine types and the sharers of one file or of all, and fills in what is left unsaid."""

    def __init__(self, options: Scanning) -> None:
        self.options = options
        self.machines: list[Machine] = []
        self.assumed: set[str] = set()
        #: The machine types whose system no file gives.
        self.assumed_linux: set[Machine] = set()
        self._numbers: dict[Machine, int] = {}
        #: The number of each payer and, if accounts are kept apart, account that the hours are from.
        self.sharers: dict[tuple[str, str], int] = {("", ""): 0}

    def number(self, written: Machine, has_os: bool) -> int:
        """Of a machine type as a file wrote it. `has_os` says that an empty system is to stay empty."""
        provider = written.provider or self.options.provider or provider_of(written.sku)
        os = written.os or ("linux" if provider and written.service == "vm" and not has_os else "")
        if provider and not (written.provider or self.options.provider):
            self.assumed.add("the provider is taken from each SKU's name")
        region = written.region or self.options.region or ""
        machine = canonical(written._replace(provider=provider, region=region, os=os))
        if os != written.os:
            self.assumed.add("the OS is taken to be Linux")
            self.assumed_linux.add(machine)
        return self.enter(machine)

    def enter(self, machine: Machine) -> int:
        """The number of a machine type in its one spelling, which is new if it has not been seen."""
        # Case is all that tells SKUs of no known provider apart, as in "Web" and "WEB", so it is ignored too.
        number = self._numbers.setdefault(machine._replace(sku=machine.sku.casefold()), len(self.machines))
        if number == len(self.machines):
            self.machines.append(machine)
        return number


@dataclass
class Part:
    """One table's hours, prices and charges, with machine types as numbers of a `Register`."""

    name: str
    is_bill: bool
    #: machine, sharer, coverage, hour, span, hours, rows; first_id and last_id if known; and, where rows are
    #: longer than an hour, the share that is `averaged`: a mean over machines that are not named
    cells: pd.DataFrame
    first: int | None  # hours since 1970
    last: int | None
    left_out: Counter[str]
    period_hours: int = 0  # of the bill, when the part is an hourly log written from one
    list_prices: dict[int, Plan] = field(default_factory=dict)
    plan_rates: dict[int, float] = field(default_factory=dict)
    paid_prices: dict[int, Plan] = field(default_factory=dict)
    currencies: set[tuple[int, str]] = field(default_factory=set)
    billed: dict[int, tuple[float, float, str]] = field(default_factory=dict)
    money: pd.DataFrame = field(default_factory=no_money)
    #: Cells that move hours within a day, with the hour at which that `day` begins.
    shapes: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: The hours that it covers, as first and last. A bill has several if it is blank for a week.
    stretches: list[tuple[int, int]] = field(default_factory=list)
    #: Of a warehouse's result, to tell whether it is whole.
    tally: dict[str, int] = field(default_factory=dict)
    charges: pd.DataFrame = field(default_factory=no_rows)  # by day
    has_hours_charged: bool = False  # whether those have a row for all its demand
    shows_cover: bool = True  # whether it tells covered hours from others
    accounts: list[str] = field(default_factory=list)  # of its charges, by `account_key`
    excluded_accounts: list[str] = field(default_factory=list)  # that a log has, and that were left out


def _excluded_accounts(contents: Contents, table: Table, options: Scanning) -> list[str]:
    """Those of a log that the user leaves out. A bill's query has done that already."""
    if not (options.exclude_accounts or options.accounts) or contents.accounts_selected:
        return []
    accounts = _accounts(contents.records, table, "--account" if options.accounts else "--exclude-account")
    excluded = set(map(account_key, options.exclude_accounts))
    kept = set(map(account_key, options.accounts))
    keys = {account: account_key(account) for account in accounts.cat.categories}
    return [account for account, key in keys.items() if key in excluded or (kept and key not in kept)]


def _accounts(records: pd.DataFrame, table: Table, flag: str) -> pd.Series:
    if "account" not in records:
        raise AdvisorError(
            f"its hours have no account column for {flag}",
            "Give the bill itself, or a log with that column.",
            table.name,
        )
    return records["account"]


def _sharer_numbers(used: pd.DataFrame, contents: Contents, table: Table, register: Register) -> np.ndarray:
    columns = [text_of(used, "payer"), text_of(used, "sharer")]
    if register.options.sharing_groups is not None and not contents.accounts_selected:
        columns[1] = _accounts(used, table, "--sharing")
    which, sharers = distinct(columns)
    numbers = [register.sharers.setdefault((payer, who), len(register.sharers)) for payer, who in sharers]
    return looked_up(np.array(numbers, np.min_scalar_type(len(register.sharers))), which)


def _machine_numbers(
    records: pd.DataFrame, needs_no_os: pd.Series, register: Register, where: str
) -> np.ndarray:
    values = [False, True] if needs_no_os.any() else [False]
    flags = pd.Series(pd.Categorical.from_codes(needs_no_os.to_numpy(np.int8), values), copy=False)
    which, written = distinct([*(text_of(records, name) for name in PARTS), flags])
    if len(written) > MAX_MACHINE_TYPES:
        raise AdvisorError(
            f"there are {len(written):,} machine types, and the limit is {MAX_MACHINE_TYPES:,}",
            "Check that the sku column holds types, not instance ids.",
            where,
        )
    machines = (
        (machine_in(dict(zip(PARTS, row, strict=False)), lambda: where), bool(row[-1])) for row in written
    )
    return looked_up(np.array([register.number(*pair) for pair in machines], np.int32), which)


def _unwanted(used: pd.DataFrame, register: Register, options: Scanning) -> dict[str, pd.Series]:
    """By reason, the records of other machine types, services or currencies than the user chose."""
    masks = {}
    if options.exclude_skus:
        masks["excluded SKU"] = used["machine"].isin(
            [
                number
                for number, machine in enumerate(register.machines)
                if machine.sku and any(selects(name, machine) for name in options.exclude_skus)
            ]
        )
    if options.services:
        wanted = {machine_in({"service": name}, lambda: "--service").service for name in options.services}
        masks["excluded service"] = used["machine"].isin(
            [n for n, m in enumerate(register.machines) if m.service not in wanted]
        )
    if options.currency:
        currency = recode(text_of(used, "currency"), str.upper)
        is_priced = (used.reindex(columns=["list_price", "paid_price"]) > 0).any(axis=1)
        is_chosen = currency.isin([options.currency.upper(), *options.exchange_rates])
        masks["billed in another currency"] = ~is_chosen & (currency != "") & (is_priced | is_chosen.any())
    return masks


def latest(records: pd.DataFrame, column: str) -> pd.DataFrame:
    """Each machine type's most recent record with a positive value in the column."""
    if column not in records:
        return records.iloc[:0]
    known = records.filter(["machine", "start", "currency", column])[records[column] > 0]
    known = known[known["start"] == known.groupby("machine")["start"].transform("max")]
    return known.sort_values(column, kind="stable").drop_duplicates("machine", keep="last")


def _prices(used: pd.DataFrame, column: str) -> dict[int, Plan]:
    found = {}
    for row in latest(used, column).to_dict("records"):
        day = pd.Timestamp(row["start"], unit="s").date().isoformat()
        currency = row.get("currency") or "USD"
        plan = Plan("on-demand", "on_demand", hourly=row[column], as_of=day, source=YOUR_BILL)
        found[row["machine"]] = replace(plan, currency=currency.upper())
    return found


def _add_prices(part: Part, used: pd.DataFrame) -> None:
    part.list_prices = _prices(used, "list_price")
    part.paid_prices = _prices(used, "paid_price")
    part.plan_rates = {
        row["machine"]: row["plan_rate"] for row in latest(used, "plan_rate").to_dict("records")
    }
    if "currency" in used and (part.list_prices or part.paid_prices):
        pairs = used.loc[used["currency"] != "", ["machine", "currency"]].drop_duplicates()
        part.currencies = {(machine, currency.upper()) for machine, currency in pairs.itertuples(index=False)}
    if "cost" in used and part.is_bill:
        paid = used.filter(["machine", "currency", "hours", "cost"])
        paid = paid[(text_of(used, "coverage") == "on_demand") & (used["cost"] > 0)]
        totals = paid.groupby(["machine", text_of(paid, "currency")], observed=True)[["hours", "cost"]].sum()
        part.billed = {
            machine: (hours, cost, currency.upper())
            for (machine, currency), hours, cost in totals.itertuples()
        }


def _numbered_money(stated: pd.DataFrame, table: Table, register: Register) -> pd.DataFrame:
    """What the user leaves out is not weighed, but a commitment could cover it."""
    types = stated[list(PARTS)].astype("category")
    types["machine"] = _machine_numbers(types, types["sku"] == "", register, table.name)
    masks = _unwanted(types, register, register.options).values()
    is_excluded = np.any([stated["is_excluded"], *masks], axis=0)
    is_set_aside = is_excluded & (stated["group"] == WEIGHED) & ((types["sku"] != "") | stated["is_excluded"])
    money = stated.assign(
        machine=types["machine"].astype(np.int64),
        service=stated["title"],
        provider=stated["biller"],
        group=stated["group"].mask(is_set_aside, COVERABLE),
    )
    return money[list(MONEY_COLUMNS)].astype(dict.fromkeys(MONEY_TEXTS, object)).reset_index(drop=True)


def _with_ids(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    names = [name for name in ("account", "payer", "sharer") if name in rows]
    return rows.assign(**{name: account_ids(rows[name].astype("category"), table) for name in names})


def _with_dates(stated: pd.DataFrame, table: Table, usual_order: str | None) -> pd.DataFrame:
    """With the start and end of each commitment in seconds."""
    texts = pd.concat([text_of(stated, name).astype(object) for name in DATES]).fillna("").astype("category")
    seconds = table.dates(texts, by_row=False, usual_order=usual_order, are_days=True).seconds
    return stated.assign(**dict(zip(DATES, np.split(seconds, len(DATES)), strict=True)))


def _numbered_charges(stated: pd.DataFrame, table: Table, register: Register) -> pd.DataFrame:
    """What the user leaves out is only marked, as it still draws on commitments."""
    options = register.options
    stated = stated.astype({name: "category" for name in (*PARTS, "currency") if name in stated})
    has_no_type = (stated["sku"] == "") | (stated["role"] != USAGE)
    stated = stated.assign(machine=_machine_numbers(stated, has_no_type, register, table.name))
    rows = complete(stated)
    if "excluded service" in (unwanted := _unwanted(stated, register, options)):
        # A savings plan's own rows have no service, and follow the usage that it covers.
        unwanted["excluded service"] &= (stated["sku"] != "") | (stated["role"] == USAGE)
    is_excluded = np.any([rows["is_excluded"], *(mask.to_numpy() for mask in unwanted.values())], axis=0)
    return by_day(rows.assign(is_excluded=is_excluded))


def _charges(
    contents: Contents, used: pd.DataFrame, cells: pd.DataFrame, table: Table, register: Register
) -> tuple[pd.DataFrame, bool]:
    """The charges by day, and whether they have a row for all the demand."""
    stated = of_commitment_rows(contents.records) if contents.charges is None else contents.charges
    charges = no_rows()
    if len(stated):
        dated = _with_dates(_with_ids(stated, table).reset_index(drop=True), table, contents.usual_date_order)
        charges = _numbered_charges(dated, table, register)
    whose = {name: used[name] for name in WHOSE if name in used and (used[name] != "").any()}
    if whose and not contents.has_hours_charged:
        return joined([charges, of_hours(cells.assign(**whose))]), True
    return charges, contents.has_hours_charged


def _reach(records: pd.DataFrame, reasons: pd.Series) -> pd.DataFrame:
    """The start and end of each record that shows the file to cover that time."""
    periods = records[["start", "end"]]
    if (reasons != "").any():
        is_other_usage = (reasons == OTHER_USAGE) & (periods["end"] - periods["start"] <= DAY_SECONDS)
        periods = periods[is_among(reasons, ["", NOT_RUNNING, "excluded account"]) | is_other_usage]
    return periods


def _hour_of(start: Floats) -> Floats:
    return np.floor(start / HOUR_SECONDS)


def _span_of(start: Floats, end: Floats) -> Floats:
    return ((end - start) / HOUR_SECONDS).round().clip(min=1)


def _wanted(
    records: pd.DataFrame, rows: pd.Series, table: Table, register: Register, excluded: list[str]
) -> tuple[pd.DataFrame, Counter[str]]:
    """The records that count, with their machine types' numbers, and the rows of the others by reason."""
    reasons = text_of(records, "left_out")
    kept = reasons == ""
    by_reason = rows[~kept].groupby(reasons[~kept], observed=True).sum()
    left_out = Counter(table.skipped)
    left_out.update({str(reason): int(count) for reason, count in by_reason.items()})
    if excluded:
        is_excluded = is_among(records["account"], excluded)
        left_out["excluded account"] += int(rows[is_excluded & kept].sum())
        kept &= ~is_excluded
    used = records if kept.all() else records[kept]
    is_no_demand = is_among(text_of(used, "coverage"), COVERAGES[len(DEMAND) :])
    used = used.assign(machine=_machine_numbers(used, is_no_demand, register, table.name))
    for reason, mask in _unwanted(used, register, register.options).items():
        left_out[reason] += int(rows[used.index][mask[used.index]].sum())
        used = used[~mask[used.index]]
    return used, +left_out


def _cells(
    used: pd.DataFrame, rows: pd.Series, contents: Contents, table: Table, register: Register
) -> pd.DataFrame:
    coverage = text_of(used, "coverage")
    codes = np.array([COVERAGES.index(c) if c in COVERAGES else 0 for c in coverage.cat.categories], np.int8)
    columns = {
        "machine": used["machine"],
        "sharer": _sharer_numbers(used, contents, table, register),
        "coverage": looked_up(codes, coverage.cat.codes),
        "hour": in_blocks(_hour_of, used["start"], dtype=np.int32),
        "span": in_blocks(_span_of, used["start"], used["end"], dtype=np.int32),
        "hours": used["hours"],
        "rows": rows if len(used) == len(rows) else rows[used.index],
    }
    ids = {name: used[name] for name in ("first_id", "last_id") if name in used}
    period_hours = contents.period_hours
    if "averaged" in used and max(columns["span"].max(initial=0), period_hours) > 1:
        is_long = (columns["span"] > 1) | (period_hours > 1)
        columns["averaged"] = used["averaged"].astype(np.float32) * is_long
    return pd.DataFrame(columns | ids, copy=False)


def _shapes(records: pd.DataFrame, contents: Contents, table: Table, register: Register) -> pd.DataFrame:
    rows = pd.Series(0, records.index)
    used, _ = _wanted(records, rows, table, register=register, excluded=[])
    cells = _cells(used, rows, contents, table, register).drop(columns="rows")
    return cells.assign(day=_hour_of(used["day"]).astype(np.int32)).reset_index(drop=True)


def part_of(contents: Contents, table: Table, register: Register) -> Part:
    """A reader's records, without what the user leaves out, in compact form."""
    contents = replace(contents, records=_with_ids(contents.records, table))
    is_bill = contents.is_bill
    records = contents.records.reset_index(drop=True)
    rows = records["rows"] if "rows" in records else pd.Series(np.ones(len(records), np.int32), records.index)
    reach = _reach(records, text_of(records, "left_out"))
    excluded = _excluded_accounts(contents, table, register.options)
    used, left_out = _wanted(records, rows, table, register=register, excluded=excluded)
    cells = _cells(used, rows, contents, table, register)
    part = Part(name=table.name, is_bill=is_bill, cells=cells, first=None, last=None, left_out=left_out)
    part.excluded_accounts = excluded
    part.shows_cover = (is_bill or "coverage" in records) and contents.tells_cover
    part.period_hours = contents.period_hours
    part.tally = contents.tally
    if reach["start"].notna().any():
        part.first = int(reach["start"].min() // HOUR_SECONDS)
        last_cell = (cells["hour"] + cells["span"]).to_numpy().max(initial=0)
        part.last = int(max(reach["end"].max() // HOUR_SECONDS, last_cell))
        part.stretches = (
            stretches_of(reach // HOUR_SECONDS, part.last) if is_bill else [(part.first, part.last)]
        )
    _add_prices(part, used)
    if contents.money is not None and len(contents.money):
        part.money = _numbered_money(contents.money, table, register)
    if contents.shapes is not None and len(contents.shapes):
        part.shapes = _shapes(_with_ids(contents.shapes, table), contents, table, register)
    part.charges, part.has_hours_charged = _charges(contents, used, cells, table, register)
    part.accounts = sorted(set(map(account_key, part.charges["account"].unique())) - {""})
    part.cells.index = pd.RangeIndex(len(part.cells))
    part.charges.index = pd.RangeIndex(len(part.charges))
    return part
