"""Each provider rule, worked by hand."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import advisor
from advisor_pricing.skus import aws_size
from helpers import HELD_HEADER, HOURS, PRICE_HEADER, TODAY, answer, bought, log, menu, reviewed, write

TURNS = HOURS % 2
ONE_YEAR = {"kinds": "reserved", "max_term": 12}


def price_file(*rows):
    return write("p.csv", PRICE_HEADER, *(f"{row},USD," for row in rows))


def test_aws_sizes_that_take_turns_are_one_load():
    usage = log({"m5.large": 2 * TURNS, "m5.xlarge": 1 - TURNS}, region="us-east-1")
    (purchase,) = advisor.recommend(usage, **ONE_YEAR).purchases
    assert (purchase.sku, purchase.quantity) == ("m5.large", 2)
    assert purchase.saving_if_usage_holds == pytest.approx(2 * 0.096 * 8760 - purchase.total_commitment)
    assert purchase.form["Instance type"] == "m5.large"
    assert purchase.form["Scope"] == "Region"


@pytest.mark.parametrize(
    ("small", "large", "system"),
    [
        ("m5.large", "m5.xlarge", "windows"),
        ("m5.large", "m5.xlarge", "rhel"),
        ("g5.xlarge", "g5.2xlarge", "linux"),
    ],
)
def test_the_exceptions_do_not_pool(small, large, system):
    prices = price_file(
        *(
            f"aws,*,{sku},*,{plan},0,{size * rate}"
            for sku, size in ((small, 1), (large, 2))
            for plan, rate in (("on-demand,on_demand,", 1), ("ri,reserved,12", 0.6))
        )
    )
    usage = log({small: 2 * TURNS, large: 1 - TURNS}, os=system)
    assert not reviewed(usage, prices=prices).purchases


def test_regions_do_not_pool():
    usage = pd.concat([log(TURNS, region="us-east-1"), log(1 - TURNS, region="us-west-2")])
    assert not reviewed(usage, prices=menu("reserved-1y")).purchases


def test_normalisation_factors():
    sizes = ("t3.nano", "t3.micro", "m5.large", "m5.xlarge", "m5.12xlarge", "m5.metal", "i3.metal")
    assert list(map(aws_size, sizes)) == [0.25, 0.5, 4, 8, 96, 192, 128]


def test_a_held_size_that_never_ran_serves_its_family():
    held = write(
        "held.csv", HELD_HEADER, "2026-03-01,ri-standard-1y-no-upfront,aws,us-east-1,m5.2xlarge,linux,1"
    )
    result = reviewed(log(10, region="us-east-1"), commitments=held, **ONE_YEAR)
    assert result.purchases[0].quantity == 6


def test_azure_sizes_pool_within_a_group_only():
    def advice(other):
        usage = log({"Standard_D2s_v5": 2 * TURNS, other: 1 - TURNS}, region="newzealandnorth")
        return bought(reviewed(usage, **ONE_YEAR))

    assert advice("Standard_D4s_v5") == [("reservation-1y-monthly", "Standard_D2s_v5", 2)]
    assert advice("Standard_D4_v5") == []


def test_azure_groups_from_microsofts_file():
    prices = price_file(
        *(
            f"azure,*,{sku},*,{plan},0,{size * rate}"
            for sku, size in (("Standard_B1ms", 1), ("Standard_B2ms", 4))
            for plan, rate in (("on-demand,on_demand,", 1), ("r,reserved,12", 0.6))
        )
    )
    groups = write(
        "g.csv", "InstanceSizeFlexibilityGroup,ArmSkuName,Ratio", "B,Standard_B1ms,1", "B,Standard_B2ms,4"
    )
    usage = log({"Standard_B1ms": 4 * TURNS, "Standard_B2ms": 1 - TURNS})
    advise = partial(advisor.recommend, usage, prices=prices, today=TODAY)  # while the series is on sale
    assert bought(advise()) == bought(advise(size_groups=groups)) == [("r", "Standard_B1ms", 4)]
    write("g.csv", "InstanceSizeFlexibilityGroup,ArmSkuName,Ratio", "A,Standard_B1ms,1", "B,Standard_B2ms,4")
    assert bought(advise(size_groups=groups)) == []


def test_an_azure_reservation_leaves_the_windows_licence_payable():
    """Linux costs 0.126 an hour and a year's reservation 651, whatever Windows costs."""
    usage = log({"Standard_D2s_v5": 1}, region="newzealandnorth", os="windows")
    (purchase,) = advisor.recommend(usage, **ONE_YEAR).purchases
    assert purchase.total_commitment == 651
    assert purchase.saving_if_usage_holds == pytest.approx(0.126 * 8760 - 651)


@pytest.fixture
def uneven():
    """Against 1 on demand, the savings plan charges 0.5 for a and 0.8 for b."""
    return price_file(
        "*,*,*,*,on-demand,on_demand,,0,1",
        "*,*,a,*,sp,savings_plan,12,0,0.5",
        "*,*,b,*,sp,savings_plan,12,0,0.8",
        "*,*,a,*,ri,reserved,12,0,0.45",
    )


def hourly_saving(usage, prices, *purchases):
    return advisor.what_if(usage, purchases, prices=prices).cases[0].yours.yearly_saving / 8760


def test_a_savings_plan_serves_the_deepest_discount_first(uneven):
    # 2.80 buys the four of a for 2.00, then one of b.
    assert hourly_saving(log({"b": 4, "a": 4}), uneven, "sp:2.8") == pytest.approx(5 - 2.8)


def test_reservations_apply_before_savings_plans(uneven):
    # The reservations take all of a, which leaves the plan 2.80 / 0.8 = 3.5 of b.
    saving = hourly_saving(log({"b": 4, "a": 4}), uneven, "sp:2.8", "ri:4:a")
    assert saving == pytest.approx(7.5 - 2.8 - 4 * 0.45)


def test_a_plan_is_sized_at_each_skus_own_rate(uneven):
    result = reviewed(log({"a": 4, "b": 4}), prices=uneven, kinds="savings-plan")
    assert bought(result) == [("sp", None, 4 * 0.5 + 4 * 0.8)]


def test_no_plan_spans_two_providers():
    prices = menu("savings-1y")
    assert not reviewed(log({"m5.large": TURNS, "Standard_D2s_v5": 1 - TURNS}), prices=prices).purchases
    steady = reviewed(log({"m5.large": 1, "Standard_D2s_v5": 2}), prices=prices)
    assert {p.provider: p.quantity for p in steady.purchases} == {"aws": 0.73, "azure": 1.46}


def test_gcp_is_compared_with_sustained_use_and_stated_in_resources():
    shown = answer("prices", "show", "--sku", "n2-standard-2", "--region", "us-central1")["plans"]
    listed, sustained = sorted((p["hourly"] for p in shown if p["kind"] == "on_demand"), reverse=True)
    assert sustained / listed == pytest.approx(0.8, abs=0.005)
    (purchase,) = advisor.recommend(log({"n2-standard-2": 3}, region="us-central1"), max_term=12).purchases
    assert purchase.saving_if_usage_holds == pytest.approx(3 * sustained * 8760 - purchase.total_commitment)
    assert (purchase.form["vCPUs"], purchase.form["Memory"]) == ("6", "24 GB")


def test_unused_hours_do_not_carry_over():
    usage = log(np.tile([2, 0], len(HOURS) // 2))
    assert hourly_saving(usage, menu("reserved-1y"), "reserved-1y:1") == pytest.approx(0.5 - 0.62)
