"""The AWS Cost and Usage Report: legacy CSV, Athena and Parquet, and CUR 2.0."""

from dataclasses import replace

from advisor.usage.query import BillFormat
from advisor.usage.records import OTHER_USAGE
from advisor_pricing.skus import AWS_PLATFORMS

_PLATFORMS = " ".join(f"WHEN '{code}' THEN '{os}'" for code, os in AWS_PLATFORMS.items())

_LINES = f"""
typed AS (
    SELECT *, LOWER(row_type) AS kind,
        CASE WHEN LOWER(service) = 'amazonec2' THEN
            NULLIF(REGEXP_EXTRACT(
                '-' || LOWER(usage_type) || ':',
                '-(boxusage|dedicatedusage|spotusage|heavyusage|unusedbox):', 1
            ), '')
        END AS meter
    FROM bill
),
lines AS (
    SELECT usage_start, usage_end, 'aws' AS provider, currency, amount, payer, account, resource,
        COALESCE(region, other_region, plan_region) AS region,
        CASE WHEN kind = 'savingsplanrecurringfee' THEN plan_family || '.large'
            WHEN meter IS NULL THEN NULL
            WHEN usage_type LIKE '%:%' THEN REGEXP_EXTRACT(usage_type, ':(.*)', 1)
            ELSE COALESCE(instance_type, 'm1.small') END AS sku,
        CASE WHEN meter = 'spotusage' THEN LOWER(os)
            WHEN meter IS NOT NULL THEN COALESCE(
                CASE LOWER(SUBSTRING(operation, 14)) {_PLATFORMS} END,
                CASE WHEN operation LIKE '%:%'
                    THEN LOWER(COALESCE(os, 'platform') || ' ' || SUBSTRING(operation, 14)) END,
                LOWER(os),
                NULLIF(LOWER(REGEXP_EXTRACT(product, 'operating_system[^A-Za-z]+([A-Za-z ]+)', 1)), ''),
                'linux'
            ) || CASE WHEN meter = 'dedicatedusage' THEN ' dedicated' ELSE '' END END AS os,
        CASE WHEN meter IS NULL THEN NULL
            WHEN meter = 'unusedbox' THEN 'capacity_reservation'
            WHEN kind = 'discountedusage' THEN 'reserved'
            WHEN kind = 'savingsplancoveredusage' THEN 'savings_plan'
            WHEN meter = 'spotusage' THEN 'spot'
            WHEN LOWER(description) LIKE '%free tier%' THEN 'free_tier'
            ELSE 'on_demand' END AS coverage,
        CASE WHEN kind IN ('usage', 'discountedusage', 'savingsplancoveredusage') THEN
                CASE WHEN meter IS NULL OR meter = 'heavyusage' THEN '{OTHER_USAGE}' END
            WHEN kind = 'savingsplannegation' THEN 'savings plan negation'
            WHEN kind = 'savingsplanrecurringfee' THEN 'savings plan fee'
            WHEN kind = 'rifee' THEN 'reservation fee'
            WHEN kind IS NULL THEN 'blank or total row'
            ELSE 'fee, tax, credit or refund' END AS left_out,
        TRY_CAST(amount AS DOUBLE) AS hours,
        CASE WHEN meter IN ('boxusage', 'dedicatedusage') THEN COALESCE(
            NULLIF(TRY_CAST(list_price AS DOUBLE), 0),
            CASE WHEN kind <> 'discountedusage' THEN TRY_CAST(unblended_rate AS DOUBLE) END
        ) END AS list_price,
        CASE WHEN kind = 'savingsplancoveredusage' THEN TRY_CAST(plan_rate AS DOUBLE) END AS plan_rate,
        CASE WHEN kind = 'rifee' THEN reservation
            WHEN kind LIKE 'savingsplan%' THEN savings_plan END AS commitment,
        CASE WHEN kind = 'rifee' THEN
                CASE WHEN COALESCE(zone, reservation_zone) IS NULL
                    THEN 'reservation' ELSE 'zonal reservation' END
            WHEN kind LIKE 'savingsplan%' THEN plan_type || ' ' || plan_term || ' ' || plan_payment
        END AS commitment_plan,
        CASE WHEN kind = 'rifee' THEN reservation_start
            WHEN kind LIKE 'savingsplan%' THEN plan_start END AS commitment_start,
        CASE WHEN kind = 'rifee' THEN reservation_end
            WHEN kind LIKE 'savingsplan%' THEN plan_end END AS commitment_end,
        CASE WHEN kind = 'rifee' AND meter = 'heavyusage' THEN TRY_CAST(reservations AS DOUBLE)
            WHEN kind = 'savingsplanrecurringfee'
                AND LOWER(COALESCE(plan_type, 'compute')) NOT LIKE '%sagemaker%'
                AND LOWER(COALESCE(plan_type, 'compute')) NOT LIKE '%database%'
            THEN TRY_CAST(plan_commitment AS DOUBLE) END AS commitment_quantity,
        CASE WHEN kind = 'rifee' THEN COALESCE(TRY_CAST(unblended_rate AS DOUBLE), 0)
            + COALESCE(TRY_CAST(amortized_upfront AS DOUBLE) / NULLIF(TRY_CAST(amount AS DOUBLE), 0), 0)
        END AS commitment_rate
    FROM typed
)"""

