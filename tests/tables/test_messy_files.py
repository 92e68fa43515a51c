"""A file as people save it gives the clean file's result, or one message that says why not."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from advisor.tables import unpacking
from helpers import HELD_HEADER, PRICE_HEADER, answer, bought, log, refusal, saved, write

LOG = log({"m5.large": np.arange(15 * 24) % 7 + 0.5, "größe": 1200.25}, 15 * 24)


def workbook(frame):
    content = io.BytesIO()
    frame.to_excel(content, index=False)
    return content.getvalue()


def zipped(text):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.csv", text)
    return content.getvalue()


def text(frame, **how):
    return frame.to_csv(index=False, **how)


SAVED_AS = {
    "bom": lambda f: text(f).encode("utf-8-sig"),
    "two boms": lambda f: ("\ufeff" + text(f)).encode("utf-8-sig"),
    "utf-16": lambda f: text(f, sep="\t").encode("utf-16"),
    "windows-1252": lambda f: text(f, lineterminator="\r\n").encode("cp1252"),
    "old mac lines": lambda f: text(f, lineterminator="\r").encode(),
    "decimal commas": lambda f: text(f, sep=";", decimal=",").encode(),
    "pipes": lambda f: text(f, sep="|").encode(),
    "hive": lambda f: text(f, sep="\x01").encode(),
    "title": lambda f: ("Export for March\n\n" + text(f)).encode(),
    "blank and total rows": lambda f: (text(f) + "\n" + "," * (f.shape[1] - 1) + "\nTotal,,9\n").encode(),
    "padded cells": lambda f: text(f).replace(",", " , ").encode(),
    "upper-case header": lambda f: text(f.rename(columns=str.upper)).encode(),
    "gzip": lambda f: gzip.compress(text(f).encode()),
    "zip": lambda f: zipped(text(f)),
    "xlsx": workbook,
}


def resaved(frame, how, name="messy"):
    Path(name).write_bytes(SAVED_AS[how](frame))
    return name


def demand(source, **settings):
    found = advisor.read_usage(source, **settings).demand
    return found.start, found.machines, found.running.tolist()


@pytest.mark.parametrize("how", SAVED_AS)
def test_logs_and_bills(how):
    for frame in (LOG, bills.cur(lineItem__UsageAmount=0.25)):
        assert demand(resaved(frame, how)) == demand(saved(frame))


@pytest.mark.parametrize("how", SAVED_AS)
def test_prices_and_commitments(how):
    prices = write(
        "p.csv", PRICE_HEADER, "*,*,*,*,od,on_demand,,0,1,USD,", "*,*,*,*,ri,reserved,12,1000.5,0.5,USD,"
    )
    held = write("h.csv", HELD_HEADER, "2026-01-20,ri,aws,,m5.large,linux,6")
    prices, held = (resaved(pd.read_csv(name), how, f"{name}.messy") for name in (prices, held))
    result = advisor.recommend(log(10, 30 * 24), prices=prices, commitments=held)
    assert bought(result) == [("ri", "m5.large", 4)]
    assert result.totals.upfront == 4002


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: f"{t:%d/%m/%Y %H:%M}",
        lambda t: f"{t.month}/{t.day}/{t:%y %I:%M %p}",
        lambda t: f"{t:%d.%m.%Y %H:%M:%S}",
        lambda t: f"{t:%d %b %Y %H:%M} UTC",
        lambda t: t.tz_localize("UTC").tz_convert("Asia/Kolkata").isoformat(),
        lambda t: f"{(t - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.6f}",
        lambda t: str(int(t.timestamp())),
    ],
)
def test_date_spellings(spell):
    assert demand(saved(LOG.assign(timestamp=LOG["timestamp"].map(spell)))) == demand(LOG)


@pytest.mark.parametrize("number", ["1,200.25", "1.200,25", "1 200,25", "1'200.25"])
def test_thousands_marks(number):
    assert demand(write("u.csv", "timestamp;sku;quantity", f"2026-01-05 00:00;a;{number}"))[2] == [[1200.25]]


@pytest.mark.parametrize("start", ["2026-03-28", "2026-10-24"])
@pytest.mark.parametrize("has_offset", [True, False])
def test_clock_changes(start, has_offset):
    times = pd.date_range(start, periods=72, freq="h", tz="UTC").tz_convert("Europe/Berlin")
    frame = pd.DataFrame(
        {"timestamp": times if has_offset else times.tz_localize(None), "sku": "a", "quantity": 3}
    )
    assert demand(saved(frame), timezone=None if has_offset else "Europe/Berlin")[2] == [[3] * 72]


def test_one_column_for_each_sku():
    wide = LOG.pivot(index="timestamp", columns="sku", values="quantity")
    assert demand(saved(wide.reset_index())) == demand(wide) == demand(LOG)


def test_one_name_in_several_spellings_is_one_sku():
    names = ["Zürich box", "Zu\u0308rich box", "zürich\xa0box", " Zürich  ｂox"]
    usage = advisor.read_usage(pd.DataFrame({"timestamp": "2026-01-05 00:00", "sku": names, "quantity": 1}))
    assert usage.demand.running.tolist() == [[4]]


def test_a_total_row_is_no_shop_but_a_shop_may_be_called_total_something():
    shops = write("s.csv", "name,rent,buy", "Total Gym,1,30", "Other,2,20", "Total,3,5")
    assert [shop["name"] for shop in answer("decide", "--shops", shops)["shops"]] == ["Total Gym", "Other"]


def test_synonyms_and_named_columns():
    renamed = LOG.set_axis(["Usage Date", "Instance Type", "boxes"], axis=1)
    assert demand(saved(renamed), columns={"quantity": "boxes"}) == demand(LOG)


def test_daily_machines_or_hours_come_with_a_warning():
    for column, value in (("quantity", 2), ("hours", 48)):
        path = write("u.csv", f"date,sku,{column}", f"2026-01-05,a,{value}", f"2026-01-06,a,{value}")
        usage = advisor.read_usage(path)
        assert usage.demand.running.tolist() == [[2] * 48]
        assert any("hides peaks" in warning for warning in usage.warnings)


def test_repeated_rows_add_up_and_silent_days_are_named():
    rows = ["2026-01-05 00:00,a,1"] * 2 + ["2026-01-05 01:00,a,1", "2026-01-08 00:00,a,1"]
    result = answer("usage", write("u.csv", "timestamp,sku,quantity", *rows), "--today", "2026-01-09")
    assert result["hours"][0]["hours"] == 4
    assert ["repeat" in result["warnings"][0], "silent on 2 day" in result["warnings"][1]] == [True, True]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2026-01-05 01:00,a,-1", "negative"),
        ("2026-01-05 01:00,a,many", "not a number"),
        ("2026-01-05 01:00,a,inf", "not a number"),
        ("2026-01-05 01:00,a,", "no quantity"),
        ("2026-01-05 01:00,,1", "sku is empty"),
        ("soon,a,1", "cannot read the date"),
        ("2026-02-30 01:00,a,1", "cannot read the date"),
        ("9999-01-01 00:00,a,1", "outside the years"),
        ("03/04/2026 01:00,a,1", "--date-order"),
        ('2026-01-05 01:00,a,"1,234"', "--decimal"),
        ("2026-01-05 01:00,a,1,2", "4 fields"),
        ("2026-01-05 01:00,a", "2 fields"),
        ('2026-01-05 01:00,"a,1', "quotes"),
    ],
)
def test_a_bad_row_is_named_by_file_and_line(row, cause):
    message = refusal("recommend", write("u.csv", "timestamp,sku,quantity", "2026-01-05 00:00,a,1", row))
    assert "u.csv, line 3" in message
    assert cause in message


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"timestamp,sku,quantity\n", "no rows"),
        (b"a,b,c\n1,2,3\n", "--column"),
        (b"\x89PNG\0\0\0\0\x01", "not a text file"),
        (gzip.compress(text(LOG).encode())[:-200], "truncated"),
        (b"PAR1 and no more", "cannot read"),
        (b"x" * (3 << 20), "longer than"),
        (b"[" * 100_000, "nested"),
        (gzip.compress(gzip.compress(gzip.compress(b"a,b"))), "nested"),
        (
            b"timestamp,sku,quantity\n1996-01-01 00:00,a,1\n1996-01-01 01:00,a,1\n2090-01-01 00:00,a,1\n",
            "15 years",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file(content, cause):
    Path("u.csv").write_bytes(content)
    assert cause in refusal("recommend", "u.csv")


def test_an_archive_that_expands_too_far(monkeypatch):
    monkeypatch.setattr(unpacking, "FREE_EXPANSION_BYTES", 1 << 20)
    for content in (gzip.compress(b"0" * (8 << 20)), zipped("0" * (8 << 20))):
        Path("u").write_bytes(content)
        assert "expands" in refusal("usage", "u")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("*,*,*,*,ri,lease,12,0,0.5,USD,", "kind"),
        ("*,*,*,*,ri,reserved,,0,0.5,USD,", "term_months"),
        ("*,*,*,*,ri,reserved,12,0,-1,USD,", "negative"),
        ("*,*,*,*,ri,reserved,12,0,0,USD,", "no price"),
        ("*,*,*,*,od,on_demand,,0,2,USD,", "twice"),
    ],
)
def test_a_broken_price_file(row, cause):
    prices = write("p.csv", PRICE_HEADER, "*,*,*,*,od,on_demand,,0,1,USD,", row)
    message = refusal("recommend", saved(LOG), "--prices", prices)
    assert "p.csv, line 3" in message
    assert cause in message
