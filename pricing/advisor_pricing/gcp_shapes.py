"""The resources of a Google machine type, from Google's machine family pages."""

import re
from dataclasses import dataclass, replace

from advisor_pricing.book import catalogue
from advisor_pricing.gcp_types import type_for

#: GB of memory per vCPU for standard, highmem and highcpu types, where the catalogue does not settle it.
_MEMORY = {
    "n1": (3.75, 6.5, 0.9),
    **dict.fromkeys(("e2", "n2", "n2d"), (4, 8, 1)),
    **dict.fromkeys(("c2", "c2d", "c3", "c3d", "c4a", "g2", "h3", "n4", "n4d", "t2a", "t2d"), (4, 8, 2)),
}
#: GB of memory per vCPU of the memory-optimized and H4D types, from 16 vCPUs up.
_LARGE_MEMORY = {
    "m1-ultramem": 24.025,
    "m1-megamem": 1433.6 / 96,
    "m2-ultramem": 5888 / 208,
    "m2-megamem": 5888 / 416,
    "m2-hypermem": 8832 / 416,
    "m3-ultramem": 30.5,
    "m3-megamem": 15.25,
    "m4-ultramem": 1488 / 56,
    "m4-megamem": 372 / 28,
    "m4-hypermem": 15.5,
    "h4d-standard": 3.75,
    "h4d-highmem": 7.75,
    "h4d-megamem": 15.75,
}
#: Commitments hold whole vCPUs, and memory in steps of this many GB.
MEMORY_STEP = 0.25
MB_PER_GB = 1024
_GB_PER_TB = 1024
_SHARED_CORES = {"micro": (0.25, 1), "small": (0.5, 2), "medium": (1, 4)}
#: For each GPU of these types: vCPUs, GB of memory, GB of Local SSD, and its name.
_GPUS = {
    "a2-highgpu": (12, 85, 0, "nvidia-tesla-a100"),
    "a2-megagpu": (6, 85, 0, "nvidia-tesla-a100"),
    "a2-ultragpu": (12, 170, 375, "nvidia-a100-80gb"),
    "a3-highgpu": (26, 234, 750, "nvidia-h100-80gb"),
    "a3-megagpu": (26, 234, 750, "nvidia-h100-mega-80gb"),
    "a3-ultragpu": (28, 369, 1500, "nvidia-h200-141gb"),
}
_L4_GPUS = {24: 2, 48: 4, 96: 8}
#: Local SSD disks of 375 GB, by series and vCPUs.
_DISKS = {
    "c3": {4: 1, 8: 2, 22: 4, 44: 8, 88: 16, 176: 32},
    "c3d": {8: 1, 16: 1, 30: 2, 60: 4, 90: 8, 180: 16, 360: 32},
    "c4": {4: 1, 8: 1, 16: 2, 24: 4, 32: 5, 48: 8, 96: 16, 144: 24, 192: 32, 288: 48},
    "c4a": {4: 1, 8: 2, 16: 4, 32: 6, 48: 10, 64: 14, 72: 16},
    "c4d": {8: 1, 16: 1, 32: 2, 48: 4, 64: 6, 96: 8, 192: 16, 384: 32},
    "h4d": {192: 10},
}
_RESOURCE = re.compile(r"([a-z]\d[a-z]?(?:-\w+)?)-(vcpu|gb)-hour")
_KINDS = ("standard", "highmem", "highcpu")
_LARGE_FROM = 16
_DISK_GB = 375


@dataclass(frozen=True)
class Shape:
    """The resources of one machine. None is an amount that is not known."""

    series: str  # that of its type of commitment, if it has one
    vcpus: float
    memory: float | None  # GB
    gpus: float | None = 0
    gpu: str = ""
    ssd: float | None = 0  # GB

    @property
    def is_plain(self) -> bool:
        """Whether vCPUs and memory are all that it has."""
        return self.memory is not None and self.gpus == 0 and self.ssd == 0


def resource_skus(series: str) -> tuple[str, str]:
    """The names under which one vCPU and one GB of a series are priced, listed and advised."""
    return f"{series}-vcpu-hour", f"{series}-gb-hour"


def is_resource(sku: str) -> bool:
    """Whether this names a series' vCPUs or memory, and not a machine type."""
    return bool(_RESOURCE.fullmatch(sku))


def is_memory(sku: str) -> bool:
    return sku.endswith("-gb-hour")


def shape_of(sku: str) -> Shape | None:
    """What a machine type is made of, as far as its name and the catalogue say."""
    shape = _named_shape(sku)
    commitment = type_for(sku)
    return replace(shape, series=commitment.series) if shape and commitment else shape


def _custom(found: re.Match[str]) -> Shape:
    """Extended memory has a price of its own, so its amount counts as not known."""
    series, cores, megabytes, extended = found.groups()
    return Shape(
        series=series or "n1",
        vcpus=int(cores) if cores.isdigit() else _SHARED_CORES[cores][0],
        memory=None if extended else int(megabytes) / MB_PER_GB,
        gpus=None if series == "g2" else 0,
    )


def _with_gpus(kind: str, count: int) -> Shape:
    vcpus, gb, ssd, gpu = _GPUS[kind]
    series = kind.partition("-")[0]
    return Shape(series=series, vcpus=count * vcpus, memory=count * gb, gpus=count, gpu=gpu, ssd=count * ssd)


def _memory(sku: str, series: str, kind: str, vcpus: int) -> float | None:
    per_vcpu = _LARGE_MEMORY.get(f"{series}-{kind}")
    if per_vcpu and vcpus >= _LARGE_FROM:
        return round(vcpus * per_vcpu, 1)
    listed: float | None = catalogue().facts["gcp_memory"].get(sku.replace("-lssd", ""))
    if listed is None and series in _MEMORY and kind in _KINDS and "metal" not in sku:
        return vcpus * _MEMORY[series][_KINDS.index(kind)]
    return listed


def _predefined(sku: str, series: str, kind: str, vcpus: int) -> Shape:
    disks = _DISKS.get(series, {}).get(vcpus) if "lssd" in sku else 0
    shape = Shape(
        series=series,
        vcpus=vcpus,
        memory=_memory(sku, series, kind, vcpus),
        ssd=None if disks is None else _DISK_GB * disks,
    )
    if series == "g2":
        return replace(shape, gpus=_L4_GPUS.get(vcpus, 1), gpu="nvidia-l4")
    return replace(shape, gpus=None) if series.startswith(("a", "g")) else shape


def _named_shape(sku: str) -> Shape | None:
    if found := _RESOURCE.fullmatch(sku):
        return Shape(found[1], vcpus=float(found[2] == "vcpu"), memory=float(found[2] == "gb"))
    if found := re.fullmatch(r"(?:(\w+)-)?custom-(\d{1,4}|micro|small|medium)-(\d{1,8})(-ext)?", sku):
        return _custom(found)
    if found := re.fullmatch(r"e2-(micro|small|medium)", sku):
        return Shape("e2", *_SHARED_CORES[found[1]])
    if (found := re.fullmatch(r"(a\d-\w+gpu)-(\d{1,2})g", sku)) and found[1] in _GPUS:
        return _with_gpus(found[1], count=int(found[2]))
    if found := re.fullmatch(r"x4-(\d{1,4})-(\d{1,2})t-metal", sku):
        return Shape("x4", vcpus=int(found[1]), memory=_GB_PER_TB * int(found[2]))
    if found := re.fullmatch(r"([a-z]\d[a-z]?)-([a-z]+)-(\d{1,4})(-.+)?", sku):
        return _predefined(sku, series=found[1], kind=found[2], vcpus=int(found[3]))
    return None
