"""FOCUS 1.0 to 1.2. The machine type is in SkuPriceDetails, x_SkuDetails or, for AWS, the description.

A commitment's dates are known only if the bill holds its upfront payment, whose charge period is the term.
"""

from advisor.usage.query import BillFormat
from advisor.usage.records import OTHER_USAGE

_LINES = f"""
typed AS (
    SELECT *, LOWER(category) AS kind, LOWER(description) AS words, LOWER(pricing_category) AS pricing,
        COALESCE(LOWER(unit) IN ('hour', 'hours', 'hrs', 'hr', '1 hour', '10 hours', '100 hours'), FALSE)
        AND LOWER(COALESCE(service_subcategory, 'virtual machines')) = 'virtual machines'
        AND LOWER(COALESCE(meter_category, 'virtual machines')) = 'virtual machines'
        AND LOWER(COALESCE(service_category, 'compute')) = 'compute'
        AND LOWER(COALESCE(description, '')) NOT LIKE '%mbps%'
        AND (service_subcategory IS NOT NULL OR LOWER(COALESCE(service, 'virtual machines')) IN (
            'amazon elastic compute cloud', 'amazon ec2', 'amazonec2',
            'virtual machines', 'virtual machine scale sets'
        )) AS could_be_vm,
        LOWER(category) = 'purchase' AND LOWER(frequency) = 'one-time' AND commitment_id IS NOT NULL
            AS is_term
    FROM bill
),
sized AS (
    SELECT *, CASE WHEN could_be_vm THEN COALESCE(
        NULLIF(REGEXP_EXTRACT(LOWER(price_details), '"instancetype" *: *"([^"]+)"', 1), ''),
        NULLIF(REGEXP_EXTRACT(LOWER(sku_details), '"servicetype" *: *"([^"]+)"', 1), ''),
        CASE WHEN words LIKE '%instance%' THEN
            NULLIF(REGEXP_EXTRACT(' ' || words, ' ([a-z][a-z0-9-]*[.][0-9]*[a-z][a-z0-9-]+) ', 1), '') END
    ) END AS size,
    LOWER(COALESCE(description, '') || ' ' || COALESCE(meter_subcategory, '')) AS platform
    FROM typed
),
lines AS (
    SELECT usage_start, usage_end, COALESCE(provider, service_provider) AS provider, region, size AS sku,
        currency, amount, payer, account, resource,
        CASE WHEN size IS NULL THEN NULL
            WHEN platform LIKE '%windows%sql%ent%' THEN 'windows sql enterprise'
            WHEN platform LIKE '%windows%sql%web%' THEN 'windows sql web'
            WHEN platform LIKE '%windows%sql%' THEN 'windows sql standard'
            ELSE COALESCE(
                NULLIF(REGEXP_EXTRACT(LOWER(price_details), '"operatingsystem" *: *"([^"]+)"', 1), ''),
                NULLIF(REGEXP_EXTRACT(
                    platform,
                    '(windows byol|windows|rhel|red hat enterprise linux|suse|ubuntu pro|linux with sql)', 1
                ), ''),
                'linux'
            ) END || CASE WHEN words LIKE '% dedicated %' THEN ' dedicated' ELSE '' END AS os,
        CASE WHEN size IS NULL THEN NULL
            WHEN LOWER(capacity_status) = 'unused' OR words LIKE '%unused reservation%'
                OR LOWER(sku_details) LIKE '%"computecr"%' THEN 'capacity_reservation'
            WHEN pricing = 'dynamic' THEN 'spot'
            WHEN pricing = 'committed' OR commitment_id IS NOT NULL THEN
                CASE WHEN LOWER(commitment_type) LIKE '%saving%' OR LOWER(commitment_category) = 'spend'
                    THEN 'savings_plan' ELSE 'reserved' END
            WHEN words LIKE '%free tier%' THEN 'free_tier'
            ELSE 'on_demand' END AS coverage,
        CASE WHEN kind IS NULL THEN 'blank or total row'
            WHEN kind <> 'usage' THEN 'purchase, tax, credit or adjustment'
            WHEN LOWER(charge_class) = 'correction' THEN 'correction to an earlier bill'
            WHEN LOWER(commitment_status) = 'unused' THEN 'unused commitment'
            WHEN size IS NOT NULL THEN NULL
            WHEN could_be_vm AND LOWER(COALESCE(service_subcategory, service, 'virtual')) LIKE 'virtual%'
                THEN 'no machine type given'
            ELSE '{OTHER_USAGE}' END AS left_out,
        TRY_CAST(amount AS DOUBLE) AS hours,
        CASE WHEN size IS NOT NULL THEN TRY_CAST(list_price AS DOUBLE)
            / COALESCE(NULLIF(TRY_CAST(REGEXP_EXTRACT(pricing_unit, '^([0-9]+) ', 1) AS DOUBLE), 0), 1)
        END AS list_price,
        commitment_id AS commitment, CAST(NULL AS VARCHAR) AS commitment_plan,
        CASE WHEN is_term THEN usage_start END AS commitment_start,
        CASE WHEN is_term THEN usage_end END AS commitment_end,
        CAST(NULL AS DOUBLE) AS commitment_quantity, CAST(NULL AS DOUBLE) AS commitment_rate,
        CASE WHEN LOWER(commitment_type) LIKE '%saving%' OR LOWER(commitment_category) = 'spend'
            THEN TRY_CAST(effective_cost AS DOUBLE) / NULLIF(TRY_CAST(amount AS DOUBLE), 0) END AS plan_rate
    FROM sized
)"""

FOCUS = BillFormat(
    "FOCUS bill",
    columns={
        "usage_start": ("ChargePeriodStart",),
        "usage_end": ("ChargePeriodEnd",),
        "category": ("ChargeCategory",),
        "charge_class": ("ChargeClass",),
        "frequency": ("ChargeFrequency",),
        "description": ("ChargeDescription",),
        "amount": ("ConsumedQuantity",),
        "unit": ("ConsumedUnit",),
        "provider": ("ProviderName",),
        "service_provider": ("ServiceProviderName",),
        "region": ("RegionId",),
        "service": ("ServiceName",),
        "service_category": ("ServiceCategory",),
        "service_subcategory": ("ServiceSubcategory",),
        "price_details": ("SkuPriceDetails",),
        "sku_details": ("x_SkuDetails",),
        "meter_category": ("x_SkuMeterCategory",),
        "meter_subcategory": ("x_SkuMeterSubcategory",),
        "pricing_category": ("PricingCategory",),
        "pricing_unit": ("PricingUnit",),
        "list_price": ("ListUnitPrice",),
        "effective_cost": ("EffectiveCost",),
        "currency": ("BillingCurrency",),
        "commitment_id": ("CommitmentDiscountId",),
        "commitment_type": ("CommitmentDiscountType",),
        "commitment_category": ("CommitmentDiscountCategory",),
        "commitment_status": ("CommitmentDiscountStatus",),
        "capacity_status": ("CapacityReservationStatus",),
        "payer": ("BillingAccountId",),
        "account": ("SubAccountId",),
        "resource": ("ResourceId",),
    },
    required=("usage_start", "usage_end", "category"),
    numbers=("amount", "list_price", "effective_cost"),
    lines=_LINES,
    names_commitments=True,
)
