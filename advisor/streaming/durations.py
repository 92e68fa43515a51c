"""Files that say how long things were used, for `decide` and `simulate`."""

import numpy as np

from advisor.arrays import Floats
from advisor.errors import AdvisorError
from advisor.options import FilePath, Spelling
from advisor.tables import open_table
from advisor.tables.limits import MAX_EPISODES


def read_past(path: FilePath, options: Spelling) -> list[tuple[float, int]]:
    """The (prediction, actual) pairs from which `decide --past` learns its caution."""
    with open_table(path, options) as table:
        rows = table.read(
            table.require({"prediction": ("predicted",), "actual": ()}), ("prediction", "actual")
        )
        if rows.empty:
            raise AdvisorError("there is a header but no pairs", "Add rows below it.", table.where_header())
        table.check_amounts(rows["prediction"], "prediction")
        table.refuse(
            ~(rows["actual"] >= 1) | (rows["actual"] % 1 != 0),
            "the actual use is not a whole number of 1 or more",
            "Correct it.",
        )
        return [(float(row.prediction), int(row.actual)) for row in rows.itertuples()]


def read_viewers(path: FilePath, options: Spelling) -> tuple[Floats, Floats]:
    """Viewers who watched 1, 2, ... episodes, in an earlier season and a later one: the last two columns."""
    with open_table(path, options) as table:
        named = [column for column in table.columns if column]
        if len(named) < 2:
            raise AdvisorError(
                "there are too few columns",
                "Use the header episodes_watched,earlier_season,later_season.",
                table.where_header(),
            )
        columns = {"episodes": named[0], "earlier": named[max(len(named) - 2, 1)], "later": named[-1]}
        rows = table.read(columns, list(columns))
        table.refuse(
            ~rows["episodes"].isin(range(1, MAX_EPISODES + 1)),
            f"the episodes watched are not a whole number from 1 to {MAX_EPISODES}",
            "Correct it.",
        )
        for name in ("earlier", "later"):
            table.check_amounts(rows[name], "number of viewers")
            if not rows[name].sum():
                raise AdvisorError(f"{columns[name]} has no viewers", "Give counts above zero.", table.name)
        earlier, later = (
            np.bincount(rows["episodes"].astype(int), rows[name])[1:].astype(float)
            for name in ("earlier", "later")
        )
        return earlier, later
