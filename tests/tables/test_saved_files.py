"""Bills, lists and schedules after a spreadsheet or a person has had them, and the files that we write."""

import csv
import io
import json
import os
import random
import stat
import sys
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import advisor
import bills
from advisor.errors import AdvisorError
from helpers import HELD_HEADER, TODAY, answer, hours_of, log, menu, refusal, reviewed, run, saved, write

ACCOUNT = "999988887777"


def day_first(bill, *columns):
    def respelt(column):
        return pd.to_datetime(column.replace("", None), format="ISO8601").dt.strftime("%d/%m/%Y %H:%M")

    return bill.assign(**{name: respelt(bill[name]) for name in columns})


def test_a_day_first_bill_has_its_commitments_dates_day_first():
    bill = bills.reserved_cur(days=20, end="2027-01-08T00:00:00Z")
    dates = [name for name in bill if name.endswith(("Date", "Time"))]
    for extra in ((), ("--date-order", "dmy")):
        (held,) = answer("usage", saved(day_first(bill, *dates)), *extra)["held"]
        assert held["end"].startswith("2027-01-08")


def azure_days(first, days):
    return bills.azure(days, date=pd.date_range(first, periods=days).strftime("%d/%m/%Y"))


@pytest.mark.parametrize("order", [1, -1])
def test_one_files_dates_settle_the_order_for_all(order):
    files = [saved(azure_days("2026-11-01", 30), "a.csv"), saved(azure_days("2026-12-01", 8), "b.csv")]
    usage = answer("usage", *files[::order])
    assert (usage["start"][:10], usage["end"][:10]) == ("2026-11-01", "2026-12-09")


def test_the_first_days_of_a_month_are_not_taken_for_months():
    assert "--date-order" in refusal("usage", saved(azure_days("2026-12-01", 8)))


def test_the_usage_settles_the_order_of_a_lists_dates():
    usage = log(3).assign(timestamp=lambda frame: frame["timestamp"].dt.strftime("%d/%m/%Y %H:%M"))
    held = write("held.csv", HELD_HEADER, "01/02/2026,reserved-1y,aws,us-east-1,m5.large,linux,3")
    result = advisor.portfolio(saved(usage), prices=menu(), commitments=held, today=TODAY)
    assert f"{result.commitments[0].start:%F}" == "2026-02-01"


@pytest.mark.parametrize("day", ["Jun 30", "June 30th", "Dec 27"])
def test_a_month_and_a_day_are_no_month_and_year(day):
    schedule = write("plan.txt", f"m5.large ends {day}")
    assert "whole date" in refusal("recommend", saved(log(3)), "--prices", menu(), "--schedule", schedule)


def test_a_fall_in_the_month_that_has_begun_is_not_put_off_for_a_year():
    schedule = write("plan.txt", "m5.large -80% from April")
    result = reviewed(log(10), prices=menu("reserved-3y"), schedule=schedule, today=TODAY)
    assert [purchase.quantity for purchase in result.purchases] == [2]


@pytest.mark.parametrize(
    ("separator", "spell"),
    [
        (",", "{:,.2f}".format),
        (",", "${:,.2f}".format),
        (";", lambda number: f"{number:,.2f}".translate(str.maketrans(",.", ".,"))),
        ("\t", lambda number: f"{number:,.2f}".replace(",", "\xa0")),
    ],
)
def test_every_column_of_money_is_read_with_its_thousands_marks(separator, spell):
    bill = bills.azure_amortized(30, used=1000, unused=2000, on_demand=1500).drop(
        columns=["payGPrice", "unitPrice"]
    )
    typed = bill.assign(costInBillingCurrency=bill["costInBillingCurrency"].map(spell))
    typed["quantity"] = bill["quantity"].astype(int)
    typed.to_csv("typed.csv", sep=separator, index=False)
    assert answer("portfolio", "typed.csv")["totals"] == pytest.approx(
        answer("portfolio", saved(bill))["totals"]
    )


def test_a_fee_that_only_the_charges_read_may_have_a_thousands_mark():
    bill = bills.reserved_cur(days=30).assign(**{"lineItem/UnblendedCost": 0.096})
    is_fee = bill["lineItem/LineItemType"] == "RIFee"
    found = []
    for cell in ("2613.60", "2,613.60"):
        bill["reservation/AmortizedUpfrontFeeForBillingPeriod"] = is_fee.map({True: cell, False: ""})
        found.append(answer("portfolio", saved(bill))["totals"])
    assert found[0] == found[1]
    assert found[0]["cost"] > 2000


def test_a_parquet_bill_of_texts_has_its_numbers_read_as_a_csvs_are():
    bill = bills.reserved_cur(days=30).assign(**{"lineItem/UnblendedCost": "0.096"})
    is_fee = bill["lineItem/LineItemType"] == "RIFee"
    bill["reservation/AmortizedUpfrontFeeForBillingPeriod"] = is_fee.map({True: "2,613.60", False: ""})
    as_csv = saved(bill)
    texts = pd.read_csv(as_csv, dtype=object, keep_default_na=False)
    duckdb.from_df(texts).to_parquet("texts.parquet")
    totals = answer("portfolio", "texts.parquet")["totals"]
    assert totals == pytest.approx(answer("portfolio", as_csv)["totals"])
    assert totals["cost"] > 2000


