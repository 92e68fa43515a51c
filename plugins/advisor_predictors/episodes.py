"""How many episodes of a season a viewer will watch."""

from collections.abc import Sequence

import numpy as np

from advisor.streaming.seasons import Season


def _share(season: Season) -> float:
    return min(season.watched / season.episodes, 1.0)


class EpisodeAverage:
    """The average share watched of the viewer's past seasons that got at least this far."""

    name = "episode-average"

    def predict(self, history: Sequence[Season], season: Season) -> float:
        alike = [past for past in history if past.watched >= season.watched]
        same_show = [past for past in alike if past.show == season.show]
        shares = [_share(past) for past in (*alike, *same_show * 3)] or [0.5]
        return max(float(np.mean(shares)) * season.episodes, season.watched)


def _features(earlier: Sequence[Season], season: Season, watched: int) -> list[float]:
    usual = float(np.mean([_share(past) for past in earlier] or [0.5]))
    before = [_share(past) for past in earlier if past.show == season.show]
    return [
        before[-1] if before else usual,
        bool(before),
        watched / season.episodes,
        min(watched, 5) / 5,
        season.episodes / 24,
    ]


class EpisodeRegression:
    """A scikit-learn ridge regression on the show's last season, the season's length and progress so far."""

    name = "episode-sklearn"

    def predict(self, history: Sequence[Season], season: Season) -> float:
        from sklearn.linear_model import Ridge

        if len(history) < 3:
            return EpisodeAverage().predict(history, season)
        # Each past season is an example as it stood at this point, or at its end if it was dropped sooner.
        known = [(i, past) for i, past in enumerate(history) if past.watched >= season.watched] or list(
            enumerate(history)
        )
        examples = [_features(history[:i], past, min(season.watched, past.watched)) for i, past in known]
        model = Ridge(alpha=0.1).fit(examples, [_share(past) for _, past in known])
        share = float(model.predict([_features(history, season, season.watched)])[0])
        return float(np.clip(share * season.episodes, season.watched, season.episodes))
