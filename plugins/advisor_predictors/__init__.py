"""The built-in predictors, registered like anyone else's plugin."""

import advisor
from advisor_predictors.averages import RecentAverage, Scheduled, WeeklyProfile
from advisor_predictors.episodes import EpisodeAverage, EpisodeRegression
from advisor_predictors.regressors import SklearnPredictor, boosting, ridge
from advisor_predictors.retirement import WithRetirement
from advisor_predictors.voters import MedianRegression, Seasonal, YearlyAverage

__all__ = ["SklearnPredictor", "WithRetirement"]


@advisor.hookimpl
def advisor_predictors() -> list[advisor.Predictor]:
    """The three that vote by default, and then those that can be chosen by name."""
    return [
        YearlyAverage(),
        Seasonal(),
        MedianRegression(),
        RecentAverage(),
        WeeklyProfile(),
        SklearnPredictor("sklearn-ridge", ridge),
        SklearnPredictor("sklearn-boosting", boosting),
        Scheduled(),
    ]


@advisor.hookimpl
def advisor_episode_predictors() -> list[EpisodeAverage | EpisodeRegression]:
    return [EpisodeAverage(), EpisodeRegression()]
