"""A spend contract as the user writes it: PROVIDER:AMOUNT:START:END[:SPENT]."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from advisor.errors import AdvisorError, quoted

PROVIDERS = ("aws", "azure", "gcp")
#: Contracts mostly run for one to five years, so a longer one than this has a slip in a date.
LONGEST_YEARS = 10
#: No cloud was sold before these, and nobody signs for after them.
YEARS = range(2000, 2100)
_FIX = "Write it like aws:3000000:2026-07-01:2029-06-30, and add :SPENT if it began before the bill."


def _in_digits(money: float) -> str:
    return f"{money + 0:.2f}".removesuffix(".00")  # adding 0 turns -0 into 0


@dataclass(frozen=True)
class Contract:
    """A promise to spend an amount with a provider. Both of its days count."""

    provider: str
    amount: float
    start: date
    end: date
    spent_before: float | None = None  # before the bill begins

    def __str__(self) -> str:
        text = f"{self.provider}:{_in_digits(self.amount)}:{self.start}:{self.end}"
        return text if self.spent_before is None else f"{text}:{_in_digits(self.spent_before)}"

    def refusal(self, cause: str, fix: str) -> AdvisorError:
        """The error that names this contract."""
        return AdvisorError(cause, fix, f"the contract {self}")


def _amount(text: str, where: str) -> float:
    """Money in digits, with commas only between thousands. 1.500 is refused, as it may be either amount."""
    if not re.fullmatch(r"([0-9]{1,15}|[0-9]{1,3}([,_][0-9]{3}){1,4})(\.[0-9]{1,2})?", text):
        raise AdvisorError(f"{quoted(text)} is no amount", "Write it in digits, such as 3000000.", where)
    return float(re.sub("[,_]", "", text))


def _day(text: str, where: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise AdvisorError(f"{quoted(text)} is no date", "Write it as 2029-06-30.", where) from None


def parse_contract(text: str) -> Contract:
    """From the text of --contract."""
    where = f"the contract {quoted(text)}"
    parts = [part.strip() for part in text.split(":")]
    if len(parts) not in (4, 5):
        raise AdvisorError("it is not PROVIDER:AMOUNT:START:END[:SPENT]", _FIX, where)
    provider, amount, start, end, *spent = parts
    if provider.lower() not in PROVIDERS:
        raise AdvisorError(f"{quoted(provider)} is no provider", f"Use {', '.join(PROVIDERS)}.", where)
    contract = Contract(
        provider=provider.lower(),
        amount=_amount(amount, where),
        start=_day(start, where),
        end=_day(end, where),
        spent_before=_amount(spent[0], where) if spent else None,
    )
    if not contract.amount:
        raise AdvisorError("it promises nothing", "Give an amount over 0.", where)
    if contract.end < contract.start:
        raise AdvisorError("it ends before it starts", "Put the earlier date first.", where)
    if contract.start.year not in YEARS or contract.end.year not in YEARS:
        raise AdvisorError(f"it is not within the years {YEARS[0]} to {YEARS[-1]}", "Check its dates.", where)
    if contract.end.year - contract.start.year > LONGEST_YEARS:
        raise AdvisorError(f"it lasts over {LONGEST_YEARS} years", "Check its dates.", where)
    return contract


def checked_contract(text: str) -> str:
    """The same contract, in its usual spelling."""
    return str(parse_contract(text))


def check_apart(contracts: Sequence[Contract]) -> None:
    """Refuse two with one provider that share a day, as its spend would count twice."""
    for first, second in pairwise(sorted(contracts, key=lambda each: (each.provider, each.start))):
        if first.provider == second.provider and second.start <= first.end:
            fix = "Give each its own days. END is the last day that counts."
            raise second.refusal(f"it starts before {first} is over", fix)
