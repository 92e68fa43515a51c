"""One line of a schedule: whose usage it is about, and what becomes of that usage."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd

from advisor.arrays import Floats, Ints
from advisor_pricing import HOURS_PER_MONTH, Machine, catalogue
from advisor_pricing.families import family_of
from advisor_pricing.regions import region_named
from advisor_pricing.selectors import selects

#: A date, or the number of a month that was named with no year.
Moment: TypeAlias = pd.Timestamp | int
ANY = "*"


@dataclass(frozen=True)
class Selection:
    """The usage that a line is about. An empty part selects all."""

    name: str = ANY  # a SKU, family, service or provider
    region: str = ""
    account: str = ""
    tag_key: str = ""
    tag_value: str = ""

    @property
    def names_owner(self) -> bool:
        """Whether it is only an account's or a tag's part of the machine types."""
        return bool(self.account or self.tag_key)

    def has(self, machine: Machine) -> bool:
        """Whether the name and the region both mean this machine type."""
        is_there = not self.region or region_named(machine.provider, self.region) == machine.region
        return is_there and selects(self.name, machine)


@lru_cache(maxsize=1 << 12)  # one for each machine type that moves
def _price_ratio(new: Machine, old: Machine) -> float | None:
    """Of their built-in on-demand prices, in the first region that has both."""
    for region in (old.region, *(known.region for known in catalogue().machines(old.provider, old.sku))):
        rates = [
            plan.hourly
            for machine in (new, old)
            for plan in catalogue().plans(machine._replace(region=region))
            if plan.kind == "on_demand" and plan.hourly
        ]
        if len(rates) == 2:
            return rates[0] / rates[1]
    return None


def _first_of(month: int, year: int) -> pd.Timestamp:
    return pd.Timestamp(year, month, 1, tz="UTC")


@dataclass(frozen=True, kw_only=True)
class Change:
    """A `part` of some usage is multiplied by `factor`: at once at `start`, or evenly until `end`.

    Work that ends or moves has a factor of 0. A monthly change is multiplied by it again in every month.
    """

    selection: Selection
    factor: float
    part: float = 1.0
    start: Moment | None = None  # None is the log's end
    end: Moment | None = None
    is_monthly: bool = False
    target: str = ""  # the family or SKU that the work moves to
    text: str = ""
    where: str = ""

    def moved(self, machine: Machine) -> Machine:
        """The type that takes over: the target, in the same size if it names only an AWS family."""
        target = self.target.removesuffix("*").removesuffix(".")
        if machine.provider != "aws":
            return machine._replace(sku=target)
        target = target.lower()
        size = machine.sku.removeprefix(family_of("aws", machine.sku))
        return machine._replace(sku=target + size if family_of("aws", target) == target else target)

    def price_ratio(self, machine: Machine) -> float | None:
        """What this type's work costs after the move, as a share of what it did. None if that is unknown."""
        return _price_ratio(self.moved(machine), machine)

    def kept_in(self, breadth: str, machine: Machine) -> float:
        """The share of the money that a pool of this breadth keeps, of this type's work that has moved."""
        if not self.target:
            return 0.0
        new = self.moved(machine)
        stays = family_of(new.provider, new.sku) == family_of(machine.provider, machine.sku)
        if breadth == "fleet" or (breadth == "family" and stays):
            return self.price_ratio(machine) or 1.0
        return 0.0

    def _next(self, moment: Moment, now: pd.Timestamp) -> pd.Timestamp:
        """A bare month may have begun. A fall is then due now, and a rise next year: either way, less is
        bought."""
        if not isinstance(moment, int):
            return moment
        is_past = moment < now.month or (moment == now.month and self.factor > 1 and now.day > 1)
        return max(_first_of(moment, now.year + is_past), now)

    def span(self, now: pd.Timestamp) -> tuple[float, float]:
        """The hours from `now` until it begins and until it is complete. Those of the past are negative.

        Of two bare months, the second is the next of that name, and the first is the last one before that.
        """
        earliest = max(self.start, now) if isinstance(self.start, pd.Timestamp) else now
        end = None if self.end is None else self._next(self.end, earliest)
        if isinstance(self.start, int) and end is not None:
            start = _first_of(self.start, end.year)
            if start >= end:
                start = _first_of(self.start, end.year - 1)
        else:
            start = self._next(self.start or now, now)
        first = (start - now) / pd.Timedelta(hours=1)
        if end is None:
            return first, np.inf if self.is_monthly else first
        last = (end - now) / pd.Timedelta(hours=1)
        return min(first, last), last

    def is_in_log(self, now: pd.Timestamp) -> bool:
        """Whether it is over, so that the log already shows it. An end or a move of all holds for good."""
        first, last = self.span(now)
        return first < 0 and last <= 0 and (self.factor > 0 or self.part < 1)

    def left(self, now: pd.Timestamp, hours: Ints) -> Floats:
        """The usage so many hours after `now`, as a share of today's.

            left = level(then) / level(now)
            level = 1 + part x (factor - 1) x the share of the change that has come about

        What has come about is already in the log, so it is divided out. An end or a move of all still holds.
        """
        first, last = self.span(now)
        if self.is_monthly:
            months = (np.minimum(hours, last) - max(first, 0)).clip(min=0) / HOURS_PER_MONTH
            return np.asarray(1 + self.part * (self.factor**months - 1))
        times = np.append(-1 / 2, hours)  # the first is the middle of the log's last hour
        done = times >= first if first == last else np.interp(times, (first, last), (0, 1))
        levels = 1 + self.part * (self.factor - 1) * done
        return np.asarray(levels[1:] / levels[0]) if levels[0] > 0 else np.zeros(len(hours))
