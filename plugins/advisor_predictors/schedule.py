"""What the user knows about the future, one statement to a line."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor import AdvisorError, Options
from advisor.arrays import Floats
from advisor.errors import quoted
from advisor.forecast.contract import PoolFacts
from advisor.options import Spelling
from advisor.tables.dates import order_shown, parse_dates
from advisor.tables.encodings import typed_text
from advisor.tables.numbers import parse_numbers
from advisor.usage.exclusions import check_real
from advisor_predictors.averages import WeeklyProfile
from advisor_predictors.weeks import PLACES
from advisor_pricing import Machine, catalogue
from advisor_pricing.families import family_of
from advisor_pricing.regions import is_region, region_named
from advisor_pricing.selectors import selects
from advisor_pricing.skus import DEFAULT_REGIONS

_STATEMENT = re.compile(
    r"(?:(?P<sku>[^\s%]+)(?: in (?P<region>\S+))? )?"
    r"(?:(?:ends|retires|stops)(?: on| in)?|(?P<percent>[-+]\d{1,4}(?:[.,]\d+)?) ?% (?:from|on|in)"
    r"|moves? to (?P<target>\S+) (?P<pace>by|on|in)) "
    r"(?P<date>.+)",
    re.I | re.A,
)
_MONTHS = {
    name.lower(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
}
_FIX = 'Write lines like "m5.large ends 2027-06-30", "m5.* moves to m7g by 2027-03-15" or "+30% from March".'


@dataclass(frozen=True)
class Change:
    """One line of a schedule: usage of some machine types ends, is multiplied by `factor`, or moves."""

    sku: str
    region: str
    factor: float
    date: pd.Timestamp | int  # a bare month is the next one of that name
    where: str
    target: str = ""  # the family or SKU that the work moves to
    is_gradual: bool = False  # from now until the date

    def applies_to(self, machine: Machine) -> bool:
        """Whether the line's name and region both mean this machine type."""
        is_there = not self.region or region_named(machine.provider, self.region) == machine.region
        return is_there and selects(self.sku, machine)

    def moved(self, machine: Machine) -> Machine:
        """The type that takes over: the target, in the same size if it names only an AWS family."""
        target = self.target.removesuffix("*").removesuffix(".")
        if machine.provider != "aws":
            return machine._replace(sku=target)
        target = target.lower()
        size = machine.sku.removeprefix(family_of("aws", machine.sku))
        return machine._replace(sku=target + size if family_of("aws", target) == target else target)

    def left_in(self, scope: str, machine: Machine) -> float:
        """The share of a machine's usage that a pool of this scope still has after the change."""
        if not self.target:
            return self.factor
        new = self.moved(machine)
        stays = family_of(new.provider, new.sku) == family_of(machine.provider, machine.sku)
        if scope == "fleet" or (scope == "family" and stays):
            return _price_ratio(new, machine) or 1.0
        return 0.0

    def hours_after(self, now: pd.Timestamp) -> int:
        """From `now` until the change, which is negative if it is past."""
        date = self.date
        if isinstance(date, int):
            # The month may have begun. A fall is then due now, and a rise next year: either way, less is
            # bought.
            is_past = date < now.month or (date == now.month and self.factor > 1 and now.day > 1)
            date = max(pd.Timestamp(now.year + is_past, date, 1, tz="UTC"), now)
        return int((date - now) / pd.Timedelta(hours=1))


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


def parse_schedule(text: str, name: str, spelling: Spelling) -> list[Change]:
    """The changes in a schedule's text. `name` is what an error calls it."""
    statements = {}
    for number, raw in enumerate(text.splitlines(), 1):
        line = " ".join(raw.partition("#")[0].replace("−", "-").strip('\ufeff",;').split())
        where = f"{name}, line {number}"
        if not line:
            continue
        if not (found := _STATEMENT.fullmatch(line)):
            raise AdvisorError(f"cannot read {quoted(line)}", _FIX, where)
        statements[where] = found
    dates = [found["date"] for found in statements.values()]
    order = spelling.date_order or order_shown(dates, list(statements).__getitem__) or spelling.run_date_order
    changes = []
    for where, found in statements.items():
        factor = 1 + _percent(found["percent"], where) / 100 if found["percent"] else 0.0
        if factor < 0:
            raise AdvisorError("usage cannot fall by more than 100%", _FIX, where)
        date = _MONTHS.get(found["date"].lower()) or _date(found["date"], where, order)
        sku = (found["sku"] or "*").lower()
        changes.append(
            Change(
                sku="*" if sku in ("all", "everything") else sku,
                region=(found["region"] or "").lower(),
                factor=factor,
                date=date,
                where=where,
                target=found["target"] or "",
                is_gradual=(found["pace"] or "").lower() == "by",
            )
        )
    return changes


