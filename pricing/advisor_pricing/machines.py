"""One spelling for each machine type, whatever service it belongs to."""

from collections.abc import Mapping
from typing import Any

from advisor_pricing.aws_lines import service_named
from advisor_pricing.plans import PARTS, Machine, PriceError
from advisor_pricing.regions import region_named
from advisor_pricing.skus import canonical
from advisor_pricing.stored import stored_machine

_VIRTUAL_MACHINES = ("", "*", "ec2", "gce", "compute", "compute engine", "virtual machines")
#: With no service column, these SKUs can belong to one service only.
_OWN_SKUS = {"cache.": "elasticache"}


class UnknownServiceError(PriceError):
    """Its argument is a name that no service has."""


def is_service(name: str) -> bool:
    """Whether this names a service that a commitment can cover."""
    return name.lower() in _VIRTUAL_MACHINES or service_named(name) is not None


def machine_from(parts: Mapping[str, Any]) -> Machine:
    """From the columns of PARTS, each in any of its spellings."""
    provider, region, sku, os, name, engine, deployment = (
        str(parts.get(part) or "").strip() for part in PARTS
    )
    if (stored := stored_machine(provider, region.lower(), sku, os)).service != "vm":
        return stored
    name = name or next((service for start, service in _OWN_SKUS.items() if sku.startswith(start)), "")
    service = service_named("vm" if name.lower() in _VIRTUAL_MACHINES else name)
    if service is None:
        raise UnknownServiceError(name)
    if service.name == "vm":
        return canonical(Machine(provider, region, sku, os))
    if service.variant == "os":
        variant = os or engine
    else:  # some logs give a database's engine as its system
        variant = engine or ("" if os.lower() in ("linux", "any") else os)
    return service.machine(sku, variant, deployment)._replace(region=region_named(service.provider, region))
