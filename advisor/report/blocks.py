"""A report, before it is given a format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.notices import Notice, alerts_in, messages
from advisor.provenance import Provenance


@dataclass(frozen=True)
class Heading:
    text: str
    new_page: bool = False  # in print


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Facts:
    """Labelled values, under an optional title."""

    rows: Sequence[tuple[str, str]]
    title: str = ""


@dataclass(frozen=True)
class Grid:
    """A table. `align` has l or r for each column. A short report shows `brief` rows and counts the rest."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    brief: int | None = None
    spare_last: bool = False  # a terminal drops the last column where that keeps each row on one line


@dataclass(frozen=True, eq=False)
class Chart:
    """One line for each column. Columns named low and high become a band. Only HTML draws charts."""

    title: str
    lines: pd.DataFrame
    y_label: str
    x_label: str = ""
    steps: Sequence[str] = ()  # columns drawn as staircases
    from_zero: bool = True
    note: str = ""
    bars: Sequence[str] = ()  # columns drawn as stacked bars
    band: str = "lowest to highest hour"
    is_small: bool = False
    mark: tuple[str, float, float] | None = None  # a point that stands out: its label, x and y
    beyond_mark: str = ""  # labels the shaded part to the right of that point


@dataclass(frozen=True)
class Bar:
    """A commitment's term. `part` is held, new or later."""

    label: str
    start: pd.Timestamp
    end: pd.Timestamp
    part: str = "held"
    remark: str = ""


@dataclass(frozen=True)
class Calendar:
    """Terms on one axis of time. Only HTML draws them."""

    title: str
    bars: Sequence[Bar]
    note: str = ""


@dataclass(frozen=True)
class Code:
    """Shell lines, never wrapped."""

    lines: Sequence[str]


@dataclass(frozen=True)
class Tiles:
    """Key figures, each (label, value, remark). These and the blocks below are for HTML alone."""

    tiles: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Notes:
    """Warnings, in a box."""

    warnings: Sequence[str]


@dataclass(frozen=True)
class Row:
    """Blocks side by side."""

    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Fold:
    """Blocks that stay closed until the reader opens them."""

    title: str
    blocks: Sequence["Block"]


Block = Heading | Paragraph | Facts | Grid | Code | Chart | Calendar | Tiles | Notes | Row | Fold


@dataclass(frozen=True)
class Report:
    """One result, in the parts that each format takes from it."""

    title: str
    verdict: str
    blocks: Sequence[Block]
    data: Mapping[str, Any]  # the JSON
    columns: Sequence[str]  # the CSV...
    records: Sequence[Mapping[str, Any]]  # ...and its rows
    provenance: Provenance
    notices: Sequence[Notice] = ()
    details: str = ""  # what --details would add. A report that says so is kept to one screen

    @property
    def warnings(self) -> tuple[str, ...]:
        return messages(self.notices)

    @property
    def alerts(self) -> tuple[str, ...]:
        """Those of the warnings that stand at the top. Hundreds of commitments can share a fault, so only
        the first of each code does."""
        first_of_each = {notice.code: notice for notice in reversed(self.notices)}
        return alerts_in(notice for notice in self.notices if notice is first_of_each[notice.code])

    @property
    def notes(self) -> list[str]:
        """The other warnings."""
        alerts = self.alerts
        return [text for text in self.warnings if text not in alerts]
