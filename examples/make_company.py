"""Write a made-up company's AWS bills for two months, in `company` beside this script or in the folder given.

Three teams run six workloads. They hold a convertible reservation for work that has shrunk, a reservation
that is about to end, and a savings plan that they bought on October's advice.
"""

import json
import math
import random
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from make_examples import write

HOUR = timedelta(hours=1)
MONTHS = [datetime(2026, month, 1) for month in (10, 11, 12)]
ACCOUNTS = {
    "billing": "900000000000",
    "shop": "900000000001",
    "data": "900000000002",
    "staging": "900000000003",
}
#: On demand in us-east-1, and the share of that which the savings plan charges.
PRICES = {"m5.xlarge": 0.192, "c5.2xlarge": 0.34, "r6i.xlarge": 0.252, "m6i.large": 0.096}
PLAN_SHARES = {"m5.xlarge": 0.469, "c5.2xlarge": 0.447, "r6i.xlarge": 0.483, "m6i.large": 0.47}
COLUMNS = {
    "bill": "payer_account_id",
    "line_item": "usage_account_id usage_account_name line_item_type usage_start_date usage_end_date "
    "product_code usage_type operation usage_amount unblended_cost currency_code",
    "product": "region_code",
    "pricing": "public_on_demand_rate lease_contract_length offering_class purchase_option",
    "reservation": "reservation_a_r_n effective_cost number_of_reservations start_time end_time "
    "unused_recurring_fee",
    "savings_plan": "savings_plan_a_r_n savings_plan_rate savings_plan_effective_cost offering_type "
    "purchase_term payment_option start_time end_time total_commitment_to_date used_commitment",
    "resource": "tags",
}
HEADER = [f"{category}_{name}" for category, names in COLUMNS.items() for name in names.split()]
Row = dict[str, object]


@dataclass(frozen=True)
class Reservation:
    name: str
    account: str
    sku: str
    count: int
    hourly: float  # for each, with nothing upfront
    offering_class: str
    start: datetime
    years: int

    @property
    def arn(self) -> str:
        return f"arn:aws:ec2:us-east-1:{ACCOUNTS[self.account]}:reserved-instances/{self.name}"


RESERVATIONS = [
    Reservation(
        name="web-2025",
        account="shop",
        sku="m5.xlarge",
        count=12,
        hourly=0.121,
        offering_class="standard",
        start=datetime(2025, 12, 15),
        years=1,
    ),
    Reservation(
        name="batch-2025",
        account="data",
        sku="c5.2xlarge",
        count=10,
        hourly=0.164,
        offering_class="convertible",
        start=datetime(2025, 6, 1),
        years=3,
    ),
]
#: Money per hour, of which half was paid upfront.
PLAN = 1.0
PLAN_START = datetime(2026, 11, 4)
PLAN_HOURS = 3 * 8760


def stamp(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}"


def workloads(time: datetime, draw: random.Random) -> dict[tuple[str, str, str], int]:
    """The machines of each account, team and type."""
    daytime = (1 + math.cos((time.hour - 19) * math.pi / 12)) / 2
    at_work = time.weekday() < 5 and 13 <= time.hour < 23
    return {
        ("shop", "storefront", "m5.xlarge"): 14 + round(8 * daytime) + draw.randint(0, 1),
        ("shop", "search", "r6i.xlarge"): 6,
        ("data", "analytics", "c5.2xlarge"): 3 + 2 * (time.hour < 4),
        ("data", "analytics", "r6i.xlarge"): 12,
        ("staging", "storefront", "m6i.large"): 2 + 8 * at_work,
        ("staging", "", "m6i.large"): 3,
    }


def line(kind: str, account: str, start: datetime, end: datetime, amount: float, cost: float) -> Row:
    return {
        "bill_payer_account_id": ACCOUNTS["billing"],
        "line_item_usage_account_id": ACCOUNTS[account],
        "line_item_usage_account_name": account,
        "line_item_line_item_type": kind,
        "line_item_usage_start_date": stamp(start),
        "line_item_usage_end_date": stamp(end),
        "line_item_product_code": "AmazonEC2",
        "line_item_operation": "RunInstances",
        "line_item_usage_amount": amount,
        "line_item_unblended_cost": cost,
        "line_item_currency_code": "USD",
        "product_region_code": "us-east-1",
    }


