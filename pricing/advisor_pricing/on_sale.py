"""What the providers sell and for how long, as dated rules with their sources."""

import re
from dataclasses import dataclass
from datetime import date

from advisor_pricing.plans import Machine, Plan
from advisor_pricing.skus import family_of

_AZURE_DOCS = "MicrosoftDocs/azure-docs, articles/cost-management-billing/reservations/"
_RETIRED_SIZES = (
    "MicrosoftDocs/azure-compute-docs, articles/virtual-machines/sizes/retirement/retired-sizes-list.md"
)
_OLD_D = r"ds?(_v2)?(_promo)?|ls"
_OLD_OTHERS = r"am?_v2|b[lm]?s|fs?|fs_v2|gs?|ls_v2"


@dataclass(frozen=True)
class Rule:
    """From `day` on, it holds for the virtual machines whose family and region match these patterns."""

    provider: str
    families: str
    day: date
    says: str
    source: str
    regions: str = ".*"

    def holds_for(self, machine: Machine) -> bool:
        return (
            (machine.provider, machine.service) == (self.provider, "vm")
            and bool(re.fullmatch(self.families, family_of(self.provider, machine.sku).lower()))
            and bool(re.fullmatch(self.regions, machine.region))
        )


NO_RESERVATIONS = (
    Rule(
        "azure", rf"{_OLD_D}|{_OLD_OTHERS}|ds?_v3|ei?s?_v3", date(2026, 7, 1),
        "Microsoft stopped selling reservations for this series on 2026-07-01: take a savings plan, or "
        "move to a newer series",
        _AZURE_DOCS + "manage-legacy-vm-reservations-after-july-1-2026.md",
    ),
    Rule(
        "aws", ".*", date.min, "Local and Wavelength Zones take savings plans but not reservations",
        "AWS Local Zones FAQ", r"[a-z]{2}(-[a-z]+)+-\d+-.+",
    ),
    Rule(
        "gcp", "f1|g1", date.min, "no resource commitment covers f1-micro or g1-small: move to an E2 type",
        "cloud.google.com/compute/docs/instances/signing-up-committed-use-discounts",
    ),
)  # fmt: skip
RETIREMENTS = (
    Rule("azure", _OLD_D, date(2028, 5, 1), "Microsoft retires this series on 2028-05-01", _RETIRED_SIZES),
    Rule(
        "azure",
        _OLD_OTHERS,
        date(2028, 11, 15),
        "Microsoft retires this series on 2028-11-15",
        _RETIRED_SIZES,
    ),
    Rule(
        "azure", "ncr?s_v3", date(2025, 9, 30), "Microsoft retired this series on 2025-09-30", _RETIRED_SIZES
    ),
)
RIGID = Rule(
    "aws", "g4ad|g4dn|g5g?|g6[ef]?|gr6f?|hpc7a|p5|inf[12]|u7i-[68]tb", date.min,
    "a reservation for this family fits one size",
    "docs.aws.amazon.com/AWSEC2/latest/UserGuide/apply_ri.html",
)  # fmt: skip


def retirement(machine: Machine) -> Rule | None:
    return next((rule for rule in RETIREMENTS if rule.holds_for(machine)), None)


def withdrawal(machine: Machine, plan: Plan) -> Rule | None:
    """The rule from whose day this plan can no longer be bought for this machine type."""
    rules = (rule for rule in (*NO_RESERVATIONS, *RETIREMENTS) if rule.holds_for(machine))
    return min(rules, key=lambda rule: rule.day, default=None) if plan.kind == "reserved" else None
