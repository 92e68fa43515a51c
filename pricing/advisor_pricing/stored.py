"""How stored files spell a machine type that is no virtual machine.

The price cache and early logs have one text for its service, system, engine and deployment, such as
"service:rds//postgresql/multi-az".
"""

import re

from advisor_pricing.plans import Machine

_JOINED = re.compile("service:([^/]*)/([^/]*)/([^/]*)/([^/]*)")


def stored_os(machine: Machine) -> str:
    """The text that stands in the place of its system."""
    if machine.service == "vm":
        return machine.os
    parts = (machine.service, machine.os, machine.engine, machine.deployment)
    return "service:" + "/".join(part.replace("/", " ") for part in parts)


def stored_machine(provider: str, region: str, sku: str, os: str) -> Machine:
    """The machine type that a stored file names by these four texts."""
    if not (found := _JOINED.fullmatch(os)):
        return Machine(provider, region, sku, os)
    service, system, engine, deployment = found.groups()
    return Machine(provider, region, sku, system, service, engine, deployment)


def stored_name(machine: Machine) -> str:
    """A text for the machine type or pool key that no release may change. Seeds and purchase tokens are made
    from it, so that the same advice keeps its ranges, and cannot be bought twice."""
    provider, region, sku, *_ = machine
    os = machine.fleet or stored_os(machine)
    return f"Machine({provider=}, {region=}, {sku=}, {os=})"
