"""The GCP billing export. A machine's hours are its core-seconds divided by its cores."""

from advisor.usage.query import BillFormat
from advisor.usage.records import OTHER_USAGE

_LINES = f"""
typed AS (
    SELECT *, LOWER(description) AS words,
        LOWER(service) = 'compute engine' AND LOWER(description) LIKE '% core running%'
            AND LOWER(description) NOT LIKE '%sole tenan%'
            AND LOWER(description) NOT LIKE '%premium%' AS is_core,
        NULLIF(REGEXP_EXTRACT(
            REPLACE(LOWER(labels), 'value', ''), 'machine_spec[^a-z]+([a-z][a-z0-9-]+)', 1
        ), '') AS size,
        NULLIF(TRY_CAST(REGEXP_EXTRACT(LOWER(labels), '/cores[^0-9]+([0-9]+)', 1) AS DOUBLE), 0) AS cores
    FROM bill
),
lines AS (
    SELECT usage_start, usage_end, 'gcp' AS provider, region, size AS sku, 'linux' AS os,
        currency, amount, payer, account, resource, CAST(NULL AS DOUBLE) AS list_price,
        CASE WHEN words LIKE '%preemptible%' OR words LIKE 'spot%' THEN 'spot'
            WHEN LOWER(labels) LIKE '%is_unused_reservation%true%' THEN 'capacity_reservation'
            WHEN UPPER(discounts) LIKE '%COMMITTED_USAGE_DISCOUNT_DOLLAR%' THEN 'savings_plan'
            WHEN UPPER(discounts) LIKE '%COMMITTED_USAGE_DISCOUNT%' THEN 'reserved'
            ELSE 'on_demand' END AS coverage,
        CASE WHEN service IS NULL THEN 'blank or total row'
            WHEN LOWER(COALESCE(cost_type, 'regular')) <> 'regular' THEN 'tax or adjustment'
            WHEN words LIKE 'commitment%' THEN 'commitment fee'
            WHEN words LIKE '% ram running%' OR words LIKE 'licensing%'
                THEN 'memory or licence of a counted machine'
            WHEN NOT COALESCE(is_core, FALSE) THEN '{OTHER_USAGE}'
            WHEN size IS NULL OR cores IS NULL THEN 'no machine type given' END AS left_out,
        TRY_CAST(amount AS DOUBLE) / CASE WHEN LOWER(unit) LIKE 'hour%' THEN 1 ELSE 3600 END
            / CASE size WHEN 'e2-micro' THEN 0.25 WHEN 'e2-small' THEN 0.5
                WHEN 'e2-medium' THEN 1 ELSE cores END AS hours
    FROM typed
)"""

GCP = BillFormat(
    "GCP billing export",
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
    },
    required=("service", "description", "usage_start", "usage_end", "amount"),
    numbers=("amount",),
    lines=_LINES,
)
