"""Counts and lists in sentences."""

from collections.abc import Sequence

#: A message names this many things of a longer list, which is about what one line holds.
FEW = 4


def counted(count: int, noun: str) -> str:
    """Such as "1 day" or "1,200 days"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def first_few(names: Sequence[str], most: int = FEW) -> str:
    """Such as "a, b, ...", where there are more than `most`."""
    shown = ", ".join(names[:most])
    return f"{shown}, ..." if len(names) > most else shown