def usage(kind: str, workload: tuple[str, str, str], time: datetime, amount: float, rate: float) -> Row:
    account, team, sku = workload
    return line(kind, account, time, time + HOUR, amount=amount, cost=amount * rate) | {
        "line_item_usage_type": f"BoxUsage:{sku}",
        "pricing_public_on_demand_rate": PRICES[sku],
        "resource_tags": json.dumps({"user_team": team} if team else {}),
    }


def plan_terms() -> Row:
    return {
        "savings_plan_savings_plan_a_r_n": f"arn:aws:savingsplans::{ACCOUNTS['billing']}:savingsplan/2026-11",
        "savings_plan_offering_type": "ComputeSavingsPlans",
        "savings_plan_purchase_term": "3yr",
        "savings_plan_payment_option": "Partial Upfront",
        "savings_plan_start_time": stamp(PLAN_START),
        "savings_plan_end_time": stamp(PLAN_START + PLAN_HOURS * HOUR),
    }


def plan_rows(time: datetime, left: dict[tuple[str, str, str], float]) -> Iterator[Row]:
    """The plan takes the deepest discounts out of `left`."""
    room = PLAN
    for workload in sorted(left, key=lambda workload: PLAN_SHARES[workload[2]]):
        price = PRICES[workload[2]]
        rate = round(price * PLAN_SHARES[workload[2]], 5)
        if (amount := round(min(left[workload], room / rate), 6)) > 1e-4:
            left[workload] -= amount
            room -= amount * rate
            drawn = {"savings_plan_savings_plan_rate": rate}
            drawn["savings_plan_savings_plan_effective_cost"] = amount * rate
            yield usage("SavingsPlanCoveredUsage", workload, time, amount, price) | plan_terms() | drawn
            yield usage("SavingsPlanNegation", workload, time, amount, -price) | plan_terms()
    fee = line("SavingsPlanRecurringFee", "billing", time, time + HOUR, amount=1, cost=PLAN / 2)
    used = {"savings_plan_total_commitment_to_date": PLAN, "savings_plan_used_commitment": PLAN - room}
    yield fee | plan_terms() | used
    if time == PLAN_START:
        end = time + PLAN_HOURS * HOUR
        upfront = PLAN * PLAN_HOURS / 2
        yield line("SavingsPlanUpfrontFee", "billing", time, end, amount=1, cost=upfront) | plan_terms()


def reservation_fee(held: Reservation, start: datetime, end: datetime, used_hours: float) -> Row:
    hours = held.count * (end - start) / HOUR
    return line("RIFee", held.account, start, end, amount=hours, cost=hours * held.hourly) | {
        "line_item_usage_type": f"HeavyUsage:{held.sku}",
        "pricing_lease_contract_length": f"{held.years}yr",
        "pricing_offering_class": held.offering_class,
        "pricing_purchase_option": "No Upfront",
        "reservation_reservation_a_r_n": held.arn,
        "reservation_number_of_reservations": held.count,
        "reservation_start_time": stamp(held.start),
        "reservation_end_time": stamp(held.start + held.years * 8760 * HOUR),
        "reservation_unused_recurring_fee": (hours - used_hours) * held.hourly,
    }


def month_rows(start: datetime, end: datetime, draw: random.Random) -> Iterator[Row]:
    used = Counter[Reservation]()
    for time in (start + hour * HOUR for hour in range((end - start) // HOUR)):
        left: dict[tuple[str, str, str], float] = dict(workloads(time, draw))
        for held in RESERVATIONS:
            workload = next(workload for workload in left if workload[2] == held.sku)
            amount = min(left[workload], held.count)
            left[workload] -= amount
            used[held] += amount
            covered = {"reservation_reservation_a_r_n": held.arn}
            covered["reservation_effective_cost"] = amount * held.hourly
            yield usage("DiscountedUsage", workload, time, amount, rate=0) | covered
        if time >= PLAN_START:
            yield from plan_rows(time, left)
        for workload, amount in left.items():
            if amount > 1e-4:
                yield usage("Usage", workload, time, amount, PRICES[workload[2]])
    yield from (reservation_fee(held, start, end, used[held]) for held in RESERVATIONS)


def cells(row: Row) -> tuple[object, ...]:
    values = (row.get(name, "") for name in HEADER)
    return tuple(round(value, 6) if isinstance(value, float) else value for value in values)


if __name__ == "__main__":
    folder = (Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent) / "company"
    folder.mkdir(exist_ok=True)
    seeded = random.Random(1)
    for first, last in pairwise(MONTHS):
        write(folder / f"{first:%Y-%m}.csv.gz", ",".join(HEADER), map(cells, month_rows(first, last, seeded)))
