"""The default median regression, against scikit-learn's solver of the same problem."""

import numpy as np
import pytest
from sklearn.svm import LinearSVR

from advisor_predictors.voters import INTERCEPT_SCALE, SLOPES, TRUST, median_line


def loss(slope, intercept, causes, effects):
    misses = np.abs(effects - slope * causes - intercept).sum()
    return (slope**2 + (intercept / INTERCEPT_SCALE) ** 2) / 2 + TRUST * misses


@pytest.mark.parametrize("seed", range(20))
def test_the_line_is_scikit_learns(seed):
    draw = np.random.default_rng(seed)
    causes = draw.uniform(-0.5, 0.5, draw.integers(4, 104))
    effects = draw.uniform(0.2, 0.8) * causes + draw.laplace(draw.uniform(-0.1, 0.1), 0.03, len(causes))
    model = LinearSVR(C=TRUST, intercept_scaling=INTERCEPT_SCALE, tol=1e-8, max_iter=10**6, random_state=0)
    model.fit(causes[:, None], effects)
    theirs = (model.coef_[0], model.intercept_[0])
    ours = median_line(causes, effects)
    assert ours == pytest.approx(theirs, abs=SLOPES[1])
    assert loss(*ours, causes, effects) == pytest.approx(loss(*theirs, causes, effects), rel=0.01)


@pytest.mark.parametrize(("slope", "nearest"), [(-1, 0), (3, 1)])
def test_a_move_is_never_more_than_undone_and_never_carried_on(slope, nearest):
    causes = np.linspace(-0.3, 0.3, 52)
    assert median_line(causes, slope * causes)[0] == nearest
