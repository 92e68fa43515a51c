"""One viewer's seasons with their stores, and the decision for a season from what was known before it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from advisor.errors import AdvisorError
from advisor.hooks import Plugins
from advisor.notices import Notice
from advisor.options import Denomination, Options, ViewingOptions, Voting, flag_of
from advisor.plural import counted
from advisor.provenance import input_of, provenance_of
from advisor.skirental.decision import DEFAULT_CAUTION, Decision, decide
from advisor.skirental.shops import Problem, Shop
from advisor.streaming.seasons import Season, predicted_episodes
from advisor.streaming.stores import Stores
from advisor.streaming.viewing import View, Viewing, read_viewing
from advisor.tables.opening import Source

DEFAULT_PREDICTORS = ("episode-average", "episode-sklearn")
#: A season that has not been watched for this long counts as dropped.
DROPPED_AFTER = pd.Timedelta(days=60)
#: A notice names this many seasons, which is about two lines.
NAMED_SEASONS = 5
#: The settings that advice on a viewing log reads. The day does not matter to it, and is often set for all.
_USED = {
    "today",
    "plugins",
    "policies",
    *Denomination.declared(),
    *Voting.declared(),
    *ViewingOptions.declared(),
}
_DOUBTS = {
    "unpriced": "The stores file has no price, so there is no advice",
    "too long": "The log has more episodes than the stores file, so its count is used",
    "renumbered": "The log's episode numbers begin past the season's length, so they are only counted",
    "gaps": "Some earlier episodes are not in the log, and are taken as not wanted",
}
_MOMENT = pd.Timedelta(seconds=1)


def _unused_options(options: Options) -> Iterator[Notice]:
    if unused := [flag_of(name) for name in options.changed() if name not in _USED]:
        message = f"Only for cloud usage, and so not used with --stores: {', '.join(unused)}."
        if options.with_backtest:
            message += " `advisor backtest` replays a viewing log."
        yield Notice("option-unused", message)


def _numbers(views: Sequence[View]) -> list[int]:
    """The episodes' numbers, if each has one of its own."""
    numbers = [view.number for view in views if view.number is not None]
    return numbers if len(set(numbers)) == len(views) else []


def _skipped(numbers: Sequence[int]) -> int:
    """How many episodes before the furthest of these are not among them."""
    return max(max(numbers, default=0) - len(numbers), 0)


