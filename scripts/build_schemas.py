"""Write advisor/schemas/*.json from the result types, so that the two cannot drift apart."""

import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

from advisor.advice.budget import Budget
from advisor.advice.results import Purchase, Recommendation
from advisor.advice.whatif import WhatIf
from advisor.backtesting.results import Backtest, PolicyResult
from advisor.notices import Notice
from advisor.portfolio.portfolio import Portfolio
from advisor.provenance import Provenance
from advisor.skirental.decision import Bound, TradeOff
from advisor.skirental.shops import Shop
from advisor.skirental.simulation import Point
from advisor.streaming.advice import ViewingAdvice
from advisor.streaming.replay import SeasonBill
from advisor.usage.money import Money
from advisor.version import SCHEMA

FOLDER = Path(__file__).parent.parent / "advisor/schemas"
Fields = dict[str, Any]
_SIMPLE = {str: "string", int: "integer", float: "number", Fraction: "number", bool: "boolean"}
_MACHINE = dict.fromkeys(("provider", "region", "sku", "os"), str)
_SERVICE = {"service": str, "engine": str | None, "deployment": str | None}


def schema_of(kind: Any) -> Fields:
    """`kind` is a type, a dict of fields, a list holding the items' kind, or a tuple of alternatives."""
    if is_dataclass(kind):
        return schema_of(fields_of(kind))
    if isinstance(kind, dict):
        properties = {name: schema_of(item) for name, item in kind.items()}
        return {"type": "object", "required": list(kind), "properties": properties}
    if isinstance(kind, tuple | UnionType):
        return {"anyOf": [schema_of(item) for item in get_args(kind) or kind]}
    if isinstance(kind, list) or get_origin(kind) is tuple:
        return {"type": "array", "items": schema_of((get_args(kind) or kind)[0])}
    if get_origin(kind) in (dict, Mapping):
        return {"type": "object", "additionalProperties": schema_of(get_args(kind)[1])}
    if kind is Any:
        return {}
    if issubclass(kind, datetime):
        return {"type": "string", "format": "date-time"}
    return {"type": "null" if kind is NoneType else _SIMPLE[kind]}


def fields_of(kind: type, *without: str) -> Fields:
    return {name: hint for name, hint in get_type_hints(kind).items() if name not in (*without, "tables")}


def results() -> dict[str, Fields | tuple[Fields, ...]]:
    bound = (fields_of(Bound) | {"ratio": float | None}, NoneType)  # an unbounded ratio is null
    plan = {
        **_MACHINE,
        **_SERVICE,
        **dict.fromkeys(("plan", "kind", "currency", "source"), str),
        **dict.fromkeys(("upfront", "hourly", "effective_hourly"), float),
        **dict.fromkeys(("as_of", "estimate"), str | None),
        "term_months": int | None,
        "estimated": bool,
        "break_even_utilisation": float | None,
    }
    span = dict.fromkeys(("start", "end"), datetime | None)
    return {
        "recommend": fields_of(Recommendation, "pictures", "money", "cover", "by_amount", "timeline")
        | {
            "prices": {"dates": [str], "sources": [str]},
            "unpriced": [_MACHINE | _SERVICE | {"hours": float, "missing": str}],
        },
        "recommend-viewing": fields_of(ViewingAdvice),
        "backtest": fields_of(Backtest, "series")
        | {"policies": [fields_of(PolicyResult) | {"purchases": [(Purchase, SeasonBill)]}]},
        "budget": fields_of(Budget),
        "portfolio": fields_of(Portfolio, "series"),
        "whatif": fields_of(WhatIf),
        "usage": span
        | {
            "formats": [str],
            "rows": int,
            "hours": [_MACHINE | {"coverage": str, "hours": float}],
            "services": [_MACHINE | _SERVICE | {"coverage": str, "hours": float}],
            "not_weighed": [{"service": str, "cost": float}],
            "money": [Money],
            "left_out": [{"reason": str, "rows": int}],
            "held": [_MACHINE | _SERVICE | span | {"plan": str, "kind": str, "quantity": float}],
        },
        "prices": ({"plans": [plan], "licence": float}, {"stored": int, "cache": str}),
        "decide": {
            "shop": str,
            "buy_on": int | None,
            "buy_at": str | None,
            **dict.fromkeys(("worst_case_ratio", "ratio_if_right", "caution"), float | None),
            "algorithm": str,
            "votes": int,
            "voters": int,
            "worst_case": bound,
            "if_right": bound,
            "break_even": float,
            "shops": [Shop],
            "dominated": [str],
            "trade_off": [TradeOff],
            "distribution": [{"shop": str, "buy_on": int | None, "probability": float}],
        },
        "simulate": {"points": [fields_of(Point) | {"figure": str, "curve": str}]},
        "sql": {"sql": str},
        "plugins": (
            {"plugins": [dict.fromkeys(("name", "kind", "plugin", "summary"), str)]},
            {"name": str, "passed": [str]},
        ),
    }


def schemas() -> dict[str, str]:
    """Each file's text, by command."""
    shared = schema_of(
        {"schema": int, "verdict": str, "warnings": [str], "notices": [Notice], "provenance": Provenance}
    )
    shared["properties"]["schema"] = {"const": SCHEMA}
    found = {}
    for name, fields in results().items():
        content = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"advisor {name}"}
        if isinstance(fields, tuple):
            body = shared | schema_of(fields)
        else:
            own = schema_of({key: kind for key, kind in fields.items() if key not in shared["required"]})
            properties = shared["properties"] | own["properties"]
            body = own | {"required": list(properties), "properties": properties}
        found[name] = json.dumps(content | body, indent=1) + "\n"
    return found


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for command, text in schemas().items():
        (FOLDER / f"{command}.json").write_text(text, "utf-8")
