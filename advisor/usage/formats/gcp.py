"""The GCP billing export, nested or flattened. A machine's hours are its core-seconds divided by
its cores."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.usage.engines.query import BillFormat, Key, Kind, Row, flag, is_given
from advisor.usage.formats.charge_types import other_charge
from advisor.usage.formats.nested import pairs_in, parsed
from advisor.usage.formats.unweighed import unweighed
from advisor.usage.records import OTHER_USAGE
from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import shape_of

#: The ids of the consumption models of flexible commitments, for one year and for three.
_FLEXIBLE = re.compile("flexible|d97b-0795-975b|70d7-d1ab-12a4")
_CREDITS = {"reserved": "COMMITTED_USAGE_DISCOUNT", "savings_plan": "COMMITTED_USAGE_DISCOUNT_DOLLAR_BASE"}
_WHOLE_MACHINES = ("f1-micro", "g1-small")


def _number(value: Any) -> float:
    try:
        return float(value) if math.isfinite(float(value)) else math.nan
    except (TypeError, ValueError):
        return math.nan


def _cores(size: str, labelled: str) -> float:
    """Those that it is billed for. A shared core's label says 2."""
    shape = shape_of(size)
    if size in _WHOLE_MACHINES:
        return 1.0
    return (
        shape.vcpus
        if shape and (re.search("micro|small|medium", size) or not labelled)
        else _number(labelled)
    )


def _kind_of(written: Row) -> Kind:
    if written["is_joined"]:
        raise AdvisorError(
            "the table has a row for each credit or label, so usage is repeated",
            "Export it with credits and system_labels as they are, nested or as JSON text, or use "
            "`advisor sql`.",
        )
    row = {name: text.lower() for name, text in written.items()}
    words = row["description"]
    if not row["service"] or row["cost_type"] not in ("", "regular"):
        return (
            other_charge(written["cost_type"], "tax or adjustment")
            if row["service"]
            else Kind(left_out="blank or total row")
        )
    if words.startswith("commitment"):
        return Kind(left_out="commitment fee")
    if " ram running" in words or words.startswith("licensing"):
        return Kind(left_out="memory or licence of a counted machine")
    if (
        row["service"] != "compute engine"
        or not re.search(" (core|cpu) running", words)
        or re.search("sole tenan|premium", words)
    ):
        return Kind(left_out=OTHER_USAGE, unweighed=unweighed(row["service"]), currency=written["currency"])
    labels = {key.rpartition("/")[2]: value for key, value in pairs_in(written["labels"]).items()}
    size = labels.get("machine_spec", "")
    if not size or not (cores := _cores(size, labels.get("cores", ""))) > 0:
        return Kind(left_out="no machine type given")
    coverage = "savings_plan" if _FLEXIBLE.search(f"{row['model']} {row['model_id']}") else "on_demand"
    coverage = "capacity_reservation" if labels.get("is_unused_reservation") == "true" else coverage
    coverage = "spot" if "preemptible" in words or words.startswith("spot") else coverage
    scale = 1 / cores / (1 if row["unit"].startswith("hour") else 3600)
    return Kind(
        Machine("gcp", row["region"], size, "linux"), coverage, currency=written["currency"], scale=scale
    )


def _credited(text: str, wanted: str) -> float:
    """The money of one row's credits of this type. It is infinite if an amount is missing."""
    credits, total = parsed(text), 0.0
    for credit in credits if isinstance(credits, list) else [credits]:
        fields = [credit.get("amount"), credit.get("type")] if isinstance(credit, dict) else credit
        if isinstance(fields, list) and wanted in (str(field).upper() for field in fields):
            total -= next((amount for field in fields if not math.isnan(amount := _number(field))), -math.inf)
    return total


def _finish(groups: pd.DataFrame) -> pd.DataFrame:
    """A credit is money, so a row is covered by the share of its cost that the credit repays."""
    texts, parts = groups["discounts"].cat, []
    left = pd.Series(1.0, groups.index)
    for coverage, wanted in _CREDITS.items():
        credit = (
            np.array([_credited(text, wanted) for text in texts.categories])[texts.codes]
            * groups["bill_rows"]
        )
        share = (credit / groups["cost"].abs().where(groups["cost"].abs() > 0)).fillna((credit > 0) * 1.0)
        share = np.minimum(share.where(share < 0.999, 1).round(4).clip(lower=0), left) * groups[
            "coverage"
        ].isin(["on_demand", "savings_plan"])
        if (covered := share > 0).any():
            parts.append(
                groups.assign(hours=groups["hours"] * share, coverage=coverage, bill_rows=0)[covered]
            )
        left -= share
    return pd.concat(
        [groups.assign(hours=groups["hours"] * left, cost=groups["cost"] * left), *parts], ignore_index=True
    )


GCP = BillFormat(
    "GCP billing export",
    "gcp",
    columns={
        "service": ("service.description",),
        "description": ("sku.description",),
        "usage_start": ("usage_start_time",),
        "usage_end": ("usage_end_time",),
        "amount": ("usage.amount",),
        "unit": ("usage.unit",),
        "labels": ("system_labels",),
        "region": ("location.region",),
        "discounts": ("credits",),
        "cost_type": ("cost_type",),
        "currency": ("currency",),
        "payer": ("billing_account_id",),
        "account": ("project.id",),
        "resource": ("resource.name",),
        "billed_cost": ("cost",),
        "model": ("consumption_model.description",),
        "model_id": ("consumption_model.id",),
        "joined": ("credits_type", "credits_amount", "credits_name", "system_labels_key"),
    },
    required=("service", "description", "usage_start", "usage_end", "amount"),
    numbers=("amount", "billed_cost"),
    relevant="REGEXP_MATCHES(LOWER(description), ' (core|cpu) running')",
    keys=(
        *(Key(name, when="") for name in ("service", "cost_type", "currency")),
        Key("description", when="REGEXP_MATCHES(LOWER(description), ' running|^commitment|^licensing')"),
        *map(Key, ("labels", "unit", "region", "model", "model_id")),
        Key("discounts", when="relevant AND UPPER(discounts) LIKE '%COMMITTED_USAGE_DISCOUNT%'"),
        Key("is_joined", flag(is_given("joined"))),
    ),
    # Only a row with a price can earn a discount, so a zero beside one is a cost that is not known.
    cost="CASE WHEN billed_cost = 0 AND UPPER(discounts) LIKE '%DISCOUNT%' THEN NULL ELSE billed_cost END",
    largest={},
    kind_of=_kind_of,
    finish=_finish,
    nested=("labels", "discounts"),
)
