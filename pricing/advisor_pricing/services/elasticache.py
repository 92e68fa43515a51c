"""ElastiCache nodes, and serverless Valkey. Reserved nodes float within a family, and from Redis to Valkey:
docs.aws.amazon.com/AmazonElastiCache/latest/dg/CacheNodes.Reserved.html."""

import re
from collections.abc import Mapping

from advisor_pricing.plans import Machine
from advisor_pricing.service import (
    DATABASE_PLAN,
    Line,
    Meter,
    Reservations,
    Service,
    database_plan,
    family_group,
)

_CODES = {"0001": "memcached", "0002": "redis"}
#: The engines that a Redis reservation covers, and the share of a Redis node's units that each takes.
_UNDER_REDIS = {"redis": 1.0, "valkey": 0.8}


class ElastiCache(Service):
    name = "elasticache"
    title = "ElastiCache"
    fleet = "database"
    variant = "engine"
    names = ("amazonelasticache", "amazon elasticache")
    words = ("cache.",)
    reservations = Reservations(
        program="elasticache",
        noun="reserved-cache-nodes",
        count="--cache-node-count",
        name="--reserved-cache-node-id",
        listed="ReservedCacheNodesOfferings",
        offering="ReservedCacheNodesOfferingId",
        size="CacheNodeType",
        product="ProductDescription",
        size_option="--cache-node-type",
    )
    meters = (
        Meter("cacheddata:valkey", "cacheddata", database_plan(0.3)),
        Meter("elasticacheprocessingunits:valkey", "processingunits", database_plan(0.3)),
    )

    def machine(self, sku: str, variant: str = "", deployment: str = "") -> Machine:
        known = re.search("valkey|redis|memcached", variant.lower())
        return super().machine(sku, known[0] if known else variant.lower())

    def _node(self, sku: str, line: Line) -> Machine:
        said = re.search("valkey|redis|memcached", f"{line.operation} {line.engine} {line.description}")
        return self.machine(sku, _CODES.get(line.operation.partition(":")[2]) or (said[0] if said else ""))

    def recognise(self, line: Line) -> Machine | None:
        found = re.fullmatch(r"(?:node|heavy)usage:(cache\..+)", line.usage_type)
        return self._node(found[1], line) if found else super().recognise(line)

    def described(self, line: Line) -> Machine | None:
        found = re.search(r"\bcache\.\w+\.\w+", f"{line.sku} {line.description}")
        return self._node(found[0], line) if found and "extended" not in line.description else None

    def size_group(self, machine: Machine) -> tuple[Machine, float] | None:
        if machine.engine not in _UNDER_REDIS:
            return family_group(machine)
        key = machine._replace(engine=" or ".join(_UNDER_REDIS))
        return family_group(key, _UNDER_REDIS[machine.engine])

    def reservation_fits(self, reserved: Machine, machine: Machine) -> bool:
        return reserved.engine != "valkey" or machine.engine == "valkey"

    def published_discounts(self, machine: Machine) -> Mapping[str, float]:
        is_new = machine.sku.startswith(("cache.c7gn.", "cache.m7g.", "cache.r7g."))
        return (
            DATABASE_PLAN if is_new and machine.engine == "valkey" else super().published_discounts(machine)
        )


SERVICE = ElastiCache()
