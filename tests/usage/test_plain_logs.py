"""Logs as people export them."""

import subprocess
from pathlib import Path

import pandas as pd
import pytest

import advisor
from helpers import ADVISOR, HELD_HEADER, bought, hours_of, log, menu, saved, write

DAYS = ("2026-03-01", "2026-03-02", "2026-03-03")
HOURS = pd.date_range(DAYS[0], periods=72, freq="h")
BOTH = {"m5.large": 720, "c5.large": 144}
ONE = {"m5.large": 720}


def on_demand(*sources):
    return {
        sku: n for (sku, cover), n in hours_of(advisor.read_usage(sources)).items() if cover == "on_demand"
    }


def rows(times, *patterns):
    return [pattern.format(time) for time in times for pattern in patterns]


LAYOUTS = {
    "dates across": (BOTH, f"sku,{','.join(DAYS)}", "m5.large,10,10,10", "c5.large,2,2,2", "Total,12,12,12"),
    "pivot": (
        BOTH,
        "Sum of quantity,Column Labels,,",
        "Row Labels,m5.large,c5.large,Grand Total",
        *rows(DAYS, "{},10,2,12"),
        "Grand Total,30,6,36",
    ),
    "subtotals": (
        BOTH,
        "timestamp,sku,quantity",
        *rows(DAYS, "{},m5.large,10", "{},c5.large,2", "{},Total,12"),
    ),
    "month names": (
        {"m5.large": 21_600},
        "month,sku,quantity",
        *rows(["Jan", "Feb", "Mar"], "{}-26,m5.large,10"),
    ),
    "grafana": (
        BOTH,
        '"Time","{instance_type=""m5.large""}","{instance_type=""c5.large""}"',
        *rows(HOURS, "{},10,2"),
    ),
    "prometheus": (
        ONE,
        "timestamp,instance_type,value",
        *rows((int(t.timestamp()) for t in HOURS), "{},m5.large,10"),
    ),
    "cloudwatch": (
        BOTH,
        "Id,m1,m2",
        "StatusCode,Complete,Complete",
        "Messages,,",
        "Full label,AWS/EC2 InstanceType:m5.large,AWS/EC2 InstanceType:c5.large",
        "Label,m5.large,c5.large",
        *rows(HOURS, "{:%Y/%m/%d %H:%M:%S},10,2"),
    ),
    "unit": (ONE, "date,instance_type,usage,unit", *rows(DAYS, "{},m5.large,240,Hrs")),
    "lifecycle": (
        ONE,
        "timestamp,sku,lifecycle,quantity",
        *rows(HOURS, "{},m5.large,spot,7", "{},m5.large,on-demand,10"),
    ),
    "zone names": (
        ONE,
        "timestamp,sku,quantity",
        *rows(
            pd.date_range("2026-10-31", periods=72, freq="h", tz="America/New_York"),
            "{:%F %T %Z},m5.large,10",
        ),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_layouts(layout, encoding):
    expected, *lines = LAYOUTS[layout]
    Path("usage.csv").write_bytes("\r\n".join(lines).encode(encoding))
    assert on_demand("usage.csv") == expected


@pytest.mark.parametrize(
    "stretches", [[(20, "D"), (2, "h")], [(10, "h"), (2, "5min")], [(3, "15min"), (9, "D"), (3, "h")]]
)
def test_the_step_can_change_and_differ_by_sku(stretches):
    start = pd.Timestamp(DAYS[0])
    lines = []
    for count, step in stretches:
        end = start + pd.Timedelta(days=count)
        lines += rows(pd.date_range(start, end, freq=step, inclusive="left"), "{},m5.large,10")
        lines += rows(pd.date_range(start, end, freq="h", inclusive="left"), "{},c5.large,2")
        start = end
    hours = 24 * sum(count for count, _ in stretches)
    found = on_demand(write("usage.csv", "timestamp,sku,quantity", *lines))
    assert found == pytest.approx({"m5.large": 10 * hours, "c5.large": 2 * hours})


def test_a_currency_sign_names_the_currency():
    header = "sku;plan;kind;term_months;upfront;hourly"
    prices = write("p.csv", header, "m5.large;od;on_demand;;0;0,10 €", "m5.large;ri;reserved;12;0;0,06 €")
    assert advisor.recommend(log(10), prices=prices).currency == "EUR"


def test_a_dash_is_standard_input():
    text = log(10, 48).to_csv(index=False)
    done = subprocess.run(
        [*ADVISOR, "usage", "-", "--format=csv"], input=text, capture_output=True, text=True
    )
    assert done.stdout.splitlines()[1].split(",")[5] == "480.0"


def test_stray_files_are_skipped_and_listed():
    saved(log(10, 48), "logs/usage.csv")
    Path("logs/Thumbs.db").write_bytes(b"\xd0\xcf\x11\xe0")
    write("logs/notes.txt", "Ask about March.")
    usage = advisor.read_usage("logs")
    assert hours_of(usage) == {("m5.large", "on_demand"): 480}
    assert any("Thumbs.db" in text for text in usage.warnings)
    assert any("notes.txt" in text for text in usage.warnings)


@pytest.mark.parametrize("more", ["", ",note"])
def test_commitments_given_twice_count_once(more):
    row = "2026-01-01,reserved-1y,aws,,m5.large,linux,8"
    files = [write("a.csv", HELD_HEADER, row), write("b.csv", HELD_HEADER + more, row + more)]
    result = advisor.recommend(log(20), prices=menu("reserved-1y"), commitments=files)
    assert bought(result) == [("reserved-1y", "m5.large", 12)]
    assert any("once" in text for text in result.warnings)


def test_a_machine_that_runs_every_third_hour_for_a_while_is_no_new_step():
    usage = log({"m5.large": 1, "c5.large": 1}, 240)
    hour = usage.index % 240
    usage = usage[(usage["sku"] == "m5.large") | (hour < 100) | (hour >= 160) | (hour % 3 == 1)]
    assert on_demand(saved(usage)) == {"m5.large": 240, "c5.large": 200}
