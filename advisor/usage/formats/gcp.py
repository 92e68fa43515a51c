"""The GCP billing export, nested or flattened, and Google's FOCUS export, which has the same fields.

A machine's hours are its core-seconds divided by its cores. Its memory has rows of its own, with money alone.
Other services are counted in the units of their rows.
"""

import re
from collections import defaultdict
from dataclasses import replace

from advisor.errors import QUOTED, AdvisorError
from advisor.periods import HOUR_SECONDS
from advisor.tables.database import literal
from advisor.usage.charges.rows import FEE, USAGE
from advisor.usage.coverable import unweighed
from advisor.usage.engines.odd_cells import is_given
from advisor.usage.engines.query import BillFormat, Key, Nature, Row, flag
from advisor.usage.formats.charge_types import other_charge
from advisor.usage.formats.gcp_commitments import (
    COMMITTED_MODELS,
    FEE_SKUS,
    FEE_WORDS,
    NO_TYPE,
    PREMIUM_WORDS,
    resource_machine,
    resource_of,
    resource_pool,
    spend_commitment,
    spend_pool,
    years_of,
)
from advisor.usage.formats.gcp_money import CREDITS, OFFSET, finish, money, number_of
from advisor.usage.nested import pairs_in
from advisor.usage.records import BLANK, DEMAND, NO_TYPE_GIVEN, OTHER_USAGE
from advisor_pricing import Machine
from advisor_pricing.aws_lines import service_named
from advisor_pricing.gcp_shapes import shape_of
from advisor_pricing.service import Line
from advisor_pricing.services import services

_WHOLE_MACHINES = ("f1-micro", "g1-small")
#: The Dynamic Workload Scheduler's machines have lower prices, and no commitment covers them:
#: docs.cloud.google.com/compute/docs/instances/about-flex-start-vms.
_OWN_PRICES = re.compile(r"\bdws\b|flex.?start|defined duration|calendar mode")
_FEES = f"{FEE_WORDS}|{PREMIUM_WORDS}"
_USAGE_TYPES = ("", "regular", "usage")
#: The description and the id of the consumption model of usage on demand. Older exports have neither.
_DEFAULT_MODEL = re.compile("(default)?(7754-699e-0ebf)?")
_GPU = "gpu running|gpu attached"


def _cores(size: str, labelled: str) -> float:
    """Those that it is billed for. A shared core's label says 2."""
    shape = shape_of(size)
    if size in _WHOLE_MACHINES:
        return 1.0
    return (
        shape.vcpus
        if shape and (re.search("micro|small|medium", size) or not labelled)
        else number_of(labelled)
    )


def _is_lowered(row: Row) -> bool:
    return bool(COMMITTED_MODELS.search(f"{row['model']} {row['model_id']}"))


def _hours_per_unit(row: Row) -> float:
    return 1.0 if "hour" in row["unit"] else 1 / HOUR_SECONDS


def _is_spend_fee(row: Row) -> bool:
    """By its id, or by the credit that offsets what was used of it."""
    return bool(row["fee_sku"] or row["is_offset"])


def _resource_fee(row: Row, fee: Nature) -> Nature:
    """A premium belongs to no one term, and adds nothing to what is held."""
    words = row["description"]
    machine = resource_machine(words, row["region"])
    return replace(
        fee,
        machine=machine,
        commitment=resource_pool(words, row["region"]),
        commitment_kind="reserved",
        commitment_plan="" if PREMIUM_WORDS in words else f"cud-{years_of(words)}y",
        unweighed="" if machine.sku else resource_of(words),
    )


def _fee(row: Row) -> Nature:
    words = row["description"]
    nature = Nature(NO_TYPE, left_out="commitment fee")
    fee = replace(nature, role=FEE, is_pooled=True, scale=0.0)
    if row["service"] == "compute engine" and not (
        _is_spend_fee(row) or re.search("dollar based|flex", words)
    ):
        return _resource_fee(row, fee)
    spend = FEE_SKUS.get(row["fee_sku"]) or spend_commitment(f"{row['service']} {words}")
    is_services_own = row["is_offset"] and re.search("autopilot|cloud run", words) and not row["fee_sku"]
    if not spend or is_services_own:
        return replace(nature, aside="fees of commitments for other services")
    said = re.search(r"\b[a-z]+-[a-z]+\d+\b", words)
    name, place = spend_pool(spend, said[0] if said else row["region"])
    return replace(
        fee,
        machine=place,
        commitment=name,
        commitment_kind="savings_plan",
        commitment_plan=f"{spend.plan}-{years_of(row['fee_sku'] or words)}y",
    )


def _machine(row: Row, labels: Row) -> Nature:
    words = row["description"]
    size = labels.get("machine_spec", "")
    if not size or not (cores := _cores(size, labels.get("cores", ""))) > 0:
        return Nature(NO_TYPE, left_out=NO_TYPE_GIVEN)
    coverage = "savings_plan" if _is_lowered(row) else "on_demand"
    coverage = "capacity_reservation" if labels.get("is_unused_reservation") == "true" else coverage
    coverage = "spot" if "preemptible" in words or words.startswith("spot") else coverage
    return Nature(
        Machine("gcp", row["region"], size, "linux"),
        coverage,
        scale=_hours_per_unit(row) / cores,
    )


