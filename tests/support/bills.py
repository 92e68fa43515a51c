"""Bills written from the providers' documentation."""

import json

import pandas as pd


def cur(hours=24, machines=2, start="2026-03-01", sku="m5.large", **changes):
    """A legacy CUR, one row for each machine and hour. `changes` are columns, with __ for the slash."""
    times = pd.date_range(start, periods=hours, freq="h").repeat(machines)
    return pd.DataFrame(
        {
            "bill/PayerAccountId": "100",
            "lineItem/UsageAccountId": "111",
            "lineItem/LineItemType": "Usage",
            "lineItem/UsageStartDate": times.strftime("%Y-%m-%dT%H:%M:%SZ"),
            "lineItem/UsageEndDate": (times + pd.Timedelta(hours=1)).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "lineItem/ProductCode": "AmazonEC2",
            "lineItem/UsageType": f"BoxUsage:{sku}",
            "lineItem/Operation": "RunInstances",
            "lineItem/ResourceId": [f"i-{n % machines}" for n in range(len(times))],
            "lineItem/UsageAmount": 1.0,
            "lineItem/CurrencyCode": "USD",
            "product/region": "us-east-1",
            "pricing/publicOnDemandRate": 0.096,
        }
        | {name.replace("__", "/"): value for name, value in changes.items()}
    )


def reserved_cur(days=40, on_demand=4, reserved=6, end="2027-01-15T00:00:00Z"):
    """With a fee row that names the reservation, if it has an end."""
    parts = [
        cur(24 * days, on_demand),
        cur(24 * days, reserved, lineItem__LineItemType="DiscountedUsage"),
    ]
    fee = {
        "lineItem__LineItemType": "RIFee",
        "lineItem__UsageType": "HeavyUsage:m5.large",
        "lineItem__UsageAmount": 744.0 * reserved,
        "lineItem__UnblendedRate": 0.06,
        "reservation__ReservationARN": "arn:aws:ec2:us-east-1:111:reserved-instances/abc",
        "reservation__NumberOfReservations": reserved,
        "reservation__StartTime": "2026-01-15T00:00:00Z",
        "reservation__EndTime": end,
    }
    return pd.concat([*parts, cur(1, 1, **fee)] if end else parts, ignore_index=True)


def savings_plan_cur(days=40):
    """Four machines on demand, and six under a plan of 0.426 an hour."""
    plan = {
        "savingsPlan__SavingsPlanARN": "arn:aws:savingsplans::111:savingsplan/xyz",
        "savingsPlan__SavingsPlanRate": 0.071,
        "savingsPlan__OfferingType": "ComputeSavingsPlans",
        "savingsPlan__PurchaseTerm": "1yr",
        "savingsPlan__PaymentOption": "No Upfront",
        "savingsPlan__StartTime": "2026-02-01T00:00:00.000Z",
        "savingsPlan__EndTime": "2027-02-01T00:00:00.000Z",
    }
    kinds = ("SavingsPlanCoveredUsage", "SavingsPlanNegation")
    covered = [cur(24 * days, 6, lineItem__LineItemType=kind, **plan) for kind in kinds]
    bill = pd.concat([cur(24 * days, 4), *covered], ignore_index=True)
    return bill.assign(**{"lineItem/ResourceId": bill["lineItem/ResourceId"] + "-beside-a-plan"})


def azure(days=3, **changes):
    """MCA cost details for one machine."""
    return pd.DataFrame(
        {
            "date": pd.date_range("2026-03-01", periods=days).strftime("%m/%d/%Y"),
            "meterCategory": "Virtual Machines",
            "meterSubCategory": "Dsv5 Series",
            "chargeType": "Usage",
            "pricingModel": "OnDemand",
            "quantity": 24.0,
            "unitOfMeasure": "10 Hours",
            "resourceLocation": "EastUS",
            "resourceId": "/vm/one",
            "payGPrice": 0.096,
            "billingCurrency": "USD",
            "additionalInfo": json.dumps({"UsageType": "ComputeHR", "ServiceType": "Standard_D2s_v5"}),
        }
        | changes
    )


