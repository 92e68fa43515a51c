"""Results as DataFrames, and as tables in a notebook."""

import html
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar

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
