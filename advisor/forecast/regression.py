"""A median regression by scikit-learn. A worker may fit it, so this imports little."""

import warnings

from advisor.arrays import Floats
from advisor.running.imports import call_with

MODULE = "sklearn.svm"
#: The inverse of the pull towards a flat line. A few weeks of log then move it little, and a year settles it.
TRUST = 3
#: The intercept, a steady trend, is pulled towards 0 a hundred times as hard as the slope: this, squared.
INTERCEPT_SCALE = 0.1
#: A line through some dozens of points has settled long before.
MOST_STEPS = 200


def _fit(causes: Floats, effects: Floats) -> tuple[float, float]:
    from sklearn import config_context
    from sklearn.svm import LinearSVR

    # With no margin, this is a regularised regression for the 0.5 quantile.
    model = LinearSVR(
        epsilon=0, C=TRUST, intercept_scaling=INTERCEPT_SCALE, dual=True, max_iter=MOST_STEPS, random_state=0
    )
    with (
        config_context(assume_finite=True, skip_parameter_validation=True),
        warnings.catch_warnings(action="ignore"),
    ):
        model.fit(causes[:, None], effects)
    return float(model.coef_[0]), float(model.intercept_[0])


def median_line(causes: Floats, effects: Floats) -> tuple[float, float]:
    """Its slope and its intercept."""
    return call_with(MODULE, _fit, causes, effects)
