"""The one classifier of AWS usage, for every kind of bill and for price lists."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from advisor_pricing.plans import Machine
from advisor_pricing.regions import AWS_REGIONS
from advisor_pricing.service import Line, Service
from advisor_pricing.services import services

_PREFIX = re.compile(r"((?:eu|[a-z]{3}\d)(?:-[a-z]{2,3}\d)*)-(.+)")
#: Rows that name a machine type but are no demand: by the start of the usage type, and by the description.
_NO_DEMAND = {
    "prepaid Capacity Block": ("capacityblock", "capacity block"),
    "on a Dedicated Host": ("host", "dedicated host"),
    "capacity reservation, restated": ("reservation|dedicatedres", "per (dedicated )?reservation "),
}


@dataclass(frozen=True)
class Reading:
    """What a row is. Its machine's region is that of the usage type's prefix."""

    machine: Machine | None = None
    coverage: str = ""  # where the usage itself settles it: spot or capacity_reservation
    left_out: str = ""
    is_fee: bool = False  # a reservation's own row
    from_description: bool = False


def service_named(name: str) -> Service | None:
    """By our name for it, its product code in a CUR, or its name in FOCUS."""
    name = name.strip().lower()
    return next((s for s in services().values() if name == s.name or name in s.names), None)


def aws_services() -> list[Service]:
    return [service for service in services().values() if service.provider == "aws"]


def _candidates(service_name: str) -> list[Service]:
    """Of services that share a usage type, the one with machines is the likelier."""
    if service_name:
        named = service_named(service_name)
        return [named] if named and named.provider == "aws" else []
    return sorted(aws_services(), key=lambda service: (service.name != "vm", not service.has_machines))


def _reading(machine: Machine, line: Line) -> Reading:
    text = line.usage_type or line.description
    says_idle = not line.usage_type and re.search("unused (dedicated )?reservation", text)
    coverage = ""
    if text.startswith("unused") or says_idle:
        coverage = "capacity_reservation"
    elif re.search(r"^spotusage|\bspot\b", text) or re.search(r":sv\d", line.operation):
        coverage = "spot"
    is_fee = text.startswith("heavyusage")
    return Reading(machine=machine, coverage=coverage, is_fee=is_fee, from_description=not line.usage_type)


@lru_cache(maxsize=1 << 16)  # more than a large bill has distinct lines, and a few megabytes
def classify(service_name: str, line: Line) -> Reading:
    """From the usage type and the operation. The description counts only where those are absent.

    With no service name, as in Cost Explorer, the usage type alone says which it is.
    """
    candidates = _candidates(service_name)
    prefixed = _PREFIX.fullmatch(line.usage_type)
    region = AWS_REGIONS.get(prefixed[1], prefixed[1]) if prefixed else ""
    line = replace(line, usage_type=prefixed[2]) if prefixed else line
    if services()["vm"] in candidates:
        for reason, (meter, words) in _NO_DEMAND.items():
            if re.match(meter, line.usage_type) if line.usage_type else re.search(words, line.description):
                return Reading(left_out=reason)
        if line.operation.endswith(":cb") or (not line.operation and "capacity block" in line.description):
            return Reading(left_out="prepaid Capacity Block")
    for service in candidates:
        if machine := service.recognise(line) if line.usage_type else service.described(line):
            return _reading(machine._replace(region=region), line)
    return Reading()
