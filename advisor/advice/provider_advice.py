"""A provider's own recommendation: from AWS Cost Explorer, or from Azure's APIs, exports and Advisor."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.errors import AdvisorError
from advisor.ledger.lists.entries import years_in
from advisor.notices import Notice
from advisor.options import Options
from advisor.tables import Table, key_of, open_table
from advisor.tables.opening import Source
from advisor_pricing import HOURS_PER_MONTH, Machine
from advisor_pricing.aws_lines import region_named
from advisor_pricing.plans import aws_plan_name
from advisor_pricing.services import services
from advisor_pricing.skus import canonical

_FIX = (
    "Give the JSON of `aws ce get-savings-plans-purchase-recommendation` or "
    "`get-reservation-purchase-recommendation`, "
    "of `az advisor recommendation list`, or Azure's reservation or benefit recommendations."
)
_PLANS = {"COMPUTE_SP": "compute-sp", "EC2_INSTANCE_SP": "ec2-sp", "DATABASE_SP": "database-sp"}
_DETAILS = {"ec2": "vm", "es": "opensearch"}
_DAYS = {"seven": 7, "thirty": 30, "sixty": 60}


@dataclass(frozen=True)
class Suggestion:
    plan: str  # our name for it
    kind: str
    years: int
    machine: Machine  # for a savings plan: the provider, and any region and family
    quantity: float
    yearly_saving: float | None  # as the provider claims
    lookback_days: int | None
    currency: str = ""
    rate: float | None = None  # per hour and unit, if the file says
    scope: str = ""


class _Item(dict[str, Any]):
    """Its keys in any case."""

    def __init__(self, *layers: Any) -> None:
        super().__init__(
            {
                key_of(key): value
                for layer in layers
                for key, value in (layer or {}).items()
                if value not in (None, "")
            }
        )

    def first(self, *names: str) -> Any:
        return next((self[key_of(name)] for name in names if key_of(name) in self), "")

    def number(self, *names: str) -> float | None:
        value = self.first(*names)
        value = value.get("value", "") if isinstance(value, dict) else value
        if value != "" and not abs(float(value)) < 1e12:
            raise ValueError(value)
        return None if value == "" else float(value)

    def days(self) -> int | None:
        text = str(self.first("LookbackPeriodInDays", "lookBackPeriod")).lower()
        found = re.search(r"\d+", text)
        return int(found[0]) if found else _DAYS.get(text.partition("_")[0])


def _aws(item: _Item, plan: str, machine: Machine, quantity: float | None) -> Suggestion:
    years, monthly = years_in(item["terminyears"]), item.number("EstimatedMonthlySavingsAmount")
    kind, recurring = (
        "savings_plan" if plan.endswith("sp") else "reserved",
        item.number("RecurringStandardMonthlyCost"),
    )
    rate = (
        (recurring + (item.number("UpfrontCost") or 0) / years / 12) / HOURS_PER_MONTH / quantity
        if recurring is not None and quantity
        else None
    )
    name = aws_plan_name(plan, years, item["paymentoption"])
    return Suggestion(
        name,
        kind,
        years,
        machine,
        quantity or 0,
        monthly and 12 * monthly,
        item.days(),
        item.first("CurrencyCode"),
        rate,
    )


def _aws_plans(advice: Any) -> Iterator[Suggestion]:
    if advice.get("SavingsPlansType", "COMPUTE_SP") not in _PLANS:
        raise AdvisorError(
            f"{advice['SavingsPlansType']} plans are not weighed", f"Ask for one of: {', '.join(_PLANS)}."
        )
    summary = advice.get("SavingsPlansPurchaseRecommendationSummary")
    for detail in advice.get("SavingsPlansPurchaseRecommendationDetails") or [summary] * bool(summary):
        item = _Item(advice, detail, detail.get("SavingsPlansDetails"))
        plan = _PLANS[item["savingsplanstype"]]
        place = (
            (region_named(item["region"]), item["instancefamily"].lower()) if plan == "ec2-sp" else ("", "")
        )
        yield _aws(
            item, plan, Machine("aws", place[0], place[1], ""), item.number("HourlyCommitmentToPurchase")
        )


def _aws_reservations(advice: Any) -> Iterator[Suggestion]:
    for detail in advice.get("RecommendationDetails", []):
        ((key, given),) = detail["InstanceDetails"].items()
        item, name = (
            _Item(advice, advice.get("ServiceSpecification", {}).get("EC2Specification"), detail, given),
            key.lower().removesuffix("instancedetails"),
        )
        service = services()[_DETAILS.get(name, name)]
        sku = item.first("InstanceType", "NodeType") or f"{item['instanceclass']}.{item['instancesize']}"
        engine = " ".join(
            item.first(part)
            for part in ("DatabaseEngine", "DatabaseEdition", "LicenseModel", "ProductDescription")
        )
        engine = (
            engine
            if re.search("oracle|sql ?server", engine, re.I)
            else item.first("DatabaseEngine", "ProductDescription")
        )
        machine, plan = service.machine(sku, engine, item.first("DeploymentOption")), "ri"
        if service.name == "vm":
            os = item.first("Platform") + " dedicated" * (item.first("Tenancy").lower() == "dedicated")
            machine, plan = (
                canonical(Machine("aws", "", sku, os)),
                f"ri-{(item.first('OfferingClass') or 'standard').lower()}",
            )
        yield _aws(
            item,
            plan,
            machine._replace(region=region_named(item["region"])),
            item.number("RecommendedNumberOfInstancesToPurchase"),
        )


def _azure(given: Any) -> Iterator[Suggestion]:
    inner = given.get("properties") or {}
    item = _Item(
        given,
        inner,
        given.get("extendedProperties"),
        inner.get("extendedProperties"),
        inner.get("recommendationDetails"),
        given.get("recommendationDetails"),
    )
    amount, count = item.number("commitmentAmount", "commitment"), item.number("recommendedQuantity", "qty")
    is_vm = (
        key_of(item.first("reservedResourceType", "resourceType") or "virtualmachines") == "virtualmachines"
    )
    if not item.first("term") or not (amount or (count and is_vm)):
        return
    years, days, saved = years_in(item["term"]), item.days(), item.number("netSavings", "savingsAmount")
    yearly = item.number("annualSavingsAmount") or (
        saved * 365 / days if saved is not None and days else None
    )
    net = item.first("netSavings")
    currency = (
        net.get("currency", "") if isinstance(net, dict) else item.first("currencyCode", "savingsCurrency")
    )
    scope = str(item.first("scope")).lower()
    if amount:
        yield Suggestion(
            f"savings-plan-{years}y",
            "savings_plan",
            years,
            Machine("azure", "", "", ""),
            amount,
            yearly,
            days,
            currency,
            None,
            scope,
        )
    else:
        sku = item.first("skuName", "displaySKU", "sku", "normalizedSize")
        machine = canonical(
            Machine(
                "azure",
                item.first("region", "location"),
                sku["name"] if isinstance(sku, dict) else sku,
                "linux",
            )
        )
        yield Suggestion(
            f"reservation-{years}y",
            "reserved",
            years,
            machine,
            count or 0,
            yearly,
            days,
            currency,
            None,
            scope,
        )


def _from_table(table: Table) -> Iterator[Suggestion]:
    if not table.find("RecommendedQuantity"):
        raise AdvisorError(
            "this file gives no quantity, SKU or term, as Advisor's CSV does not",
            "Export the JSON with `az advisor recommendation list --category Cost`, or the reservation "
            "recommendations of Cost Management.",
            table.name,
        )
    numbers = [column for name in ("RecommendedQuantity", "NetSavings") if (column := table.find(name))]
    for row in table.read({column: column for column in table.columns if column}, numbers).to_dict("records"):
        yield from _azure({name: "" if pd.isna(cell) else cell for name, cell in row.items()})


def _from_json(document: Any) -> Iterator[Suggestion]:
    if isinstance(document, dict) and (document.get("NextPageToken") or document.get("nextLink")):
        raise AdvisorError("this is one page of a longer result", "Fetch it again without a page limit.")
    if "SavingsPlansPurchaseRecommendation" in document:
        yield from _aws_plans(document["SavingsPlansPurchaseRecommendation"])
    elif "Recommendations" in document:
        yield from (found for advice in document["Recommendations"] for found in _aws_reservations(advice))
    else:
        items = document if isinstance(document, list) else document.get("value", [document])
        yield from (found for item in items for found in _azure(item))


def read_suggestions(source: Source, options: Options) -> tuple[list[Suggestion], list[Notice]]:
    """Also notices. Azure lists alternatives for the same usage, which must not be added up: the longest
    term is taken, then the widest scope and the longest look-back."""
    with open_table(source, options) as table:
        try:
            found = [
                s
                for s in (_from_table(table) if table.document is None else _from_json(table.document))
                if s.quantity > 0
            ]
        except AdvisorError as error:
            raise AdvisorError(error.cause, error.fix, error.where or table.name) from None
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise AdvisorError(f"the recommendation is incomplete ({error!r})", _FIX, table.name) from None
        if not found:
            raise AdvisorError("it recommends no quantity of any plan that is weighed here", _FIX, table.name)

    def rank(suggestion: Suggestion) -> tuple[int, bool, int, bool]:
        return (
            suggestion.years,
            suggestion.scope == "shared",
            suggestion.lookback_days or 0,
            suggestion.kind == "reserved",
        )

    def usage(suggestion: Suggestion) -> Machine:
        is_azure_plan = suggestion.machine.provider == "azure" and any(
            s.kind == "savings_plan" for s in found
        )
        return Machine("azure", "", "", "") if is_azure_plan else suggestion.machine

    best = {usage(suggestion): rank(suggestion) for suggestion in sorted(found, key=rank)}
    chosen = [suggestion for suggestion in found if rank(suggestion) == best[usage(suggestion)]]
    notices = list(table.notices)
    if left_out := len(found) - len(chosen):
        message = (
            f"{table.name} holds alternatives for the same usage. {left_out} of them are left "
            "out, for the longest term, widest scope and longest look-back."
        )
        notices.append(Notice("alternatives-left-out", message))
    return chosen, notices
