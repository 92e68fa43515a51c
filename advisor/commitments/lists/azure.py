"""Azure's reservations and savings plans, from its command line, its API or the portal's export."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from advisor.commitments.entries import SHARED, Commitment, parse_time, timestamp
from advisor.commitments.lists.entries import NotWeighedError, is_yes, state_named, years_in
from advisor.tables.table import Table, key_of
from advisor_pricing import Machine
from advisor_pricing.fields import Fields
from advisor_pricing.skus import canonical

_PORTAL = {
    "id": "Reservation Id",
    "status": "Status",
    "expiryDate": "Expiration date",
    "purchaseDate": "Purchase date",
    "term": "Term",
    "reservedResourceType": "Type",
    "skuName": "Product name",
    "location": "Region",
    "quantity": "Quantity",
}
_PORTAL_IF_GIVEN = {
    "appliedScopeType": ("Scope",),
    "renew": ("Renewal", "Auto-renew", "Renew"),
    "billingPlan": ("Billing frequency", "Billing plan"),
}
#: By billing plan: the share that is paid upfront.
_PREPAID = {"monthly": 0.0, "p1m": 0.0, "upfront": 1.0}


def subscription_in(text: str) -> str:
    """The id, if the text is that of a whole subscription."""
    found = re.fullmatch(r"/?subscriptions/([^/]+)/?", text, re.I)
    return found[1].lower() if found else ""


def _scoped(commitment: Commitment, entry: Fields) -> Commitment:
    """Which subscriptions a resource group's or a management group's commitment serves is not known."""
    kind = entry.text("appliedScopeType", "userFriendlyAppliedScopeType", default="")
    if key_of(kind) in ("", SHARED):
        return replace(commitment, scope=key_of(kind))
    properties = entry.part("appliedScopeProperties")
    named = properties.text("resourceGroupId", "managementGroupId", "subscriptionId", default="")
    scopes = [named] if named else entry.texts("appliedScopes")
    subscriptions = tuple(map(subscription_in, scopes))
    if scopes and all(subscriptions):
        return replace(commitment, scope=", ".join(subscriptions), accounts=subscriptions)
    return replace(commitment, scope=", ".join(scopes) or kind.lower())


def _sku(entry: Fields) -> str:
    if isinstance(entry.get("sku"), dict):
        return entry.part("sku").text("name")
    return entry.text("skuName", "sku", "sku.name", default="")


def _dates(entry: Fields, years: int, where: str) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """One that was returned ended when it was last changed."""
    end = parse_time(entry.text("expiryDateTime", "expiryDate", default=""), where)
    start = parse_time(entry.text("benefitStartTime", "effectiveDateTime", "purchaseDate", default=""), where)
    if end and not start:
        start = end - pd.DateOffset(years=years)
    if state_named(entry.text("provisioningState", "status", default="")) == "returned":
        end = parse_time(entry.text("lastUpdatedDateTime", default=""), where) or end
    return start, end


def _check_weighed(entry: Fields, is_plan: bool) -> None:
    sku = _sku(entry)
    if is_plan and sku and "compute" not in sku.lower():
        raise NotWeighedError(f"a savings plan of the kind {sku}")
    resource = entry.text("reservedResourceType", default="VirtualMachines")
    if key_of(resource) not in ("virtualmachines", "virtualmachine"):
        raise NotWeighedError(f"a reservation for {resource}")


def commitment(given: Fields, table: Table) -> Iterator[Commitment]:
    """A reservation or a savings plan. The API has its fields under `properties`."""
    entry = Fields(given | given.part("properties"))
    is_plan = entry.has("commitment") or ("commitment" in entry and "quantity" not in entry)
    _check_weighed(entry, is_plan)
    years = years_in(entry.text("term"))
    start, end = _dates(entry, years, table.name)
    payment = key_of(entry.text("billingPlan", default=""))
    either = Commitment(
        plan=f"savings-plan-{years}y",
        kind="savings_plan",
        machine=Machine(provider="azure"),
        quantity=0,
        start=start,
        end=end,
        origin=table.name,
        identity=entry.text("id", "name", default=""),
        owner=subscription_in(entry.text("billingScopeId", default="")),
        renews=is_yes(entry.get("renew")),
        prepaid=_PREPAID.get(payment),
    )
    either = _scoped(either, entry)
    if is_plan:
        money = entry.part("commitment")
        currency = money.text("currencyCode", default="").upper()
        yield replace(either, quantity=money.number("amount"), rate=1.0, currency=currency)
        return
    region = entry.text_or_null("location")
    yield replace(
        either,
        plan=f"reservation-{years}y-monthly" if payment == "monthly" else f"reservation-{years}y",
        kind="reserved",
        machine=canonical(Machine(provider="azure", region=region, sku=_sku(entry))),
        quantity=entry.number("quantity"),
        zonal=entry.get("instanceFlexibility") == "Off",
    )


def is_portal_export(table: Table) -> bool:
    """Whether this is the CSV of the portal's Reservations page."""
    return bool(table.find("Reservation Id") and table.find("Product name"))


def portal_entries(table: Table) -> list[dict[str, Any]]:
    """Its rows, under the API's names."""
    found = table.require(dict.fromkeys(_PORTAL.values(), ()))
    columns = {name: found[header] for name, header in _PORTAL.items()}
    columns |= {
        name: column for name, headers in _PORTAL_IF_GIVEN.items() if (column := table.find(*headers))
    }
    rows = table.read(columns, ["quantity"])
    table.check_amounts(rows["quantity"], "quantity")
    both = pd.concat([rows[name].astype(str) for name in ("expiryDate", "purchaseDate")]).astype("category")
    times = [str(timestamp(seconds) or "") for seconds in table.dates(both).seconds]
    return list(
        rows.assign(expiryDate=times[: len(rows)], purchaseDate=times[len(rows) :]).to_dict("records")
    )
