"""Commitments that the user holds."""

import math
import re
from dataclasses import dataclass

import pandas as pd

from advisor.tables.dates import parse_dates
from advisor.usage.accounts import EVERYONE, Group
from advisor_pricing import Machine
from advisor_pricing.plans import MONTHS_A_YEAR, fleet_of
from advisor_pricing.services import service_of

THE_BILL = "the bill"
SHARED = "shared"
#: The states in which a commitment covers nothing more.
ENDED = ("modified", "exchanged", "returned", "retired")


@dataclass(frozen=True)
class Commitment:
    """One commitment, whoever reports it: the bill, a provider's list or a list of purchases.

    A reservation's quantity is machines; a savings plan's is money per hour at the plan's rates.
    """

    plan: str
    kind: str  # empty until the prices say
    machine: Machine  # an empty part matches anything
    quantity: float
    start: pd.Timestamp | None
    end: pd.Timestamp | None  # None: the plan's term says, or nothing does
    origin: str
    family: str = ""  # of a savings plan that covers one family
    zonal: bool = False
    rate: float | None = None  # per hour and unit of quantity, upfront included
    identity: str = ""  # the provider's id
    fleet: str = ""  # of a savings plan for other services than compute; or the service, if it is not weighed
    owner: str = ""  # the account that bought it
    scope: str = ""  # SHARED, or what it is limited to. Empty if nothing says
    accounts: tuple[str, ...] = ()  # those within a limited scope, if they are known
    zone: str = ""
    state: str = "active"  # queued, pending, active, or one of ENDED
    renews: bool = False  # by itself, when it ends
    currency: str = ""
    prepaid: float | None = None  # the share of its price that is upfront. None: the plan's name says
    total: float | None = None  # for a unit over its term, where that gives the rate
    is_net: bool = False  # whether its price is after any private discount
    plan_rates: tuple[tuple[Machine, float], ...] = ()  # of a savings plan, from the rows that name it
    billed_as: str = ""  # its name in the charges, if the bill shows it
    lacks_fee: bool = False  # whether the bill shows only what it covered, and nothing gives its size
    first_row: pd.Timestamp | None = None  # when the bill first shows it
    payer: str = ""  # if the bill shows it
    group: Group = EVERYONE  # whose usage it serves

    @property
    def is_listed(self) -> bool:
        """Whether a list has it, and not the bill alone."""
        return self.origin != THE_BILL

    @property
    def is_limited(self) -> bool:
        """Whether only some accounts may use it."""
        return self.scope not in ("", SHARED)

    @property
    def serves_part_of_group(self) -> bool:
        """Whether it is limited to less than the group that is advised together."""
        return self.is_limited and self.scope != self.group.scope

    def label(self) -> str:
        covers = self.machine.label() if self.machine.sku else self.family or self.fleet
        return f"{self.quantity:.12g} {self.plan}" + (f" for {covers}" if covers else "")


def timestamp(seconds: float) -> pd.Timestamp | None:
    """From seconds since 1970, or None for NaN."""
    return None if pd.isna(seconds) else pd.Timestamp(int(seconds), unit="s", tz="UTC")


def parse_time(text: object, where: str) -> pd.Timestamp | None:
    """A provider's date in any spelling, or None for none."""
    return timestamp(parse_dates([str(text or "")], lambda _: where, usual_order="mdy").seconds[0])


def kind_in(name: str) -> str:
    """The kind of plan that a name suggests, if any."""
    if fleet_of(name) is not None or re.search(r"saving|(^|[^a-z])sp([^a-z]|$)", name, re.I):
        return "savings_plan"
    return "reserved" if re.search(r"reserv|(^|[^a-z])(ri|cud)([^a-z]|$)", name, re.I) else ""


def months_in(name: str) -> int:
    """The term that a name such as reserved-3y suggests, or 0."""
    years = re.search(r"(\d)[ -]?y", name)
    return MONTHS_A_YEAR * int(years[1]) if years else 0


def fits(wanted: Machine, machine: Machine) -> bool:
    """Whether they agree in every part that both give."""
    pairs = zip(wanted.parts().values(), machine.parts().values(), strict=True)
    return all(not a or not b or a.lower() == b.lower() or a == "any" for a, b in pairs)


def size_ratio(machine: Machine, unit: Machine) -> float:
    """How many reservations of `unit` one such machine takes. NaN unless they are known to cover it."""
    if machine.provider == "azure":  # where a reservation is for compute alone
        machine = machine._replace(os=unit.os)
    if machine == unit:
        return 1.0
    one, other = (service_of(each).size_group(each) for each in (machine, unit))
    return one[1] / other[1] if one and other and one[0] == other[0] else math.nan
