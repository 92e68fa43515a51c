"""Work out what a bill implies and no single row states. It needs the rows of all files together.

Each figure follows from rows of its own calendar month alone, so a later bill never changes it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from advisor.periods import DAY_SECONDS, WEEK_SECONDS
from advisor.running.memory import release
from advisor.usage.charges.reliefs import net_of_reliefs
from advisor.usage.charges.rows import (
    AMOUNTS,
    COLUMNS,
    FEE,
    PAYMENT,
    UNUSED,
    USAGE,
    Charges,
    day_of,
    month_of,
    scaled,
)
from advisor.usage.money import DECIMALS
from advisor_pricing import Machine

#: Unused money below this share of a fee is the rounding of the bill's own figures.
ROUNDING = 1e-6
#: A month's fee that is spread evenly can miss any one day's by this share.
UNEVEN = 0.02


def _total(values: pd.Series, *keys: pd.Series) -> pd.Series:
    """For each row, the sum over the rows that share its keys."""
    return values.groupby(list(keys), sort=False).transform("sum")


def _ratio(above: pd.Series, below: pd.Series, *keys: pd.Series) -> pd.Series:
    """For each row, the ratio of the sums over those rows with its keys that have both values."""
    has_both = above.notna() & (below > 0)
    return _total(above.where(has_both), *keys) / _total(below.where(has_both), *keys)


def _where(rows: pd.DataFrame, is_kept: pd.Series) -> pd.DataFrame:
    """Without a copy, if all are kept."""
    return rows if is_kept.all() else rows[is_kept]


def _ranks(values: NDArray[Any]) -> NDArray[Any]:
    """Small numbers that sort as the values do."""
    ranks, distinct = pd.factorize(values, sort=True, use_na_sentinel=False)
    return np.asarray(ranks.astype(np.min_scalar_type(len(distinct))))


def _reproducible(frames: list[pd.DataFrame], machines: Sequence[Machine]) -> pd.DataFrame:
    """An engine adds up and returns its groups in any order. The same bill must give the same rows.

    A large company has millions, so `frames` is emptied, and the rows are sorted a column at a time.
    """
    columns = {"file": np.repeat(np.arange(len(frames), dtype=np.int32), list(map(len, frames)))}
    for name in frames[0]:
        columns[name] = np.concatenate([frame[name].to_numpy() for frame in frames])
    frames.clear()
    release()
    for name in AMOUNTS:
        columns[name].round(DECIMALS, out=columns[name])
    rank_of = {machine: rank for rank, machine in enumerate(sorted(machines))}
    keys = {name: _ranks(columns[name]) for name in COLUMNS}
    keys["machine"] = np.array([rank_of[machine] for machine in machines])[columns["machine"]]
    order = np.lexsort([key for key in reversed(keys.values()) if key.any()] or [columns["file"]])
    for name, values in columns.items():
        columns[name] = pd.Series(values[order], dtype=values.dtype, copy=False)
    return pd.DataFrame(columns, copy=False)


def _without_restated_fees(rows: pd.DataFrame) -> pd.DataFrame:
    """Two files for parts of a month can each hold the fee for all of it. The later file's is kept."""
    is_long = (
        (rows["role"] == FEE)
        & (rows["billed_until"] - rows["billed_from"] > DAY_SECONDS)
        & ~rows["is_pooled"]
    )
    latest = rows["file"].where(is_long).groupby([rows["commitment"], rows["start"]]).transform("max")
    return _where(rows, ~is_long | (rows["file"] == latest) | (rows["commitment"] == ""))


def _implied_fee(own: pd.DataFrame, billed_from: float, billed_until: float, last: float) -> float:
    """Per second, for the period of an unused row: what was used and unused in it, spread evenly.

    In a month that is still open, the row may or may not count the hours to come. It does not if the fee
    would then be below what was paid, or below what was spent on some day.
    """
    in_period = own["start"].between(billed_from, billed_until, inclusive="left")
    money = own["cost"].fillna(0) + own["unused"].fillna(0)
    whole = money[in_period].sum()
    if billed_until <= last or billed_from >= last:
        return float(whole / (billed_until - billed_from))
    recurring = own["paid"].fillna(0) - own["upfront"].fillna(0)
    before = own["start"].between(billed_from - WEEK_SECONDS, billed_from, inclusive="left")
    least = max(
        recurring[in_period].sum() / (billed_until - billed_from),
        own["cost"][in_period].groupby(day_of(own)).sum().max() / DAY_SECONDS,
        money[before].sum() / WEEK_SECONDS,
    )
    counts_future = whole / (billed_until - billed_from) >= least * (1 - UNEVEN)
    return float(whole / ((billed_until if counts_future else last) - billed_from))


def _with_implied_fees(rows: pd.DataFrame, last: pd.Series) -> pd.DataFrame:
    """FOCUS can give a reservation's unused money for a whole month. Its fee tells on which days it idled."""
    is_long = (
        (rows["role"] == UNUSED)
        & (rows["billed_until"] - rows["billed_from"] > DAY_SECONDS)
        & rows["unused"].notna()
    )
    fees = rows["fee"].copy()
    for (key, billed_from, billed_until), days in rows[is_long].groupby(
        ["commitment", "billed_from", "billed_until"]
    ):
        if key:
            rate = _implied_fee(
                rows[rows["commitment"] == key], billed_from, billed_until, last[days.index[0]]
            )
            alike = days.groupby("start")["start"].transform("size")
            fees[days.index] = rate * (days["end"] - days["start"]) / alike
    return rows.assign(fee=fees)


