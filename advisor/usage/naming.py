"""The machine type that a row of a user's file names."""

from collections.abc import Callable, Mapping
from typing import Any

from advisor.errors import AdvisorError
from advisor_pricing import Machine, PriceError
from advisor_pricing.machines import machine_from


def machine_in(row: Mapping[str, Any], where: Callable[[], str]) -> Machine:
    """`where` gives the place that an error names."""
    try:
        return machine_from(row)
    except PriceError as error:
        cause, _, fix = str(error).rpartition(". Use")
        raise AdvisorError(cause, f"Use{fix}", where()) from None
