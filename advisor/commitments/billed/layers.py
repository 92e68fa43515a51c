"""Google bills like commitments as one fee, with no ids. Each rise of it is a purchase, and each fall an
expiry."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from advisor.commitments import Entry, Life
from advisor.commitments.entries import product_of_kind
from advisor.periods import DAY_SECONDS, HOUR_SECONDS
from advisor.tables.dates import timestamp
from advisor.usage.charges.rows import day_of, rounded_rate

#: A change below this share of the quantity is the rounding of the bill's amounts.
NOTICEABLE = 0.005
#: A quantity that is worked out from money is kept to this many places.
PLACES = 4


def _levels(fees: pd.DataFrame, settled: float) -> pd.Series:
    """The quantity on each day, from the first with a fee until a day after the last."""
    days = day_of(fees)
    hours = (fees["end"].groupby(days).max() - fees["start"].groupby(days).min()) / HOUR_SECONDS
    levels = (fees["units"].groupby(days).sum() / hours).reindex(range(days.min(), days.max() + 2))
    levels = levels.ffill(limit_area="inside").fillna(0)
    before = levels.shift(1)
    after = levels.shift(-1)
    # Terms change at midnight in California, so a day in UTC can have some of both levels.
    levels = levels.mask((levels - before) * (after - levels) > 0, after)
    # In the last days, a fall may only be rows that have not arrived.
    is_late = pd.Series(levels.index * DAY_SECONDS >= settled, levels.index)
    from_last_settled_day = levels.where(is_late.shift(-1, fill_value=True))
    return levels.mask(is_late, from_last_settled_day.cummax())


def layers_of(whole: Entry, fees: pd.DataFrame, first: float, settled: float) -> Iterator[Entry]:
    """The commitments behind the fees, of which the oldest is taken to end first.

    The bill begins at the second `first`, and has all its rows until `settled`.
    """
    is_premium = fees["units"] == 0  # for custom machine types, which all the units share
    premium = fees["fee"][is_premium].sum() / (fees["units"].sum() or math.nan)
    for plan, rows in fees[~is_premium].groupby("commitment_plan", sort=True):
        rate = rows["fee"].sum() / rows["units"].sum() + premium
        price = replace(whole.price, rate=rounded_rate(rate))
        levels = _levels(rows, settled)
        if whole.is_plan:  # its units are money on demand, and its quantity is money paid
            rates = tuple((machine, drawn * rate) for machine, drawn in price.plan_rates)
            price = replace(price, rate=1.0, plan_rates=rates)
            levels = levels * rate
        template = replace(
            whole, product=product_of_kind(plan or whole.product.name, whole.product.kind), price=price
        )
        live: list[Entry] = []
        for day, level in levels.items():
            change = round(level - sum(layer.quantity for layer in live), PLACES)
            if change > NOTICEABLE * level:
                start = timestamp(day * DAY_SECONDS) if day * DAY_SECONDS >= first + DAY_SECONDS else None
                live.append(replace(template, quantity=change, life=Life(start)))
            while live and -change > NOTICEABLE * level:
                oldest = live.pop(0)
                ended = min(oldest.quantity, -change)
                change = round(change + ended, PLACES)
                yield replace(
                    oldest, quantity=ended, life=Life(oldest.life.start, timestamp(day * DAY_SECONDS))
                )
                if ended < oldest.quantity:
                    live.insert(0, replace(oldest, quantity=round(oldest.quantity - ended, PLACES)))
        yield from live
