"""The one classifier of AWS usage, for every kind of bill and for price lists."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from advisor_pricing.plans import Machine
from advisor_pricing.service import Line, Service
from advisor_pricing.services import services

#: The region behind each prefix of a usage type, from AWS's list of region billing codes.
REGIONS = {
    "use1": "us-east-1",
    "use2": "us-east-2",
    "usw1": "us-west-1",
    "usw2": "us-west-2",
    "ugw1": "us-gov-west-1",
    "uge1": "us-gov-east-1",
    "can1": "ca-central-1",
    "can2": "ca-west-1",
    "mxc1": "mx-central-1",
    "sae1": "sa-east-1",
    "eu": "eu-west-1",
    "euw1": "eu-west-1",
    "euw2": "eu-west-2",
    "euw3": "eu-west-3",
    "euc1": "eu-central-1",
    "euc2": "eu-central-2",
    "eun1": "eu-north-1",
    "eus1": "eu-south-1",
    "eus2": "eu-south-2",
    "apn1": "ap-northeast-1",
    "apn2": "ap-northeast-2",
    "apn3": "ap-northeast-3",
    "aps1": "ap-southeast-1",
    "aps2": "ap-southeast-2",
    "aps3": "ap-south-1",
    "aps4": "ap-southeast-3",
    "aps5": "ap-south-2",
    "aps6": "ap-southeast-4",
    "aps7": "ap-southeast-5",
    "aps8": "ap-southeast-6",
    "aps9": "ap-southeast-7",
    "ape1": "ap-east-1",
    "ape2": "ap-east-2",
    "afs1": "af-south-1",
    "mes1": "me-south-1",
    "mec1": "me-central-1",
    "ilc1": "il-central-1",
    "cnn1": "cn-north-1",
    "cnw1": "cn-northwest-1",
}
#: The place by which AWS's consoles and recommendations name each region.
_PLACES = {
    "virginia": "use1",
    "ohio": "use2",
    "california": "usw1",
    "oregon": "usw2",
    "us-west": "ugw1",
    "us-east": "uge1",
    "calgary": "can2",
    "canada": "can1",
    "mexico": "mxc1",
    "paulo": "sae1",
    "ireland": "eu",
    "london": "euw2",
    "paris": "euw3",
    "frankfurt": "euc1",
    "zurich": "euc2",
    "stockholm": "eun1",
    "milan": "eus1",
    "spain": "eus2",
    "tokyo": "apn1",
    "seoul": "apn2",
    "osaka": "apn3",
    "singapore": "aps1",
    "sydney": "aps2",
    "mumbai": "aps3",
    "jakarta": "aps4",
    "hyderabad": "aps5",
    "melbourne": "aps6",
    "malaysia": "aps7",
    "zealand": "aps8",
    "thailand": "aps9",
    "hong kong": "ape1",
    "taipei": "ape2",
    "cape town": "afs1",
    "bahrain": "mes1",
    "uae": "mec1",
    "tel aviv": "ilc1",
    "beijing": "cnn1",
    "ningxia": "cnw1",
}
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


def region_named(text: str) -> str:
    """From its code, or a name such as "US East (N. Virginia)"."""
    text = text.strip().lower()
    return next((REGIONS[code] for place, code in _PLACES.items() if "(" in text and place in text), text)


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
    region = REGIONS.get(prefixed[1], prefixed[1]) if prefixed else ""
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
