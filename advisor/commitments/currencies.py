"""Commitments in another currency than the prices. Currencies are never converted."""

from collections.abc import Sequence

from advisor.commitments.entries import Entry
from advisor.errors import AdvisorError
from advisor.notices import Notice


def in_currency(entries: Sequence[Entry], currency: str, is_chosen: bool) -> tuple[list[Entry], list[Notice]]:
    """A reservation still covers its machines, and so does a savings plan whose rates the bill gives. Of
    any other savings plan, not even the size is known. `is_chosen` says that the user named the currency."""
    found = []
    notices = []
    for entry in entries:
        if entry.price.currency in ("", currency):
            found.append(entry)
            continue
        differs = f"{entry.label()} is in {entry.price.currency}, and the prices are in {currency}"
        if not entry.is_plan or entry.origin.billed_as:
            found.append(entry.unpriced())
            effect = "Its price today stands in for the advice."
        elif is_chosen:
            effect = "It is left out."
        else:
            raise AdvisorError(
                differs,
                f"Give prices in {entry.price.currency}, or list the plan in a table with its quantity in "
                f"{currency}. --currency {currency} leaves it out.",
                entry.origin.where,
            )
        notices.append(Notice("other-currency", f"{entry.origin.where}: {differs}. {effect}"))
    return found, notices
