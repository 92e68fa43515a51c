"""Stretches in which a whole log is silent: missing data, unless they recur."""

import numpy as np
from numpy.typing import NDArray

from advisor.arrays import Floats
from advisor.periods import WEEK

#: Two silences of about one length can be two outages. This many are how the workload runs.
RECURRING = 3
#: Silence that takes more of a log than this share is too much to fill in from the rest.
MOST_MISSING = 0.25
MOST_WEEKS = 0.5


def _off_by_timetable(silent: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The hours of the week that are silent in most weeks, such as nights and weekends."""
    of_week = np.arange(len(silent)) % WEEK
    shares = np.bincount(of_week, weights=silent) / np.bincount(of_week)
    return np.asarray(shares[of_week] > MOST_WEEKS)


def outages(silent: NDArray[np.bool_]) -> list[range]:
    """The stretches of silent hours that are taken as missing data. Each has usage on both sides, since
    silence at the start or the end is work that had not begun, or has stopped."""
    if not silent.any():
        return []
    edges = np.flatnonzero(np.diff(silent, prepend=False, append=False))
    starts = edges[::2]
    ends = edges[1::2]
    so_far = np.append(0, (silent & ~_off_by_timetable(silent)).cumsum())
    lengths = so_far[ends] - so_far[starts]
    found = []
    for index in np.argsort(-lengths)[:RECURRING]:
        alike = lengths[lengths >= lengths[index] / 2]
        recurs = len(alike) >= RECURRING or alike.sum() > MOST_MISSING * len(silent)
        is_within = starts[index] > 0 and ends[index] < len(silent)
        if lengths[index] and is_within and not recurs:
            found.append(range(starts[index], ends[index]))
    return sorted(found, key=lambda outage: outage.start)


def filled(running: Floats, missing: list[range]) -> Floats:
    """With each missing hour as it was a week before or, in the log's first week, a week later."""
    if not missing:
        return running
    running = running.copy()
    for hour in (hour for outage in missing for hour in outage):
        like = hour - WEEK if hour >= WEEK else min(hour + WEEK, running.shape[1] - 1)
        running[:, hour] = running[:, like]
    return running
