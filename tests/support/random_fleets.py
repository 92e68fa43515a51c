"""Seeded fleets, and prices for them."""

import numpy as np
import pandas as pd

from helpers import HELD_HEADER, PRICE_HEADER, RATES, START, log, saved, write

SKUS = ("m5.large", "c6i.large", "r6g.large", "t3.large")
HOURS = np.arange(70 * 24)


def fleet(seed):
    """Fixed, autoscaled and part-time machines."""
    draw = np.random.default_rng(seed)
    series = {}
    for sku in SKUS[: draw.integers(2, 5)]:
        size = draw.integers(3, 40)
        day = np.sin(2 * np.pi * HOURS / 24)
        shapes = (
            size + 0 * day,
            draw.poisson(size * (1 + 0.4 * day)),
            size * (1 + (day > draw.uniform(-1, 1))),
        )
        series[sku] = shapes[draw.integers(3)]
    return log(series)


def prices(seed, scale=1.0, plans=RATES):
    """Each type has its own price and discounts. Half of a three-year plan is paid upfront."""
    draw = np.random.default_rng(seed + 100)
    rows = []
    for sku in SKUS:
        base = scale * draw.uniform(0.1, 2)
        discounts = dict(zip(RATES, draw.uniform(0.9, 1.1, 4), strict=True))
        rows.append(f"*,*,{sku},*,on-demand,on_demand,,0,{base},USD,")
        for plan in plans:
            rate = base * RATES[plan] * discounts[plan]
            years = int(plan[-2])
            kind = "reserved" if "reserved" in plan else "savings_plan"
            down = rate / 2 * (years == 3)
            rows.append(f"*,*,{sku},*,{plan},{kind},{12 * years},{down * 8760 * years},{rate - down},USD,")
    return write("prices.csv", PRICE_HEADER, *rows)


def company(seed):
    """Such a fleet in two accounts, with reservations that end at odd times, a schedule and a late bill."""
    draw = np.random.default_rng(seed + 200)
    whole = fleet(seed).assign(region="us-east-1", os="linux")
    share = whole["sku"].map(dict(zip(SKUS, draw.uniform(size=len(SKUS)).round(1), strict=True)))
    parts = {"111": share, "222": 1 - share}
    usage = pd.concat(
        whole.assign(account=name, quantity=whole["quantity"] * part) for name, part in parts.items()
    )
    end = START + pd.Timedelta(hours=len(HOURS))
    days_left = (draw.integers(1, 40), draw.integers(40, 200))
    starts = [end + pd.Timedelta(days=int(days) - 365) for days in days_left]
    rows = [
        f"{start:%F},reserved-1y,aws,us-east-1,{sku},linux,{draw.integers(2, 9)}"
        for sku, start in zip(SKUS[:2], starts, strict=True)
    ]
    change = (
        f"{SKUS[0]} {draw.integers(-40, 20):+}% from {end + pd.Timedelta(days=int(draw.integers(300))):%F}"
    )
    return saved(usage), {
        "prices": prices(seed),
        "commitments": write("held.csv", HELD_HEADER, *rows),
        "schedule": change,
        "today": f"{end + pd.Timedelta(days=int(draw.integers(25))):%F}",
    }
