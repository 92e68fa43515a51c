"""The file of stores: what each charges for an episode and for a season."""

from dataclasses import dataclass

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Denomination
from advisor.skirental.shops import Shop
from advisor.tables import Table, open_table
from advisor.tables.currency import check_one_currency, codes_in, usual_currency
from advisor.tables.limits import MAX_EPISODES
from advisor.tables.opening import Source

_COLUMNS = {
    "store": ("shop", "name"),
    "episode_price": ("per_episode", "per_episode_price", "price_per_episode", "rent"),
    "season_price": ("per_season", "buy"),
    "episodes": ("season_episodes", "episode_count"),
    "show": (),
    "season": (),
    "currency": (),
}
_PRICES = ("episode_price", "season_price")
#: A price below this is a zero that was saved with rounding.
LEAST_PRICE = 1e-6


@dataclass(frozen=True)
class Listing:
    """One row of the file: a store's prices for a season, for a show, or for anything."""

    show: str  # empty for any
    season: int | None
    episodes: int
    shop: Shop


def _check_numbers(table: Table, rows: pd.DataFrame) -> None:
    if rows.empty:
        raise AdvisorError("there is a header but no stores", "Add rows below it.", table.where_header())
    table.refuse(rows["store"] == "", "the store has no name", "Fill it in.")
    for name in _PRICES:
        table.refuse(~(rows[name] >= LEAST_PRICE), f"the {name} is not a positive number", "Correct it.")
    table.refuse(
        ~rows["episodes"].isin(range(1, MAX_EPISODES + 1)),
        f"episodes is not a whole number from 1 to {MAX_EPISODES}",
        "Correct it.",
    )


def _listings(table: Table, rows: pd.DataFrame) -> list[Listing]:
    rows = rows.copy()
    for name in ("show", "season"):
        rows[name] = rows[name].astype(str).str.strip("*").str.casefold() if name in rows else ""
    table.refuse(
        ~rows["season"].str.fullmatch(r"[0-9]{0,4}"),
        "the season is not a whole number",
        "Correct it, or leave it empty.",
    )
    table.refuse(
        rows.duplicated(["store", "show", "season"]), "this store prices this season twice", "Keep one row."
    )
    return [
        Listing(
            show=row.show,
            season=int(row.season) if row.season else None,
            episodes=int(row.episodes),
            shop=Shop.of(row.store, row.episode_price, row.season_price),
        )
        for row in rows.itertuples()
    ]


def _currency(table: Table, rows: pd.DataFrame, given: str | None) -> str:
    """All the stores are compared with each other, and nothing is converted."""
    check_one_currency(table, rows, _PRICES)
    usual = usual_currency(table, rows, _PRICES, given)
    currency = next(iter(codes_in(rows)), usual.upper())
    if given and given.upper() != currency:
        fix = "Leave out --currency, or give prices in that one."
        raise AdvisorError(f"prices are in {currency}, not {given.upper()}", fix, table.name)
    return currency


class Stores:
    """For each store, the row that names the show and season most exactly wins."""

    def __init__(self, source: Source, options: Denomination) -> None:
        with open_table(source, options) as table:
            columns = table.require(_COLUMNS, ("show", "season", "currency"))
            rows = table.read(columns, (*_PRICES, "episodes"))
            _check_numbers(table, rows)
            self.titles = {title.casefold(): title for title in rows.get("show", ())}
            self.listings = _listings(table, rows)
            self.currency = _currency(table, rows, options.currency)
            self.notices = table.notices

    def for_season(self, show: str, season: int) -> tuple[list[Shop], int]:
        """The shops, and the season's length by the most exact row."""
        matching = [row for row in self.listings if row.show in ("", show) and row.season in (None, season)]
        matching.sort(key=lambda row: (bool(row.show), row.season is not None))
        shops = {row.shop.name: row.shop for row in matching}
        return list(shops.values()), matching[-1].episodes if matching else 0
