"""Items of the Azure Retail Prices API."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from advisor_pricing.plans import Machine, Plan

SOURCE = "Azure Retail Prices API"
#: The items in a full page of a reply.
PAGE_SIZE = 1000


def _is_current_vm_price(item: dict[str, Any], today: str) -> bool:
    return bool(
        item.get("serviceName", "Virtual Machines") == "Virtual Machines"
        and not re.search("cloud ?services|dedicated ?host", item["productName"], re.I)
        and item["armSkuName"]
        and item["retailPrice"] > 0
        and not re.search(r"\b(Spot|Low Priority)\b", f"{item['skuName']} {item.get('meterName', '')}")
        and item.get("effectiveStartDate", "")[:10] <= today <= (item.get("effectiveEndDate") or today)[:10]
    )


def read_items(items: Iterable[dict[str, Any]]) -> Iterator[tuple[Machine, Plan]]:
    """The API gives no publication date, so prices are dated the day that they are read."""
    today = date.today().isoformat()
    current = [item for item in items if _is_current_vm_price(item, today)]
    for item in sorted(current, key=lambda item: item.get("effectiveStartDate", "")):
        os = "windows" if "Windows" in item["productName"] else "linux"
        machine = Machine(provider="azure", region=item["armRegionName"], sku=item["armSkuName"], os=os)
        base = Plan(
            name="on-demand",
            kind="on_demand",
            term_months=0,
            upfront=0.0,
            hourly=item["retailPrice"],
            currency=item["currencyCode"],
            as_of=today,
            source=SOURCE,
        )
        if item["type"] == "Reservation":  # the price is for the whole term, though its unit says "1 Hour"
            years = int(item["reservationTerm"].split()[0])
            plan = replace(base, name=f"reservation-{years}y", kind="reserved", term_months=12 * years)
            yield machine._replace(os="linux"), replace(plan, upfront=base.hourly, hourly=0.0)
        elif item["type"] == "Consumption":
            yield machine, base
            for offer in (item.get("savingsPlan") or []) if os == "linux" else []:
                years = int(offer["term"].split()[0])
                plan = replace(
                    base, name=f"savings-plan-{years}y", kind="savings_plan", term_months=12 * years
                )
                yield machine, replace(plan, hourly=offer["retailPrice"])
