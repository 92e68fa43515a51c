"""Cloud SQL's vCPUs and memory. A commitment covers them in one region, for any engine and edition, but not
shared cores, storage or licences: cloud.google.com/sql/cud."""

import re

from advisor_pricing.plans import Machine
from advisor_pricing.service import Line, Meter, Metered

PLAN = "cloud-sql-cud"
#: Such as "cloud sql for postgresql: regional - enterprise plus n vcpu in iowa".
_DESCRIPTION = re.compile(r"cloud sql for ([a-z ]+): (zonal|regional) - (.*?\b(?:vcpu|ram))(?: in .+)?")


class CloudSql(Metered):
    name = "cloud-sql"
    title = "Cloud SQL"
    fleet = "cloud-sql"
    provider = "gcp"
    names = ("cloud sql", "cloudsql")
    variant = "engine"
    is_regional = True
    meters = (Meter(r"(.+-)?(vcpu|gb)-hour", "cloud sql for", {f"{PLAN}-1y": 0.25, f"{PLAN}-3y": 0.52}),)

    def machine(self, sku: str, variant: str = "", deployment: str = "") -> Machine:
        engine = re.sub("^postgres$", "postgresql", variant.lower().replace(" ", ""))
        return super().machine(sku, engine, deployment.lower())

    def described(self, line: Line) -> Machine | None:
        found = _DESCRIPTION.fullmatch(line.description)
        if not found or re.search("licen|extended support", found[3]):
            return None
        unit = re.sub(r"\s*(gb )?ram$", " gb", found[3].replace(" +", ""))
        return self.machine(f"{'-'.join(unit.split())}-hour", found[1], found[2])


SERVICE = CloudSql()
