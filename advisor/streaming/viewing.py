"""Viewing logs: the plain one, and both of Netflix's exports."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pandas as pd

from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Options
from advisor.streaming.titles import episodes_in
from advisor.tables import Table, open_table
from advisor.tables.opening import Source

SHORTEST_PLAY_SECONDS = 120


@dataclass
class Viewing:
    """When each episode was first watched, by (show, season)."""

    first_views: dict[tuple[str, int], dict[str, pd.Timestamp]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    notices: list[Notice] = field(default_factory=list)
    end: pd.Timestamp | None = None

    def add(self, show: str, season: int, episode: str, when: pd.Timestamp) -> None:
        self.names.setdefault(show.casefold(), show)
        views = self.first_views.setdefault((show.casefold(), season), {})
        self.left_out["repeat play"] += episode in views
        views[episode] = min(when, views.get(episode, when))


def _dated(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        raise AdvisorError("there is a header but no viewing", "Add rows below it.", table.where_header())
    table.refuse(rows["date"] == "", "the date is empty", "Fill it in or remove the row.")
    return rows.assign(date=pd.to_datetime(table.dates(rows["date"]).seconds, unit="s", utc=True))


def _plain(table: Table) -> Iterator[tuple[str, int, str, pd.Timestamp]]:
    wanted = {"date": ("timestamp",), "show": ("series", "title"), "season": (), "episode": ()}
    rows = _dated(table, table.read(table.require(wanted), ("season", "episode")))
    table.refuse(rows["show"] == "", "the show is empty", "Fill it in or remove the row.")
    for name in ("season", "episode"):
        table.refuse(
            ~(rows[name] >= 0) | (rows[name] % 1 != 0), f"the {name} is not a whole number", "Correct it."
        )
    for row in rows.itertuples():
        yield row.show, int(row.season), str(int(row.episode)), row.date


def _one_profile(
    table: Table, rows: pd.DataFrame, wanted: str | None, left_out: Counter[str]
) -> pd.DataFrame:
    profiles = sorted(rows["profile"].unique())
    chosen = [name for name in profiles if wanted is None or name.casefold() == wanted.casefold()]
    if len(chosen) != 1:
        raise AdvisorError(
            f"the file holds the profiles {', '.join(profiles)}",
            "Choose one with --profile NAME.",
            table.name,
        )
    left_out["another profile"] += int((rows["profile"] != chosen[0]).sum())
    return rows[rows["profile"] == chosen[0]]


def _netflix(
    table: Table, options: Options, shows: Sequence[str], left_out: Counter[str]
) -> Iterator[tuple[str, int, str, pd.Timestamp]]:
    wanted = {
        "date": ("Start Time",),
        "title": (),
        "profile": ("Profile Name",),
        "duration": (),
        "extra": ("Supplemental Video Type",),
    }
    rows = _dated(table, table.read(table.require(wanted, ("profile", "duration", "extra"))))
    if "profile" in rows:
        rows = _one_profile(table, rows, options.profile, left_out)
    if "extra" in rows:
        left_out["trailer or preview"] += int((rows["extra"] != "").sum())
        rows = rows[rows["extra"] == ""]
    if "duration" in rows:
        seconds = pd.to_timedelta(rows["duration"].astype(str), errors="coerce").dt.total_seconds()
        table.refuse(seconds.isna(), "cannot read the duration", "Write it like 0:42:10.")
        brief = seconds.groupby(rows["title"], observed=True).transform("sum") < SHORTEST_PLAY_SECONDS
        left_out["played for under two minutes"] += int(brief.sum())
        rows = rows[~brief]
    episodes = episodes_in(rows.sort_values("date", kind="stable")["title"].unique().tolist(), shows)
    for row in rows.itertuples():
        if parts := episodes.get(row.title):
            yield parts[0], parts[1], parts[2].casefold(), row.date
        else:
            left_out["film, or no season in the title"] += 1


def read_viewing(sources: Sequence[Source], options: Options, shows: Sequence[str]) -> Viewing:
    viewing = Viewing()
    for source in sources:
        with open_table(source, options) as table:
            is_netflix = table.find("title") and not table.find("episode")
            for show, season, episode, when in (
                _netflix(table, options, shows, viewing.left_out) if is_netflix else _plain(table)
            ):
                viewing.add(show, season, episode, when)
                viewing.end = max(when, viewing.end or when)
            viewing.left_out.update(table.skipped)
            viewing.notices += table.notices
    if viewing.end is None:
        raise AdvisorError(
            "the viewing log holds no episodes of a series",
            "Give a log with date,show,season,episode, or a Netflix export.",
        )
    if left_out := +viewing.left_out:
        reasons = "; ".join(f"{reason} ({rows:,})" for reason, rows in left_out.most_common())
        viewing.notices.append(Notice("rows-left-out", f"Rows left out: {reasons}."))
    return viewing
