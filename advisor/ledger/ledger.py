"""What the bills state, day by day, and which days they leave to the model."""

from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from advisor.ledger.discounts import Discounts
from advisor.options import Pricing
from advisor.usage.charges.rows import MONEY, UNUSED, USAGE, Charges, day_of
from advisor.usage.money import exchanged
from advisor_pricing import Machine


@dataclass(frozen=True)
class Use:
    """What became of a commitment's money over some days."""

    served: float  # usage that gets advice
    elsewhere: float  # other services, and usage that the user has left out
    unused: float

    @property
    def total(self) -> float:
        return self.served + self.elsewhere + self.unused


@dataclass(frozen=True, eq=False)
class Ledger:
    """`rows` are the charges, with their `day` and `provider`. A row `is_read` if the bill states all of
    that provider's money on that day."""

    rows: pd.DataFrame
    machines: tuple[Machine, ...]
    currency: str
    discounts: Discounts
    has_implied: bool = False  # whether some rows follow from a list

    def with_implied(self, rows: pd.DataFrame) -> "Ledger":
        """With more rows, which the bill does not state."""
        joined = pd.concat([self.rows, rows], ignore_index=True)
        return replace(self, rows=joined, has_implied=True)

    @cached_property
    def read(self) -> pd.DataFrame:
        """The rows of the days whose money the bill states in full."""
        return self.rows[self.rows["is_read"]]

    @cached_property
    def is_whole(self) -> bool:
        """Whether nothing is left to the model."""
        return len(self.rows) > 0 and bool(self.rows["is_read"].all())

    @property
    def last_second(self) -> float:
        """Of the usage whose cost is stated, or NaN."""
        return float(self.read["end"][self.read["role"] == USAGE].max())

    def is_modelled(self, provider: str, days: pd.Series) -> pd.Series:
        """Whether each of these days is left to the model. Beyond the reach of a provider's bill, and for
        a provider that has no usage beside those that have bills, there is nothing to model."""
        own = self.rows[self.rows["provider"] == provider]
        if self.read.empty or (len(own) and not own["is_read"].any()):
            return pd.Series(True, days.index)
        return days.isin(own["day"][~own["is_read"]].unique())

    def between(self, first_day: int, last_day: int) -> pd.DataFrame:
        """The rows from the first day until just before the last."""
        return self.rows[self.rows["day"].between(first_day, last_day, inclusive="left")]

    def use_of(self, billed_as: str, first_day: int, last_day: int) -> Use | None:
        """None if the bill states no money for the commitment on those days."""
        rows = self._named.get(billed_as)
        if rows is None:
            return None
        rows = rows[rows["day"].between(first_day, last_day, inclusive="left")]
        is_elsewhere = rows["is_excluded"] | (rows["unweighed"] != "")
        use = Use(
            served=float(rows["cost"][~is_elsewhere].sum()),
            elsewhere=float(rows["cost"][is_elsewhere].sum()),
            unused=float(rows["unused"].sum()),
        )
        return use if use.total > 0 else None

    @cached_property
    def _named(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.read[self.read["commitment"] != ""].groupby("commitment")))


def _with_stated_discounts(rows: pd.DataFrame, shown: Discounts, options: Pricing) -> pd.DataFrame:
    """The user's discounts apply to a bill that has none. One that has any is net already."""
    applies = ~rows["provider"].isin(shown.providers)
    committed = pd.Series(1 - options.discount / 100, rows.index).where(applies, 1.0)
    on_demand = committed * pd.Series(1 - options.on_demand_discount / 100, rows.index).where(applies, 1.0)
    return rows.assign(
        on_demand_cost=rows["on_demand_cost"] * on_demand,
        credits=rows["credits"] * on_demand,
        cost=rows["cost"] * committed.where(rows["commitment_kind"] != "", on_demand),
        unused=rows["unused"] * committed,
        paid=rows["paid"] * committed,
    )


def ledger_of(charges: Charges, discounts: Discounts, currency: str, options: Pricing) -> Ledger:
    """`currency` is that of the prices. A bill that is whole, and wholly in another, keeps its own."""
    rows = exchanged(charges.rows, MONEY, options)
    rows = rows.assign(day=day_of(rows), provider=charges.part_of_machine("provider"))
    billed_in = rows["currency"].str.upper().replace("", currency)
    counts = ~rows["is_excluded"]
    lacks_money = rows["cost"].isna() | (rows["unused"].isna() & (rows["role"] == UNUSED))
    if billed_in[counts].nunique() == 1 and not lacks_money[counts].any():
        currency = billed_in[counts].iloc[0]
    is_unusable = counts & (lacks_money | (billed_in != currency))
    rows["is_read"] = ~is_unusable.groupby([rows["provider"], rows["day"]]).transform("any").astype(bool)
    rows = rows[counts | (billed_in == currency)]
    return Ledger(
        rows=_with_stated_discounts(rows, discounts, options),
        machines=charges.machines,
        currency=currency,
        discounts=discounts,
    )
