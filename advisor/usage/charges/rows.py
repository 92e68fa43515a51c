"""The columns of charges. Money that the bill does not state is NaN.

A row has one of four roles:

    usage    what ran: `hours`, what they `cost` amortised, and their `on_demand_cost` with no commitment
    fee      a commitment's whole amortised `fee` for a period, of which `unused` served nothing
    unused   only the part that served nothing, as FOCUS and Azure give it
    payment  cash alone: `paid`, of which `upfront` is paid once

Those are net of private discounts. `list_cost` is the usage at public on-demand prices, and `gross_cost` is
the cost or fee before a discount that commitments get too. `units` is the commitment that a row draws on or
provides: money at a savings plan's own rates, or hours of a Google resource. `credits` is what Google took
off the cost for sustained use, which is no private discount. `lacks_fee` marks the rows of a commitment whose
own money cannot be found, so that how much of it went unused is not known. `dollar_rate` is what a US dollar
of Azure's prices costs in the bill's currency. `lacks_plans` marks usage under an agreement with which no
savings plan can be bought.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.periods import DAY_SECONDS
from advisor.usage.records import text_of
from advisor_pricing import Machine

USAGE = "usage"
FEE = "fee"
UNUSED = "unused"
PAYMENT = "payment"
ROLES = (USAGE, FEE, UNUSED, PAYMENT)
MONEY = ("list_cost", "on_demand_cost", "gross_cost", "cost", "credits", "fee", "unused", "paid", "upfront")
AMOUNTS = ("hours", "units", *MONEY)
#: `commitment` is the provider's id or, where `is_pooled`, a name for like commitments that have none.
#: `unweighed` names what a commitment served, or is for, if that is no usage that gets advice.
TEXTS = (
    "role",
    "account",
    "currency",
    "unweighed",
    "commitment",
    "commitment_kind",
    "commitment_plan",
    "commitment_zone",
    "payer",
    "account_name",
    "tag",
)
#: In seconds since 1970. A reader gives them as text, and a log has them so.
DATES = ("commitment_start", "commitment_end")
NUMBERS = (*AMOUNTS, "commitment_quantity", "commitment_rate", "dollar_rate", *DATES)
FLAGS = ("is_pooled", "is_excluded", "lacks_fee", "lacks_plans")
#: `start` and `end` are seconds since 1970, within one day. `machine` is a position in a list of types.
COLUMNS = ("start", "end", "machine", *TEXTS, *NUMBERS, *FLAGS)
#: Their names in a log from `advisor usage --output`, which has columns of its own for the rest.
LOG_COLUMNS = {name: f"charge_{name}" for name in ("end", *TEXTS, *NUMBERS, *FLAGS) if name != "tag"}
#: Earlier logs lack these.
LATER_IN_LOGS = (
    "charge_payer",
    "charge_account_name",
    "charge_lacks_fee",
    "charge_dollar_rate",
    "charge_lacks_plans",
)


def complete(rows: pd.DataFrame) -> pd.DataFrame:
    """With every column, and no other. Until all files are read, texts are categories, which are smaller."""
    columns = {name: rows[name].astype(float) for name in ("start", "end")}
    columns["machine"] = rows["machine"].astype(np.int64)
    columns |= {name: text_of(rows, name).astype("category") for name in TEXTS}
    columns |= {name: rows[name].astype(float) if name in rows else np.nan for name in NUMBERS}
    columns |= {name: rows[name] > 0 if name in rows else False for name in FLAGS}
    return pd.DataFrame(columns).reset_index(drop=True)


def no_rows() -> pd.DataFrame:
    """Charges with every column, and no row."""
    return _empty().copy()


@cache
def _empty() -> pd.DataFrame:
    return complete(pd.DataFrame(columns=["start", "end", "machine"])).astype(dict.fromkeys(TEXTS, object))


def joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of several frames of charges, as one."""
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else no_rows()


def scaled(rows: pd.DataFrame, shares: pd.Series | Floats, names: Sequence[str] = AMOUNTS) -> pd.DataFrame:
    """With each row's amounts multiplied by its share."""
    return rows.assign(**{name: rows[name] * shares for name in names})


def rounded_rate(rate: float) -> float:
    """To nine digits. Later ones are noise from adding up the money that it is derived from."""
    return float(f"{rate:.9g}")


def is_on_demand(rows: pd.DataFrame) -> pd.Series:
    """For each row, whether it is usage that no commitment covered, and that the user has not left out."""
    return (rows["role"] == USAGE) & (rows["commitment_kind"] == "") & ~rows["is_excluded"]


def day_of(rows: pd.DataFrame) -> pd.Series:
    """Days since 1970, in UTC."""
    return (rows["start"] // DAY_SECONDS).astype(np.int64).rename("day")


def month_of(days: pd.Series) -> pd.Series:
    """Months since 1970."""
    months = days.to_numpy().astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    return pd.Series(months, days.index, name="month")


def by_day(rows: pd.DataFrame) -> pd.DataFrame:
    """Each row spread evenly over the days of its period. `billed_from` and `billed_until` keep that.

    An upfront payment falls on its first day.
    """
    midnight = (rows["start"] // DAY_SECONDS + 1) * DAY_SECONDS
    rows = rows.assign(end=rows["end"].mask(rows["upfront"].notna(), rows["end"].clip(upper=midnight)))
    rows = rows.assign(billed_from=rows["start"], billed_until=rows["end"])
    counts = (
        (np.ceil(rows["end"] / DAY_SECONDS) - rows["start"] // DAY_SECONDS).clip(lower=1).astype(np.int64)
    )
    if (counts == 1).all():
        return rows
    days = rows.loc[rows.index.repeat(counts)]
    midnight = (
        days["start"].to_numpy() // DAY_SECONDS + days.groupby(level=0).cumcount().to_numpy()
    ) * DAY_SECONDS
    days = days.reset_index(drop=True)
    days["start"] = np.maximum(days["billed_from"], midnight)
    days["end"] = np.minimum(days["billed_until"], midnight + DAY_SECONDS)
    shares = (days["end"] - days["start"]) / (days["billed_until"] - days["billed_from"])
    return scaled(days, shares.fillna(1))


@dataclass(frozen=True, eq=False)
class Charges:
    """The charges of all inputs. There are none if no input has money, accounts or commitments."""

    rows: pd.DataFrame = field(default_factory=no_rows)
    machines: tuple[Machine, ...] = ()

    def part_of_machine(self, name: str) -> pd.Series:
        """Each row's provider, service or other part of its machine type."""
        parts = np.array([getattr(machine, name) for machine in self.machines], dtype=object)
        return pd.Series(parts[self.rows["machine"].to_numpy()], self.rows.index, dtype=object, name=name)


def with_unowned_kept(charges: Charges) -> Charges:
    """Azure and Google bill a commitment's own rows to no account. When only some accounts are kept, those
    rows count if the commitment served one of them."""
    rows = charges.rows
    serving = rows["commitment"][(rows["role"] == USAGE) & ~rows["is_excluded"]].unique()
    is_kept = (rows["role"] != USAGE) & (rows["account"] == "") & rows["commitment"].isin(serving)
    return Charges(rows.assign(is_excluded=rows["is_excluded"] & ~is_kept), charges.machines)
