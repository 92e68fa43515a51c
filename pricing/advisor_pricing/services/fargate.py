"""Fargate, in vCPU-hours and GB-hours. It shares the Compute Savings Plan with virtual machines."""

import re
from collections.abc import Mapping

from advisor_pricing.plans import Machine
from advisor_pricing.service import Line, Metered, compute_plans


class Fargate(Metered):
    name = "fargate"
    title = "Fargate"
    variant = "os"
    names = (
        "amazonecs",
        "amazoneks",
        "amazon elastic container service",
        "amazon elastic container service for kubernetes",
        "amazon elastic kubernetes service",
        "aws fargate",
    )
    words = ("fargate",)

    def machine(self, sku: str, variant: str = "", deployment: str = "") -> Machine:
        if "arm" in variant.lower():
            return super().machine(sku, "linux-arm")
        return super().machine(sku, "windows" if "windows" in variant.lower() else "linux")

    def recognise(self, line: Line) -> Machine | None:
        found = re.fullmatch(
            r"(?:spotusage-)?fargate-(arm-|windows-)?(vcpu|gb)-hours(:percpu)?", line.usage_type
        )
        return self.machine(f"{found[2]}-hour", found[1] or "") if found else None

    def described(self, line: Line) -> Machine | None:
        found = re.search(r"fargate.*\b(vcpu|memory)\b", line.description)
        if not found or re.search("licen|storage", line.description):
            return None
        return self.machine(
            "vcpu-hour" if found[1] == "vcpu" else "gb-hour",
            " ".join(re.findall(r"\b(?:arm|windows)\b", line.description)),
        )

    def published_discounts(self, machine: Machine) -> Mapping[str, float]:
        """Those of Linux in Ohio with no upfront payment, from vantage.sh."""
        return (
            compute_plans(0.2, 0.45)
            if machine.sku in ("vcpu-hour", "gb-hour") and machine.os != "windows"
            else {}
        )


SERVICE = Fargate()
