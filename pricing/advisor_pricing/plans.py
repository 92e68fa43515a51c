"""What is priced (a machine) and how (a plan)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

HOURS_PER_MONTH = 730


class PriceError(ValueError):
    """A price list cannot be fetched or read. The message names the cause and the fix."""


class Machine(NamedTuple):
    provider: str
    region: str
    sku: str
    os: str

    def label(self) -> str:
        place = ", ".join(filter(None, (self.region, self.os)))
        return f"{self.sku} ({place})" if self.sku and place else self.sku or place


@dataclass(frozen=True)
class Plan:
    """The price of one machine under one plan."""

    name: str
    kind: str  # on_demand, reserved or savings_plan
    term_months: int = 0
    upfront: float = 0.0
    hourly: float = 0.0
    currency: str = "USD"
    as_of: str = ""
    source: str = ""
    estimate: str = ""  # how the price was worked out; empty when it is quoted

    @property
    def hours(self) -> int:
        return self.term_months * HOURS_PER_MONTH

    @property
    def total(self) -> float:
        return self.upfront + self.hourly * self.hours

    @property
    def rate(self) -> float:
        """The hourly price with the upfront payment spread over the term."""
        return self.hourly + (self.upfront / self.hours if self.hours else 0)

    @property
    def payment(self) -> str:
        return "no-upfront" if not self.upfront else "partial-upfront" if self.hourly else "all-upfront"

    @property
    def variant(self) -> str:
        """standard or convertible for a reservation; family or compute for a savings plan."""
        if self.kind == "reserved":
            return "convertible" if "convertible" in self.name else "standard"
        return "family" if self.name.startswith("ec2-sp") else "compute"

    def scaled(self, factor: float) -> "Plan":
        return replace(self, upfront=self.upfront * factor, hourly=self.hourly * factor)


class PriceSource(Protocol):
    name: str

    def plans(self, machine: Machine) -> Sequence[Plan]: ...


def aws_plan_name(product: str, years: int, payment: str) -> str:
    """Such as ri-standard-1y-no-upfront, from any spelling of the payment option."""
    return f"{product}-{years}y-{payment.lower().removesuffix('upfront').strip(' _-')}-upfront"


def from_rate(name: str, kind: str, years: int, rate: float) -> Plan:
    """Split an effective hourly rate as the plan's name says. Partial Upfront is half down."""
    down = 1.0 if name.endswith("all-upfront") else 0.5 if name.endswith("partial-upfront") else 0.0
    return Plan(name, kind, 12 * years, rate * down * years * 12 * HOURS_PER_MONTH, rate * (1 - down))
