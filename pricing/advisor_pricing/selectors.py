"""The machine types that a user means by a name: a SKU or a pattern, a family, a service or a provider."""

from fnmatch import fnmatchcase
from functools import lru_cache

from advisor_pricing.aws_lines import service_named
from advisor_pricing.book import catalogue
from advisor_pricing.families import family_of, provider_of
from advisor_pricing.plans import Machine
from advisor_pricing.skus import DEFAULT_REGIONS, provider_named

#: What each provider calls its virtual machines.
_COMPUTE = {"ec2": "aws", "gce": "gcp"}
#: One name is tried on thousands of machine types in a row.
_service_named = lru_cache(maxsize=1)(service_named)


def _is_of_family(name: str, machine: Machine) -> bool:
    """Another service's family has a prefix, as db.m5 does. Azure's is written Ds_v5 or Dsv5."""
    family = family_of(machine.provider, machine.sku).lower()
    has_families = machine.service == "vm" or "." in family
    return has_families and family.replace("_", "") == name.replace("_", "")


def selects(name: str, machine: Machine) -> bool:
    """Whether the machine type is one of those that the name means, in any case."""
    name = name.strip().lower()
    sku = machine.sku.lower()
    if fnmatchcase(sku, name) or sku == f"standard_{name}" or _is_of_family(name, machine):
        return True
    if name in _COMPUTE:
        return (machine.provider, machine.service) == (_COMPUTE[name], "vm")
    if service := _service_named(name):
        return machine.service == service.name
    return machine.provider == provider_named(name)


def is_real(name: str) -> bool:
    """Whether the name means anything that a provider sells. A well-formed SKU need only have a family."""
    name = name.strip().lower()
    if service_named(name) or provider_named(name) in DEFAULT_REGIONS:
        return True
    wanted = family_of(provider_of(name), name)
    return any(selects(wanted, machine) for machine in catalogue().types())
