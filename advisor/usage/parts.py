"""One table's records in compact form, ready to be compared with other tables' and added up."""

from collections import Counter
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.tables import Table
from advisor.tables.limits import MAX_MACHINE_TYPES
from advisor.usage.commitments import Commitment
from advisor.usage.records import COVERAGES, DAY, HOUR, OTHER_USAGE, text_of
from advisor.usage.recovery import commitments_in, latest
from advisor_pricing import Machine, Plan
from advisor_pricing.skus import canonical, provider_of


class Register:
    """Numbers the machine types of all files, and fills in what the files leave unsaid."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.machines: list[Machine] = []
        self.assumed: set[str] = set()
        self._numbers: dict[Machine, int] = {}

    def number(self, written: Machine, has_os: bool) -> int:
        provider = written.provider or self.options.provider or provider_of(written.sku)
        os = written.os or ("linux" if provider and not has_os else "")
        if provider and not (written.provider or self.options.provider):
            self.assumed.add("the provider is taken from each SKU's name")
        if os != written.os:
            self.assumed.add("the OS is taken to be Linux")
        machine = canonical(Machine(provider, written.region or self.options.region or "", written.sku, os))
        # Case is all that tells SKUs of no known provider apart, as in "Web" and "WEB", so it is ignored too.
        number = self._numbers.setdefault(machine._replace(sku=machine.sku.casefold()), len(self.machines))
        if number == len(self.machines):
            self.machines.append(machine)
        return number


@dataclass
class Part:
    name: str
    is_bill: bool
    cells: pd.DataFrame  # machine, coverage, hour, span, hours, rows, and first_id and last_id if known
    first: int | None  # hours since 1970
    last: int | None
    left_out: Counter[str]
    period_hours: int = 0  # of the bill, when the part is an hourly log written from one
    list_prices: dict[int, Plan] = field(default_factory=dict)
    plan_rates: dict[int, float] = field(default_factory=dict)
    held: list[tuple[float, Commitment]] = field(default_factory=list)


def _excluded(records: pd.DataFrame, table: Table, options: Options) -> dict[str, pd.Series]:
    masks = {}
    if options.exclude_skus:
        patterns = [p.lower() for p in options.exclude_skus]
        skus = records["sku"].cat.categories
        masks["excluded SKU"] = records["sku"].isin(
            [s for s in skus if any(fnmatchcase(s.lower(), p) for p in patterns)]
        )
    if options.exclude_accounts and not records.attrs.get("accounts_excluded"):
        if "account" not in records:
            raise AdvisorError(
                "there is no account column to exclude by",
                "Drop --exclude-account, or give the bill itself.",
                table.name,
            )
        wanted = {account.lower() for account in options.exclude_accounts}
        masks["excluded account"] = records["account"].isin(
            [a for a in records["account"].cat.categories if a.lower() in wanted]
        )
    return masks


def _machine_numbers(records: pd.DataFrame, register: Register, where: str) -> np.ndarray:
    columns = [text_of(records, name) for name in Machine._fields]
    no_os_expected = text_of(records, "coverage").isin(COVERAGES[3:]).to_numpy()
    key = no_os_expected.astype(np.int64)
    for column in columns:
        key = pd.factorize(key * len(column.cat.categories) + column.cat.codes.to_numpy())[0]
    firsts = np.zeros(int(key.max(initial=-1)) + 1, np.int64)
    if len(firsts) > MAX_MACHINE_TYPES:
        raise AdvisorError(
            f"there are {len(firsts):,} machine types, and the limit is {MAX_MACHINE_TYPES:,}",
            "Check that the sku column holds types, not instance ids.",
            where,
        )
    firsts[key] = np.arange(len(key))
    written = zip(*(column.iloc[firsts].tolist() for column in columns), strict=True)
    numbers = [
        register.number(Machine(*w), bool(flag))
        for w, flag in zip(written, no_os_expected[firsts], strict=True)
    ]
    return np.array(numbers, np.int32)[key]  # type: ignore[no-any-return]


def part_of(records: pd.DataFrame, table: Table, is_bill: bool, register: Register, options: Options) -> Part:
    rows = records["rows"] if "rows" in records else pd.Series(np.ones(len(records), np.int32), records.index)
    reasons, left_out = text_of(records, "left_out"), Counter(table.skipped)
    kept = reasons == ""
    left_out.update(
        {str(k): int(v) for k, v in rows[~kept].groupby(reasons[~kept], observed=True).sum().items()}
    )
    dated = (
        kept
        | reasons.str.startswith("excluded")
        | ((reasons == OTHER_USAGE) & (records["end"] - records["start"] <= DAY))
    )
    first, last = records["start"][dated].min(), records["end"][dated].max()
    for reason, mask in _excluded(records, table, options).items():
        left_out[reason] += int(rows[mask & kept].sum())
        kept &= ~mask
    used = records if kept.all() else records[kept]
    used = used.assign(machine=_machine_numbers(used, register, table.name))
    coverage = text_of(used, "coverage")
    codes = np.array([COVERAGES.index(c) if c in COVERAGES else 0 for c in coverage.cat.categories], np.int8)
    cells = pd.DataFrame(
        {
            "machine": used["machine"],
            "coverage": codes[coverage.cat.codes],
            "hour": (used["start"] // HOUR).astype(np.int32),
            "span": ((used["end"] - used["start"]) / HOUR).round().clip(lower=1).astype(np.int32),
            "hours": used["hours"],
            "rows": rows[kept],
        }
        | {name: used[name] for name in ("first_id", "last_id") if name in used},
        copy=False,
    )
    part = Part(table.name, is_bill, cells, None, None, +left_out, held=commitments_in(records, table.name))
    part.period_hours = int(np.nan_to_num(records.attrs.get("period_hours", 0)))
    if not pd.isna(first):
        part.first = int(first // HOUR)
        part.last = int(max(last // HOUR, (cells["hour"] + cells["span"]).to_numpy().max(initial=0)))
    for row in latest(used, "list_price").to_dict("records"):
        day = pd.Timestamp(row["start"], unit="s").date().isoformat()
        currency = row.get("currency") or "USD"
        part.list_prices[row["machine"]] = Plan(
            "on-demand", "on_demand", 0, 0, row["list_price"], currency.upper(), day, "your bill"
        )
    part.plan_rates = {
        row["machine"]: row["plan_rate"] for row in latest(used, "plan_rate").to_dict("records")
    }
    return part
