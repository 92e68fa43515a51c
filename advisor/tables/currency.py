"""The currency of a table of prices, from its currency column and the signs beside its numbers."""

from collections.abc import Iterable

import pandas as pd

from advisor.errors import AdvisorError
from advisor.tables.table import Table

#: The currencies that each sign can stand for. The first is the usual one.
_CODES = {
    "€": ("EUR",),
    "£": ("GBP",),
    "¥": ("JPY", "CNY"),
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "BRL", "TWD"),
}


def signs_in(table: Table, columns: Iterable[str]) -> list[str]:
    """Those beside the numbers of these columns, which have been read."""
    return sorted({sign for name in columns for sign in table.signs.get(name, ())})


def codes_in(rows: pd.DataFrame) -> list[str]:
    """Those in the currency column, if there is one."""
    return sorted({text.upper() for text in rows.get("currency", ())} - {""})


def usual_currency(table: Table, rows: pd.DataFrame, columns: Iterable[str], given: str | None) -> str:
    """Of rows that name none: the one `given`, or that of their sign. A sign must not contradict a code."""
    signs = signs_in(table, columns)
    codes = codes_in(rows) or ([given.upper()] if given else [])
    contradicts = codes and any(set(codes).isdisjoint(_CODES[sign]) for sign in signs)
    all_name_one = "currency" in rows and (rows["currency"] != "").all()
    if contradicts or (len(signs) > 1 and not all_name_one):
        others = "".join(f", but also {code}" for code in codes)
        raise AdvisorError(
            f"the prices are marked {' and '.join(signs)}{others}",
            "Give each row one currency, in the currency column.",
            table.name,
        )
    if signs == ["¥"] and not codes:
        raise AdvisorError("¥ could be JPY or CNY", "Add a currency column.", table.name)
    return given or (_CODES[signs[0]][0] if signs else "USD")


def check_one_currency(table: Table, rows: pd.DataFrame, columns: Iterable[str]) -> None:
    """For prices that are all compared with each other."""
    for marks in (codes_in(rows), signs_in(table, columns)):
        if len(marks) > 1:
            raise AdvisorError(f"prices are in {' and '.join(marks)}", "Use one currency.", table.name)
