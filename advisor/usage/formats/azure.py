"""Azure cost details: EA, MCA and pay-as-you-go, actual or amortized. Rows are daily."""

from advisor.usage.query import BillFormat
from advisor.usage.records import OTHER_USAGE

_LINES = f"""
typed AS (
    SELECT *, LOWER(COALESCE(charge_type, 'usage')) AS kind, LOWER(pricing_model) AS model,
        CASE WHEN LOWER(category) = 'virtual machines' THEN
            NULLIF(REGEXP_EXTRACT(LOWER(details), 'servicetype"? *: *"([^"]+)"', 1), '') END AS size,
        TRY_CAST(exchange_rate AS DOUBLE) AS exchange
    FROM bill
),
lines AS (
    SELECT usage_start, CAST(NULL AS VARCHAR) AS usage_end, 'azure' AS provider, LOWER(region) AS region,
        size AS sku, amount, payer, account, resource,
        CASE WHEN LOWER(subcategory) LIKE '%windows%' THEN 'windows' ELSE 'linux' END AS os,
        CASE WHEN size IS NULL THEN NULL
            WHEN LOWER(details) LIKE '%"computecr"%' THEN 'capacity_reservation'
            WHEN model = 'spot' OR LOWER(meter) LIKE '% spot' OR LOWER(meter) LIKE '%low priority' THEN 'spot'
            WHEN model = 'savingsplan' OR LOWER(benefit) LIKE '%savingsplan%' THEN 'savings_plan'
            WHEN model = 'reservation' OR COALESCE(reservation, reservation_name) IS NOT NULL THEN 'reserved'
            WHEN LOWER(meter) LIKE '% free' THEN 'free_tier'
            ELSE 'on_demand' END AS coverage,
        CASE WHEN usage_start IS NULL AND category IS NULL THEN 'blank or total row'
            WHEN kind LIKE 'unused%' THEN 'unused commitment'
            WHEN kind <> 'usage' THEN 'purchase, refund or adjustment'
            WHEN category IS NULL OR LOWER(category) <> 'virtual machines' THEN '{OTHER_USAGE}'
            WHEN size IS NULL THEN 'no machine type given' END AS left_out,
        TRY_CAST(amount AS DOUBLE) AS hours,
        COALESCE(NULLIF(TRY_CAST(list_price AS DOUBLE), 0), TRY_CAST(unit_price AS DOUBLE))
            * COALESCE(NULLIF(exchange, 0), 1) AS list_price,
        CASE WHEN exchange > 0 THEN currency ELSE COALESCE(pricing_currency, currency) END AS currency
    FROM typed
)"""

AZURE = BillFormat(
    "Azure cost details",
    columns={
        "usage_start": ("Date", "UsageDateTime", "UsageDate"),
        "category": ("MeterCategory",),
        "subcategory": ("MeterSubCategory",),
        "meter": ("MeterName",),
        "amount": ("Quantity", "UsageQuantity", "ConsumedQuantity"),
        "details": ("AdditionalInfo",),
        "region": ("ResourceLocation",),
        "charge_type": ("ChargeType",),
        "pricing_model": ("PricingModel",),
        "reservation": ("ReservationId",),
        "reservation_name": ("ReservationName",),
        "benefit": ("BenefitId",),
        "list_price": ("PayGPrice",),
        "unit_price": ("UnitPrice", "ResourceRate"),
        "currency": ("BillingCurrency", "BillingCurrencyCode", "Currency"),
        "pricing_currency": ("PricingCurrency",),
        "exchange_rate": ("ExchangeRatePricingToBilling",),
        "payer": ("BillingAccountId",),
        "account": ("SubscriptionId", "SubscriptionGuid"),
        "resource": ("ResourceId", "InstanceId", "InstanceName"),
    },
    required=("usage_start", "category"),
    numbers=("amount", "list_price", "unit_price", "exchange_rate"),
    lines=_LINES,
    usual_date_order="mdy",
)
