"""Items of the Azure Retail Prices API."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from advisor_pricing.fields import Fields
from advisor_pricing.plans import Machine, Plan
from advisor_pricing.products import MONTHS_A_YEAR

SOURCE = "Azure Retail Prices API"
#: The items in a full page of a reply.
PAGE_SIZE = 1000


def _day(item: Fields, name: str, default: str) -> str:
    return item.text(name, default=default).partition("T")[0]


def _is_current_vm_price(item: Fields, today: str) -> bool:
    meter = f"{item.text('skuName', default='')} {item.text('meterName', default='')}"
    return (
        item.text("serviceName", default="Virtual Machines") == "Virtual Machines"
        and not re.search("cloud ?services|dedicated ?host", item.text("productName"), re.I)
        and bool(item.text_or_null("armSkuName"))
        and item.number("retailPrice") > 0
        and not re.search(r"\b(Spot|Low Priority)\b", meter)
        and _day(item, "effectiveStartDate", today) <= today <= _day(item, "effectiveEndDate", today)
    )


def _years(term: str) -> int:
    """Of "1 Year" or "3 Years"."""
    return int(term.split()[0])


def _plans(item: Fields, today: str) -> Iterator[tuple[Machine, Plan]]:
    os = "windows" if "Windows" in item.text("productName") else "linux"
    region = item.text_or_null("armRegionName")
    machine = Machine(provider="azure", region=region, sku=item.text("armSkuName"), os=os)
    base = Plan(
        name="on-demand",
        kind="on_demand",
        hourly=item.number("retailPrice"),
        currency=item.text("currencyCode"),
        as_of=today,
        source=SOURCE,
    )
    if item.text("type") == "Reservation":  # the price is for the whole term, though its unit says "1 Hour"
        years = _years(item.text("reservationTerm"))
        plan = replace(base, name=f"reservation-{years}y", kind="reserved", term_months=MONTHS_A_YEAR * years)
        yield machine._replace(os="linux"), replace(plan, upfront=base.hourly, hourly=0.0)
    elif item.text("type") == "Consumption":
        yield machine, base
        for offer in item.parts("savingsPlan") if os == "linux" else []:
            years = _years(offer.text("term"))
            plan = replace(
                base, name=f"savings-plan-{years}y", kind="savings_plan", term_months=MONTHS_A_YEAR * years
            )
            yield machine, replace(plan, hourly=offer.number("retailPrice"))


def read_items(items: Iterable[dict[str, Any]]) -> Iterator[tuple[Machine, Plan]]:
    """The API gives no publication date, so prices are dated the day that they are read."""
    today = date.today().isoformat()
    current = [item for item in map(Fields, items) if _is_current_vm_price(item, today)]
    for item in sorted(current, key=lambda item: item.text("effectiveStartDate", default="")):
        yield from _plans(item, today)
