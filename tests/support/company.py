"""A small company on AWS, billed hour by hour without any of Advisor's code, and written as CUR or FOCUS."""

import random
from collections import defaultdict
from dataclasses import dataclass
from functools import cache

import pandas as pd

START = pd.Timestamp("2026-01-20")
HOUR = pd.Timedelta(hours=1)
ACCOUNTS = ("111111111111", "222222222222")
#: Each type's price on demand, and its size within its family.
TYPES = {"m5.large": (0.096, 1), "m5.xlarge": (0.192, 2), "c5.large": (0.085, 1)}
PAYMENTS = {0: "No Upfront", 0.5: "Partial Upfront", 1: "All Upfront"}


@dataclass(frozen=True)
class Deal:
    """A reservation of `sku`, or with none a Compute Savings Plan. `share` is its rate over on demand."""

    name: str
    sku: str
    quantity: float
    share: float
    start: int  # hours after START
    prepaid: float = 0
    years: int = 1
    owner: str = ACCOUNTS[0]
    is_shared: bool = True

    @property
    def arn(self):
        path = (
            f"ec2:us-east-1:{self.owner}:reserved-instances"
            if self.sku
            else f"savingsplans::{self.owner}:savingsplan"
        )
        return f"arn:aws:{path}/{self.name}"

    @property
    def end(self):
        return self.start + 8760 * self.years

    @property
    def fee(self):
        """For an hour, amortised, at public prices."""
        return self.quantity * (TYPES[self.sku][0] * self.share if self.sku else 1)

    @property
    def plan(self):
        payment = PAYMENTS[self.prepaid].lower().replace(" ", "-")
        return f"{'ri-standard' if self.sku else 'compute-sp'}-{self.years}y-{payment}"

    def rate(self, sku):
        """What an hour of this type draws, if it can be covered. c5 gets a little less off under a plan."""
        if not self.sku:
            return TYPES[sku][0] * (self.share + 0.02 * sku.startswith("c5"))
        return TYPES[sku][0] * self.share if sku[:2] == self.sku[:2] else None


@cache
def stamp(hour):
    return f"{START + hour * HOUR:%Y-%m-%dT%H:%M:%SZ}"


def month_of(hour):
    return stamp(hour)[:7]


