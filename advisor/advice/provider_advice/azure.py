"""Azure's recommendations of reservations and of savings plans: from its APIs, its exports and Advisor."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from advisor.advice.provider_advice.items import Item, NotWeighed, Suggestion
from advisor.periods import DAY, YEAR
from advisor.tables import key_of
from advisor_pricing import Machine
from advisor_pricing.fields import Fields, number_in
from advisor_pricing.products import Term, product_named
from advisor_pricing.skus import canonical


def _flattened(given: Fields) -> Item:
    inner = given.part("properties")
    nested = ("extendedProperties", "recommendationDetails")
    return Item(given, inner, *(layer.get(name) for name in nested for layer in (given, inner)))


def _sku(item: Item) -> str:
    names = ("skuName", "displaySKU", "armSkuName", "sku")
    sku = item.first(*names)
    return Fields(sku).text("name") if isinstance(sku, dict) else item.text(*names, default="")


def _yearly_saving(item: Item) -> float | None:
    saved = item.number("netSavings", "savingsAmount")
    days = item.days()
    scaled = saved * (YEAR // DAY) / days if saved is not None and days else None
    return item.number("annualSavingsAmount") or scaled


def entry(given: Any) -> Iterator[Suggestion | NotWeighed]:
    """Nothing, if it is advice of another kind."""
    item = _flattened(Fields(given))
    amount = item.number("commitmentAmount", "commitment")
    count = item.number("recommendedQuantity", "qty")
    if not item.first("term") or not (amount or count):
        return
    years = Term.parse(item.text("term")).years
    sku = _sku(item)
    resource = item.text("reservedResourceType", "resourceType", default="virtualmachines")
    suggestion = partial(
        Suggestion,
        yearly_saving=_yearly_saving(item),
        lookback_days=item.days(),
        currency=item.currency_of("netSavings") or item.text("currencyCode", "savingsCurrency", default=""),
        scope=item.text("scope", default="").lower(),
    )
    if amount and sku and "compute" not in sku.lower():
        yield NotWeighed(f"a savings plan of the kind {sku}")
    elif amount:
        yield suggestion(product_named(f"savings-plan-{years}y"), Machine("azure"), amount)
    elif key_of(resource) != "virtualmachines":
        yield NotWeighed(f"a reservation for {resource}")
    else:
        if not sku:  # the quantity is then that of the group's smallest size too
            sku = item.text("normalizedSize")
            count = number_in(item.text("recommendedQuantityNormalized"), "recommendedQuantityNormalized")
        region = item.text("region", "location", default="")
        machine = canonical(Machine("azure", region, sku, "linux"))
        yield suggestion(product_named(f"reservation-{years}y"), machine, count or 0)
