"""Viewing logs: the plain one, and both of Netflix's exports."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Options
from advisor.streaming.titles import episode_number, episodes_in
from advisor.tables import Table, open_table
from advisor.tables.opening import Source

#: Less than this, over all its plays, is an episode that began by itself and was stopped.
SHORTEST_PLAY_SECONDS = 120


class View(NamedTuple):
    """One play of an episode."""

    show: str
    season: int
    episode: str  # what tells it from the season's others
    number: int | None  # its place in the season, if the log says
    when: pd.Timestamp


@dataclass
class Viewing:
    """When each episode was first watched, by (show, season)."""

    first_views: dict[tuple[str, int], dict[str, View]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    notices: list[Notice] = field(default_factory=list)
    end: pd.Timestamp | None = None

    def add(self, view: View) -> None:
        """Keep the first play of each episode."""
        self.names.setdefault(view.show.casefold(), view.show)
        views = self.first_views.setdefault((view.show.casefold(), view.season), {})
        earlier = views.get(view.episode)
        if earlier:
            self.left_out["repeat play"] += 1
        if earlier is None or view.when < earlier.when:
            views[view.episode] = view
        self.end = max(view.when, self.end or view.when)


def _dated(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        raise AdvisorError("there is a header but no viewing", "Add rows below it.", table.where_header())
    table.refuse(rows["date"] == "", "the date is empty", "Fill it in or remove the row.")
    return rows.assign(date=pd.to_datetime(table.dates(rows["date"]).seconds, unit="s", utc=True))


def _plain(table: Table) -> Iterator[View]:
    wanted = {"date": ("timestamp",), "show": ("series", "title"), "season": (), "episode": ()}
    rows = _dated(table, table.read(table.require(wanted), ("season", "episode")))
    table.refuse(rows["show"] == "", "the show is empty", "Fill it in or remove the row.")
    for name in ("season", "episode"):
        table.refuse(
            ~(rows[name] >= 0) | (rows[name] % 1 != 0), f"the {name} is not a whole number", "Correct it."
        )
    for row in rows.itertuples():
        number = int(row.episode)
        yield View(show=row.show, season=int(row.season), episode=str(number), number=number, when=row.date)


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


def _netflix(table: Table, options: Options, shows: Sequence[str], left_out: Counter[str]) -> Iterator[View]:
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
        if row.title in episodes:
            show, season, episode = episodes[row.title]
            number = episode_number(episode)
            yield View(show=show, season=season, episode=episode.casefold(), number=number, when=row.date)
        else:
            left_out["film, or no season in the title"] += 1


def read_viewing(sources: Sequence[Source], options: Options, shows: Sequence[str]) -> Viewing:
    """All the logs as one. `shows` are known to be series, however few of their titles there are."""
    viewing = Viewing()
    for source in sources:
        with open_table(source, options) as table:
            is_netflix = table.find("title") and not table.find("episode")
            views = _netflix(table, options, shows, viewing.left_out) if is_netflix else _plain(table)
            for view in views:
                viewing.add(view)
            if options.profile is not None and not (is_netflix and table.find("profile", "Profile Name")):
                message = f"--profile has no effect on {table.name}, which names no profiles."
                viewing.notices.append(Notice("option-unused", message))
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
