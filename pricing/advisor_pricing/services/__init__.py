"""The services that a commitment can cover. Each module here that defines `SERVICE` adds one."""

import pkgutil
from functools import cache
from importlib import import_module

from advisor_pricing.plans import Machine
from advisor_pricing.service import Service


@cache
def services() -> dict[str, Service]:
    """Every service, by our name for it."""
    modules = [import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)]
    return {module.SERVICE.name: module.SERVICE for module in modules}


def service_of(machine: Machine) -> Service:
    return services()[machine.service]
