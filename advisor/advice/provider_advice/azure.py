"""Azure's recommendations of reservations and of savings plans: from its APIs, its exports and Advisor."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from advisor.advice.provider_advice.items import Item, NotWeighed, Suggestion
from advisor.ledger.lists.entries import years_in
from advisor.tables import key_of
from advisor_pricing import Machine
from advisor_pricing.skus import canonical


def _flattened(given: Any) -> Item:
    inner = given.get("properties") or {}
    nested = ("extendedProperties", "recommendationDetails")
    return Item(given, inner, *(layer.get(name) for name in nested for layer in (given, inner)))


def _sku(item: Item) -> str:
    sku = item.first("skuName", "displaySKU", "armSkuName", "sku")
    return str(sku["name"] if isinstance(sku, dict) else sku)


def _yearly_saving(item: Item) -> float | None:
    saved = item.number("netSavings", "savingsAmount")
    days = item.days()
    return item.number("annualSavingsAmount") or (saved * 365 / days if saved is not None and days else None)


def entry(given: Any) -> Iterator[Suggestion | NotWeighed]:
    """Nothing, if it is advice of another kind."""
    item = _flattened(given)
    amount = item.number("commitmentAmount", "commitment")
    count = item.number("recommendedQuantity", "qty")
    if not item.first("term") or not (amount or count):
        return
    years = years_in(item["term"])
    sku = _sku(item)
    resource = item.first("reservedResourceType", "resourceType") or "virtualmachines"
    suggestion = partial(
        Suggestion,
        years=years,
        yearly_saving=_yearly_saving(item),
        lookback_days=item.days(),
        currency=item.currency_of("netSavings") or item.first("currencyCode", "savingsCurrency"),
        scope=str(item.first("scope")).lower(),
    )
    if amount and sku and "compute" not in sku.lower():
        yield NotWeighed(f"a savings plan of the kind {sku}")
    elif amount:
        anything = Machine(provider="azure", region="", sku="", os="")
        yield suggestion(
            plan=f"savings-plan-{years}y", kind="savings_plan", machine=anything, quantity=amount
        )
    elif key_of(resource) != "virtualmachines":
        yield NotWeighed(f"a reservation for {resource}")
    else:
        if not sku:  # the quantity is then that of the group's smallest size too
            sku = item["normalizedsize"]
            count = float(item["recommendedquantitynormalized"])
        machine = canonical(
            Machine(provider="azure", region=item.first("region", "location"), sku=sku, os="linux")
        )
        yield suggestion(plan=f"reservation-{years}y", kind="reserved", machine=machine, quantity=count or 0)
