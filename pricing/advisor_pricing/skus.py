"""What a SKU's name says: its provider, its family, and its size within the family."""

import re

from advisor_pricing.book import catalogue
from advisor_pricing.plans import Machine

DEFAULT_REGIONS = {"aws": "us-east-1", "azure": "eastus", "gcp": "us-central1"}
#: The platform behind each EC2 billing operation, from the EC2 user guide's billing information fields.
AWS_PLATFORMS = {
    "0002": "windows", "0010": "rhel", "000g": "suse", "0g00": "ubuntu pro", "0800": "windows byol",
    "0006": "windows sql standard", "0102": "windows sql enterprise", "0202": "windows sql web",
}  # fmt: skip
_AWS = re.compile(r"([a-z][a-z0-9-]*)\.(nano|micro|small|medium|large|\d*xlarge|metal(?:-\d+xl)?)", re.I)
_AZURE = re.compile(r"(standard|basic)_([a-z]+)(\d+)(-\d+)?([a-z]*)(_\w+)?", re.I)
_GCP = re.compile(
    r"([a-z]\d[a-z]?)-(standard|high[a-z]+|[a-z]+mem|custom|micro|small|medium)(?:-(\d+)(.*))?", re.I
)
_AWS_SIZES = {"nano": 0.25, "micro": 0.5, "small": 1.0, "medium": 2.0, "large": 4.0, "xlarge": 8.0}
#: Families without size flexibility, from the EC2 user guide.
_AWS_RIGID = {"g4ad", "g4dn", "g5", "g5g", "g6", "g6e", "gr6", "hpc7a", "inf1", "inf2", "p5"}
#: GB of memory per vCPU for standard, highmem and highcpu types, from Google's machine family pages.
_GCP_MEMORY = {
    "n1": (3.75, 6.5, 0.9),
    **dict.fromkeys(("e2", "n2", "n2d"), (4, 8, 1)),
    **dict.fromkeys(("c2", "c2d", "c3", "c3d", "c4a", "n4", "n4d", "t2a", "t2d"), (4, 8, 2)),
}
_PROVIDERS = {
    "amazon": "aws",
    "aws": "aws",
    "microsoft": "azure",
    "azure": "azure",
    "google": "gcp",
    "gcp": "gcp",
}
_SYSTEMS = {
    "linux/unix": "linux",
    "mswin": "windows",
    "red hat enterprise linux": "rhel",
    "suse linux": "suse",
    "sles": "suse",
}


def provider_of(sku: str) -> str:
    patterns = {"aws": _AWS, "azure": _AZURE, "gcp": _GCP}
    return next((name for name, pattern in patterns.items() if pattern.fullmatch(sku)), "")


def canonical(machine: Machine) -> Machine:
    """The one spelling of a machine, whatever case or alias a file used."""
    provider, region, sku, os = (part.strip() for part in machine)
    provider = _PROVIDERS.get(provider.lower().partition(" ")[0], provider.lower())
    region, os = region.lower(), os.lower().replace(" (amazon vpc)", "")
    if provider == "azure":
        region = catalogue().facts["azure_regions"].get(region, region)
    if found := _AZURE.fullmatch(sku):
        tier, series, cpus, active, features, rest = found.groups("")
        rest = re.sub(r"_V(\d)\b", r"_v\1", rest.upper().replace("_PROMO", "-Promo")).replace("-", "_")
        sku = f"{tier.title()}_{series.upper()}{cpus}{active}{features.lower()}{rest}"
    elif provider_of(sku):
        sku = sku.lower()
    return Machine(provider, region, sku, _SYSTEMS.get(os, os))


def family_of(provider: str, sku: str) -> str:
    """m5 for m5.large, Ds_v5 for Standard_D2s_v5, n2 for n2-standard-4; otherwise the SKU itself."""
    if provider == "aws" and (found := _AWS.fullmatch(sku)):
        return found[1].lower()
    if provider == "azure" and (found := _AZURE.fullmatch(sku)):
        return found[2].upper() + (found[5] + (found[6] or "")).lower()
    if provider == "gcp" and (found := _GCP.fullmatch(sku)):
        return found[1].lower()
    return sku


def aws_size(sku: str) -> float | None:
    """The normalisation factor. A metal size has that of the virtual size with the same price."""
    size = sku.partition(".")[2]
    if found := re.fullmatch(r"(\d+)xlarge|metal-(\d+)xl", size):
        return 8.0 * int(found[1] or found[2])
    return catalogue().facts["aws_metal"].get(sku) if size == "metal" else _AWS_SIZES.get(size)


def size_group(machine: Machine) -> tuple[str, float] | None:
    """The group of sizes that share reservations, and this size's weight in it."""
    family = family_of(machine.provider, machine.sku)
    if machine.provider == "aws" and machine.os == "linux" and family not in _AWS_RIGID:
        size = aws_size(machine.sku)
        return (family, size) if size else None
    if machine.provider == "azure" and (found := _AZURE.fullmatch(machine.sku)):
        # From v3 on, each D, E and F series is one group with ratios in step with vCPUs.
        # Constrained (E16-4) and isolated (E64i) sizes are not.
        modern = re.fullmatch(r"[DEF][a-hj-z]*_v[3-9]|Fs_v2", family)
        return (family, float(found[3])) if modern and not found[4] and int(found[3]) else None
    if (
        machine.provider == "gcp"
        and (found := _GCP.fullmatch(machine.sku))
        and int(found[3] or 0)
        and not found[4]
    ):
        return f"{found[1]}-{found[2]}", float(found[3])
    return None


def gcp_resources(sku: str) -> tuple[int, float | None] | None:
    """vCPUs and, where the name settles it, GB of memory."""
    if custom := re.search(r"custom-(\d+)-(\d+)", sku):
        return int(custom[1]), int(custom[2]) / 1024
    found, shapes = _GCP.fullmatch(sku), ("standard", "highmem", "highcpu")
    if not found or not found[3] or "gpu" in found[2]:
        return None
    known = found[1] in _GCP_MEMORY and found[2] in shapes
    return int(found[3]), int(found[3]) * _GCP_MEMORY[found[1]][shapes.index(found[2])] if known else None
