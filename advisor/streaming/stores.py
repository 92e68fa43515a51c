"""The file of stores: what each charges for an episode and for a season."""

from dataclasses import dataclass

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.skirental import Shop
from advisor.tables import open_table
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


@dataclass(frozen=True)
class Listing:
    show: str  # empty for any
    season: int | None
    episodes: int
    shop: Shop


class Stores:
    """For each store, the row that names the show and season most exactly wins."""

    def __init__(self, source: Source, options: Options) -> None:
        with open_table(source, options) as table:
            rows = table.read(
                table.require(_COLUMNS, ("show", "season", "currency")),
                ("episode_price", "season_price", "episodes"),
            )
            if rows.empty:
                raise AdvisorError(
                    "there is a header but no stores", "Add rows below it.", table.where_header()
                )
            table.refuse(rows["store"] == "", "the store has no name", "Fill it in.")
            for name in ("episode_price", "season_price"):
                table.refuse(~(rows[name] >= 1e-6), f"the {name} is not a positive number", "Correct it.")
            table.refuse(
                ~rows["episodes"].isin(range(1, MAX_EPISODES + 1)),
                f"episodes is not a whole number from 1 to {MAX_EPISODES}",
                "Correct it.",
            )
            self.titles = {title.casefold(): title for title in rows.get("show", ())}
            rows = rows.assign(
                **{
                    n: rows[n].astype(str).str.strip("*").str.casefold() if n in rows else ""
                    for n in ("show", "season")
                }
            )
            table.refuse(
                ~rows["season"].str.fullmatch(r"[0-9]{0,4}"),
                "the season is not a whole number",
                "Correct it, or leave it empty.",
            )
            table.refuse(
                rows.duplicated(["store", "show", "season"]),
                "this store prices this season twice",
                "Keep one row.",
            )
            currencies = {text.upper() for text in rows.get("currency", pd.Series([], dtype=str))} - {""}
            if len(currencies) > 1:
                raise AdvisorError(
                    f"prices are in {' and '.join(sorted(currencies))}", "Use one currency.", table.name
                )
            self.notices = table.notices
        self.currency = next(iter(currencies), (options.currency or "USD").upper())
        self.listings = [
            Listing(
                show=r.show,
                season=int(r.season) if r.season else None,
                episodes=int(r.episodes),
                shop=Shop.of(r.store, r.episode_price, r.season_price),
            )
            for r in rows.itertuples()
        ]

    def for_season(self, show: str, season: int) -> tuple[list[Shop], int]:
        """The shops, and the season's length by the most exact row."""
        matching = [row for row in self.listings if row.show in ("", show) and row.season in (None, season)]
        matching.sort(key=lambda row: (bool(row.show), row.season is not None))
        shops = {row.shop.name: row.shop for row in matching}
        return list(shops.values()), matching[-1].episodes if matching else 0
