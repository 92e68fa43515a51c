"""How many episodes of a season a viewer will watch."""

from collections.abc import Sequence

import numpy as np

from advisor.streaming.seasons import Season

#: With no past at all, a viewer is as likely to drop a season as to finish it.
UNKNOWN_SHARE = 0.5
#: A season of the same show says more than another's, so it counts as this many.
SAME_SHOW_WEIGHT = 4
#: The regression needs this many past seasons to do better than their average.
FEWEST_SEASONS = 3
#: Features are scaled to about 0 to 1: by the first episodes, in which most seasons are dropped, and by the
#: length of a long season.
FIRST_EPISODES = 5
LONG_SEASON = 24
#: Light, as the features are few. It keeps the fit defined when there are fewer seasons than features.
RIDGE_PENALTY = 0.1


def _share(season: Season) -> float:
    return min(season.watched / season.most_watched, 1.0)


class EpisodeAverage:
    """The average share watched of the viewer's past seasons that got at least this far."""

    name = "episode-average"

    def predict(self, history: Sequence[Season], season: Season) -> float:
        alike = [past for past in history if past.watched >= season.watched]
        weights = [SAME_SHOW_WEIGHT if past.show == season.show else 1 for past in alike]
        share = np.average(list(map(_share, alike)), weights=weights) if alike else UNKNOWN_SHARE
        return max(float(share) * season.most_watched, season.watched)


def _features(earlier: Sequence[Season], season: Season, watched: int) -> list[float]:
    usual = float(np.mean([_share(past) for past in earlier] or [UNKNOWN_SHARE]))
    before = [_share(past) for past in earlier if past.show == season.show]
    return [
        before[-1] if before else usual,
        bool(before),
        watched / season.most_watched,
        min(watched, FIRST_EPISODES) / FIRST_EPISODES,
        season.most_watched / LONG_SEASON,
    ]


class EpisodeRegression:
    """A scikit-learn ridge regression on the show's last season, the season's length and progress so far."""

    name = "episode-sklearn"

    def predict(self, history: Sequence[Season], season: Season) -> float:
        from sklearn.linear_model import Ridge

        if len(history) < FEWEST_SEASONS:
            return EpisodeAverage().predict(history, season)
        # Each past season is an example as it stood at this point, or at its end if it was dropped sooner.
        known = [(i, past) for i, past in enumerate(history) if past.watched >= season.watched]
        known = known or list(enumerate(history))
        examples = [_features(history[:i], past, min(season.watched, past.watched)) for i, past in known]
        model = Ridge(alpha=RIDGE_PENALTY).fit(examples, [_share(past) for _, past in known])
        share = float(model.predict([_features(history, season, season.watched)])[0])
        return float(np.clip(share * season.most_watched, season.watched, season.most_watched))
