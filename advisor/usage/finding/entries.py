"""A scan as a file: a zip of arrays and one JSON text. Zip checks each for damage, and none is code."""

import json
import zipfile
from collections import Counter
from collections.abc import Mapping
from dataclasses import astuple
from typing import IO, Any

import numpy as np
import pandas as pd

from advisor.notices import Notice
from advisor.usage.parts import Part
from advisor.usage.scans import Scan
from advisor_pricing import Machine, Plan

_TEXT = "text"
_FRAMES = ("cells", "shapes", "charges", "money")


def _kept(values: np.ndarray, arrays: dict[str, np.ndarray]) -> str:
    """Add the values to `arrays`, as one if all are the same, and return their name there."""
    name = str(len(arrays))
    arrays[name] = values[:1] if (values == values[:1]).all() else values
    return name


def _packed_column(column: pd.Series, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    if pd.api.types.is_numeric_dtype(column):
        return {"array": _kept(column.to_numpy(), arrays)}
    texts = column.astype("category").cat
    return {
        "array": _kept(texts.codes.to_numpy(), arrays),
        "texts": texts.categories.tolist(),
        "type of texts": str(texts.categories.dtype),
        "is_ordered": bool(texts.ordered),
        "type": str(column.dtype),
    }


def _column(packed: Mapping[str, Any], arrays: Mapping[str, np.ndarray], length: int) -> pd.Series:
    values = arrays[packed["array"]]
    if len(values) != length:
        values = values.repeat(length)
    if "texts" not in packed:
        return pd.Series(values, copy=False)
    texts = pd.Index(packed["texts"], dtype=packed["type of texts"])
    column = pd.Series(pd.Categorical.from_codes(values, texts, packed["is_ordered"]))
    return column.astype(packed["type"])


def _packed_frame(frame: pd.DataFrame, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    columns = {name: _packed_column(column, arrays) for name, column in frame.items()}
    return {"length": len(frame), "columns": columns}


def _frame(packed: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> pd.DataFrame:
    columns = {name: _column(each, arrays, packed["length"]) for name, each in packed["columns"].items()}
    return pd.DataFrame(columns, copy=False)


def _packed_part(part: Part, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    return vars(part) | {
        **{name: _packed_frame(getattr(part, name), arrays) for name in _FRAMES},
        "list_prices": [(machine, astuple(plan)) for machine, plan in part.list_prices.items()],
        "paid_prices": [(machine, astuple(plan)) for machine, plan in part.paid_prices.items()],
        "plan_rates": list(part.plan_rates.items()),
        "currencies": list(part.currencies),
        "billed": list(part.billed.items()),
    }


def _part(packed: dict[str, Any], arrays: Mapping[str, np.ndarray]) -> Part:
    unpacked: dict[str, Any] = packed | {
        **{name: _frame(packed[name], arrays) for name in _FRAMES},
        "list_prices": {machine: Plan(*plan) for machine, plan in packed["list_prices"]},
        "paid_prices": {machine: Plan(*plan) for machine, plan in packed["paid_prices"]},
        "plan_rates": dict(packed["plan_rates"]),
        "currencies": set(map(tuple, packed["currencies"])),
        "billed": {machine: tuple(totals) for machine, totals in packed["billed"]},
        "left_out": Counter(packed["left_out"]),
        "stretches": list(map(tuple, packed["stretches"])),
    }
    return Part(**unpacked)


def write_scan(scan: Scan, key: str, file: IO[bytes]) -> None:
    """`key` is what `read_scan` must be given."""
    arrays: dict[str, Any] = {}
    packed = vars(scan) | {
        "parts": [_packed_part(part, arrays) for part in scan.parts],
        "notices": [astuple(notice) for notice in scan.notices],
    }
    text = json.dumps({key: packed}, default=lambda number: number.item())
    arrays[_TEXT] = np.frombuffer(text.encode(), np.uint8)
    with zipfile.ZipFile(file, "w") as archive:  # older numpy's `savez` complains aloud of a full disk
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_scan(key: str, file: IO[bytes]) -> Scan:
    """Raises if the file is damaged, or was written under another key."""
    with np.load(file, allow_pickle=False) as arrays:
        packed = json.loads(arrays[_TEXT].tobytes())[key]
        unpacked = packed | {
            "parts": [_part(part, arrays) for part in packed["parts"]],
            "machines": [Machine(*machine) for machine in packed["machines"]],
            "assumed_linux": [Machine(*machine) for machine in packed["assumed_linux"]],
            "sharers": list(map(tuple, packed["sharers"])),
            "notices": [Notice(*notice) for notice in packed["notices"]],
        }
    return Scan(**unpacked)
