"""Small logs, price menus, and the command line as a user meets it."""

import json
import sys
from functools import cache
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from advisor.advice.outcome import weigh
from advisor.advice.planner import Planner
from advisor.cli import main
from advisor.hooks import Plugins
from advisor.options import Options, RecommendOptions
from advisor.study import prepare_by_group

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
ADVISOR = [sys.executable, "-m", "advisor"]
START = pd.Timestamp("2026-01-05")  # a Monday
HOURS = np.arange(90 * 24)
TODAY = "2026-04-20"  # within a month after logs of about 90 days
DAYTIME = (HOURS % 24 >= 9) & (HOURS % 24 < 17)
OFFICE = DAYTIME & (HOURS // 24 % 7 < 5)
PRICE_HEADER = "provider,region,sku,os,plan,kind,term_months,upfront,hourly,currency,as_of"
HELD_HEADER = "date,plan,provider,region,sku,os,quantity"
#: Each plan's hourly price, against 1 on demand.
RATES = {"reserved-1y": 0.62, "reserved-3y": 0.43, "savings-1y": 0.73, "savings-3y": 0.51}


def few_quick(cases, count=1):
    """Parameters of which `make test` runs the first, and `make test-slow` the others."""
    cases = list(cases)
    return [*cases[:count], *(pytest.param(case, marks=pytest.mark.slow) for case in cases[count:])]


def write(name, *lines):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("\n".join(lines) + "\n", "utf-8")
    return str(name)


def menu(*plans):
    """A price file with these plans, or all four, for any SKU."""
    rows = [
        f"*,*,*,*,{plan},{'reserved' if 'reserved' in plan else 'savings_plan'},{12 * int(plan[-2])},0,"
        f"{RATES[plan]},USD,"
        for plan in plans or RATES
    ]
    return write("menu.csv", PRICE_HEADER, "*,*,*,*,on-demand,on_demand,,0,1,USD,", *rows)


def log(series, hours=None, **columns):
    """An hourly log from {sku: machines}, or from the machines of m5.large. A number is a flat line."""
    series = series if isinstance(series, dict) else {"m5.large": series}
    hours = hours or next((len(values) for values in series.values() if np.ndim(values)), len(HOURS))
    times = pd.date_range(START, periods=hours, freq="h")
    frames = [
        pd.DataFrame({"timestamp": times, "sku": sku, "quantity": values * np.ones(hours), **columns})
        for sku, values in series.items()
    ]
    return pd.concat(frames, ignore_index=True)


def saved(frame, name="usage.csv"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(name, index=False)
    return str(name)


def reviewed(usage, **settings):
    """Today's `purchases` alone, as `recommend` has them before it plans the year and explains them."""
    options = Options.of(RecommendOptions(**settings))
    planner = Planner(prepare_by_group(usage, options, Plugins(options)))
    return weigh(planner.begun, planner.futures)


def bought(result):
    return [(purchase.plan, purchase.sku, purchase.quantity) for purchase in result.purchases]


def codes(result):
    """The messages of a result's notices, by code."""
    return {notice.code: notice.message for notice in result.notices}


def hours_of(usage):
    """Hours by (sku, coverage)."""
    totals = {}
    for (machine, coverage), hours in usage.hours.items():
        totals[machine.sku, coverage] = round(totals.get((machine.sku, coverage), 0) + hours, 6)
    return totals


def run(*arguments, code=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def refusal(*arguments):
    """The one line that a bad input gets."""
    result = run(*arguments, code=1)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    return result.stderr


def _closed(node):
    if isinstance(node, list):
        return [_closed(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {key: _closed(value) for key, value in node.items()} | (
        {"additionalProperties": False} if "required" in node else {}
    )


@cache
def _validator(name):
    """Stricter than the published schema, which allows for later fields: none may go undescribed."""
    schema = json.loads(run("schema", name).stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema if "anyOf" in schema else _closed(schema))


def answer(command, *arguments):
    """A command's JSON, checked against its schema."""
    content = json.loads(run(command, *arguments, "--format", "json").stdout)
    is_viewing = command == "recommend" and "--stores" in arguments
    _validator("recommend-viewing" if is_viewing else command).validate(content)
    return content
