"""One provider's whole bill, less tax: what it came to on some days, and at what pace it runs."""

from dataclasses import dataclass
from statistics import median

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Denomination
from advisor.periods import HOUR_SECONDS
from advisor.usage.charges.reliefs import DISCOUNT
from advisor.usage.charges.rows import day_of, month_of
from advisor.usage.money import NOTABLE_SHARE, TAX, WEIGHED, exchanged, has_net_cost

#: The pace is the median of so many months, so that one with a single large charge or credit does not set it.
PACE_MONTHS = 3


@dataclass(frozen=True)
class Pace:
    """Money per hour."""

    whole: float
    rest: float  # of that, all but the usage that is weighed and the commitments for it


@dataclass(frozen=True, eq=False)
class WholeBill:
    """`rows` are those of `usage.money`, with what was `paid`."""

    rows: pd.DataFrame

    def _between(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        return self.rows[self.rows["start"].between(first.timestamp(), last.timestamp(), inclusive="left")]

    def paid(self, first: pd.Timestamp, last: pd.Timestamp) -> float:
        """From the first time until just before the last."""
        return float(self._between(first, last)["paid"].sum())

    def _pace_in(self, first: pd.Timestamp, last: pd.Timestamp) -> Pace:
        """Discounts and credits are shared over all charges, as they seldom say which they are for."""
        rows = self._between(first, last)
        charged = rows[rows["charge"] == ""]
        whole = float(rows["paid"].sum()) * HOUR_SECONDS / (last - first).total_seconds()
        share = charged["paid"][charged["group"] != WEIGHED].sum() / (charged["paid"].sum() or 1)
        return Pace(whole, whole * float(share))

    def pace(self, first: pd.Timestamp, last: pd.Timestamp) -> Pace:
        """Of the last months of a bill that runs between these times. Each month has one of every monthly
        fee. A bill of under a month is taken whole."""
        edges = [last - pd.DateOffset(months=months) for months in range(PACE_MONTHS + 1)]
        months = [(start, end) for start, end in zip(edges[1:], edges, strict=False) if start >= first]
        paces = [self._pace_in(start, end) for start, end in months or [(first, last)]]
        return Pace(median(pace.whole for pace in paces), median(pace.rest for pace in paces))


def _check_whole(money: pd.DataFrame) -> None:
    unowned = money["plain_cost"][money["provider"] == ""].abs().sum()
    if unowned > NOTABLE_SHARE * money["plain_cost"].abs().sum():
        raise AdvisorError(
            "a contract counts one provider's bill, and the input does not say whose its money is",
            "Give the bill itself, or write the log again with `advisor usage --output`.",
        )
    if money["plain_cost"].isna().all() and money["cost"].any():
        fix = "Print and run `advisor sql` again, or give the bill itself."
        raise AdvisorError("a contract counts what was billed, which the input does not have", fix)


def whole_bill(money: pd.DataFrame, provider: str, currency: str, options: Denomination) -> WholeBill | None:
    """None if the input has no money of this provider's.

    Where a bill has net costs, its discount rows are left out: those costs have taken them off already.
    """
    _check_whole(money)
    rows = money[(money["provider"] == provider) & (money["charge"] != TAX) & money["start"].notna()]
    if not rows["plain_cost"].fillna(0).any():
        return None
    rows = exchanged(rows, ["plain_cost", "cost"], options)
    if others := sorted(set(rows["currency"][rows["plain_cost"].fillna(0) != 0]) - {"", currency}):
        fix = f"Add --currency {currency} --exchange-rate {others[0]}=RATE."
        raise AdvisorError(
            f"some of the {provider} bill is in {others[0]}, and a contract is in {currency}", fix
        )
    is_net = has_net_cost(rows)
    is_net_month = (is_net & (rows["charge"] == "")).groupby(month_of(day_of(rows))).transform("any")
    rows = rows.assign(paid=rows["cost"].where(is_net, rows["plain_cost"]))
    return WholeBill(rows[~(is_net_month & (rows["charge"] == DISCOUNT))])
