"""A median regression by scikit-learn. A worker may fit it, so this imports little."""

import warnings

from advisor.arrays import Floats
from advisor.imports import call_with

MODULE = "sklearn.svm"


def _fit(causes: Floats, effects: Floats) -> tuple[float, float]:
    from sklearn import config_context
    from sklearn.svm import LinearSVR

    # With no margin, this is a regularised regression for the 0.5 quantile.
    model = LinearSVR(epsilon=0, C=3, intercept_scaling=0.1, dual=True, max_iter=200, random_state=0)
    with (
        config_context(assume_finite=True, skip_parameter_validation=True),
        warnings.catch_warnings(action="ignore"),
    ):
        model.fit(causes[:, None], effects)
    return float(model.coef_[0]), float(model.intercept_[0])


def median_line(causes: Floats, effects: Floats) -> tuple[float, float]:
    """Its slope and its intercept."""
    return call_with(MODULE, _fit, causes, effects)
