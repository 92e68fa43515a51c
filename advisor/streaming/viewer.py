"""One viewer's seasons with their stores, and the decision for a season from what was known before it."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from advisor.errors import AdvisorError
from advisor.hooks import Plugins
from advisor.notices import Notice
from advisor.options import Options
from advisor.plural import counted
from advisor.provenance import input_of, provenance_of
from advisor.skirental import Problem
from advisor.skirental.decision import DEFAULT_CAUTION, Decision, decide
from advisor.streaming.seasons import Season, predicted_episodes
from advisor.streaming.stores import Stores
from advisor.streaming.viewing import read_viewing
from advisor.tables.opening import Source

DEFAULT_PREDICTORS = ("episode-average", "episode-sklearn")
#: A season that has not been watched for this long counts as dropped.
DROPPED_AFTER = pd.Timedelta(days=60)


class Viewer:
    def __init__(self, sources: Sequence[Source], options: Options, plugins: Plugins) -> None:
        assert options.stores is not None
        self.options = options
        self.stores = Stores(options.stores, options)
        viewing = read_viewing(sources, options, [row.show for row in self.stores.listings if row.show])
        self.end: pd.Timestamp = viewing.end
        self.notices = [*plugins.notices, *self.stores.notices, *viewing.notices]
        self.predictors = plugins.choose(
            "advisor_episode_predictors", options.predictors or DEFAULT_PREDICTORS
        )
        self.provenance = provenance_of(options, [input_of(source) for source in sources])
        self.problems: dict[tuple[str, int], Problem] = {}
        self.seasons: list[Season] = []
        unstarted: dict[tuple[str, int], dict[str, pd.Timestamp]] = {
            (row.show, row.season): {} for row in self.stores.listings if row.show and row.season is not None
        }
        unpriced = []
        too_long = []
        for (show, number), views in (unstarted | viewing.first_views).items():
            shops, episodes = self.stores.for_season(show, number)
            name = viewing.names.get(show) or self.stores.titles[show]
            season = Season(
                show=name,
                number=number,
                episodes=max(episodes, len(views)),
                views=tuple(sorted(views.values())),
            )
            if not shops:
                unpriced.append(season.label())
                continue
            too_long += [season.label()] * (len(views) > episodes)
            self.seasons.append(season)
            self.problems[name, number] = Problem(shops, season.episodes)
        self.seasons.sort(key=lambda season: season.views[:1] or (self.end,))
        for names, what in (
            (unpriced, "The stores file has no price, so there is no advice"),
            (too_long, "The log has more episodes than the stores file, so its count is used"),
        ):
            if names:
                self.notices.append(
                    Notice(
                        "episode-count",
                        f"{what}, for {counted(len(names), 'season')}: {'; '.join(names[:5])}.",
                    )
                )

    def problem(self, season: Season) -> Problem:
        return self.problems[season.show, season.number]

    def history(self, now: pd.Timestamp) -> tuple[Season, ...]:
        """The seasons known by then to be finished or dropped, as they stood."""
        known = (
            replace(season, views=tuple(view for view in season.views if view <= now))
            for season in self.seasons
        )
        return tuple(
            s for s in known if s.views and (s.watched >= s.episodes or now - s.views[-1] > DROPPED_AFTER)
        )

    def predictions(self, season: Season, history: Sequence[Season]) -> dict[str, float]:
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
        """`past` holds earlier (prediction, actual) pairs, for caution auto."""
        chosen = caution if isinstance(caution, float) else DEFAULT_CAUTION
        if caution == "auto" and past and predictions:
            return decide(
                self.problem(season), predictions, self.options.algorithm, seed=self.options.seed, past=past
            )
        return decide(
            self.problem(season), predictions, self.options.algorithm, chosen, seed=self.options.seed
        )

    def opening_predictions(self, season: Season) -> dict[str, float]:
        """What was predicted just before its first episode."""
        history = (
            self.history(season.views[0] - pd.Timedelta(seconds=1))
            if season.views
            else self.history(self.end)
        )
        return self.predictions(replace(season, views=()), history)

    def record(self, now: pd.Timestamp) -> list[tuple[float, int]]:
        """(prediction, actual) for the seasons that had ended by then, if caution is learned."""
        pairs = (
            (self.opening_predictions(s), s.watched)
            for s in (self.history(now) if self.options.caution == "auto" else ())
        )
        return [
            (sum(predicted.values()) / len(predicted), watched) for predicted, watched in pairs if predicted
        ]
