"""The machine type that a row of a user's file names."""

from collections.abc import Callable, Mapping
from typing import Any

from advisor.errors import AdvisorError
from advisor_pricing import Machine
from advisor_pricing.machines import UnknownServiceError, machine_from
from advisor_pricing.services import services


def machine_in(row: Mapping[str, Any], where: Callable[[], str]) -> Machine:
    """`where` gives the place that an error names."""
    try:
        return machine_from(row)
    except UnknownServiceError as error:
        fix = f"Use one of: {', '.join(services())}."
        raise AdvisorError(f"there is no service {error.args[0]!r}", fix, where()) from None