def _is_committed(row: Row) -> bool:
    return _is_lowered(row) or "committed_usage_discount" in f"{row['discounts']} {row['credit_type']}"


def _is_own_gpu(row: Row, labels: Row) -> bool:
    """Whether it is a GPU on demand that is a part of its machine type's price."""
    shape = shape_of(labels.get("machine_spec", ""))
    return bool(shape and shape.gpus != 0 and re.search(_GPU, row["description"]) and not _is_committed(row))


def _metered(row: Row) -> Nature | None:
    """Usage of a service that is counted in units of time. A row under a consumption model that is not known,
    such as Autopilot's own old commitment, is not on demand, and is left out."""
    service = service_named(row["service"])
    line = Line(description=row["description"])
    if not service or service.provider != "gcp" or not (machine := service.described(line)):
        return None
    is_default = _DEFAULT_MODEL.fullmatch(row["model"] + row["model_id"])
    if not (is_default or _is_lowered(row)) or not re.search("^$|second|hour", row["unit"]):
        return None
    return Nature(
        machine._replace(region=row["region"] or ("" if service.is_regional else "global")),
        "savings_plan" if _is_lowered(row) else "on_demand",
        scale=_hours_per_unit(row) * service.units_in(line),
    )


def _usage(written: Row, row: Row) -> Nature:
    words = row["description"]
    if metered := _metered(row):
        return metered
    labels = {
        re.sub(".*/|^goog-compute-", "", key).replace("-", "_"): value
        for key, value in pairs_in(written["labels"]).items()
    }
    is_ordinary = row["service"] == "compute engine" and not re.search("sole tenan|premium", words)
    if is_ordinary and _OWN_PRICES.search(words):
        return Nature(NO_TYPE, left_out="scheduled at a price of its own")
    is_part = " ram running" in words or _is_own_gpu(row, labels)
    if is_part or words.startswith("licensing"):
        nature = Nature(NO_TYPE, left_out="memory or licence of a counted machine")
        whole = _machine(row, labels)
        if is_ordinary and is_part and whole.coverage in DEMAND:
            return replace(nature, machine=whole.machine, coverage=whole.coverage, role=USAGE, scale=0.0)
        is_uncounted = is_part and (whole.left_out or whole.coverage in DEMAND)
        return replace(nature, coverage="on_demand") if is_uncounted else nature
    if is_ordinary and re.search(" (core|cpu) running", words):
        return _machine(row, labels)
    return Nature(NO_TYPE, left_out=OTHER_USAGE, unweighed=unweighed(row["service"], words))


def _nature_of(written: Row) -> Nature:
    if written["is_joined"]:
        raise AdvisorError(
            "the table has a row for each credit or label, so usage is repeated",
            "Export it with credits and system_labels as they are, nested or as JSON text, or use "
            "`advisor sql`.",
        )
    row = defaultdict(str, {name: text.lower() for name, text in written.items()})
    if row["provider"] and "google" not in row["provider"]:
        raise AdvisorError(
            f"Google's FOCUS export also has rows of {written['provider'][:QUOTED]}",
            "Give each provider's rows in a file of its own, with Google's columns in Google's file alone.",
        )
    if not row["service"]:
        return Nature(left_out=BLANK)
    is_fee = _is_spend_fee(row) or re.search(_FEES, row["description"])
    if is_fee and row["cost_type"] in (*_USAGE_TYPES, "purchase"):
        return replace(_fee(row), currency=written["currency"])
    if row["cost_type"] not in _USAGE_TYPES:
        return other_charge(written["cost_type"], "tax or adjustment")
    nature = replace(_usage(written, row), currency=written["currency"])
    spend = spend_commitment(row["service"])
    # The commitment's name stands for each that may cover a part of the row. `gcp_money.py` tells them apart.
    return replace(
        nature,
        commitment=resource_pool(row["description"], row["region"]),
        commitment_kind="reserved" if _is_committed(row) and spend else "",
        commitment_plan=f"{spend.plan}-{years_of(row['model'] + row['model_id'])}y" if spend else "",
    )