CUR = BillFormat(
    "AWS Cost and Usage Report",
    columns={
        "row_type": ("line_item_line_item_type", "lineItem/LineItemType"),
        "service": ("line_item_product_code", "lineItem/ProductCode"),
        "usage_type": ("line_item_usage_type", "lineItem/UsageType"),
        "amount": ("line_item_usage_amount", "lineItem/UsageAmount"),
        "usage_start": ("line_item_usage_start_date", "lineItem/UsageStartDate"),
        "usage_end": ("line_item_usage_end_date", "lineItem/UsageEndDate"),
        "operation": ("line_item_operation", "lineItem/Operation"),
        "description": ("line_item_line_item_description", "lineItem/LineItemDescription"),
        "currency": ("line_item_currency_code", "lineItem/CurrencyCode"),
        "unblended_rate": ("line_item_unblended_rate", "lineItem/UnblendedRate"),
        "zone": ("line_item_availability_zone", "lineItem/AvailabilityZone"),
        "payer": ("bill_payer_account_id", "bill/PayerAccountId"),
        "account": ("line_item_usage_account_id", "lineItem/UsageAccountId"),
        "resource": ("line_item_resource_id", "lineItem/ResourceId"),
        "region": ("product_region", "product/region"),
        "other_region": ("product_region_code", "product/regionCode"),
        "instance_type": ("product_instance_type", "product/instanceType"),
        "os": ("product_operating_system", "product/operatingSystem"),
        "product": ("product",),
        "list_price": ("pricing_public_on_demand_rate", "pricing/publicOnDemandRate"),
        "reservation": ("reservation_reservation_a_r_n", "reservation/ReservationARN"),
        "reservations": ("reservation_number_of_reservations", "reservation/NumberOfReservations"),
        "reservation_zone": ("reservation_availability_zone", "reservation/AvailabilityZone"),
        "reservation_start": ("reservation_start_time", "reservation/StartTime"),
        "reservation_end": ("reservation_end_time", "reservation/EndTime"),
        "amortized_upfront": (
            "reservation_amortized_upfront_fee_for_billing_period",
            "reservation/AmortizedUpfrontFeeForBillingPeriod",
        ),
        "savings_plan": ("savings_plan_savings_plan_a_r_n", "savingsPlan/SavingsPlanARN"),
        "plan_rate": ("savings_plan_savings_plan_rate", "savingsPlan/SavingsPlanRate"),
        "plan_commitment": ("savings_plan_total_commitment_to_date", "savingsPlan/TotalCommitmentToDate"),
        "plan_type": ("savings_plan_offering_type", "savingsPlan/OfferingType"),
        "plan_term": ("savings_plan_purchase_term", "savingsPlan/PurchaseTerm"),
        "plan_payment": ("savings_plan_payment_option", "savingsPlan/PaymentOption"),
        "plan_family": ("savings_plan_instance_type_family", "savingsPlan/InstanceTypeFamily"),
        "plan_region": ("savings_plan_region", "savingsPlan/Region"),
        "plan_start": ("savings_plan_start_time", "savingsPlan/StartTime"),
        "plan_end": ("savings_plan_end_time", "savingsPlan/EndTime"),
    },
    required=("row_type", "service", "usage_type", "amount", "usage_start", "usage_end"),
    numbers=("amount", "unblended_rate", "list_price", "amortized_upfront", "plan_rate", "plan_commitment"),
    lines=_LINES,
    names_commitments=True,
)

#: CUR 2.0 moved these two columns into the `product` map.
CUR2 = replace(CUR, columns={**CUR.columns, "region": (), "os": ()})
