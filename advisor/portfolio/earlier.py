"""Read the JSON of an earlier `recommend`. Only the fields of its first release are required."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.commitments import Entry, Life, Origin
from advisor.commitments.entries import plan_key, product_of_kind
from advisor.errors import AdvisorError
from advisor.options import FilePath, Spelling
from advisor.tables import open_table
from advisor.tables.dates import parse_time
from advisor.usage.naming import machine_in
from advisor.version import SCHEMA
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.plans import PARTS

_FIX = "Give the output of `advisor recommend --format json`."


@dataclass(frozen=True)
class Advised:
    """One purchase, as the commitment that it would be. Its savings are those that were expected."""

    commitment: Entry
    date: pd.Timestamp
    term_hours: float
    saving: float
    first_year_saving: float


@dataclass(frozen=True)
class EarlierAdvice:
    """What an earlier `recommend` said. `name` is its file."""

    name: str
    currency: str
    purchases: tuple[Advised, ...]
    later: tuple[Advised, ...]
    is_net_of_capital: bool


def _number(entry: dict[str, Any], name: str, least: float = -math.inf) -> float:
    value = float(entry[name])
    if not least < value < math.inf:
        raise ValueError(f"{name} is {value}")
    return value


def _advised(entry: dict[str, Any], name: str) -> Advised:
    text = {key: str(entry.get(key) or "") for key in (*PARTS, "family", "account")}
    product = product_of_kind(str(entry["plan"]), str(entry["kind"]))
    machine = machine_in(text, lambda: name)
    date = parse_time(entry["date"], name)
    if date is None:
        raise ValueError("the date is empty")
    commitment = Entry(
        product=product,
        machine=plan_key(product, machine, text["family"]) if product.kind == "savings_plan" else machine,
        quantity=_number(entry, "quantity", least=0),
        origin=Origin(name, owner=text["account"]),
        life=Life(date),
    )
    return Advised(
        commitment=commitment,
        date=date,
        term_hours=_number(entry, "term_months", least=0) * HOURS_PER_MONTH,
        saving=_number(entry, "expected_saving"),
        first_year_saving=_number(entry, "expected_first_year_saving"),
    )


def read_advice(source: FilePath, options: Spelling) -> EarlierAdvice:
    """The advice in the file of --against."""
    with open_table(source, options) as table:
        name = table.name
        content = table.document
    if not isinstance(content, dict) or not {"schema", "purchases", "later", "currency"} <= content.keys():
        raise AdvisorError("this is not advice on cloud usage", _FIX, name)
    if str(content["schema"]) != str(SCHEMA):
        raise AdvisorError("this advice is from a later version of Advisor", "Upgrade Advisor.", name)
    try:
        return EarlierAdvice(
            name=name,
            currency=str(content["currency"]),
            purchases=tuple(_advised(entry, name) for entry in content["purchases"]),
            later=tuple(_advised(entry, name) for entry in content["later"]),
            is_net_of_capital=bool(content.get("provenance", {}).get("options", {}).get("cost_of_capital")),
        )
    except AdvisorError:
        raise
    except KeyError as error:
        raise AdvisorError(f"a purchase has no {error.args[0]}", _FIX, name) from None
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise AdvisorError("a purchase is damaged", _FIX, name) from None
