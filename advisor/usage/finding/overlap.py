"""Keep the same usage from being counted twice when files overlap."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.periods import DAY_SECONDS, HOUR_SECONDS
from advisor.usage.charges.amortising import ROUNDING
from advisor.usage.charges.of_records import of_hours
from advisor.usage.charges.rows import USAGE, day_of, joined, no_rows, scaled
from advisor.usage.money import joined_money, no_money
from advisor.usage.parts import Part
from advisor.usage.stretches import merged
from advisor_pricing import Machine

REPEATED = "already counted in another file"
LATE_HOURS = 72  # a delivery's last days are restated by the next one
_NUMBERED = re.compile(r"(.*\D[-_]|.*part[-_]?(?:\d+_)?)(0\d{3,}|[1-9]\d{0,2})((?:\.[a-z][a-z0-9]*)*)", re.I)
#: In hours. A row that begins this long before the files overlap can still reach into that time.
LONGEST_MONTH = 31 * 24
#: A cell's key has its machine type above these bits, and its hour in them.
HOUR_BITS = 32
#: Two files hold different usage if their ids are apart in over this share of the cells that both have.
NEARLY_ALL = 0.9
#: Hours that differ by less than this share are the same, but for the digits that each file keeps.
SAME_HOURS = 1e-6
#: Numbered files are parts of one export, and not copies, if fewer of their cells than this are alike.
HALF = 0.5


def _totals(part: Part, kinds: np.ndarray, first: int, last: int) -> pd.DataFrame:
    """Hours by machine type and hour, with the range of resource ids behind them."""
    cells = part.cells[part.cells["hour"].between(first - LONGEST_MONTH, last)]
    ids = {name: cells[name].astype(object) if name in cells else "" for name in ("first_id", "last_id")}
    table = pd.DataFrame({"key": _keys(cells, kinds), "hour": cells["hour"], "hours": cells["hours"], **ids})
    table = table[table["hours"] != 0].sort_values("first_id")
    return table.groupby("key").agg({"hour": "first", "hours": "sum", "first_id": "first", "last_id": "last"})


def _keys(cells: pd.DataFrame, kinds: np.ndarray) -> np.ndarray:
    return np.asarray(kinds[cells["machine"]] << HOUR_BITS | cells["hour"].to_numpy(np.int64))


def _kinds(one: Part, other: Part, machines: Sequence[Machine]) -> np.ndarray:
    """Machine numbers, or SKU numbers when only one of the files gives regions."""
    regional = {any(machines[i].region for i in part.cells["machine"].unique()) for part in (one, other)}
    if len(regional) == 1:
        return np.arange(len(machines), dtype=np.int64)
    return np.unique([machine.sku for machine in machines], return_inverse=True)[1].astype(np.int64)


def _part_numbers(one: Part, other: Part) -> tuple[str, str]:
    """Both are empty, unless these are bills whose names differ in nothing else."""
    mine = _NUMBERED.fullmatch(one.name)
    theirs = _NUMBERED.fullmatch(other.name)
    if not (one.is_bill and other.is_bill and mine and theirs):
        return "", ""
    stem, number, ending = mine.groups()
    other_stem, other_number, other_ending = theirs.groups()
    return (number, other_number) if stem == other_stem and ending == other_ending else ("", "")


def _are_different_usage(one: Part, other: Part, shared: pd.DataFrame, agree: pd.Series) -> bool:
    ids = {name: shared[name].astype(str).str.rstrip("|") for name in shared if "_id" in name}
    number, other_number = _part_numbers(one, other)
    if number != other_number:
        if (ids["first_id"].str.count("[|]") == 2).all():  # resource ids tell parts from copies
            return bool((ids["first_id"] == ids["first_id_"]).mean() < HALF)
        return number.startswith("0") or bool(agree.mean() < HALF)
    # An id that stops short, with no resource or no account, stands for all that begin with it.
    apart = (ids["last_id"] + "\uffff" < ids["first_id_"]) | (ids["last_id_"] + "\uffff" < ids["first_id"])
    return bool(apart.mean() > NEARLY_ALL)


def _stated_share(part: Part) -> float:
    usage = part.charges[part.charges["role"] == USAGE]
    is_stated = usage["cost"].notna() | usage["gross_cost"].notna() | usage["is_pooled"]
    return float(is_stated.mean()) if len(usage) else 0.0


def _drop_repeated_money(loser: Part, winner: Part, first: int, last: int) -> None:
    """On the days between these hours, the winner's money stands for both, if it has any."""
    if winner.money.empty:
        return
    is_repeated = loser.money["start"].between(
        first * HOUR_SECONDS // DAY_SECONDS * DAY_SECONDS, last * HOUR_SECONDS, inclusive="left"
    )
    loser.money = loser.money[~is_repeated]


