"""Commitments that the user holds."""

import re
from dataclasses import dataclass

import pandas as pd

from advisor.tables.dates import parse_dates
from advisor_pricing import Machine

YEAR_SECONDS = 365 * 86400


@dataclass(frozen=True)
class Commitment:
    """A reservation's quantity is machines; a savings plan's is money per hour at the plan's rates."""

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
    identity: str = ""
    fleet: str = ""  # of a savings plan for other services than compute


def timestamp(seconds: float) -> pd.Timestamp | None:
    return None if pd.isna(seconds) else pd.Timestamp(int(seconds), unit="s", tz="UTC")


def parse_time(text: object, where: str) -> pd.Timestamp | None:
    return timestamp(parse_dates([str(text or "")], lambda _: where, usual_order="mdy").seconds[0])


def kind_in(name: str) -> str:
    """The kind of plan that a name suggests, if any."""
    if re.search(r"saving|(^|[^a-z])sp([^a-z]|$)", name, re.I):
        return "savings_plan"
    return "reserved" if re.search(r"reserv|(^|[^a-z])(ri|cud)([^a-z]|$)", name, re.I) else ""


def months_in(name: str) -> int:
    """The term that a name such as reserved-3y suggests, or 0."""
    years = re.search(r"(\d)[ -]?y", name)
    return 12 * int(years[1]) if years else 0
