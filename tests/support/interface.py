"""The public interface as plain data, so that a release's can be kept and compared with today's."""

import dataclasses
import importlib
import inspect
import json

import click

from advisor.cli import main
from advisor.cli.files import PACKAGE
from advisor.hooks import Hooks, Plugins
from advisor.options import Options

PACKAGES = ("advisor", "advisor_predictors", "advisor_pricing")
#: Where the classes of results, and of what hooks are handed, are imported from.
CLASSES = {
    "advisor.planning.results": "Advice HeldState Passed PoolPicture Purchase Recommendation Totals",
    "advisor.planning.whatif": "Case Result WhatIf",
    "advisor.prices.summary": "PriceSummary Unpriced",
    "advisor.advice.results": "Advice BindingLimit HeldState Month Passed PoolPicture Purchase "
    "Recommendation SavingRange Totals",
    "advisor.advice.portfolio": "Figures MonthFigures Performance Portfolio Uncovered",
    "advisor.advice.whatif": "Case Claim Result WhatIf",
    "advisor.market.price_summary": "PriceSummary Unpriced",
    "advisor.backtesting.results": "Backtest PolicyResult RangeCheck Variant",
    "advisor.provenance": "Input Provenance",
    "advisor.usage": "Commitment Demand Usage",
    "advisor.usage.commitments": "Commitment",
    "advisor.usage.demand": "Demand Usage",
    "advisor.streaming.advice": "SeasonAdvice ViewingAdvice",
    "advisor.streaming.replay": "SeasonBill",
    "advisor.streaming.seasons": "Season",
    "advisor.forecast.contract": "PoolFacts",
    "advisor.tables": "Table",
}


def _arguments(function):
    return [p.name for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]


def _described(thing):
    """`arguments` keep their order, and `names` are a set."""
    if inspect.isfunction(inspect.unwrap(thing) if callable(thing) else thing):
        return {"arguments": _arguments(thing), "names": []}
    if not inspect.isclass(thing):
        return {"arguments": [], "names": []}
    names = {name for name in dir(thing) if not name.startswith("_")} - set(dir(ValueError))
    if dataclasses.is_dataclass(thing):
        fields = dataclasses.fields(thing)
        names |= {field.name for field in fields}
        return {"arguments": [field.name for field in fields if not field.kw_only], "names": sorted(names)}
    arguments = getattr(thing, "_fields", None) or ("__init__" in vars(thing) and _arguments(thing.__init__))
    return {
        "arguments": [] if getattr(thing, "_is_protocol", 0) else list(arguments or []),
        "names": sorted(names),
    }


def _commands(command, path):
    flags = {flag for parameter in command.params for flag in parameter.opts}
    for parameter in command.params:
        if isinstance(parameter.type, click.Choice):
            flags |= {f"{parameter.opts[0]}={choice}" for choice in parameter.type.choices}
    yield path, {"arguments": [], "names": sorted(flags)}
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(child, f"{path} {name}")


def _fields(schema, path=""):
    for name, child in schema.get("properties", {}).items():
        yield f"{path}{name}"
        yield from _fields(child, f"{path}{name}.")
    for child in (*schema.get("anyOf", ()), *([schema["items"]] if "items" in schema else ())):
        yield from _fields(child, path)


def interface():
    found = dict(_commands(main, "command advisor"))
    exported = {package: importlib.import_module(package).__all__ for package in PACKAGES}
    for module, names in (exported | {m: text.split() for m, text in CLASSES.items()}).items():
        found |= {f"{module}.{n}": _described(getattr(importlib.import_module(module), n)) for n in names}
    for path in sorted((PACKAGE / "schemas").glob("*.json")):
        found[f"json {path.stem}"] = {
            "arguments": [],
            "names": sorted({*_fields(json.loads(path.read_text()))}),
        }
    for hook in (name for name in vars(Hooks) if name.startswith("advisor_")):
        offered = sorted(Plugins(Options()).named(hook))
        found[f"hook {hook}"] = {"arguments": _arguments(getattr(Hooks, hook)), "names": offered}
    return found
