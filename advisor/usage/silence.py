"""Hours that a log lacks: those that no file covers, and silences of the whole log that do not recur."""

import numpy as np
from numpy.typing import NDArray

from advisor.arrays import Floats, Ints
from advisor.periods import WEEK
from advisor.usage.demand import Demand

#: Two silences of about one length can be two outages. This many are how the workload runs.
RECURRING = 3
#: Silence that takes more of a log than this share is too much to fill in from the rest.
MOST_MISSING = 0.25
MOST_WEEKS = 0.5
#: Fewer known hours than this are too few to stand in for others: three weeks, as any purchase needs.
LEAST_KNOWN = 3 * WEEK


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


def with_unknown_filled(demand: Demand, hour: int) -> Floats:
    """The machines before this hour. Where a row is unknown, the week before is repeated, or at the log's
    start the week after."""
    running = demand.running[:, :hour]
    if not demand.unknown:
        return running
    running = running.copy()
    for levels, place in zip(running, demand.places, strict=True):
        blanks = [range(hour)[blank.start : blank.stop] for blank in demand.unknown.get(place, ())]
        if hour - sum(map(len, blanks)) < LEAST_KNOWN:
            continue
        for blank in filter(None, blanks):
            if blank.start:
                levels[blank] = np.resize(levels[max(blank.start - WEEK, 0) : blank.start], len(blank))
            else:
                levels[blank] = np.resize(levels[blank.stop : blank.stop + WEEK][::-1], len(blank))[::-1]
    return running


def first_known(demand: Demand, rows: Ints) -> int:
    """The hour from which any of these rows is known."""
    places = demand.places
    blanks = (demand.unknown.get(places[row], ()) for row in rows)
    return min((own[0].stop if own and not own[0].start else 0 for own in blanks), default=0)
