"""What the readers share: an entry of a provider's advice, and what it suggests."""

import json
import re
from dataclasses import dataclass
from typing import Any

from advisor.tables import key_of
from advisor.tables.limits import MAX_NUMBER
from advisor_pricing import Machine

_DAYS = {"seven": 7, "thirty": 30, "sixty": 60}


@dataclass(frozen=True, kw_only=True)
class Suggestion:
    plan: str  # our name for it
    kind: str
    years: int
    machine: Machine  # for a savings plan: the provider, and any region and family
    quantity: float
    yearly_saving: float | None  # as the provider claims
    lookback_days: int | None
    currency: str = ""
    rate: float | None = None  # per hour and unit, if the file says
    scope: str = ""


@dataclass(frozen=True)
class NotWeighed:
    """A suggestion for which there are no rates here."""

    what: str


class Item(dict[str, Any]):
    """Its keys in any case. Later layers win."""

    def __init__(self, *layers: Any) -> None:
        pairs = (pair for layer in layers for pair in (layer or {}).items())
        super().__init__({key_of(key): value for key, value in pairs if value not in (None, "")})

    def first(self, *names: str) -> Any:
        return next((self[key_of(name)] for name in names if key_of(name) in self), "")

    def _money(self, *names: str) -> "Item":
        """Under Azure's MCA it has a currency and a value, which an export writes as JSON in one cell."""
        value = self.first(*names)
        if isinstance(value, str) and value.lstrip().startswith("{"):
            value = json.loads(value)
        return Item(value if isinstance(value, dict) else {"value": value})

    def number(self, *names: str) -> float | None:
        value = self._money(*names).first("value")
        if value != "" and not abs(float(value)) < MAX_NUMBER:
            raise ValueError(value)
        return None if value == "" else float(value)

    def currency_of(self, name: str) -> str:
        return str(self._money(name).first("currency"))

    def days(self) -> int | None:
        text = str(self.first("LookbackPeriodInDays", "lookBackPeriod")).lower()
        found = re.search(r"\d+", text)
        return int(found[0]) if found else _DAYS.get(text.partition("_")[0])
