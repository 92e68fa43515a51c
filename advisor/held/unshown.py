"""Commitments of which the bill shows only a part.

Azure bills what goes unused to no subscription. So the export of one subscription has the hours that a
reservation covered there and nothing else of it, and only a list can tell that it is larger.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.commitments import Entry
from advisor.commitments.matching import SAME
from advisor.ledger.ledger import Ledger
from advisor.notices import Notice
from advisor.periods import DAY_SECONDS, HOUR_SECONDS
from advisor.usage.accounts import account_key
from advisor.usage.charges.rows import AMOUNTS, FEE, UNUSED, USAGE


def _is_shown_in_part(entry: Entry, ledger: Ledger) -> bool:
    listed = entry.origin.listed_quantity or 0
    if not (listed > entry.quantity * (1 + SAME) and entry.price.rate) or entry.origin.lacks_fee:
        return False
    own = ledger.rows["role"][ledger.rows["commitment"] == entry.origin.billed_as]
    return not own.isin([FEE, UNUSED]).any()


def _has_its_scope(entry: Entry, ledger: Ledger) -> bool:
    """Whether the bill has every account that may use it."""
    billed = set(map(account_key, ledger.rows["account"].unique()))
    return bool(entry.scope.accounts) and billed.issuperset(map(account_key, entry.scope.accounts))


def _unused_rows(entry: Entry, ledger: Ledger) -> pd.DataFrame:
    """For each day of its life that its accounts' bill reaches: its cost, less that of what it covered."""
    covered = ledger.rows[
        (ledger.rows["commitment"] == entry.origin.billed_as) & (ledger.rows["role"] == USAGE)
    ]
    in_scope = ledger.rows["account"].map(account_key).isin(list(map(account_key, entry.scope.accounts)))
    billed = ledger.between(ledger.rows["day"][in_scope].min(), ledger.rows["day"][in_scope].max() + 1)
    billed = billed[billed["provider"] == entry.machine.provider]
    days = billed.groupby("day").agg({"start": "min", "end": "max", "is_read": "all"})
    life = entry.life
    start = days["start"].clip(lower=life.start.timestamp() if life.start else None)
    end = days["end"].clip(upper=life.end.timestamp() if life.end else None)
    hours = (end - start).clip(0, DAY_SECONDS) / HOUR_SECONDS
    spent = covered["cost"].groupby(covered["day"]).sum().reindex(days.index, fill_value=0)
    unused = hours * entry.quantity * (entry.price.rate or 0) - spent
    idle = days.assign(unused=unused)[unused > 0].reset_index()
    blank = dict.fromkeys(AMOUNTS, np.nan) | {"cost": 0.0, "on_demand_cost": 0.0}
    whose = {"role": UNUSED, "account": "", "account_name": "", "tag": "", "is_excluded": False}
    like = covered.iloc[[-1] * len(idle)].reset_index(drop=True)
    return like.assign(**blank | whose | dict(idle.items()))


def with_unshown_parts(entries: Sequence[Entry], ledger: Ledger) -> tuple[list[Entry], Ledger, list[Notice]]:
    """The rest of such a commitment went unused if the bill has its whole scope, and is added to the ledger.
    Otherwise other accounts may have used it, and its use is not known."""
    found = list(entries)
    notices = []
    for index, entry in enumerate(entries):
        if not _is_shown_in_part(entry, ledger):
            continue
        whole = replace(entry, quantity=entry.origin.listed_quantity or entry.quantity)
        said = f"{whole.label()} is listed, but the bill shows {entry.quantity:g} and nothing unused."
        if _has_its_scope(entry, ledger):
            unused = _unused_rows(whole, ledger)
            found[index] = whole
            ledger = ledger.with_implied(unused)
            stake = float(unused["unused"].sum())
            message = (
                f"{said} The rest, {stake:,.2f}, is added to the bill's figures as waste, and is an estimate."
            )
            notices.append(Notice("not-in-bill", message, stake))
        else:
            found[index] = replace(entry, origin=replace(entry.origin, lacks_fee=True))
            message = f"{said} The rest is idle, or serves accounts that are not in the bill."
            notices.append(Notice("not-in-bill", f"{message} Give the export of the whole billing account."))
    return found, ledger, notices
