"""A store of quoted prices: the format of the built-in catalogue and of the user's cache."""

import gzip
import json
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from advisor_pricing.plans import Machine, Plan, PriceError

FORMAT = 1


class PriceBook:
    """Rows are (index into `terms`, upfront, hourly), under "provider|sku" and then "region|os"."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.terms: list[list[Any]] = []
        self.rows: dict[str, dict[str, list[list[Any]]]] = {}
        self.facts: dict[str, dict[str, Any]] = {}

    def add(self, prices: Iterable[tuple[Machine, Plan]]) -> int:
        """Store prices, each replacing the machine's plan of the same name. Returns how many."""
        known = {tuple(term): index for index, term in enumerate(self.terms)}
        count = 0
        for machine, plan in prices:
            term = (
                plan.name,
                plan.kind,
                plan.term_months,
                plan.currency,
                plan.as_of,
                plan.source,
                plan.estimate,
            )
            if term not in known:
                known[term] = len(self.terms)
                self.terms.append(list(term))
            places = self.rows.setdefault(f"{machine.provider}|{machine.sku.lower()}", {})
            place = f"{machine.region}|{machine.os}"
            others = [row for row in places.get(place, []) if self.terms[row[0]][0] != plan.name]
            places[place] = [*others, [known[term], round(plan.upfront, 6), round(plan.hourly, 9)]]
            count += 1
        return count

    def plans(self, machine: Machine) -> list[Plan]:
        places = self.rows.get(f"{machine.provider}|{machine.sku.lower()}", {})
        found = []
        for index, upfront, hourly in places.get(f"{machine.region}|{machine.os}", []):
            name, kind, months, *origin = self.terms[index]
            found.append(Plan(name, kind, months, upfront, hourly, *origin))
        return found

    def skus(self, provider: str) -> list[str]:
        return [key.partition("|")[2] for key in self.rows if key.startswith(f"{provider}|")]

    def machines(self, provider: str, sku: str) -> Iterator[Machine]:
        for place in self.rows.get(f"{provider}|{sku.lower()}", {}):
            region, _, os = place.partition("|")
            yield Machine(provider, region, sku, os)

    def dump(self) -> bytes:
        content = {"format": FORMAT, "terms": self.terms, "rows": self.rows, "facts": self.facts}
        return gzip.compress(json.dumps(content, separators=(",", ":")).encode(), mtime=0)

    @classmethod
    def load(cls, name: str, data: bytes) -> "PriceBook":
        book = cls(name)
        try:
            content = json.loads(gzip.decompress(data))
            version = content["format"]
            if version == FORMAT:
                book.terms, book.rows, book.facts = content["terms"], content["rows"], content["facts"]
        except (OSError, EOFError, zlib.error, ValueError, KeyError, TypeError):
            raise PriceError(f"{name} is damaged. Delete it and run `advisor prices update`.") from None
        if version != FORMAT:
            raise PriceError(
                f"{name} has format {version}, and this release reads {FORMAT}. Upgrade Advisor."
            )
        return book


@cache
def catalogue() -> PriceBook:
    """The prices that ship with the package."""
    return PriceBook.load("catalogue", (files("advisor_pricing") / "data/catalogue.json.gz").read_bytes())