@pytest.mark.parametrize("seed", range(3))
def test_a_bill_and_a_log_read_a_number_alike(seed):
    draw = random.Random(seed)
    forms = ("{:.3f}", "{:,.3f}", " {:,.2f} ", "{:.4e}", "+{:.1f}")
    cells = [draw.choice(forms).format(draw.uniform(1, 10) ** draw.randint(1, 5)) for _ in range(20)]
    days = pd.date_range("2026-03-01", periods=len(cells))
    plain = pd.DataFrame({"date": days, "sku": "Standard_D2s_v5", "hours": cells})
    expected = sum(float(cell.replace(",", "")) for cell in cells)
    for frame in (plain, bills.azure(len(cells), quantity=cells)):
        assert sum(hours_of(advisor.read_usage(saved(frame))).values()) == pytest.approx(expected)


@pytest.mark.parametrize("rounded", ["9.99989E+11", "9,99989E+11", "1E+11"])
def test_account_ids_that_a_spreadsheet_has_rounded_are_refused(rounded):
    bill = saved(bills.cur(lineItem__UsageAccountId=rounded), "bill.csv")
    held = write(
        "held.csv", f"{HELD_HEADER},owner", f'2026-01-01,reserved-1y,aws,,m5.large,linux,1,"{rounded}"'
    )
    groups = write("groups.csv", "account,group", f'"{rounded}",a')
    clean = (saved(log(3, account=ACCOUNT)), "--prices", menu())
    for arguments in ((bill,), (*clean, "--commitments", held), (*clean, "--sharing", groups)):
        assert "spreadsheet" in refusal("recommend", *arguments)


def test_a_bill_beside_its_copy_from_a_spreadsheet_is_not_counted_twice():
    bill = saved(bills.cur(lineItem__UsageAccountId=ACCOUNT), "bill.csv")
    copy = saved(bills.cur(lineItem__UsageAccountId="9.99989E+11"), "copy.csv")
    assert "spreadsheet" in refusal("usage", bill, copy)


@pytest.mark.parametrize("written", ["012345678901", "12345678901", "12345678901.0", "0123-4567-8901"])
def test_an_account_is_excluded_in_any_spelling(written):
    both = pd.concat([bills.cur(lineItem__UsageAccountId=name) for name in ("012345678901", ACCOUNT)])
    both["lineItem/ResourceId"] += both["lineItem/UsageAccountId"]
    assert answer("usage", saved(both), "--exclude-account", written)["hours"][0]["hours"] == 48


def tagged(tags):
    machines = [bills.azure(30, resourceId=f"/vm/{n}", cost=2.3, tags=text) for n, text in enumerate(tags)]
    return saved(pd.concat(machines))


@pytest.mark.parametrize("key", ["équipe", "cost/centre", "部門"])
def test_a_tags_key_is_found_where_json_escapes_it(key):
    bill = tagged(json.dumps({key: team}).replace("/", "\\/") for team in "ab")
    rows = csv.DictReader(io.StringIO(run("portfolio", bill, "--by", f"tag:{key}", "--format", "csv").stdout))
    assert {next(iter(row.values())) for row in rows} == {"a", "b"}


def test_a_carriage_return_stays_within_its_cell():
    bill = tagged([json.dumps({"team": "ops\r=1+1"})])
    text = run("portfolio", bill, "--by", "tag:team", "--format", "csv").stdout
    assert len(list(csv.reader(io.StringIO(text, newline="")))) == 2


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_a_large_file_whose_first_accent_comes_late(encoding):
    usage = log(1, hours=40_000, account="zurich")
    usage.loc[len(usage) - 1, "account"] = "Zürich café"
    usage.to_csv("usage.csv", index=False, encoding=encoding)
    assert "Zürich café" in set(advisor.read_usage("usage.csv").charges.rows["account"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.parametrize("mode", [0o600, 0o664])
@pytest.mark.parametrize(
    "command", [("usage", "--output", "out.csv"), ("portfolio", "--html", "out.html")], ids=["output", "html"]
)
def test_a_file_that_is_replaced_keeps_its_permissions(command, mode):
    name, flag, target = command
    os.chmod(write(target, "old"), mode)
    run(name, saved(bills.cur()), flag, target)
    assert (stat.S_IMODE(os.stat(target).st_mode), Path(target).read_text() != "old\n") == (mode, True)


@pytest.mark.parametrize("keywords", [{"max_trem": 12}, {"max_term": "12"}, {"kinds": 5}, {"caution": [0.1]}])
def test_a_wrong_keyword_is_never_ignored(keywords):
    with pytest.raises((TypeError, AdvisorError), match=next(iter(keywords))[:4]):
        advisor.recommend(log(3), prices=menu(), **keywords)


def test_the_api_runs_in_a_jupyter_kernel_without_widgets():
    from jupyter_client.manager import start_new_kernel

    code = f"""
import sys; sys.modules["ipywidgets"] = None
import advisor
print(advisor.recommend({saved(log(3))!r}, prices={menu("reserved-1y")!r}).purchases[0].quantity)"""
    printed = []
    manager, client = start_new_kernel(cwd=os.getcwd())
    try:
        reply = client.execute_interactive(
            code, timeout=120, output_hook=lambda m: printed.append(m["content"])
        )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert reply["content"]["status"] == "ok", reply["content"]
    assert [content["text"] for content in printed if "text" in content] in (["3\n"], ["3", "\n"])


@pytest.mark.parametrize("first_padded", [0, 1], ids=["header too", "rows alone"])
def test_a_bill_with_a_space_after_each_comma(first_padded):
    clean = saved(bills.reserved_cur(days=3).assign(**{"lineItem/UnblendedCost": 0.096}))
    lines = Path(clean).read_text().splitlines()
    padded = write(
        "padded.csv", *lines[:first_padded], *(line.replace(",", ", ") for line in lines[first_padded:])
    )
    assert answer("portfolio", padded)["totals"] == answer("portfolio", clean)["totals"]
