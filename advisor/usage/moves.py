"""An account that changes payer keeps its past. Hours are kept by payer, and the charges say whose."""

from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.periods import DAY, HOUR_SECONDS
from advisor.usage.accounts import Group, Place
from advisor.usage.assembly import PLACES
from advisor.usage.charges.rows import USAGE, Charges, day_of
from advisor.usage.demand import Demand
from advisor.usage.sharing import Organisation


def _moves(rows: pd.DataFrame, organisation: Organisation) -> dict[tuple[str, str], tuple[Group, Group]]:
    """By account and former payer: the group that it left, and the one that it is in."""
    days = rows.groupby(["account", "payer"])["day"].agg(["min", "max"])
    found = {}
    for (account, payer), _, last_day in days.itertuples():
        left = organisation.group_of(account, payer)
        joined = organisation.group_of(account)
        has_left = last_day <= days.loc[account]["min"].max() if left != joined else False
        if account and has_left:
            found[account, payer] = (left, joined)
    return found


def with_accounts_moved(demand: Demand, charges: Charges, organisation: Organisation) -> Demand:
    """With each moved account's share of a day's hours in its present group. Its cover stays behind."""
    if not organisation.payers:
        return demand
    rows = charges.rows.filter(["account", "payer", "machine", "hours", "start"])
    rows = rows.assign(day=day_of(rows))[(charges.rows["role"] == USAGE) & ~charges.rows["is_excluded"]]
    moves = _moves(rows, organisation)
    if not moves:
        return demand
    day = (int(demand.start.timestamp()) // HOUR_SECONDS + np.arange(demand.hours)) // DAY
    running = dict(zip(demand.places, demand.running.copy(), strict=True))
    unknown = dict(demand.unknown)
    of_movers = pd.MultiIndex.from_frame(rows[["account", "payer"]]).isin(moves)
    charged = _hours_by_day(rows[rows["machine"].isin(rows["machine"][of_movers])], charges, organisation)
    for (account, payer), (left, joined) in moves.items():
        own = rows[(rows["account"] == account) & (rows["payer"] == payer)]
        for (_, machine), moved in _hours_by_day(own, charges, organisation).items():
            if (source := running.get((left, machine))) is None:
                continue
            in_log = pd.Series(source).groupby(day).sum()
            charged[left, machine] = charged[left, machine].sub(moved, fill_value=0)
            # A log that was written from the bill has these hours moved already.
            still_there = np.minimum(moved, (in_log - charged[left, machine]).reindex(moved.index))
            shares = (still_there / in_log).clip(0, 1).reindex(day).fillna(0).to_numpy()
            running[joined, machine] = running.get((joined, machine), 0) + source * shares
            source *= 1 - shares
            unknown[joined, machine] = _known_sooner(unknown.get((joined, machine), ()), shares)
    return _with_rows(replace(demand, unknown=unknown), running)


def _known_sooner(unknown: tuple[range, ...], shares: np.ndarray) -> tuple[range, ...]:
    """A new payer's usage is known from when the accounts that it took over are."""
    first = int(np.argmax(shares > 0))
    return tuple(range(min(blank.stop, first)) if blank.start == 0 else blank for blank in unknown)


def _hours_by_day(rows: pd.DataFrame, charges: Charges, organisation: Organisation) -> dict[Place, pd.Series]:
    """Of each machine type, in the group that its accounts were in then."""
    found: dict[Place, pd.Series] = {}
    for (account, payer, number), own in rows.groupby(["account", "payer", "machine"]):
        place = (organisation.group_of(account, payer), charges.machines[number])
        hours = own.groupby("day")["hours"].sum()
        found[place] = hours.add(found[place], fill_value=0) if place in found else hours
    return found


def _with_rows(demand: Demand, running: dict[Place, np.ndarray]) -> Demand:
    places = sorted(running)
    old_rows = {place: row for row, place in enumerate(demand.places)}
    levels = np.array([running[place] for place in places]).round(PLACES)
    left = levels.copy()
    covered = {}
    for name, values in demand.covered.items():
        shown = np.array(
            [values[old_rows[place]] if place in old_rows else 0 * values[0] for place in places]
        )
        covered[name] = np.minimum(shown, left)
        left -= covered[name]
    return replace(
        demand,
        machines=tuple(machine for _, machine in places),
        groups=tuple(group for group, _ in places),
        running=levels,
        covered=covered,
    )
