"""Lambda's duration, in GB-seconds. It shares the Compute Savings Plan with virtual machines."""

import re
from collections.abc import Mapping

from advisor_pricing.plans import Machine
from advisor_pricing.service import Line, Metered, compute_plans

_UNITS = {
    "gb-second": "gb-second",
    "provisioned-gb-second": "provisioned-gb-second",
    "provisioned-concurrency": "provisioned-concurrency-gb-second",
}


class Lambda(Metered):
    name = "lambda"
    title = "Lambda"
    variant = "os"
    names = ("awslambda", "aws lambda")
    words = ("gb-second", "provisioned", "compute")

    def machine(self, sku: str, variant: str = "", deployment: str = "") -> Machine:
        return super().machine(sku, "arm" if "arm" in variant.lower() else "x86")

    def recognise(self, line: Line) -> Machine | None:
        found = re.fullmatch(f"lambda-({'|'.join(_UNITS)})(-arm)?", line.usage_type)
        return self.machine(_UNITS[found[1]], found[2] or "") if found else None

    def described(self, line: Line) -> Machine | None:
        if "total compute" not in line.description or "edge" in line.description:
            return None
        unit = "provisioned-gb-second" if "provisioned" in line.description else "gb-second"
        return self.machine(unit, "arm" if re.search(r"\barm\b", line.description) else "x86")

    def published_discounts(self, machine: Machine) -> Mapping[str, float]:
        """The low end of the 12% to 17% that AWS gives."""
        return compute_plans(0.12, 0.12)


SERVICE = Lambda()
