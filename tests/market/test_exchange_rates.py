"""One total over currencies, at the user's rates."""

import pandas as pd
import pytest

import advisor
import bills
from helpers import HELD_HEADER, PRICE_HEADER, answer, bought, codes, log, refusal, run, saved, write

DAYS = 40
IN_DOLLARS = {"currency": "USD", "exchange_rates": {"EUR": 1.25}}
FLAGS = ("--currency", "USD", "--exchange-rate", "eur=1.25")


def euros(kind="Reservation", **changes):
    return bills.azure_amortized(DAYS, used=4, unused=1, on_demand=10, kind=kind).assign(
        billingCurrency="EUR", **changes
    )


@pytest.mark.parametrize("held", ["Reservation", "SavingsPlan"])
@pytest.mark.parametrize("kind", ["reserved", "savings-plan"])
def test_totals_are_converted_and_a_form_keeps_its_currency(held, kind):
    own, converted = (advisor.recommend(euros(held), kinds=kind, **more) for more in ({}, IN_DOLLARS))
    assert (own.currency, converted.currency, bought(converted)) == ("EUR", "USD", bought(own))
    for name in ("total_commitment", "expected_saving"):
        assert getattr(converted.totals, name) == pytest.approx(1.25 * getattr(own.totals, name))
    assert converted.year.cash == pytest.approx(1.25 * own.year.cash)
    assert converted.model_error == pytest.approx(own.model_error, abs=1e-9)
    (before,), (after,) = own.purchases, converted.purchases
    assert (after.form, after.commands) == (before.form | {"Currency": "EUR"}, before.commands)


def test_two_bills_in_two_currencies_have_one_total():
    inputs = [saved(euros(), "azure.csv"), saved(bills.cur(24 * DAYS, 3), "aws.csv")]
    assert "--exchange-rate" in refusal("recommend", *inputs)
    for command, total in (("recommend", "total_commitment"), ("portfolio", "on_demand_cost")):
        azure, aws = (answer(command, each)["totals"][total] for each in inputs)
        assert answer(command, *inputs, *FLAGS)["totals"][total] == pytest.approx(1.25 * azure + aws)
    assert "EUR an hour" in run("recommend", *inputs, *FLAGS, "--kind=savings-plan").stdout


def test_one_machine_type_that_two_payers_are_billed_for_in_two_currencies():
    dollars = bills.azure_amortized(DAYS, on_demand=10).assign(billingAccountId="1", subscriptionId="us")
    money = dict.fromkeys(("unitPrice", "payGPrice"), 0.096 / 1.25)
    in_euros = dollars.assign(billingAccountId="2", subscriptionId="eu", billingCurrency="EUR", **money)
    in_euros["costInBillingCurrency"] /= 1.25
    result = advisor.recommend(pd.concat([dollars, in_euros]), kinds="savings-plan", **IN_DOLLARS)
    by_currency = {p.sold_in: p for p in result.purchases}
    assert by_currency["EUR"].quantity == pytest.approx(by_currency[None].quantity / 1.25, abs=0.002)
    assert by_currency["EUR"].total_commitment == pytest.approx(by_currency[None].total_commitment, rel=0.005)
    assert abs(result.model_error) < 1e-6


def prices(currency):
    plans = ("on-demand,on_demand,,0,1", "plan,savings_plan,12,0,0.6")
    return write("p.csv", PRICE_HEADER, *(f"*,*,*,*,{plan},{currency}," for plan in plans))


def test_its_own_purchase_list_is_read_back_as_held_and_as_a_plan():
    arguments = (saved(log(10)), "--prices", prices("EUR"), *FLAGS)
    listed = write("list.csv", run("recommend", *arguments, "--format=csv").stdout)
    planned = answer("recommend", *arguments, "--plan", listed)
    assert planned["totals"]["total_commitment"] == pytest.approx(1.25 * 6 * 8760)
    held = answer("recommend", *arguments, "--commitments", listed)
    assert (held["purchases"], held["year"]["cash"]) == ([], pytest.approx(1.25 * 6 * 8760))


def test_a_plan_that_is_held_in_another_currency_than_the_prices():
    """2.4 EUR an hour are 3 USD, which cover 5 machines."""
    held = write("held.csv", f"{HELD_HEADER},currency", "2026-03-01,plan,,,,,2.4,EUR")
    result = advisor.recommend(log(10), prices=prices("USD"), commitments=held, **IN_DOLLARS)
    assert (bought(result), "other-currency" in codes(result)) == ([("plan", None, 3)], False)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (("--exchange-rate=EUR=1.1",), "--currency"),
        (("--currency=USD", "--exchange-rate=USD=1.1"), "totals are in"),
        *(
            (("--currency=USD", f"--exchange-rate=EUR={rate}"), "above 0")
            for rate in ("0", "1,08", "nan", "-1")
        ),
        (("--currency=USD", "--exchange-rate=euro=1"), "three letters"),
    ],
)
def test_a_rate_that_cannot_be_used(more, cause):
    assert cause in refusal("recommend", saved(log(1)), *more)
