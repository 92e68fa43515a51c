"""Weak spots in a log that would bend advice: coarse periods, silent days and a partly reported end."""

import numpy as np

from advisor.arrays import Floats
from advisor.notices import Notice
from advisor.plural import counted
from advisor.usage.demand import Demand, Usage
from advisor_pricing.services import service_of

SHORTFALL = 0.97  # a last day below this share of the usual counts as partly reported


def weak_spots(demand: Demand) -> list[Notice]:
    notices = []
    if not demand.machines:
        return [Notice("no-demand", "There are no on-demand, reserved or savings-plan hours in this input.")]
    if demand.period_hours > 1:
        period = "daily" if 23 <= demand.period_hours <= 25 else f"in periods of {demand.period_hours} hours"
        notices.append(
            Notice(
                "coarse-periods",
                f"Usage is {period}, which hides peaks and idle hours, so savings are an upper bound. "
                "Hourly data is safer.",
            )
        )
    days = demand.running[:, : demand.hours // 24 * 24].sum(axis=0).reshape(-1, 24).sum(axis=1)
    if len(silent := np.flatnonzero(days == 0)):
        notices.append(
            Notice(
                "silent-days",
                f"The whole log is silent on {counted(len(silent), 'day')}, the first "
                f"{demand.time(24 * int(silent[0])):%Y-%m-%d}. "
                "They count as no usage; check that no data is missing.",
            )
        )
    return notices


def _machines(demand: Demand) -> Floats:
    """Running in each hour. Units such as GB-seconds would swamp them, so those count only if they
    are all."""
    whole = np.array([not service_of(machine).is_metered(machine) for machine in demand.machines], bool)
    return np.asarray(
        demand.running.sum(axis=0) if whole.all() or not whole.any() else whole @ demand.running
    )


def fully_reported(usage: Usage) -> tuple[Demand, list[Notice]]:
    """The demand without a last day that the provider had not finished reporting."""
    demand = usage.demand
    if (
        not (usage.from_bill or 23 <= demand.period_hours <= 25)
        or demand.hours < 9 * 24
        or demand.period_hours > 25
    ):
        return demand, []
    end = demand.hours - (demand.end.hour if usage.from_bill else 0)
    total = _machines(demand)
    last, before, week_before = (total[end - 24 * (back + 1) : end - 24 * back].sum() for back in (0, 1, 7))
    if last < SHORTFALL * min(before, week_before):
        end -= 24
    if end == demand.hours:
        return demand, []
    message = (
        f"Usage from {demand.time(end):%Y-%m-%d} on looks only partly reported, and is left out of the "
        "advice. If it really fell then, wait for more data before you buy."
    )
    return demand.until(end), [Notice("partial-last-day", message)]
