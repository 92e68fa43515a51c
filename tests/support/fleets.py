"""Made-up Azure fleets whose true hours are known, and their daily bills."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd

START = pd.Timestamp("2026-09-07")  # a Monday
DAYS = 63
TODAY = "2026-11-10"
SKU = "Standard_D4s_v5"
PRICE = 0.192
RESERVED = 0.118


def always(count, name="base"):
    """Runs, each as (machine, first hour, last hour)."""
    return [(f"{name}{n}", 0, 24 * DAYS) for n in range(count)]


def shut_down_at_night(draw):
    lengths = draw.integers(7, 13, 30)
    starts = 24 * np.arange(DAYS) + 7
    return always(5) + [(f"dev{n}", start, start + h) for start in starts for n, h in enumerate(lengths)]


def scaled_out_by_day(draw, peak=13):
    """Each day's machines are new. The later one starts, the sooner it stops."""
    runs = always(10)
    for day in range(DAYS):
        for n in range(20):
            half = max(10 - n / 2 + draw.uniform(-0.5, 0.5), 0.5)
            first = max(24 * day + peak - half, 0)
            runs.append((f"web{day}-{n}", first, min(24 * day + peak + half, 24 * DAYS)))
    return runs


def scaled_out_over_midnight(draw):
    return scaled_out_by_day(draw, peak=23)


def nodes_replaced(draw, days=3):
    runs = []
    for slot in range(24):
        lives = 24 * days * draw.uniform(0.5, 1.5, 2 * DAYS)
        edges = np.unique(np.append(0, lives.cumsum()).clip(max=24 * DAYS).round(2))
        runs += [(f"node{slot}-{n}", a, b) for n, (a, b) in enumerate(pairwise(edges))]
    return runs


def nodes_replaced_daily(draw):
    return nodes_replaced(draw, days=1)


def _hours(runs):
    """The share of each hour that each machine ran."""
    hours = np.arange(24 * DAYS)
    found = {}
    for name, first, last in runs:
        found[name] = found.get(name, 0) + (np.minimum(hours + 1, last) - np.maximum(hours, first)).clip(0, 1)
    return found


def true_hours(runs):
    return sum(_hours(runs).values())


def hourly_log(runs):
    times = pd.date_range(START, periods=24 * DAYS, freq="h")
    columns = {"sku": SKU, "region": "eastus", "os": "linux"}
    return pd.DataFrame({"timestamp": times, **columns, "quantity": true_hours(runs).round(6)})


def daily_bill(runs, reserved=0, draw=None, in_scale_set=False):
    """Cost details. In each hour a reservation covers `reserved` machines, chosen by chance."""
    shares = _hours(runs)
    ran = np.array(list(shares.values()))
    covered = np.zeros(ran.shape)
    for hour in range(ran.shape[1]) if reserved else ():
        order = draw.permutation(len(ran))
        before = ran[order, hour].cumsum() - ran[order, hour]
        covered[order, hour] = (reserved - before).clip(0, ran[order, hour])
    rows = []
    for hours, price, more in (
        (ran - covered, PRICE, {}),
        (covered, RESERVED, {"ReservationId": "r1", "Term": 12}),
    ):
        daily = hours.reshape(len(ran), DAYS, 24).sum(axis=2).round(6)
        for (machine, day), quantity in zip(np.argwhere(daily), daily[daily > 0], strict=True):
            name = list(shares)[machine]
            row = {
                "Date": f"{START + pd.Timedelta(days=day):%m/%d/%Y}",
                "Quantity": quantity,
                "Cost": quantity * price,
                "ResourceId": "/scale-set" if in_scale_set else f"/vm/{name}",
                "AdditionalInfo": json.dumps({"ServiceType": SKU, "VMName": name if in_scale_set else None}),
            }
            rows.append(row | more)
    common = {"MeterCategory": "Virtual Machines", "MeterName": "D4s v5", "ChargeType": "Usage"}
    prices = {"UnitPrice": PRICE, "PayGPrice": PRICE, "BillingCurrency": "USD"}
    return pd.DataFrame(rows).assign(**common, **prices, ResourceLocation="eastus", SubscriptionId="a")


def true_saving(purchases, hours):
    """Over three years like these hours, of reservations for the one machine type."""
    machines = sum(purchase.quantity for purchase in purchases)
    fees = sum(purchase.total_commitment * 36 / purchase.term_months for purchase in purchases)
    return np.minimum(hours, machines).mean() * PRICE * 3 * 8760 - fees