def _percent(text: str, where: str) -> float:
    return float(parse_numbers([text], lambda _: where)[0])


def _date(text: str, where: str, order: str | None) -> pd.Timestamp:
    return pd.Timestamp(parse_dates([text], lambda _: where, order).seconds[0], unit="s", tz="UTC")


def _read(options: Options) -> list[Change]:
    if options.schedule is None:
        return []
    name = "the schedule" if options.schedule_text else str(options.schedule)
    text = options.schedule_text or typed_text(options.schedule, options.encoding)
    changes = parse_schedule(text, name, options)
    if not changes:
        raise AdvisorError("the schedule is empty", _FIX, name)
    return changes


def _progress(horizon: int, due: int, is_gradual: bool) -> Floats:
    """From 0 to 1 in each hour: how much of a change that is `due` then has come about."""
    hours = np.arange(horizon)
    return np.minimum(hours / due, 1) if is_gradual and due > 0 else (hours >= due).astype(float)


class Schedule:
    """The weekly profile, changed as the --schedule file says. The changes bind every predictor."""

    name = "schedule"

    def __init__(self, options: Options) -> None:
        self.options = options
        self.changes = _read(options)

    def known_changes(self, history: pd.Series, horizon: int) -> Floats:
        """For each hour ahead, the factor by which the schedule changes this pool's usage."""
        pool: PoolFacts = history.attrs.get("pool") or PoolFacts("machine")
        now = history.index[-1] + pd.Timedelta(hours=1)
        factors = np.ones(horizon)
        shares: dict[tuple[tuple[Change, float], ...], float] = {}
        for machine, share in zip(pool.machines, pool.shares, strict=True):
            applying = tuple(
                (change, change.left_in(pool.scope, machine))
                for change in self.changes
                if change.applies_to(machine)
            )
            shares[applying] = shares.get(applying, 0) + share
        for changes, share in shares.items():
            own = np.ones(horizon)
            for change, left in changes:
                # A past rise or fall is already in the log. A past end or move still holds.
                if (hour := change.hours_after(now)) >= 0 or change.factor == 0:
                    own *= 1 + (left - 1) * _progress(horizon, hour, change.is_gradual)
            factors += share * (own - 1)
        return factors.round(PLACES).clip(min=0)

    def predict(self, history: pd.Series, horizon: int) -> Floats:
        return WeeklyProfile().predict(history, horizon) * self.known_changes(history, horizon)

    def _check_real(self, change: Change, machines: Sequence[Machine]) -> None:
        """Refuse a line whose name or region exists nowhere."""
        if not any(selects(change.sku, machine) for machine in machines):
            check_real(change.sku, self.options, change.where)
        in_log = any(machine.region == change.region for machine in machines)
        is_sold = any(is_region(each, region_named(each, change.region)) for each in DEFAULT_REGIONS)
        if change.region and not (in_log or is_sold):
            fix = "Write its code, such as us-east-1."
            raise AdvisorError(f"there is no region {quoted(change.region)}", fix, change.where)

    def warnings(self, machines: Sequence[Machine]) -> list[str]:
        """Of lines that match nothing, or whose new machine type has no price."""
        found = []
        for change in self.changes:
            matched = list(filter(change.applies_to, machines))
            if not matched:
                self._check_real(change, machines)
                found.append(
                    f"{change.where}: {change.sku} matches no machine in the log, so the line has no effect."
                )
            elif change.target and not all(_price_ratio(change.moved(old), old) for old in matched):
                found.append(
                    f"{change.where}: {change.target} has no built-in price, so the work is taken to cost "
                    "the same there."
                )
        return found
