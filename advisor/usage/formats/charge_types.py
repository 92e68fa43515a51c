"""Rows of a bill whose charge type is not usage."""

import re

from advisor.usage.engines.query import Kind

_KNOWN = re.compile(
    "^$|fee|tax|credit|refund|discount|negation|subscription|purchase|unused|adjustment|rounding|total", re.I
)


def other_charge(charge_type: str, reason: str) -> Kind:
    """A type that no provider documents may be usage under a new name, so it is left out with a warning."""
    if _KNOWN.search(charge_type):
        return Kind(left_out=reason)
    return Kind(
        left_out="unknown charge type",
        note=f"has rows of the unknown charge type {charge_type[:60]!r}. They are left out. If they are "
        "usage, give them the provider's usual type.",
    )