class Company:
    def __init__(self, running, deals, discount=0.0):
        """`running(hour)` gives the machines by (account, type)."""
        self.running = running
        self.deals = deals
        self.net = 1 - discount

    @classmethod
    def drawn(cls, seed):
        """Its usage follows the day and falls once. Commitments begin and end within its months."""
        draw = random.Random(seed)
        levels = {(a, sku): draw.randint(1, 6) for a in ACCOUNTS for sku in TYPES}
        fall = draw.randint(300, 900)

        def running(hour):
            return {
                key: level * (1 if hour < fall else 0.5) + (hour % 24 > 15) for key, level in levels.items()
            }

        def deal(name, sku, quantity, start):
            prepaid = draw.choice(list(PAYMENTS))
            owner = draw.choice(ACCOUNTS)
            return Deal(name, sku, quantity, draw.randint(50, 75) / 100, start, prepaid, owner=owner)

        deals = [
            deal("ending", "m5.large", draw.randint(1, 5), draw.randint(100, 600) - 8760),
            deal("lasting", "m5.xlarge", draw.randint(1, 6), -2000),
            deal("new", "c5.large", draw.randint(2, 9), draw.randint(50, 700)),
            deal("plan", "", draw.randint(5, 30) / 100, -1000),
            deal("second-plan", "", draw.randint(5, 60) / 100, draw.randint(300, 800)),
        ]
        return cls(running, deals, draw.choice((0, 0.09, 0.2)))

    def hours(self, count):
        """For each hour: the usage as (account, type, deal or None, amount), and each deal's idle money."""
        for hour in range(count):
            left = dict(self.running(hour))
            usage = []
            idle = {}
            for deal in sorted(self.deals, key=lambda deal: (not deal.sku, deal.start)):
                if not deal.start <= hour < deal.end:
                    continue
                room = deal.fee
                for account, sku in sorted(left, key=lambda key: (key[1][0] == "c", TYPES[key[1]][1])):
                    if deal.rate(sku) and (deal.is_shared or account == deal.owner):
                        amount = min(left[account, sku], room / deal.rate(sku))
                        left[account, sku] -= amount
                        room = max(room - amount * deal.rate(sku), 0)
                        usage.append((account, sku, deal, amount))
                idle[deal] = room
            usage += [(account, sku, None, amount) for (account, sku), amount in left.items()]
            yield hour, [entry for entry in usage if entry[3] > 1e-9], idle

    def truth(self, count):
        """On-demand cost, cost and waste: under None, under each month and under each deal's ARN."""
        totals = defaultdict(lambda: dict.fromkeys(("on_demand_cost", "cost", "waste"), 0.0))
        for hour, usage, idle in self.hours(count):
            entries = [
                (deal, amount * TYPES[sku][0], amount * (deal.rate(sku) if deal else TYPES[sku][0]), 0)
                for _, sku, deal, amount in usage
            ]
            for deal, *money in [*entries, *((deal, 0, room, room) for deal, room in idle.items())]:
                for key in {None, month_of(hour), deal and deal.arn}:
                    for name, amount in zip(totals[key], money, strict=True):
                        totals[key][name] += self.net * amount
        return totals

    def monthly_fees(self, count, counts_future):
        """A reservation's month is billed in advance: (deal, first hour, last hour, idle money)."""
        idle = defaultdict(float)
        for hour, _, rooms in self.hours(count):
            for deal in (deal for deal in rooms if deal.sku):
                idle[deal, month_of(hour)] += rooms[deal]
        for (deal, month), room in idle.items():
            first, last = ((pd.Timestamp(month) + pd.DateOffset(months=n) - START) // HOUR for n in (0, 1))
            first = max(first, deal.start, 0)
            last = min(last, deal.end)
            yield deal, first, last, room + counts_future * deal.fee * max(last - count, 0)

    def upfronts(self, count):
        return [
            (d, d.fee * d.prepaid * (d.end - d.start))
            for d in self.deals
            if d.prepaid and 0 <= d.start < count
        ]

    def cur(self, count, counts_future=True):
        """CUR 2.0. AWS counts the rest of an open month as unused, which `counts_future` can turn off."""
        rows = []

        def add(kind, account, first, last, amount, cost, **more):
            row = {"line_item_type": kind, "usage_account_id": account, "usage_amount": amount}
            row |= {"usage_start_date": stamp(first), "usage_end_date": stamp(last), "unblended_cost": cost}
            row |= {"product_code": "AmazonEC2", "operation": "RunInstances", "currency_code": "USD"}
            rows.append({f"line_item_{name}": value for name, value in row.items()} | more)

        def terms(deal):
            if deal.sku:
                return {"reservation_reservation_a_r_n": deal.arn}
            named = {"savings_plan_a_r_n": deal.arn, "offering_type": "ComputeSavingsPlans"}
            named |= {"purchase_term": f"{deal.years}yr", "payment_option": PAYMENTS[deal.prepaid]}
            named |= {"start_time": stamp(deal.start), "end_time": stamp(deal.end)}
            return {f"savings_plan_{name}": value for name, value in named.items()}

        for hour, usage, idle in self.hours(count):
            for account, sku, deal, amount in usage:
                price = TYPES[sku][0]
                when = (account, hour, hour + 1, amount)
                more = {"line_item_usage_type": f"BoxUsage:{sku}", "pricing_public_on_demand_rate": price}
                if deal is None:
                    add("Usage", *when, amount * price, **more)
                elif deal.sku:
                    more |= terms(deal) | {"reservation_effective_cost": amount * deal.rate(sku)}
                    add("DiscountedUsage", *when, 0, **more)
                else:
                    add("SavingsPlanNegation", *when, -amount * price, **more, **terms(deal))
                    more["savings_plan_savings_plan_rate"] = deal.rate(sku)
                    more["savings_plan_savings_plan_effective_cost"] = amount * deal.rate(sku)
                    add("SavingsPlanCoveredUsage", *when, amount * price, **more, **terms(deal))
            for deal in (deal for deal in idle if not deal.sku):
                more = {"total_commitment_to_date": deal.fee, "used_commitment": deal.fee - idle[deal]}
                more["amortized_upfront_commitment_for_billing_period"] = deal.fee * deal.prepaid
                more = {f"savings_plan_{name}": value for name, value in more.items()} | terms(deal)
                add(
                    "SavingsPlanRecurringFee",
                    deal.owner,
                    hour,
                    hour + 1,
                    1,
                    deal.fee * (1 - deal.prepaid),
                    **more,
                )
        for deal, first, last, idle in self.monthly_fees(count, counts_future):
            fee = deal.fee * (last - first)
            more = {"start_time": stamp(deal.start), "end_time": stamp(deal.end)}
            more |= {
                "number_of_reservations": deal.quantity,
                "unused_recurring_fee": idle * (1 - deal.prepaid),
            }
            more["amortized_upfront_fee_for_billing_period"] = fee * deal.prepaid
            more["unused_amortized_upfront_fee_for_billing_period"] = idle * deal.prepaid
            more = {f"reservation_{name}": value for name, value in more.items()} | terms(deal)
            more["line_item_usage_type"] = f"HeavyUsage:{deal.sku}"
            add(
                "RIFee",
                deal.owner,
                first,
                last,
                deal.quantity * (last - first),
                fee * (1 - deal.prepaid),
                **more,
            )
        for deal, paid in self.upfronts(count):
            add(
                "Fee" if deal.sku else "SavingsPlanUpfrontFee",
                deal.owner,
                deal.start,
                deal.end,
                1,
                paid,
                **terms(deal),
            )
        bill = pd.DataFrame(rows).assign(product_region_code="us-east-1")
        for name in (
            bill.filter(regex="unblended_cost|effective_cost|amortized|unused") if self.net < 1 else ()
        ):
            category = next(
                start for start in ("line_item_", "reservation_", "savings_plan_") if name.startswith(start)
            )
            bill[name.replace(category, f"{category}net_", 1)] = bill[name] * self.net
        return bill

    def focus(self, count, counts_future=True):
        """FOCUS 1.2, as AWS writes it."""
        rows = []

        def add(category, account, first, last, deal, **more):
            row = {"ChargeCategory": category, "SubAccountId": account, "BilledCost": 0, "EffectiveCost": 0}
            row |= {"ChargePeriodStart": stamp(first), "ChargePeriodEnd": stamp(last)}
            if deal:
                plan = f"ComputeSP:{deal.years}yr{PAYMENTS[deal.prepaid].replace(' ', '')}"
                row |= {
                    "CommitmentDiscountId": deal.arn,
                    "SkuMeter": f"HeavyUsage:{deal.sku}" if deal.sku else plan,
                }
                row["CommitmentDiscountCategory"] = "Usage" if deal.sku else "Spend"
            rows.append(row | more)

        def add_fee(deal, first, last, idle):
            recurring = self.net * deal.fee * (1 - deal.prepaid) * (last - first)
            add("Purchase", deal.owner, first, last, deal, ChargeFrequency="Recurring", BilledCost=recurring)
            if idle > 1e-9:
                more = {"CommitmentDiscountStatus": "Unused", "EffectiveCost": self.net * idle}
                add("Usage", deal.owner, first, last, deal, **more)

        for hour, usage, idle in self.hours(count):
            for account, sku, deal, amount in usage:
                listed = amount * TYPES[sku][0]
                more = {"SkuMeter": f"BoxUsage:{sku}", "ConsumedQuantity": amount, "ConsumedUnit": "Hours"}
                more |= {
                    "ListUnitPrice": TYPES[sku][0],
                    "ListCost": listed,
                    "ContractedCost": self.net * listed,
                }
                more["EffectiveCost"] = self.net * (amount * deal.rate(sku) if deal else listed)
                more["BilledCost"] = 0 if deal else self.net * listed
                add("Usage", account, hour, hour + 1, deal, **more)
            for deal in (deal for deal in idle if not deal.sku):
                add_fee(deal, hour, hour + 1, idle[deal])
        for fee in self.monthly_fees(count, counts_future):
            add_fee(*fee)
        for deal, paid in self.upfronts(count):
            add(
                "Purchase",
                deal.owner,
                deal.start,
                deal.end,
                deal,
                ChargeFrequency="One-Time",
                BilledCost=self.net * paid,
            )
        named = {"ProviderName": "AWS", "RegionId": "us-east-1", "BillingCurrency": "USD"}
        return pd.DataFrame(rows).assign(**named, x_ServiceCode="AmazonEC2", x_Operation="RunInstances")

    def purchases(self, early=0):
        """Each deal as a row of a purchase list, dated so many hours before it began."""
        rows = [
            (stamp(d.start - early), d.plan, "aws", d.sku and "us-east-1", d.sku, d.quantity)
            for d in self.deals
        ]
        return pd.DataFrame(rows, columns=["date", "plan", "provider", "region", "sku", "quantity"])

    def described(self, count):
        """As AWS's describe commands list the deals."""
        reserved = []
        plans = []
        for deal in self.deals:
            state = "retired" if deal.end <= count else "active"
            dates = (stamp(deal.start), stamp(deal.end))
            if deal.sku:
                entry = {
                    "ReservedInstancesId": deal.name,
                    "InstanceType": deal.sku,
                    "InstanceCount": deal.quantity,
                }
                entry |= {"ProductDescription": "Linux/UNIX", "OfferingType": PAYMENTS[deal.prepaid]}
                reserved.append(entry | {"State": state, "Start": dates[0], "End": dates[1]})
            else:
                entry = {
                    "savingsPlanId": deal.name,
                    "savingsPlanType": "Compute",
                    "commitment": deal.quantity,
                }
                entry["paymentOption"] = PAYMENTS[deal.prepaid]
                plans.append(entry | {"state": state, "start": dates[0], "end": dates[1]})
        return {"ReservedInstances": reserved, "savingsPlans": plans}
