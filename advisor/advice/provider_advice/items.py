"""What the readers share: an entry of a provider's advice, and what it suggests."""

import json
import re
from dataclasses import dataclass
from typing import Any

from advisor.tables import key_of
from advisor.tables.limits import MAX_NUMBER
from advisor_pricing import Machine
from advisor_pricing.fields import FieldError, Fields, number_in
from advisor_pricing.products import Product

_DAYS = {"seven": 7, "thirty": 30, "sixty": 60}


@dataclass(frozen=True)
class Suggestion:
    """One purchase that a provider advises, and what it claims for it."""

    product: Product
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
    """The objects of an entry as one, with its keys in any case and without nulls. Later layers win."""

    def __init__(self, *layers: Any) -> None:
        pairs = (pair for layer in layers for pair in Fields(layer or {}, "a part of it").items())
        super().__init__({key_of(key): value for key, value in pairs if value not in (None, "")})

    def first(self, *names: str) -> Any:
        """The value of the first of these that it has, or empty text."""
        return next((self[key_of(name)] for name in names if key_of(name) in self), "")

    def text(self, *names: str, default: str | None = None) -> str:
        """With no default, it must have one of them."""
        return Fields({names[0]: self.first(*names)}).text(names[0], default=default)

    def _money(self, *names: str) -> "Item":
        """Under Azure's MCA it has a currency and a value, which an export writes as JSON in one cell."""
        value = self.first(*names)
        if isinstance(value, str) and value.lstrip().startswith("{"):
            value = json.loads(value)
        return Item(value if isinstance(value, dict) else {"value": value})

    def number(self, *names: str) -> float | None:
        """None if it has none of them."""
        value = self._money(*names).first("value")
        if value == "":
            return None
        number = number_in(value, names[0])
        if abs(number) >= MAX_NUMBER:
            raise FieldError(f"{names[0]} is {number:g}, which is too large")
        return number

    def currency_of(self, name: str) -> str:
        """That which the amount itself names, if any."""
        return self._money(name).text("currency", default="")

    def days(self) -> int | None:
        """Of the look-back, whether in digits or in words."""
        text = self.text("LookbackPeriodInDays", "lookBackPeriod", default="").lower()
        found = re.search(r"\d+", text)
        return int(found[0]) if found else _DAYS.get(text.partition("_")[0])
