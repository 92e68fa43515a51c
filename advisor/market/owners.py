"""Whose each row of the demand is, by account and by tag, as the charges show it."""

from collections.abc import Callable, Sequence

import pandas as pd

from advisor.market.market import Market
from advisor.memo import remembered
from advisor.periods import FOUR_WEEKS
from advisor.prices.resources import rows_of
from advisor.usage.charges.rows import USAGE, Charges, day_of
from advisor.usage.tags import plain_key


def shares_of_hours(charges: Charges, names: pd.DataFrame, market: Market, within: list[str]) -> pd.DataFrame:
    """The `share` of these charges' hours that each combination of `names` has, `within` each `row` of the
    demand, or each `day` too."""
    rows = charges.rows[(charges.rows["role"] == USAGE) & ~charges.rows["is_excluded"]]
    whose = ["machine", "account", "payer"]
    places = [
        (number, account, payer, row, amount)
        for number, account, payer in rows[whose].drop_duplicates().itertuples(index=False)
        for row, amount in rows_of(
            charges.machines[number], market.rows_in(market.organisation.group_of(account, payer))
        )
    ]
    placed = rows[[*whose, "hours"]].assign(day=day_of(rows)).join(names)
    placed = placed.merge(pd.DataFrame(places, columns=[*whose, "row", "amount"]), on=whose)
    placed["hours"] = placed["hours"] * placed["amount"]
    hours = placed.groupby([*within, *names])["hours"].sum()
    hours = hours[hours > 0]
    return (hours / hours.groupby(level=within).transform("sum")).rename("share").reset_index()


def column_of(tag_key: str) -> str:
    """That of the tag's values, in the frames of `Owners`. It is one for all spellings of the key."""
    return f"tag:{plain_key(tag_key)}"


class Owners:
    """The shares of the last four weeks. An empty name is nobody's."""

    def __init__(self, market: Market, charges: Charges, tagged: Callable[[str], Charges]) -> None:
        """`tagged` gives the same charges with the values of a tag, for which it may read the bill again."""
        self.market = market
        self.charges = charges
        self._tagged = tagged

    def _recent(self, charges: Charges, **more: pd.Series) -> pd.DataFrame:
        market = self.market
        rows = charges.rows[day_of(charges.rows) >= market.day_of(market.demand.hours - FOUR_WEEKS)]
        ids = {account: market.organisation.id_of(account) for account in rows["account"].unique()}
        names = pd.DataFrame({"owner": rows["account"].map(ids), **more}, rows.index, dtype=object)
        shares = shares_of_hours(Charges(rows, charges.machines), names, market, within=["row"])
        return shares.astype({"row": int, "owner": object})

    @remembered
    def _by_account(self) -> pd.DataFrame:
        rows = pd.DataFrame({"row": range(len(self.market.machines))})
        return rows.merge(self._recent(self.charges), on="row", how="left").fillna(
            {"owner": "", "share": 1.0}
        )

    @remembered
    def _of_tag(self, key: str) -> tuple[pd.DataFrame, list[str]]:
        """Each value's `part` of an account's hours of a row, and all the values that the bill has."""
        charges = self._tagged(key)
        tags = charges.rows["tag"].astype(object)
        shares = self._recent(charges, **{column_of(key): tags})
        parts = shares["share"] / shares.groupby(["row", "owner"])["share"].transform("sum")
        return shares.drop(columns="share").assign(part=parts), sorted(set(tags) - {""})

    def tag_values(self, key: str) -> list[str]:
        """All that the bill has, of any day."""
        return self._of_tag(key)[1]

    def shares(self, tag_keys: Sequence[str] = ()) -> pd.DataFrame:
        """The `share` of each `row` that each `owner`, an account, has under each value of these tags.

        Each tag is read by itself. Where two divide one account's use of one type, their parts are
        multiplied, so only the sums for each tag alone are known to be right.
        """
        shares = self._by_account()
        for column, key in {column_of(key): key for key in tag_keys}.items():
            shares = shares.merge(self._of_tag(key)[0], on=["row", "owner"], how="left")
            shares = shares.fillna({column: "", "part": 1.0})
            shares = shares.assign(share=shares["share"] * shares["part"]).drop(columns="part")
        return shares
