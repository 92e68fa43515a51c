"""Results as DataFrames, as text, and as tables in a notebook."""

import html
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import singledispatch
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.notices import Notice, messages


def flat(record: Any) -> dict[str, Any]:
    """A dataclass's fields. Those of a range or a mapping within it get a column each, as
    saving_range_low."""
    found: dict[str, Any] = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if is_dataclass(value) or (isinstance(value, Mapping) and field.name != "form"):
            found |= {
                f"{field.name}_{name}": item
                for name, item in (value if isinstance(value, Mapping) else flat(value)).items()
            }
        else:
            found[field.name] = value
    return found


def in_cents(amounts: pd.Series) -> pd.Series:
    """Rounded so that they add up to their rounded total: the largest remainders get the spare cents."""
    cents = (100 * amounts).round(6)  # the noise of floats must not make a whole cent into a remainder
    whole = np.floor(cents)
    spare = round(100 * round(float(amounts.sum()), 2) - whole.sum())
    gets_a_cent = (cents - whole).rank(method="first", ascending=False) <= spare
    return (whole + gets_a_cent) / 100


@singledispatch
def rendered(result: object, as_page: bool) -> str:
    """A result as HTML or as JSON. `advisor.report.results`, which lies above every result, says how."""
    raise NotImplementedError(type(result).__name__)


class Tabular:
    """A result with lists of records. `tables` names them, the main one first."""

    tables: ClassVar[tuple[str, ...]]
    notices: tuple[Notice, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The message of each notice."""
        return messages(self.notices)

    def _records(self, table: str) -> list[dict[str, Any]]:
        return [flat(record) for record in getattr(self, table)]

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """One of `tables` as a DataFrame: by default the first."""
        if table is not None and table not in self.tables:
            raise AdvisorError(f"there is no table {table!r}", f"Use one of: {', '.join(self.tables)}.")
        return pd.DataFrame(self._records(table or self.tables[0]))

    def to_json(self) -> str:
        """What its command prints with --format json."""
        return rendered(self, as_page=False)

    def to_html(self) -> str:
        """The page that its command writes with --html."""
        return rendered(self, as_page=True)

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        simple = [
            name
            for name in frame
            if not frame[name].map(lambda cell: isinstance(cell, tuple | Mapping)).any()
        ]
        notes = "".join(f"<li>{html.escape(text)}</li>" for text in self.warnings)
        table = frame[simple].to_html(index=False, max_rows=60, na_rep="") if len(frame) else ""
        return f"<p><b>{html.escape(getattr(self, 'verdict', ''))}</b></p>{table}<ul>{notes}</ul>"
