"""Counts and lists in sentences."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_few(names: Sequence[str], most: int) -> str:
    """Such as "a, b, ...", where there are more than `most`."""
    shown = ", ".join(names[:most])
    return f"{shown}, ..." if len(names) > most else shown
