"""SQL that tells whether a bill's cell is empty, a number, or odd: meant as a number, and neither."""

from collections.abc import Mapping, Sequence

from advisor.tables.database import literal
from advisor.usage.limits import MAX_BILLED_AMOUNT

#: The ways in which bills and warehouses spell an empty cell.
NULLS = ("", "NULL", "null", "\\N")
#: What parts a column's name from its cell in the result of `first_odd`.
NAME_END = ": "


def is_given(sql: str) -> str:
    """In SQL: whether a text has a value. Null if it is null."""
    return f"TRIM({sql}) NOT IN ({', '.join(map(literal, NULLS))})"


def is_number(sql: str) -> str:
    """In SQL: whether it is a number that a bill could hold. Null if it is null."""
    return f"ABS({sql}) < {MAX_BILLED_AMOUNT:.0f}"


def _branch(name: str, bound: Mapping[str, str]) -> str:
    """In SQL: the branch of CASE that reports an odd cell of one column."""
    number = f"TRY_CAST({bound[name]} AS DOUBLE)"
    cell = bound.get(f"written_{name}", bound[name])
    text = f"CAST({cell} AS VARCHAR)"
    if name == "amount":  # its size and words are checked on the rows of demand, in their own unit
        is_odd = f"{number} IS NULL AND REGEXP_MATCHES({text}, '[0-9]')"
    else:
        is_odd = f"NOT COALESCE({is_number(number)}, {cell} IS NULL) AND {is_given(text)}"
    return f"WHEN {is_odd} THEN '{name}{NAME_END}' || TRIM({text})"


def first_odd(names: Sequence[str], bound: Mapping[str, str]) -> str:
    """In SQL: a row's first odd cell among these columns, as "name: cell". Null if it has none.

    `bound` has each column's expression and, under `written_NAME`, the cell from before any respelling.
    """
    branches = " ".join(_branch(name, bound) for name in names)
    return f"CASE {branches} END" if names else "CAST(NULL AS VARCHAR)"