def azure_amortized(days, used=0, unused=0, on_demand=0, kind="Reservation"):
    """Machines at 0.06 under one commitment in subscription a, and at 0.096 in subscription b."""

    def rows(machines, price, **changes):
        money = {
            "quantity": 24.0 * machines,
            "costInBillingCurrency": 24 * machines * price,
            "unitPrice": 0.096,
        }
        return azure(days if machines else 0, **money | changes)

    named = {
        "pricingModel": kind,
        "term": 12,
        "reservationId" if kind == "Reservation" else "benefitId": "r1",
    }
    blank = dict.fromkeys(("meterCategory", "meterSubCategory", "additionalInfo", "resourceId"), "")
    parts = [
        rows(used, 0.06, subscriptionId="a", **named),
        rows(unused, 0.06, chargeType=f"Unused{kind}", unitPrice=0, payGPrice=0, **named, **blank),
        rows(on_demand, 0.096, subscriptionId="b", resourceId="/vm/two"),
    ]
    return pd.concat(parts, ignore_index=True)


def focus(**changes):
    """FOCUS 1.2, for one machine and hour."""
    row = {
        "ChargePeriodStart": "2026-03-01T00:00:00Z",
        "ChargePeriodEnd": "2026-03-01T01:00:00Z",
        "ChargeCategory": "Usage",
        "ConsumedQuantity": 1,
        "ConsumedUnit": "Hours",
        "ProviderName": "AWS",
        "RegionId": "us-east-1",
        "ServiceSubcategory": "Virtual Machines",
        "PricingCategory": "Standard",
        "SkuPriceDetails": json.dumps({"InstanceType": "m5.large", "OperatingSystem": "Windows"}),
    }
    return pd.DataFrame([row | changes])


def gcp(**changes):
    """One hour of a four-core machine."""
    labels = {"cores": "4", "machine_spec": "n2-standard-4"}
    row = {
        "service.description": "Compute Engine",
        "sku.description": "N2 Instance Core running in Americas",
        "usage_start_time": "2026-03-01 00:00:00 UTC",
        "usage_end_time": "2026-03-01 01:00:00 UTC",
        "location.region": "us-central1",
        "usage.amount": 4 * 3600,
        "usage.unit": "seconds",
        "credits": "[]",
        "system_labels": json.dumps(
            [{"key": f"compute.googleapis.com/{key}", "value": value} for key, value in labels.items()]
        ),
    }
    return pd.DataFrame([row | {name.replace("__", "."): value for name, value in changes.items()}])


def credit(kind, amount):
    return json.dumps([{"type": kind, "amount": amount}])


def gcp_labels(size, cores, **more):
    labels = {"cores": str(cores), "machine_spec": size, **more}
    return json.dumps([{"key": f"compute.googleapis.com/{k}", "value": value} for k, value in labels.items()])


def daily(row, start, end, days, first="2026-03-01"):
    """The one row again for each day. `start` and `end` name its columns of dates."""
    times = pd.date_range(first, periods=days + 1).strftime("%Y-%m-%dT%H:%M:%SZ")
    return pd.concat([row] * days, ignore_index=True).assign(**{start: times[:-1], end: times[1:]})


def gcp_days(days, machines, size="n2-standard-4", cores=4, **changes):
    row = gcp(
        **{"usage__amount": machines * cores * 86400, "system_labels": gcp_labels(size, cores)} | changes
    )
    return daily(row, "usage_start_time", "usage_end_time", days)


#: An hour of an N2 vCPU and of a GB in us-central1: their words in usage and fee rows, how many an
#: n2-standard-4 has, the bill's units in one, and their prices on demand and for one year.
_N2 = (("Core", "Cpu", 4, 1, 0.031611, 0.019915), ("Ram", "Ram", 16, 2**30, 0.004237, 0.002669))
GCP_MACHINE = sum(count * price for _, _, count, _, price, _ in _N2)


def gcp_fee(machines):
    return machines * sum(count * fee for _, _, count, _, _, fee in _N2)


