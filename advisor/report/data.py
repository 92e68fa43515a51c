"""JSON and CSV."""

import csv
import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np

from advisor.report.blocks import Report
from advisor.version import SCHEMA


def plain(value: Any) -> Any:
    """As JSON values. Dates are UTC, and a number that is not finite is null."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime):
        return value.strftime("%Y-%m-%dT%H:%M:%SZ")
    if isinstance(value, float | Fraction):
        return float(f"{float(value):.12g}") if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def to_json(report: Report) -> str:
    """One object, as `advisor schema` describes it."""
    content = {
        "schema": SCHEMA,
        "verdict": report.verdict,
        **report.data,
        "warnings": report.warnings,
        "notices": report.notices,
        "provenance": report.provenance,
    }
    return json.dumps(plain(content), indent=2, allow_nan=False) + "\n"


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which our readers remove."""
    value = plain(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return str(value).lower() if isinstance(value, bool) else value


def _line(cells: Sequence[Any]) -> str:
    """Python quotes a carriage return only if it is part of the line ending, so that is changed
    afterwards."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(cells)
    return text.getvalue().removesuffix("\r\n") + "\n"


def to_csv(report: Report) -> str:
    """The report's main table, safe to open in a spreadsheet."""
    rows = ([_cell(record.get(name)) for name in report.columns] for record in report.records)
    return "".join(map(_line, (report.columns, *rows)))
