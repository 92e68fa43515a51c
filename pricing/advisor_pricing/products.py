"""What the name of a plan says. It is read here, and nowhere else."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Self

MONTHS_A_YEAR = 12
#: By how the name of a provider's savings plan starts: the services that share it. Compute's have no name.
_FLEETS = {
    "compute-sp": "",
    "ec2-sp": "",
    "flex-cud": "",
    "database": "database",
    "cloud-sql-cud": "cloud-sql",
}


class Term(int):
    """How long a commitment lasts, in months."""

    @classmethod
    def of_years(cls, years: int) -> Self:
        return cls(MONTHS_A_YEAR * years)

    @classmethod
    def parse(cls, text: str) -> Self:
        """From any provider's words for a term, such as P3Y or THREE_YEARS."""
        found = re.search(r"\d", text.lower().replace("one", "1").replace("three", "3").replace("five", "5"))
        return cls.of_years(int(found[0]) if found else 1)

    @property
    def years(self) -> int:
        return self // MONTHS_A_YEAR


class Payment(StrEnum):
    """How much of a plan's price is paid at its start."""

    NONE = "no-upfront"
    PARTIAL = "partial-upfront"
    ALL = "all-upfront"


@dataclass(frozen=True)
class Product:
    """A plan without its price. What its name does not say is empty or None."""

    name: str
    kind: str = ""  # reserved or savings_plan
    term: Term | None = None
    payment: Payment | None = None
    variant: str = ""  # standard or convertible for a reservation, and family for a savings plan
    fleet: str | None = None  # of a provider's own savings plan
    is_zonal: bool = False
    is_prepaid_unless_said: bool = False  # as Azure's reservations are


def _kind(name: str) -> str:
    if re.search(r"saving|(^|[^a-z])sp([^a-z]|$)", name):
        return "savings_plan"
    return "reserved" if re.search(r"reserv|(^|[^a-z])(ri|cud)([^a-z]|$)", name) else ""


@cache
def product_named(name: str) -> Product:
    """The product of a name such as ri-standard-1y-no-upfront or savings-plan-3y."""
    words = name.lower()
    years = re.search(r"(\d)[ -]?y", words)
    fleet = next((fleet for start, fleet in _FLEETS.items() if words.startswith(start)), None)
    variant = next((word for word in ("convertible", "standard") if word in words), "")
    return Product(
        name=name,
        kind=_kind(words) if fleet is None else "savings_plan",
        term=Term.of_years(int(years[1])) if years else None,
        payment=next((payment for payment in Payment if words.endswith(payment)), None),
        variant="family" if words.startswith("ec2-sp") else variant,
        fleet=fleet,
        is_zonal="zonal" in words,
        is_prepaid_unless_said=bool(re.fullmatch(r"reservation-\dy", words)),
    )
