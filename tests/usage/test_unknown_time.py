"""Time that no input covers is unknown, and not idle."""

import pandas as pd
import pytest

import advisor
import bills
from helpers import answer, bought, codes, log, reviewed, saved

TODAY = "2026-12-02"


def month(first, days, machines=10, **changes):
    """A daily CUR."""
    row = bills.aws_row("BoxUsage:m5.large", machines, 0.096, **changes)
    shift = pd.Timestamp(first) - pd.Timestamp("2026-03-01")
    bill = bills.aws("cur", row, days=days)
    for name in bill.filter(like="Date"):
        bill[name] = (pd.to_datetime(bill[name]) + shift).dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    return bill


def azure(days):
    dates = pd.date_range(end="2026-11-30", periods=days).strftime("%m/%d/%Y")
    return saved(bills.azure(days, date=dates, quantity=240.0, cost=23.04), "azure.csv")


def advised(*inputs):
    return advisor.recommend(list(inputs), today=TODAY, kinds="reserved", quotas={"ec2": 1000})


def of(result, provider):
    return [(p.quantity, round(p.saving_range.low)) for p in result.purchases if p.provider == provider]


def test_an_export_that_starts_later_is_advised_as_if_alone():
    both = advised(azure(45), saved(month("2026-06-01", 183, 1)))
    assert of(both, "azure") == of(advised(azure(45)), "azure") != []


def test_a_short_export_beside_a_long_one_is_still_too_short():
    assert of(advised(azure(10), saved(month("2026-06-01", 183, 1))), "azure") == []


def test_an_export_that_ends_sooner_has_not_stopped():
    result = advised(azure(45), saved(month("2026-09-01", 85)))
    assert [quantity for quantity, _ in of(result, "aws")] == [10]
    assert "2026-11-25 to 2026-11-30" in codes(result)["missing-data"]


def test_a_later_bill_with_no_machines_shows_that_they_stopped():
    storage = month("2026-11-10", 21, service="AmazonS3").assign(**{"lineItem/UsageType": "TimedStorage"})
    assert of(advised(azure(45), saved(month("2026-09-01", 70)), saved(storage, "later.csv")), "aws") == []


@pytest.mark.parametrize("whose", ["bill/PayerAccountId", "lineItem/UsageAccountId"])
def test_another_payers_or_accounts_export_that_starts_later_is_not_new_work(whose):
    first = month("2026-06-01", 183, 2, **{"lineItem/UsageAccountId": "1"} | {whose: "1"})
    second = month("2026-10-20", 42, 40, **{"lineItem/UsageAccountId": "2"} | {whose: "2"})
    assert sum(p.quantity for p in advised(saved(first), saved(second, "second.csv")).purchases) == 42


def test_a_new_account_in_the_same_export_is_new_work():
    first = month("2026-06-01", 183, 2, **{"lineItem/UsageAccountId": "1"})
    second = month("2026-10-20", 42, 40, **{"lineItem/UsageAccountId": "2"})
    assert sum(p.quantity for p in advised(saved(pd.concat([first, second]))).purchases) < 20


def test_a_month_that_no_file_covers_is_filled_in_as_it_is_in_a_written_log():
    whole = advised(saved(month("2026-09-01", 91))).totals
    files = [saved(month(f"2026-{number}-01", 30), f"bills/{number}.csv") for number in ("09", "11")]
    answer("usage", *files, "--output", "log.csv")
    for result in (advised(*files), advised("log.csv")):
        assert result.totals == whole
        assert "silent-days" not in codes(result)
        assert "2026-10-01 to 2026-10-31" in codes(result)["missing-data"]


@pytest.mark.parametrize("machines", [0, 3])
@pytest.mark.parametrize("is_apart", [False, True])
def test_a_stray_correction_does_not_start_the_log(machines, is_apart):
    bill = month("2026-10-10", 52)
    stray = pd.concat([month("2026-07-14", 1, machines + 5), month("2026-07-14", 1, -5)])
    files = [saved(bill), saved(stray, "stray.csv")] if is_apart else [saved(pd.concat([bill, stray]))]
    result = advised(*files)
    assert (result.log_days, result.totals) == (52, advised(saved(bill, "clean.csv")).totals)
    assert sum(row["cost"] for row in answer("usage", *files)["money"]) == pytest.approx(
        (520 + machines) * 2.304
    )


def test_the_unbilled_part_of_a_month_is_not_idle():
    edges = ["2026-09-01", "2026-10-01", "2026-11-01", "2026-12-01", "2027-01-01"]
    hours = [7200, 7440, 7200, 240 * 12]
    usage = pd.DataFrame({"start": edges[:-1], "end": edges[1:], "sku": "m5.large", "hours": hours})
    result = advisor.recommend(usage, today="2026-12-14", kinds="reserved")
    assert [purchase.quantity for purchase in result.purchases] == [10]
    assert {"partial-last-day", "future-log"} & set(codes(result)) == {"partial-last-day"}


def test_an_account_that_changes_payer_keeps_its_past():
    def rows(account, payer, machines, first="2026-10-12", days=50):
        return month(
            first, days, machines, **{"lineItem/UsageAccountId": account, "bill/PayerAccountId": payer}
        )

    stayers = [rows("a", "1", 10), rows("b", "2", 10)]
    moved = [rows("c", "1", 40, days=40), rows("c", "2", 40, "2026-11-21", 10)]
    answer("usage", saved(pd.concat([*stayers, *moved])), "--output", "log.csv")
    for result in (advised("usage.csv"), advised("log.csv")):
        assert {p.account: p.quantity for p in result.purchases} == {"1": 10, "2": 50}


def test_logs_that_follow_each_other_on_other_machines_are_a_migration():
    old = log({"m5.large": 10}, hours=24 * 60)
    new = log({"m6i.large": 10}, hours=24 * 90).iloc[24 * 60 :]
    result = reviewed([old, new], kinds="reserved")
    assert {sku for _, sku, _ in bought(result)} == {"m6i.large"}
