"""Weak spots in a log that would bend advice: its age, coarse periods, silence and a partly reported end."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from advisor.arrays import Floats
from advisor.notices import Notice
from advisor.periods import DAY, WEEK
from advisor.plural import counted
from advisor.usage.demand import Demand, Usage
from advisor.usage.silence import outages
from advisor_pricing.services import service_of

FRESH_DAYS = 30  # a monthly bill is never older than this
SHORTFALL = 0.97  # a last day below this share of the usual counts as partly reported
#: The hours in a daily row, which a clock change makes one fewer or one more.
DAILY = range(DAY - 1, DAY + 2)
#: The last whole day is set beside the one before it and the one a week before, which takes this much log.
LEAST_HOURS = WEEK + 2 * DAY


def weak_spots(demand: Demand, today: date) -> list[Notice]:
    """The notices that a log's age, spacing and silences call for."""
    notices = []
    if not demand.machines:
        return [Notice("no-demand", "There are no on-demand, reserved or savings-plan hours in this input.")]
    if demand.period_hours > 1:
        period = "daily" if demand.period_hours in DAILY else f"in periods of {demand.period_hours} hours"
        notices.append(
            Notice(
                "coarse-periods",
                f"Usage is {period}, which hides peaks and idle hours, so savings are an upper bound. "
                "Hourly data is safer.",
            )
        )
    return [*_out_of_date(demand, today), *notices, *_silences(demand)]


def _out_of_date(demand: Demand, today: date) -> Iterator[Notice]:
    days = (today - demand.last_day).days
    if days > FRESH_DAYS:
        yield Notice(
            "old-log",
            f"The log ended on {demand.last_day}, {days:,} days ago. Here, now means then, and usage may "
            "have changed since. Get a newer log before you buy.",
        )
    elif days < 0:
        yield Notice(
            "future-log",
            f"The log ends on {demand.last_day}, which is after today, {today}. Check its dates, and whether "
            "they have the day or the month first.",
        )


def _silences(demand: Demand) -> Iterator[Notice]:
    """What is assumed of the hours in which nothing ran."""
    silent = demand.silent
    if missing := outages(silent):
        hours = sum(map(len, missing))
        length = counted(round(hours / DAY), "day") if hours >= DAY else counted(hours, "hour")
        starts = " and ".join(f"{demand.time(outage.start):%Y-%m-%d}" for outage in missing)
        yield Notice(
            "missing-data",
            f"The whole log is silent for {length}, from {starts}. That does not recur, so forecasts take it "
            "as missing data, and fill it in from the week before. Past costs count it as no usage.",
        )
    for outage in missing:
        silent[outage] = False
    days = np.flatnonzero(silent[: demand.hours // DAY * DAY].reshape(-1, DAY).all(axis=1))
    if len(days):
        yield Notice(
            "silent-days",
            f"The whole log is silent on {counted(len(days), 'day')}, the first "
            f"{demand.time(DAY * int(days[0])):%Y-%m-%d}. They recur, last long or lie at an end of the log, "
            "so they count as no usage; check that no data is missing.",
        )


def _machines(demand: Demand) -> Floats:
    """Running in each hour. Units such as GB-seconds would swamp them, so those count only if they
    are all."""
    whole = np.array([not service_of(machine).is_metered(machine) for machine in demand.machines], bool)
    return np.asarray(
        demand.running.sum(axis=0) if whole.all() or not whole.any() else whole @ demand.running
    )


def fully_reported(usage: Usage) -> tuple[Demand, list[Notice]]:
    """The demand of each group, without a last day that the provider had not finished reporting."""
    demand = usage.by_group or usage.demand
    may_be_late = demand.period_hours in DAILY or (usage.from_bill and demand.period_hours < DAY)
    if not may_be_late or demand.hours < LEAST_HOURS:
        return demand, []
    end = demand.hours - (demand.end.hour if usage.from_bill else 0)
    total = _machines(demand)
    last, before, week_before = (total[end - back - DAY : end - back].sum() for back in (0, DAY, WEEK))
    if last < SHORTFALL * min(before, week_before):
        end -= DAY
    if end == demand.hours:
        return demand, []
    message = (
        f"Usage from {demand.time(end):%Y-%m-%d} on looks only partly reported, and is left out of the "
        "advice. If it really fell then, wait for more data before you buy."
    )
    return demand.until(end), [Notice("partial-last-day", message)]
