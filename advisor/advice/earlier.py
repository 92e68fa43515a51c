"""Read the JSON of an earlier `recommend`. Only the fields of its first release are required."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.advice.lines import Line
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
    line: Line
    date: pd.Timestamp
    term_hours: float
    saving: float
    first_year_saving: float
    total_commitment: float  # NaN if the file lacks it
    rate: float | None  # of a savings plan, for the machine type `rate_for`
    rate_for: str


@dataclass(frozen=True)
class EarlierAdvice:
    """What an earlier `recommend` said. `name` is its file."""

    name: str
    currency: str
    as_of: pd.Timestamp | None  # its log's end
    today: pd.Timestamp | None  # when its plan started
    purchases: tuple[Advised, ...]
    later: tuple[Advised, ...]
    held: tuple[tuple[str, pd.Timestamp], ...]  # the plan and the end of each commitment that it knew of
    options: Mapping[str, Any]

    @property
    def is_net_of_capital(self) -> bool:
        """Whether its savings are."""
        return bool(self.options.get("cost_of_capital"))


def _number(entry: dict[str, Any], name: str, least: float = -math.inf) -> float:
    value = float(entry[name])
    if not least < value < math.inf:
        raise ValueError(f"{name} is {value}")
    return value


def _time(value: Any, name: str) -> pd.Timestamp:
    if (time := parse_time(value, name)) is None:
        raise ValueError("a date is empty")
    return time


def _advised(entry: dict[str, Any], name: str) -> Advised:
    text = {key: str(entry.get(key) or "") for key in (*PARTS, "family", "account")}
    product = product_of_kind(str(entry["plan"]), str(entry["kind"]))
    machine = machine_in(text, lambda: name)
    date = _time(entry["date"], name)
    commitment = Entry(
        product=product,
        machine=plan_key(product, machine, text["family"]) if product.kind == "savings_plan" else machine,
        quantity=_number(entry, "quantity", least=0),
        origin=Origin(name, owner=text["account"]),
        life=Life(date),
    )
    return Advised(
        commitment=commitment,
        line=Line.of(entry, commitment.quantity, date, name),
        date=date,
        term_hours=_number(entry, "term_months", least=0) * HOURS_PER_MONTH,
        saving=_number(entry, "expected_saving"),
        first_year_saving=_number(entry, "expected_first_year_saving"),
        total_commitment=_number(entry, "total_commitment") if "total_commitment" in entry else math.nan,
        rate=_number(entry, "plan_rate", least=0) if entry.get("plan_rate") else None,
        rate_for=str(entry.get("plan_rate_for")),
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
            as_of=parse_time(content.get("as_of"), name),
            today=parse_time(content.get("today") or content.get("as_of"), name),
            purchases=tuple(_advised(entry, name) for entry in content["purchases"]),
            later=tuple(_advised(entry, name) for entry in content["later"]),
            held=tuple((str(held["plan"]), _time(held["end"], name)) for held in content.get("held", ())),
            options=dict(content.get("provenance", {}).get("options", {})),
        )
    except AdvisorError:
        raise
    except KeyError as error:
        raise AdvisorError(f"a purchase has no {error.args[0]}", _FIX, name) from None
    except (TypeError, ValueError, AttributeError, OverflowError):
        raise AdvisorError("a purchase is damaged", _FIX, name) from None
