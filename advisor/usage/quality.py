"""Weak spots in a log that would bend advice: its age, coarse periods, silence and a partly reported end."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.notices import Notice
from advisor.periods import DAY, FOUR_WEEKS, WEEK
from advisor.plural import counted
from advisor.usage.demand import Demand, Usage
from advisor.usage.silence import outages, with_unknown_filled
from advisor_pricing.services import service_of

FRESH_DAYS = 30  # a monthly bill is never older than this
SHORTFALL = 0.97  # a last day below this share of the usual counts as partly reported
#: The hours in a daily row, which a clock change makes one fewer or one more.
DAILY = range(DAY - 1, DAY + 2)
#: The last whole day is set beside the one before it and the one a week before, which takes this much log.
LEAST_HOURS = WEEK + 2 * DAY


def weak_spots(demand: Demand, today: date) -> list[Notice]:
    """The notices that a log's age, spacing and silences call for."""
    if not demand.machines:
        return [Notice("no-demand", "There are no on-demand, reserved or savings-plan hours in this input.")]
    return [*_out_of_date(demand, today), *_coarse_periods(demand), *_blanks(demand), *_silences(demand)]


def _coarse_periods(demand: Demand) -> Iterator[Notice]:
    """What was made of rows that are longer than an hour."""
    if demand.period_hours == 1:
        return
    period = "daily" if demand.period_hours in DAILY else f"in periods of {demand.period_hours} hours"
    how = "That hides peaks, so its hours are an estimate from what each row says of its machines."
    if demand.averaged:
        how = "That hides peaks where rows name no machine, so the range allows for a daily cycle."
    yield Notice("coarse-periods", f"Usage is {period}. {how} Hourly data is safer.")


def _blanks(demand: Demand) -> Iterator[Notice]:
    """One for each stretch that no file covers, after a provider's usage has begun."""
    blanks = {(machine.provider, blank) for (_, machine), own in demand.unknown.items() for blank in own}
    for provider, blank in sorted(blanks, key=lambda pair: (pair[0], pair[1].start, pair[1].stop)):
        if blank.start:
            days = " to ".join(f"{demand.time(hour):%Y-%m-%d}" for hour in (blank.start, blank.stop - 1))
            yield Notice(
                "missing-data",
                f"No file has the {f'{provider} usage'.strip()} of {days}. Forecasts fill that in from the "
                "week before. Past costs leave it out.",
            )


def _open_period(demand: Demand, today: date) -> int | None:
    """The hour at which the last period began, if that is longer than a day and has not ended by today."""
    if demand.period_hours <= max(DAILY) or demand.last_day < today:
        return None
    is_monthly = demand.period_hours >= FOUR_WEEKS and demand.end.day == 1
    began = demand.end - (pd.DateOffset(months=1) if is_monthly else pd.Timedelta(hours=demand.period_hours))
    return max(demand.hour(began), 0) if began.date() <= today else None


def _out_of_date(demand: Demand, today: date) -> Iterator[Notice]:
    days = (today - demand.last_day).days
    if days > FRESH_DAYS:
        yield Notice(
            "old-log",
            f"The log ended on {demand.last_day}, {days:,} days ago. Here, now means then, and usage may "
            "have changed since. Get a newer log before you buy.",
        )
    elif days < 0 and _open_period(demand, today) is None:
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


def fully_reported(usage: Usage, today: date) -> tuple[Demand, list[Notice]]:
    """The demand of each group, without a last day or period that the provider had not finished reporting."""
    demand = usage.by_group or usage.demand
    if demand.averaged and (began := _open_period(demand, today)) is not None:
        message = (
            f"The period from {demand.time(began):%Y-%m-%d} has not ended, and its rows do not say how much "
            "of it they hold. It is left out of the advice."
        )
        return demand.until(began), [Notice("partial-last-day", message)]
    may_be_late = demand.period_hours in DAILY or (usage.from_bill and demand.period_hours < DAY)
    if not may_be_late or demand.hours < LEAST_HOURS:
        return demand, []
    end = demand.hours - (demand.end.hour if usage.from_bill else 0)
    total = _machines(replace(demand, running=with_unknown_filled(demand, demand.hours)))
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
