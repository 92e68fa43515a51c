"""Azure's reservations and savings plans, from its command line, its API or the portal's export."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from advisor.ledger.lists.entries import Entry, NotWeighedError, first, is_yes, state_named, years_in
from advisor.tables import Table, key_of
from advisor.usage.commitments import SHARED, Commitment, parse_time, timestamp
from advisor_pricing import Machine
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


def subscription_in(text: str) -> str:
    """The id, if the text is that of a whole subscription."""
    found = re.fullmatch(r"/?subscriptions/([^/]+)/?", text, re.I)
    return found[1].lower() if found else ""


def _scoped(commitment: Commitment, entry: Entry) -> Commitment:
    """Which subscriptions a resource group's or a management group's commitment serves is not known."""
    kind = str(first(entry, "appliedScopeType", "userFriendlyAppliedScopeType"))
    if key_of(kind) in ("", SHARED):
        return replace(commitment, scope=key_of(kind))
    named = first(
        entry.get("appliedScopeProperties") or {}, "resourceGroupId", "managementGroupId", "subscriptionId"
    )
    scopes = [named] if named else entry.get("appliedScopes") or []
    subscriptions = tuple(map(subscription_in, scopes))
    if scopes and all(subscriptions):
        return replace(commitment, scope=", ".join(subscriptions), accounts=subscriptions)
    return replace(commitment, scope=", ".join(scopes) or kind.lower())


def commitment(given: Entry, table: Table) -> Iterator[Commitment]:
    entry = given | given.get("properties", {})
    sku = (
        entry["sku"]["name"]
        if isinstance(entry.get("sku"), dict)
        else first(entry, "skuName", "sku", "sku.name")
    )
    resource = first(entry, "reservedResourceType", default="VirtualMachines")
    if "commitment" in entry and sku and "compute" not in sku.lower():
        raise NotWeighedError(f"a savings plan of the kind {sku}")
    if key_of(resource) not in ("virtualmachines", "virtualmachine"):
        raise NotWeighedError(f"a reservation for {resource}")
    years = years_in(entry["term"])
    end = parse_time(first(entry, "expiryDateTime", "expiryDate"), table.name)
    start = parse_time(first(entry, "benefitStartTime", "effectiveDateTime", "purchaseDate"), table.name)
    start = start or (end and end - pd.DateOffset(years=years))
    if state_named(first(entry, "provisioningState", "status")) == "returned":
        end = parse_time(entry.get("lastUpdatedDateTime"), table.name) or end
    payment = key_of(first(entry, "billingPlan"))
    shared = Commitment(
        plan=f"savings-plan-{years}y",
        kind="savings_plan",
        machine=Machine(provider="azure", region="", sku="", os=""),
        quantity=0,
        start=start,
        end=end,
        origin=table.name,
        identity=first(entry, "id", "name"),
        owner=subscription_in(first(entry, "billingScopeId")),
        renews=is_yes(entry.get("renew")),
        prepaid={"monthly": 0.0, "p1m": 0.0, "upfront": 1.0}.get(payment),
    )
    shared = _scoped(shared, entry)
    if "commitment" in entry:
        currency = first(entry["commitment"], "currencyCode").upper()
        yield replace(shared, quantity=float(entry["commitment"]["amount"]), rate=1.0, currency=currency)
        return
    yield replace(
        shared,
        plan=f"reservation-{years}y-monthly" if payment == "monthly" else f"reservation-{years}y",
        kind="reserved",
        machine=canonical(Machine(provider="azure", region=entry["location"], sku=sku, os="")),
        quantity=float(entry["quantity"]),
        zonal=entry.get("instanceFlexibility") == "Off",
    )


def is_portal_export(table: Table) -> bool:
    return bool(table.find("Reservation Id") and table.find("Product name"))


def portal_entries(table: Table) -> list[Entry]:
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
