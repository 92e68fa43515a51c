"""Numbers with either decimal mark and any thousands mark."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from advisor.arrays import Floats
from advisor.errors import AdvisorError, quoted
from advisor.tables.database import literal
from advisor.tables.limits import MAX_NUMBER

SIGNS = "$€£¥"
_PATTERNS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d{1,3})?",
        re.A,
    )
    for mark, group in ((".", ", '"), (",", ". '"))
}
_SIGN = re.compile(rf"(?<![\d.,]) ?[{SIGNS}] ?| ?[{SIGNS}](?=[-)]?$)")
_ACCOUNTING = re.compile(r"^\(([^-+]+)\)$|^([^-+]+)-$")
_LOOK_ALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-"})


def _read(text: str, mark: str) -> float | None:
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def _cleaned(text: str) -> str:
    """Without a currency sign, and with a minus in front in place of brackets or of one behind."""
    bare = _SIGN.sub("", text.translate(_LOOK_ALIKES)).strip()
    return _ACCOUNTING.sub(r"-\1\2", bare) or text


def decimal_mark(
    texts: Sequence[str], where: Callable[[int], str], decimal: str | None, point_is_usual: bool
) -> Literal[".", ","]:
    """The one mark under which every text is a number. It is `decimal`, if that is given.

    In a comma-separated file (`point_is_usual`) 1.234 is a decimal. Elsewhere it can be a thousand.
    """
    cleaned = list(map(_cleaned, texts))
    readings = {mark: [_read(text, mark) if text else 0.0 for text in cleaned] for mark in decimal or ".,"}
    marks = [mark for mark, values in readings.items() if None not in values]
    if not marks:
        index = min(readings.values(), key=lambda values: values.count(None)).index(None)
        is_unlike = any(_read(cleaned[index], mark) is not None for mark in ".,")
        raise AdvisorError(
            f"{quoted(texts[index])} is not a number" + (" like the others" if is_unlike else ""),
            "Write plain numbers, such as 12 or 0.5, with one decimal mark throughout.",
            where(index),
        )
    for index, (first, last) in enumerate(zip(readings[marks[0]], readings[marks[-1]], strict=True)):
        if first != last and ("," in cleaned[index] or not point_is_usual):
            raise AdvisorError(
                f"{texts[index]!r} is ambiguous: its mark could be for decimals or for thousands",
                "Name the decimal mark with --decimal . or --decimal ,",
                where(index),
            )
    return "." if marks[0] == "." else ","


def parse_numbers(
    texts: Sequence[str], where: Callable[[int], str], decimal: str | None = None, point_is_usual: bool = True
) -> Floats:
    """The numbers that the texts spell, under their one `decimal_mark`. An empty text is NaN."""
    mark = decimal_mark(texts, where, decimal, point_is_usual)
    numbers = np.array([_read(_cleaned(text), mark) if text else np.nan for text in texts], dtype=float)
    for index in np.flatnonzero(np.abs(numbers) > MAX_NUMBER).tolist():
        raise AdvisorError(
            f"{quoted(texts[index])} is larger than {MAX_NUMBER:g}", "Correct it.", where(index)
        )
    return numbers


def plain_number(cell: str, mark: str) -> str:
    """In SQL: a text that `decimal_mark` has accepted, as one that can be cast to its number."""
    dropped = ("," if mark == "." else ".") + f"){SIGNS} '’\xa0\u202f\u2009"
    text = f"TRANSLATE({cell}, {literal(f'{mark}(−{dropped}')}, '.--')"
    return f"CASE WHEN {text} LIKE '%_-' THEN '-' || REPLACE({text}, '-', '') ELSE {text} END"