def _drop_repeated_charges(loser: Part, winner: Part, kinds: np.ndarray, repeated: pd.DataFrame) -> None:
    """Those of the `repeated` cells."""
    if loser.charges.empty:
        return
    charges = loser.charges

    def by_type_and_day(rows: pd.DataFrame) -> pd.Series:
        return rows["hours"].groupby([kinds[rows["machine"]], day_of(rows)]).sum()

    keys = pd.MultiIndex.from_arrays([kinds[charges["machine"]], day_of(charges)])
    shares = by_type_and_day(of_hours(repeated)) / by_type_and_day(of_hours(loser.cells))
    kept = 1 - pd.Series(shares.reindex(keys).to_numpy(), charges.index).fillna(0).clip(0, 1)
    # A commitment's own rows, and other usage that it covers, have no cells to be compared by.
    has_no_cells = (charges["role"] != USAGE) | (charges["unweighed"] != "")
    mine, theirs = (
        pd.MultiIndex.from_arrays([rows["commitment"], rows["role"], day_of(rows)])
        for rows in (charges, winner.charges)
    )
    kept = kept.mask(has_no_cells, 1.0 - mine.isin(theirs))
    loser.charges = scaled(charges, kept)[kept > ROUNDING]


def _settle(newer: Part, older: Part, machines: Sequence[Machine]) -> Notice | None:
    """Drop from `older` what `newer` repeats, and say so."""
    assert (
        newer.first is not None
        and newer.last is not None
        and older.first is not None
        and older.last is not None
    )
    first = max(newer.first, older.first)
    last = min(newer.last, older.last)
    if first >= last or newer.cells.empty or older.cells.empty:
        return None
    kinds = _kinds(newer, older, machines)
    shared = _totals(newer, kinds, first, last).join(
        _totals(older, kinds, first, last).add_suffix("_"), how="inner"
    )
    agree = (shared["hours"] - shared["hours_"]).abs() <= SAME_HOURS * (1 + shared["hours"].abs())
    if shared.empty or _are_different_usage(newer, older, shared, agree):
        return None
    later_bill = newer.is_bill and older.is_bill and newer.last > older.last
    if later_bill and newer.first == older.first and not agree.all():
        repeated = np.ones(len(older.cells), bool)
    elif (agree | (later_bill & (shared["hour"] >= older.last - LATE_HOURS))).all():
        repeated = np.isin(_keys(older.cells, kinds), shared.index)
    else:
        raise AdvisorError(
            f"{newer.name} and {older.name} cover the same machines and hours with different amounts",
            "If one restates the other, give only the newer. If they are separate usage, add --overlap add.",
        )
    # Azure's amortized export wins over the actual one.
    loser, winner = (newer, older) if _stated_share(older) > _stated_share(newer) else (older, newer)
    _drop_repeated_charges(loser, winner, kinds, older.cells[repeated])
    older_has_more = older.cells["hour"][~repeated].between(first, last, inclusive="left").any()
    if older_has_more:
        _drop_repeated_money(newer, older, first, last)
    else:
        _drop_repeated_money(loser, winner, first, last)
    if len(older.shapes):
        days = older.shapes.assign(hour=older.shapes["day"])
        older.shapes = older.shapes[~np.isin(_keys(days, kinds), _keys(older.cells[repeated], kinds))]
    older.left_out[REPEATED] += int(older.cells["rows"][repeated].sum())
    older.cells = older.cells[~repeated]
    return Notice(
        "overlapping-files",
        f"{older.name} repeats usage in {newer.name}, which is counted once. "
        "If they are separate usage, add --overlap add.",
    )


def count_once(deliveries: Sequence[Sequence[Part]], machines: Sequence[Machine]) -> list[Notice]:
    """Remove repeats between deliveries, keeping the one that reaches latest. Returns notices."""
    wholes = [_joined(parts) for parts in deliveries if any(part.first is not None for part in parts)]
    wholes.sort(key=lambda part: (-(part.last or 0), part.first or 0))
    return [note for newer, older in combinations(wholes, 2) if (note := _settle(newer, older, machines))]


def _joined(parts: Sequence[Part]) -> Part:
    """Move a delivery's cells into its first part."""
    whole = parts[0]
    dated = [part for part in parts if part.first is not None]
    if len(parts) > 1:
        whole.cells = pd.concat([part.cells for part in parts], ignore_index=True)
        if "averaged" in whole.cells:
            whole.cells["averaged"] = whole.cells["averaged"].fillna(0)
        whole.charges = joined([part.charges for part in parts])
        whole.shapes = pd.concat([part.shapes for part in parts], ignore_index=True)
        whole.money = joined_money([part.money for part in parts])
        whole.stretches = merged(stretch for part in parts for stretch in part.stretches)
        whole.accounts = sorted({account for part in parts for account in part.accounts})
        whole.first = min(p.first or 0 for p in dated)
        whole.last = max(p.last or 0 for p in dated)
        for part in parts[1:]:
            part.cells = part.cells.iloc[:0]
            part.charges = no_rows()
            part.shapes = part.shapes.iloc[:0]
            part.money = no_money()
    return whole
