"""Whether the result of `advisor sql` is whole. A download may keep only its first rows.

A warehouse may save one result as several files, so each file has a tally, and the tallies are added up.
"""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from advisor.errors import AdvisorError
from advisor.usage.engines.grains import Grains

#: Under this key: the bill's rows of usage that the hours have, less those that the days have.
_UNMATCHED = "unmatched"


def tally_of(groups: pd.DataFrame, grains: Grains) -> dict[str, int]:
    """The rows that a file has, by the length that they say their result has. A result of version 3 does not
    say, but its hours and its days count the same rows of the bill."""
    if "result_rows" in groups:
        lengths = groups["result_rows"].fillna(0).astype(int).astype(str)
        return dict(Counter(lengths))
    if grains.days is None:
        return {}

    def rows(grain: pd.DataFrame) -> int:
        is_counted = grain["amount"].notna() & (grain["period_start"] != "")
        return int(grain["bill_rows"][is_counted].sum())

    return {_UNMATCHED: rows(grains.hours) - rows(grains.days)}


def check_whole(tallies: Mapping[str, Mapping[str, int]]) -> None:
    """Refuse results of which rows are missing. `tallies` are by file."""
    total = Counter[str]()
    for tally in tallies.values():
        total.update(tally)
    for key, count in total.items():
        if key == _UNMATCHED:
            cause = "its hourly and its daily rows disagree" if count else ""
        else:
            cause = f"it has {count:,} of its {int(key):,} rows" if not int(key) or count % int(key) else ""
        if cause:
            raise AdvisorError(
                f"the result of `advisor sql` is incomplete: {cause}",
                "A download may be cut short. Export the whole result to a bucket, and give all its files.",
                next(name for name, tally in tallies.items() if key in tally),
            )