class Viewer:
    """The seasons in the logs and those that the stores file names, each with its shops."""

    def __init__(self, sources: Sequence[Source], options: Options, plugins: Plugins) -> None:
        assert options.stores is not None
        self.options = options
        self.stores = Stores(options.stores, options)
        viewing = read_viewing(sources, options, [row.show for row in self.stores.listings if row.show])
        self.end: pd.Timestamp = viewing.end
        self.notices = [*plugins.notices, *_unused_options(options), *self.stores.notices, *viewing.notices]
        self.predictors = plugins.choose(
            "advisor_episode_predictors", options.predictors or DEFAULT_PREDICTORS
        )
        self.provenance = provenance_of(options, [input_of(source) for source in sources])
        self.seasons: list[Season] = []
        self._shops: dict[tuple[str, int], list[Shop]] = {}
        self._numbers: dict[tuple[str, int], list[int]] = {}
        self._add_seasons(viewing)

    def _add_seasons(self, viewing: Viewing) -> None:
        unstarted: dict[tuple[str, int], dict[str, View]] = {
            (row.show, row.season): {} for row in self.stores.listings if row.show and row.season is not None
        }
        in_doubt: dict[str, list[str]] = {doubt: [] for doubt in _DOUBTS}
        for (show, number), views in (unstarted | viewing.first_views).items():
            name = viewing.names.get(show) or self.stores.titles[show]
            in_order = sorted(views.values(), key=lambda view: (view.when, view.number or 0))
            for doubt in self._add_season(name, number, in_order):
                in_doubt[doubt].append(f"{name}, season {number}")
        self.seasons.sort(key=lambda season: season.views[:1] or (self.end,))
        for doubt, labels in in_doubt.items():
            if labels:
                which = f"{counted(len(labels), 'season')}: {'; '.join(labels[:NAMED_SEASONS])}"
                self.notices.append(Notice("episode-count", f"{_DOUBTS[doubt]}, for {which}."))

    def _add_season(self, show: str, number: int, views: Sequence[View]) -> list[str]:
        """Returns what is in doubt about it."""
        shops, episodes = self.stores.for_season(show.casefold(), number)
        if not shops:
            return ["unpriced"]
        doubts = []
        numbers = _numbers(views)
        if numbers and min(numbers) > episodes:  # they run on from the seasons before
            numbers = []
            doubts.append("renumbered")
        skipped = _skipped(numbers)
        if skipped:
            doubts.append("gaps")
        reached = len(views) + skipped
        if reached > episodes:
            doubts.append("too long")
        times = tuple(view.when for view in views)
        season = Season(
            show=show, number=number, episodes=max(episodes, reached), views=times, skipped=skipped
        )
        self.seasons.append(season)
        self._shops[show, number] = shops
        self._numbers[show, number] = numbers
        return doubts

    def problem(self, season: Season) -> Problem:
        """Each episode that is watched is one of the paper's days."""
        return Problem(self._shops[season.show, season.number], season.most_watched)

    def episode_watched(self, season: Season, day: int) -> int:
        """The number of the episode that was watched on this one of those days."""
        numbers = self._numbers[season.show, season.number]
        return numbers[day - 1] if numbers else day

    def opening(self, season: Season) -> Season:
        """As it stood when its first episode was about to be watched."""
        first = self._numbers[season.show, season.number][:1]
        return replace(season, views=(), skipped=_skipped(first))

    def _as_of(self, season: Season, now: pd.Timestamp) -> Season:
        views = tuple(view for view in season.views if view <= now)
        numbers = self._numbers[season.show, season.number][: len(views)]
        return replace(season, views=views, skipped=_skipped(numbers))

    def before(self, season: Season) -> pd.Timestamp:
        """The last moment at which it had not been begun."""
        return season.views[0] - _MOMENT if season.views else self.end

    def history(self, now: pd.Timestamp) -> tuple[Season, ...]:
        """The seasons known by then to be finished or dropped, as they stood."""
        known = (self._as_of(season, now) for season in self.seasons)
        return tuple(s for s in known if s.views and (s.is_finished or now - s.views[-1] > DROPPED_AFTER))

    def predictions(self, season: Season, history: Sequence[Season]) -> dict[str, float]:
        """By predictor. One that fails is left out, unless it is the only one."""
        found = {}
        for predictor in self.predictors:
            try:
                found[predictor.name] = predicted_episodes(predictor, history, season)
            except AdvisorError as failure:
                if len(self.predictors) == 1:
                    raise
                self.notices.append(Notice("predictor-dropped", f"Dropped from the vote: {failure}"))
        return found

    def decision(
        self,
        season: Season,
        predictions: Sequence[float],
        caution: float | str | None,
        past: Sequence[tuple[float, int]] = (),
    ) -> Decision:
        """The paper's answer. `past` holds earlier (prediction, actual) pairs, for caution auto."""
        problem = self.problem(season)
        options = self.options
        if caution == "auto" and past and predictions:
            return decide(problem, predictions, options.algorithm, seed=options.seed, past=past)
        chosen = caution if isinstance(caution, float) else DEFAULT_CAUTION
        return decide(problem, predictions, options.algorithm, caution=chosen, seed=options.seed)

    def opening_predictions(self, season: Season) -> dict[str, float]:
        """What was predicted just before its first episode."""
        return self.predictions(self.opening(season), self.history(self.before(season)))

    def record(self, now: pd.Timestamp) -> list[tuple[float, int]]:
        """(prediction, actual) for the seasons that had ended by then, if caution is learned."""
        if self.options.caution != "auto":
            return []
        pairs = [(self.opening_predictions(season), season.watched) for season in self.history(now)]
        return [
            (sum(predicted.values()) / len(predicted), watched) for predicted, watched in pairs if predicted
        ]
