"""Stretches of hours since 1970, each as its first hour and the hour after its last."""

from collections.abc import Iterable

import pandas as pd

from advisor.periods import WEEK

Stretch = tuple[int, int]


def merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    """In order, and as one wherever less than a week lies between: that may be a weekend or a holiday."""
    found: list[Stretch] = []
    for first, last in sorted(stretches):
        if found and first - found[-1][1] < WEEK:
            found[-1] = (found[-1][0], max(last, found[-1][1]))
        else:
            found.append((first, last))
    return found


def stretches_of(periods: pd.DataFrame, last: int) -> list[Stretch]:
    """Those that rows cover, from their `start` and `end` in hours. The last stretch reaches `last`."""
    ends = periods.groupby("start")["end"].max().dropna().astype(int)
    found = merged(zip(ends.index.astype(int).tolist(), ends.tolist(), strict=True))
    return [*found[:-1], (found[-1][0], last)] if found else []
