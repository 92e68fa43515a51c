"""Numbers with either decimal mark and any thousands mark."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from advisor.arrays import Floats
from advisor.errors import AdvisorError, quoted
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
_LOOK_ALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-"})


def _read(text: str, mark: str) -> float | None:
    if not _PATTERNS[mark].fullmatch(text):
        return None
    return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))


def parse_numbers(
    texts: Sequence[str], where: Callable[[int], str], decimal: str | None = None, point_is_usual: bool = True
) -> Floats:
    """NaN where the text is empty. One decimal mark holds for all, and the values settle which.

    In a comma-separated file (`point_is_usual`) 1.234 is a decimal. Elsewhere it can be a thousand.
    """
    cleaned = [text.translate(_LOOK_ALIKES).strip(f"{SIGNS} ") or text for text in texts]
    readings = {mark: [_read(text, mark) if text else np.nan for text in cleaned] for mark in decimal or ".,"}
    whole = [values for values in readings.values() if None not in values]
    if not whole:
        index = min(readings.values(), key=lambda values: values.count(None)).index(None)
        raise AdvisorError(
            f"{quoted(texts[index])} is not a number"
            + (" like the others" if _read(cleaned[index], ",") else ""),
            "Write plain numbers, such as 12 or 0.5, with one decimal mark throughout.",
            where(index),
        )
    numbers = np.array(whole[0], dtype=float)
    for index in np.flatnonzero(np.abs(numbers) > MAX_NUMBER).tolist():
        raise AdvisorError(
            f"{quoted(texts[index])} is larger than {MAX_NUMBER:g}", "Correct it.", where(index)
        )
    for index in np.flatnonzero(np.abs(numbers - np.array(whole[-1], dtype=float)) > 0).tolist():
        if "," in cleaned[index] or not point_is_usual:
            raise AdvisorError(
                f"{texts[index]!r} is ambiguous: its mark could be for decimals or for thousands",
                "Name the decimal mark with --decimal . or --decimal ,",
                where(index),
            )
    return numbers