def gcp_committed(days, machines, committed):
    """n2-standard-4 machines, and a resource commitment that is worth so many of them."""
    rows = []
    for used_as, committed_as, count, units, price, fee in _N2:
        common = {"project__id": "shop", "usage__unit": "seconds" if units == 1 else "byte-seconds"}
        day = 24 * count
        amount = 86400.0 * count * units
        credits = credit("COMMITTED_USAGE_DISCOUNT", -day * min(machines, committed) * price)
        usage = {"usage__amount": amount * machines, "cost": day * machines * price, "credits": credits}
        usage["sku__description"] = f"N2 Instance {used_as} running in Americas"
        own = {"usage__amount": amount * committed, "cost": day * committed * fee, "system_labels": "[]"}
        own["sku__description"] = f"Commitment v1: N2 {committed_as} in Americas for 1 Year"
        rows += [gcp_days(days, 1, **common, **usage), gcp_days(days, 1, **common, **own)]
    return pd.concat(rows, ignore_index=True)


def gcp_entry(name, machines, start):
    """A year's commitment for so many n2-standard-4, as gcloud lists it."""
    region = "https://www.googleapis.com/compute/v1/projects/shop/regions/us-central1"
    amounts = {"VCPU": 4 * machines, "MEMORY": 16 * 1024 * machines}
    return {
        "selfLink": f"{region}/commitments/{name}",
        "region": region,
        "plan": "TWELVE_MONTH",
        "type": "GENERAL_PURPOSE_N2",
        "status": "ACTIVE",
        "startTimestamp": f"{start}T00:00:00.000-07:00",
        "endTimestamp": f"{int(start[:4]) + 1}{start[4:]}T00:00:00.000-07:00",
        "resources": [{"type": kind, "amount": str(amount)} for kind, amount in amounts.items()],
    }


#: For each column of an AWS row: its names in a legacy CUR, in CUR 2.0 and in FOCUS 1.0.
_AWS = {
    "service": ("lineItem/ProductCode", "line_item_product_code", "x_ServiceCode"),
    "usage_type": ("lineItem/UsageType", "line_item_usage_type", "x_UsageType"),
    "operation": ("lineItem/Operation", "line_item_operation", "x_Operation"),
    "description": ("lineItem/LineItemDescription", "line_item_line_item_description", "ChargeDescription"),
    "amount": ("lineItem/UsageAmount", "line_item_usage_amount", "ConsumedQuantity"),
    "price": ("pricing/publicOnDemandRate", "pricing_public_on_demand_rate", "ListUnitPrice"),
    "cost": ("lineItem/UnblendedCost", "line_item_unblended_cost", "BilledCost"),
    "region": ("product/region", "product_region_code", "RegionId"),
    "type": ("lineItem/LineItemType", "line_item_line_item_type", "ChargeCategory"),
    "start": ("lineItem/UsageStartDate", "line_item_usage_start_date", "ChargePeriodStart"),
    "end": ("lineItem/UsageEndDate", "line_item_usage_end_date", "ChargePeriodEnd"),
}
AWS_FORMATS = ("cur", "cur2", "focus")


def aws_row(usage_type, machines, price, operation="RunInstances", service="AmazonEC2", **changes):
    """A day of usage, for `aws`."""
    row = {
        "service": service,
        "usage_type": usage_type,
        "operation": operation,
        "description": "",
        "price": price,
    }
    return (
        row
        | {"amount": 24 * machines, "cost": 24 * machines * price, "region": "us-east-1", "type": "Usage"}
        | changes
    )


def aws(form, *rows, days=35):
    """The same daily usage, as any of `AWS_FORMATS`."""
    frame = pd.concat(daily(pd.DataFrame([row]), "start", "end", days) for row in rows)
    if form == "focus":
        is_covered = frame["type"] == "DiscountedUsage"
        frame = frame.assign(
            type="Usage",
            ProviderName="AWS",
            ConsumedUnit="Hours",
            PricingCategory=is_covered.map({True: "Committed", False: "Standard"}),
        )
    return frame.rename(columns={name: names[AWS_FORMATS.index(form)] for name, names in _AWS.items()})
