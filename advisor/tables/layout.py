"""Find the separator and the header row of delimited text."""

import csv
import io
import itertools
import re
from dataclasses import dataclass

SEPARATORS = ",;\t|\x01"
#: Enough to get past any title lines, and to see the shape of the rows below them.
SAMPLE_ROWS = 60
_VALUE = re.compile(r"[-+$€£]?\s*\d[\d\s.,:/'TZ+-]*(?:[AP]M|UTC)?", re.I)


@dataclass(frozen=True)
class Layout:
    """How delimited text is laid out."""

    separator: str
    header: list[str]
    header_rows: int  # rows up to and including the header
    usual_width: int = 0  # of the rows below it, if they all agree


def _candidate(text: str, separator: str) -> tuple[tuple[int, ...], Layout]:
    """The header is the fullest row without numbers. Of several, it is the last before the data.

    Also returns a rank. A wrong separator can cut decimal commas into cells, but seldom makes a header.
    """
    try:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        rows = [[cell.strip() for cell in row] for row in itertools.islice(reader, SAMPLE_ROWS)]
    except csv.Error:
        rows = []
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        return (), Layout(separator, [], 0)
    words = [0 if any(map(_VALUE.fullmatch, row)) else count for row, count in zip(rows, filled, strict=True)]
    has_header = max(words) >= 2
    if not has_header:
        words = filled
    best = words.index(max(words))
    if has_header:
        data = next((i for i in range(best, len(rows)) if filled[i] and not words[i]), best + 1)
        best = max(i for i in range(best, data) if words[i] == words[best])
    below = [len(row) for row, count in zip(rows[best + 1 :], filled[best + 1 :], strict=True) if count]
    fits = words[best] > 1 and 2 * sum(width >= words[best] for width in below) >= len(below)
    usual_width = below[0] if len(set(below[:-1])) == 1 else 0
    return (fits, has_header, words[best], -best), Layout(
        separator=separator, header=rows[best], header_rows=best + 1, usual_width=usual_width
    )


def sniff(text: str) -> Layout:
    """The layout under the separator that makes the best table of this text."""
    return max((_candidate(text, separator) for separator in SEPARATORS), key=lambda pair: pair[0])[1]
