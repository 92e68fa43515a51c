"""The recipes of docs/no-export.md. AWS's runs the real `aws` program against the stub, and the others run
stand-ins, on a PATH that has no other way to a network."""

import json
import os
import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

import bills
from aws_stub import Stub, environment_for, serving
from helpers import ROOT, saved, write

pytestmark = pytest.mark.slow
AWS, AZURE, GOOGLE = re.findall(r"^```bash\n(.*?)^```", (ROOT / "docs/no-export.md").read_text(), re.M | re.S)
YESTERDAY = date.today() - timedelta(1)


def program(name, *lines):
    Path(write(f"bin/{name}", "#!/bin/sh", *lines)).chmod(0o755)


def advice(recipe, environment):
    program("python3", f'exec "{sys.executable}" "$@"')
    as_json = '$([ "$1" = recommend ] && echo --format=json --kind=reserved)'
    program("advisor", f'exec "{sys.executable}" -m advisor "$@" {as_json}')
    for name in ("mkdir", "tr", "sed", "cat"):
        Path("bin", name).symlink_to(shutil.which(name))
    environment |= {"PATH": str(Path("bin").resolve()), "ADVISOR_CACHE_DIR": os.environ["ADVISOR_CACHE_DIR"]}
    script = [shutil.which("sh"), "-ec", recipe]
    done = subprocess.run(script, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


#: By operation: the usage type, how it was bought, and its machines.
RUNNING = {
    "RunInstances": [
        ("BoxUsage:m5.large", "On Demand Instances", 4),
        ("USW2-BoxUsage:m5.large", "On Demand Instances", 2),
        ("USW2-BoxUsage:m5.large", "Standard Reserved Instances", 6),
        ("BoxUsage:c5.large", "Standard Reserved Instances", 5),  # by another account
    ],
    "RunInstances:0002": [("BoxUsage:m5.large", "On Demand Instances", 3)],
}


def cost_and_usage(asked, _):
    (operation,) = asked["Filter"]["And"][-1]["Dimensions"]["Values"]
    groups = [
        {"Keys": keys, "Metrics": {"UsageQuantity": {"Amount": str(24 * machines), "Unit": "Hrs"}}}
        for *keys, machines in RUNNING[operation]
    ]
    days = pd.date_range(asked["TimePeriod"]["Start"], asked["TimePeriod"]["End"]).strftime("%F")
    periods = [{"Start": start, "End": end} for start, end in pairwise(days)]
    results = [{"TimePeriod": period, "Total": {}, "Groups": groups} for period in periods]
    return {"GroupDefinitions": asked["GroupBy"], "ResultsByTime": results}


def reservations(_, region):
    held = {
        "reservedInstancesId": "ri-1",
        "instanceType": "m5.large",
        "instanceCount": 6,
        "productDescription": "Linux/UNIX",
        "scope": "Region",
        "state": "active",
        "start": f"{YESTERDAY - timedelta(265)}T00:00:00Z",
        "end": f"{YESTERDAY + timedelta(100)}T00:00:00Z",
        "duration": 31536000,
        "offeringType": "No Upfront",
        "offeringClass": "standard",
    }
    return {"reservedInstancesSet": [held] * (region == "us-west-2")}


def test_aws():
    regions = [{"regionName": name} for name in ("us-east-1", "us-west-2")]
    replies = {
        "GetDimensionValues": lambda *_: {"DimensionValues": [{"Value": name} for name in RUNNING]},
        "GetCostAndUsage": cost_and_usage,
        "DescribeRegions": lambda *_: {"regionInfo": regions},
        "DescribeReservedInstances": reservations,
        "DescribeSavingsPlans": lambda *_: {"savingsPlans": []},
    }
    with serving(Stub(replies=replies)) as stub:
        result = advice(AWS, environment_for(stub))
    assert {(p["region"], p["sku"], p["os"]): p["quantity"] for p in result["purchases"]} == {
        ("us-east-1", "m5.large", "linux"): 4,
        ("us-west-2", "m5.large", "linux"): 2,
        ("us-east-1", "m5.large", "windows"): 3,
    }
    assert all(p["commands"] for p in result["purchases"])
    assert [(p["region"], p["quantity"], p["action"]) for p in result["later"]] == [("us-west-2", 6, "renew")]
    assert stub.purchases == []


def test_azure():
    days = pd.date_range(end=date.today(), periods=100)
    rows = bills.azure(100, quantity=72.0).assign(date=days.strftime("%m/%d/%Y"))
    for month, part in rows.groupby(days.strftime("%Y-%m-01")):
        saved(part, f"reports/{month}")
    program(
        "az",
        'case "$*" in',
        '"account get-access-token"*) echo dummy;;',
        '*"--query status"*) echo Completed;;',
        '*blobLink*) echo "$3";;',
        '*list*) echo "[]";;',
        "esac",
    )
    start = """sed -n 's/.*"start": "\\([0-9-]*\\)".*/\\1/p'"""
    program(
        "curl",
        'if [ "$2" = -o ]; then cat "$4" > "$3"; exit; fi',
        '[ "$(cat)" = "Authorization: Bearer dummy" ] || exit 1',
        f"""printf 'HTTP/2 202\\r\\nlocation: reports/%s\\r\\n' "$(echo "$*" | {start})" """,
    )
    result = advice(AZURE, {})
    assert ([p["quantity"] for p in result["purchases"]], result["log_days"] > 58) == ([3], True)


def test_google():
    saved(bills.gcp_days(40, 3), "result.csv")
    program("bq", 'case "$(cat)" in *gcp_billing_export_v1_YOUR_ID*) cat result.csv;; esac')
    program("gcloud", 'case "$*" in billing*) echo one; echo two;; *one*) echo "[]";; *) exit 1;; esac')
    assert advice(GOOGLE, {})["purchases"]
    assert sorted(path.name for path in Path("held").iterdir()) == ["one.json", "two.json"]
