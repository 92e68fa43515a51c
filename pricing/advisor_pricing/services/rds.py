"""RDS and Aurora instances. Sizes, deployments and units are from the RDS user guide's "Reserved DB
instances"."""

import re
from collections.abc import Mapping

from advisor_pricing.plans import Machine
from advisor_pricing.service import DATABASE_PLAN, Line, Reservations, Service, family_group

#: The engine behind each billing operation, CreateDBInstance:CODE.
ENGINES = {
    "0002": "mysql", "0014": "postgresql", "0018": "mariadb", "0016": "aurora-mysql",
    "0021": "aurora-postgresql",
    "0004": "oracle-standard-byol", "0005": "oracle-enterprise-byol", "0019": "oracle-standard-two-byol",
    "0020": "oracle-standard-two-li", "0010": "sqlserver-express-li", "0011": "sqlserver-web-li",
    "0012": "sqlserver-standard-li", "0015": "sqlserver-enterprise-li",
}  # fmt: skip
_EDITIONS = {"enterprise": "ee", "standard-two": "se2", "standard": "se", "express": "ex", "web": "web"}
_USAGE = re.compile(
    r"(instanceusage(?:iooptimized)?|multi-azusage|multi-azclusterusage|mirrorusage|heavyusage):(db\..+)"
)
_UNITS = {"single-az": 1, "multi-az": 2, "multi-az-cluster": 3}
IO_OPTIMIZED, IO_UNITS = "-io-optimized", 1.3
_PLAN_FAMILIES = ("m7g", "m7i", "m8g", "m8gd", "r7g", "r7i", "r8g", "r8gd")


def engine_named(text: str) -> str:
    """From any of AWS's spellings, such as "Aurora MySQL", "postgres" or "oracle-se2(li)"."""
    words = set(re.findall(r"[a-z0-9]+", text.lower()))
    is_postgres = bool(words & {"postgres", "postgresql"})
    if "aurora" in words:
        return f"aurora-{'postgresql' if is_postgres else 'mysql'}" + IO_OPTIMIZED * ("optimized" in words)
    if (
        product := "oracle" if "oracle" in words else "sqlserver" if words & {"sqlserver", "server"} else ""
    ) and "custom" not in words:
        spellings = {
            "standard-two": {"se2", "two"},
            "enterprise": {"ee", "enterprise"},
            "standard": {"se", "standard"},
            "express": {"ex", "exp", "express"},
            "web": {"web"},
        }
        if edition := next((name for name, known in spellings.items() if words & known), None):
            is_own = words & {"byol", "bring"} or (product, edition) == ("oracle", "enterprise")
            return f"{product}-{edition}-{'byol' if is_own else 'li'}"
    return "postgresql" if is_postgres else "-".join(text.lower().split())


def _deployment(text: str) -> str:
    text = text.lower()
    if "cluster" in text or "readable" in text:
        return "multi-az-cluster"
    if re.search("multi|mirror|true|yes", text):
        return "multi-az"
    return "single-az" if re.search("^$|single|instance|heavy|false|no", text) else text


class Rds(Service):
    name, title, fleet, variant = "rds", "RDS", "database", "engine"
    names = ("amazonrds", "amazon relational database service", "aurora", "amazon rds")
    words = ("db.", "serverless")
    reservations = Reservations(
        "rds", "reserved-db-instances", "--db-instance-count", "--reserved-db-instance-id",
        "ReservedDBInstancesOfferings", "ReservedDBInstancesOfferingId", "DBInstanceClass",
        product="ProductDescription",
        size_option="--db-instance-class",
    )  # fmt: skip

    def machine(self, sku: str, variant: str = "", deployment: str = "") -> Machine:
        engine, _, joined = re.sub("i/o", "io", variant, flags=re.I).partition("/")
        return super().machine(sku, engine_named(engine), _deployment(deployment or joined))

    def _engine(self, line: Line) -> str:
        code, said = line.operation.partition(":")[2], line.description.partition(" running ")[2]
        named = line.engine or said or (line.description.partition(",")[0] if "," in line.description else "")
        return ENGINES.get(code) or named or (code and f"engine-{code}")

    def recognise(self, line: Line) -> Machine | None:
        if not (found := _USAGE.fullmatch(line.usage_type)):
            return None
        return self.machine(
            found[2], self._engine(line) + IO_OPTIMIZED * ("iooptimized" in found[1]), found[1]
        )

    def described(self, line: Line) -> Machine | None:
        said = re.search(r"\bdb\.\w+\.[\w.]*\w", line.description)
        if "extended support" in line.description or not (sku := line.sku or (said[0] if said else "")):
            return None
        deployment = re.search(r"multi-az( db)?( cluster| \(readable)?", line.description)
        optimized = IO_OPTIMIZED * bool(re.search("i/?o[ -]optimized", line.description))
        return self.machine(sku, self._engine(line) + optimized, deployment[0] if deployment else "")

    def size_group(self, machine: Machine) -> tuple[Machine, float] | None:
        standard, count = self.reserved_as(machine)
        if (
            not re.fullmatch("mysql|mariadb|postgresql|aurora.*|oracle.*byol", machine.engine)
            or machine.deployment not in _UNITS
        ):
            return None
        key = Machine.of("aws", machine.region, machine.sku, "", self.name, standard.engine)
        return family_group(key, count * _UNITS[machine.deployment])

    def reserved_as(self, machine: Machine) -> tuple[Machine, float]:
        standard = self.machine(machine.sku, machine.engine.removesuffix(IO_OPTIMIZED), machine.deployment)
        return standard._replace(region=machine.region), IO_UNITS if machine.engine.endswith(
            IO_OPTIMIZED
        ) else 1.0

    def peers(self, machine: Machine) -> str | None:
        """A licence is hardly discounted, so open-source engines say nothing about one that includes it."""
        return (
            self.name
            if re.fullmatch("mysql|mariadb|postgresql|aurora.*|oracle.*byol", machine.engine)
            else None
        )

    def is_like_its_peers(self, machine: Machine) -> bool:
        return machine.engine in ("mysql", "mariadb", "postgresql")

    def published_discounts(self, machine: Machine) -> Mapping[str, float]:
        return (
            DATABASE_PLAN
            if self.peers(machine) and machine.sku.split(".")[1:2] in ([f] for f in _PLAN_FAMILIES)
            else {}
        )

    def product(self, machine: Machine) -> str:
        found = re.fullmatch("(oracle|sqlserver)-(.+)-(li|byol)", machine.engine)
        return f"{found[1]}-{_EDITIONS.get(found[2], found[2])}({found[3]})" if found else machine.engine


SERVICE = Rds()
