"""What the formats share: charge types that are not usage, and costs that are left at zero."""

import re

import pandas as pd

from advisor.errors import quoted
from advisor.notices import Notice
from advisor.usage.charges.reliefs import CREDIT, DISCOUNT
from advisor.usage.engines.query import Nature
from advisor.usage.money import TAX

_KNOWN = re.compile(
    "^$|fee|tax|credit|refund|discount$|negation|subscription|purchase|unused|adjustment|rounding|total", re.I
)


UNKNOWN_TYPE = "unknown charge type"


def other_charge(charge_type: str, reason: str) -> Nature:
    """A type that no provider documents may be usage under a new name, so it is left out with a warning."""
    if _KNOWN.search(charge_type):
        relief = next((word for word in (DISCOUNT, CREDIT) if charge_type.lower().endswith(word)), "")
        return Nature(left_out=reason, relief=relief, is_tax=TAX in charge_type.lower())
    return Nature(
        left_out=UNKNOWN_TYPE,
        relief=CREDIT,  # where its money is negative
        note=Notice(
            "unknown-charge-type",
            f"has rows of the unknown charge type {quoted(charge_type)}. They are left out. If they "
            "are usage, give them the provider's usual type.",
        ),
    )


def where_amortised(costs: pd.Series, is_covered: pd.Series) -> pd.Series:
    """The costs, with NaN for the covered rows of a bill that leaves most of them at zero.

    Such a bill is not amortised. In one that is, a rare commitment may really cost nothing.
    """
    is_amortised = 2 * (costs[is_covered] > 0).sum() > is_covered.sum()
    return costs if is_amortised else costs.mask(is_covered)
