"""Tables with one column for each SKU."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from advisor.tables import Table


def melt(
    table: Table, time: str, skus: Mapping[str, str], others: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """One row for each cell, indexed by the table's row. `skus` maps columns to SKUs. Blank means zero."""
    names = {f"for {column}": column for column in skus}
    shared = {"timestamp": time, **(others or {})}
    rows = table.read(shared | names, list(names))
    values = rows[list(names)].fillna(0)
    table.check_amounts(values.min(axis=1), "quantity")
    long = rows[list(shared)].iloc[np.repeat(np.arange(len(rows)), len(names))]
    codes, texts = pd.factorize(np.array(list(skus.values()), dtype=object))
    return long.assign(
        sku=pd.Categorical.from_codes(np.tile(codes, len(rows)), texts), quantity=values.to_numpy().ravel()
    )