_IS_MEMORY = "LOWER(unit) LIKE 'byte%'"
_AMOUNTS = "LOWER(discounts), 'amount[^a-z0-9,-]+(-?[0-9][0-9.e+-]*)'"
_AMOUNT = f"TRY_CAST(REGEXP_EXTRACT({_AMOUNTS}, 1) AS DOUBLE)"
_IS_SINGLE = f"(LOWER(discounts) NOT LIKE '%amount%amount%' AND {_AMOUNT} IS NOT NULL)"
#: The types of credit that matter. Some names are a part of others, and so come after them.
_TYPES = (
    *reversed(CREDITS.values()),
    OFFSET,
    "SUSTAINED_USAGE_DISCOUNT",
    "PROMOTION",
    "FREE_TIER",
    "DISCOUNT",
)
_TYPE = " ".join(f"WHEN UPPER(discounts) LIKE '%{name}%' THEN '{name}'" for name in _TYPES)
_IS_COMMITTED = "UPPER(discounts) LIKE '%COMMITTED_USAGE_DISCOUNT%'"
_DESCRIPTIONS = f" (core|cpu|ram) running|{_GPU}|{_FEES}"
_METERED = ", ".join(
    literal(name) for each in services().values() if each.provider == "gcp" for name in each.names
)
_MODEL = "LOWER(COALESCE(model, '') || COALESCE(model_id, ''))"
_IS_LOWERED = f"REGEXP_MATCHES({_MODEL}, '{COMMITTED_MODELS.pattern}')"
_IS_FEE_SKU = f"LOWER(sku_id) IN ({', '.join(map(repr, FEE_SKUS))})"
_IS_OFFSET = f"UPPER(discounts) LIKE '%{OFFSET}%'"
GCP = BillFormat(
    "GCP billing export",
    "gcp",
    columns={
        "service": ("service.description",),
        "description": ("sku.description",),
        "sku_id": ("sku.id",),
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
        "account_name": ("project.name",),
        "resource": ("resource.name",),
        "billed_cost": ("cost",),
        "list_cost": ("cost_at_list",),
        "default_cost": ("cost_at_effective_price_default",),
        "model": ("consumption_model.description",),
        "model_id": ("consumption_model.id",),
        "joined": ("credits_type", "credits_amount", "credits_name", "system_labels_key"),
        "provider": (),
        "invoiced": (),
    },
    required=("service", "description", "usage_start", "usage_end", "amount"),
    numbers=("amount", "billed_cost", "list_cost", "default_cost", "invoiced"),
    relevant=f"""(REGEXP_MATCHES(LOWER(description), '{_DESCRIPTIONS}') OR {_IS_COMMITTED} OR {_IS_LOWERED}
        OR {_IS_FEE_SKU} OR {_IS_OFFSET} OR LOWER(TRIM(service)) IN ({_METERED}))""",
    keys=(
        *(Key(name, when="") for name in ("service", "cost_type", "currency", "provider")),
        Key("description", when="relevant OR REGEXP_MATCHES(LOWER(description), ' running|^licensing')"),
        *map(Key, ("labels", "unit", "region", "model", "model_id")),
        Key("credit_type", f"CASE {_TYPE} END", f"relevant AND {_IS_SINGLE}"),
        Key("discounts", when=f"relevant AND {_IS_COMMITTED} AND NOT {_IS_SINGLE}"),
        Key("fee_sku", "sku_id", _IS_FEE_SKU),
        Key("is_offset", flag(_IS_OFFSET)),
        Key("is_joined", flag(is_given("joined"))),
    ),
    charge_keys=(
        Key("other_discounts", "discounts", f"relevant AND NOT {_IS_COMMITTED} AND NOT {_IS_SINGLE}"),
    ),
    # Only a row with a price can earn a discount, so a zero beside one is a cost that is not known.
    cost="CASE WHEN billed_cost = 0 AND UPPER(discounts) LIKE '%DISCOUNT%' THEN NULL ELSE billed_cost END",
    plain_cost=f"COALESCE(invoiced, billed_cost + COALESCE(SUM_OF_MATCHES({_AMOUNTS}), 0))",
    provider="gcp",
    service_keys=("service",),
    usage_words="description",
    quantity=f"CASE WHEN {_IS_MEMORY} THEN amount / {2**30} ELSE amount END",
    largest={},
    added={"credit": f"CASE WHEN {_IS_SINGLE} THEN {_AMOUNT} END", "list_cost": "list_cost"},
    sums={"default_cost": "default_cost"},
    nature_of=_nature_of,
    finish=finish,
    money=money,
    nested=("labels", "discounts"),
)

#: ContractedCost is the billing export's cost, before credits. There are no columns for commitments.
GCP_FOCUS = replace(
    GCP,
    name="Google's FOCUS export",
    source="gcp-focus",
    marker="labels",
    columns={
        "service": ("ServiceName",),
        "description": ("ChargeDescription",),
        "sku_id": ("SkuId",),
        "usage_start": ("ChargePeriodStart",),
        "usage_end": ("ChargePeriodEnd",),
        "amount": ("ConsumedQuantity",),
        "unit": ("ConsumedUnit",),
        "labels": ("x_SystemLabels",),
        "region": ("RegionId",),
        "discounts": ("x_Credits",),
        "cost_type": ("ChargeCategory",),
        "currency": ("BillingCurrency",),
        "payer": ("BillingAccountId",),
        "account": ("SubAccountId",),
        "account_name": ("SubAccountName",),
        "resource": ("ResourceName",),
        "billed_cost": ("ContractedCost", "BilledCost"),
        "list_cost": ("ListCost",),
        "default_cost": ("x_CostAtEffectivePriceDefault",),
        "model": ("x_ConsumptionModelDescription",),
        "model_id": ("x_ConsumptionModelId",),
        "joined": (),
        "provider": ("ProviderName",),
        "invoiced": ("BilledCost",),
    },
)
