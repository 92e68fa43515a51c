"""Tools that pass a provider's JSON on write null for what is absent, and put numbers in quotes."""

import pytest

from advisor import AdvisorError
from advisor_pricing import PriceError
from provider_json import DOCUMENTS, assert_plain, places_in, read_with

documents = pytest.mark.parametrize("name", DOCUMENTS)


def numbers_in(name):
    found = [(path, value) for path, value in places_in(DOCUMENTS[name][1]) if type(value) in (int, float)]
    assert found
    return found


@documents
def test_a_quoted_number_is_that_number(name):
    clean = read_with(name)
    assert clean
    for path, number in numbers_in(name):
        assert read_with(name, path, str(number)) == clean, path


@documents
def test_a_null_is_absent_or_named(name):
    for path, _ in places_in(DOCUMENTS[name][1]):
        try:
            assert "None" not in str(read_with(name, path, None)).replace("=None", ""), path
        except (AdvisorError, PriceError) as error:
            assert_plain(error)


@documents
@pytest.mark.parametrize("value", ["many", True, "NaN"])
def test_what_is_no_number_is_refused_by_its_name(name, value):
    for path, _ in numbers_in(name):
        if path[-1] != "lookBackPeriod":  # which may be words
            with pytest.raises((AdvisorError, PriceError), match=f"{path[-1]} is .*not a number"):
                read_with(name, path, value)


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("ec2", ("ReservedInstances", 0, "InstanceCount")),
        ("aws plan", ("savingsPlans", 0, "commitment")),
        ("azure", ("value", 0, "properties", "quantity")),
        ("google", (0, "resources", 0, "amount")),
        ("cost explorer", ("ResultsByTime", 0, "Groups")),
        ("retail prices", ("Items", 0, "retailPrice")),
    ],
)
def test_a_null_amount_is_never_taken_for_zero(name, path):
    with pytest.raises((AdvisorError, PriceError), match=f"{path[-1]} is missing"):
        read_with(name, path, None)


def test_a_term_that_is_null_comes_from_the_dates():
    assert (
        read_with("ec2", ("ReservedInstances", 0, "Duration"), None)[0].product.name
        == "ri-convertible-3y-partial-upfront"
    )