def _within(rows: pd.DataFrame, first: pd.Series, last: pd.Series) -> pd.DataFrame:
    """AWS bills fees for the whole month in advance. They count only for the hours that the bill reaches.

    `is_cut` marks the rest of a fee that was cut, as its unused money may be that of the whole period.
    """
    is_fee = rows["fee"].notna() | ((rows["role"] == PAYMENT) & rows["upfront"].isna())
    start = rows["start"].mask(is_fee, rows["start"].clip(lower=first))
    end = rows["end"].mask(is_fee, rows["end"].clip(upper=last))
    shares = ((end - start) / (rows["end"] - rows["start"])).clip(lower=0).fillna(1)
    stated = _total(rows["unused"].where(is_fee), rows["commitment"], rows["billed_from"])
    is_cut = _total(is_fee & (shares < 1), rows["commitment"], rows["billed_from"]) > 0
    rows = scaled(rows, shares).assign(start=start, end=end, is_cut=is_cut)
    return _where(rows.assign(stated_unused=stated.where(rows["unused"].notna())), shares > 0)


def _with_covered_cost(rows: pd.DataFrame, days: pd.Series, months: pd.Series) -> pd.DataFrame:
    """A covered row with no net cost gets the discount of its commitment's fee. Google's covered rows have
    no cost at all, and take their share of the day's fee."""
    key = rows["commitment"]
    is_fee = rows["role"] == FEE
    is_covered = (rows["role"] == USAGE) & (rows["commitment_kind"] != "")
    fees = rows["fee"].where(is_fee)
    net_share = _ratio(fees, rows["gross_cost"], key, months).fillna(1)
    cost = rows["cost"].fillna(rows["gross_cost"].where(is_covered) * net_share)
    committed = _total(rows["units"].where(is_fee), key, days)
    used = _total(rows["units"].where(is_covered), key, days)
    unit_fee = _total(fees, key, days) / committed.clip(lower=used).where(committed > 0)
    return rows.assign(cost=cost.fillna(rows["units"].where(is_covered & rows["is_pooled"]) * unit_fee))


def _with_unused(rows: pd.DataFrame, days: pd.Series) -> pd.DataFrame:
    """On each day, what went unused is the fee less the cost of what it covered. Where the bill states the
    amount for a period, that is the total, and the days only share it out."""
    key = rows["commitment"]
    fees = rows["fee"]
    is_fee = rows["fee"].notna()
    used = _total(rows["cost"].where(rows["role"] == USAGE), key, days)
    idle_share = 1 - used / _total(fees, key, days)
    left = fees * idle_share.where(idle_share > ROUNDING, 0)
    period = (key, rows["billed_from"])
    all_left = _total(left, *period)
    stated = rows["stated_unused"].mask(rows["is_cut"], rows["stated_unused"].clip(upper=all_left))
    shares = (left / all_left).fillna(fees / _total(fees, *period)).fillna(0)
    unused = rows["unused"].mask(is_fee, (stated * shares).fillna(left))
    return rows.assign(unused=unused, fee=fees.where(rows["role"] == FEE))


def _with_on_demand_cost(charges: Charges, months: pd.Series) -> pd.DataFrame:
    """Covered hours would have cost what the same type's hours on demand did or, failing that, their list
    price with the discount that the service, the provider or the commitment gets."""
    rows = charges.rows
    is_usage = rows["role"] == USAGE
    known = rows["on_demand_cost"].where(is_usage & (rows["hours"] > 0))
    of_type = (rows["machine"], rows["currency"], months)
    provider = charges.part_of_machine("provider")
    share = _ratio(known, rows["list_cost"], *of_type)
    own_share = known / rows["list_cost"].where(rows["list_cost"] > 0)
    for keys in ([provider, charges.part_of_machine("service")], [provider]):
        share = share.fillna(own_share.groupby([*keys, months]).transform("median"))
    share = share.fillna(rows["cost"] / rows["gross_cost"]).fillna(1)
    at_unit_cost = rows["hours"].where(rows["hours"] > 0) * _ratio(known, rows["hours"], *of_type)
    found = rows["on_demand_cost"].fillna(rows["list_cost"] * share).fillna(at_unit_cost)
    return rows.assign(on_demand_cost=found.where(is_usage, 0.0))


def _with_fees_sought(rows: pd.DataFrame) -> pd.DataFrame:
    """A covered row `lacks_fee` only if no row has its commitment's fee."""
    is_fee = (rows["role"] == FEE) & (rows["units"] != 0)  # Google's premium is a fee for no units
    has_fee = is_fee.groupby(rows["commitment"]).transform("any") & (rows["commitment"] != "")
    return rows.assign(lacks_fee=rows["lacks_fee"] & ~(has_fee & (rows["role"] == USAGE)))


def amortised(
    frames: list[pd.DataFrame],
    machines: Sequence[Machine],
    spans: Mapping[str, tuple[float, float]],
    money: pd.DataFrame,
) -> Charges:
    """`frames` are each file's charges by day, the latest last, and none is empty. They are used up. `spans`
    has each provider's first and last second of usage, and `money` is that of all the parts."""
    rows = _without_restated_fees(_reproducible(frames, machines))
    rows = net_of_reliefs(_with_fees_sought(rows), money, machines)
    providers = Charges(rows, tuple(machines)).part_of_machine("provider")
    first = providers.map({provider: span[0] for provider, span in spans.items()}).astype(float)
    last = providers.map({provider: span[1] for provider, span in spans.items()}).astype(float)
    rows = _with_implied_fees(rows, last)
    rows = _within(rows, first, last)
    days = day_of(rows)
    months = month_of(days)
    rows = _with_covered_cost(rows, days, months)
    rows = _with_unused(rows, days)
    rows = _with_on_demand_cost(Charges(rows, tuple(machines)), months)
    return Charges(rows[list(COLUMNS)].reset_index(drop=True), tuple(machines))
