"""Commitments in another currency than the prices. Currencies are never converted."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.commitments.entries import Commitment, kind_in
from advisor.errors import AdvisorError
from advisor.notices import Notice


def in_currency(
    commitments: Sequence[Commitment], currency: str, is_chosen: bool
) -> tuple[list[Commitment], list[Notice]]:
    """A reservation still covers its machines, and so does a savings plan whose rates the bill gives. Of
    any other savings plan, not even the size is known. `is_chosen` says that the user named the currency."""
    found = []
    notices = []
    for commitment in commitments:
        if commitment.currency in ("", currency):
            found.append(commitment)
            continue
        differs = f"{commitment.label()} is in {commitment.currency}, and the prices are in {currency}"
        if (commitment.kind or kind_in(commitment.plan)) != "savings_plan" or commitment.billed_as:
            found.append(replace(commitment, rate=None, total=None))
            effect = "Its price today stands in for the advice."
        elif is_chosen:
            effect = "It is left out."
        else:
            raise AdvisorError(
                differs,
                f"Give prices in {commitment.currency}, or list the plan in a table with its quantity in "
                f"{currency}. --currency {currency} leaves it out.",
                commitment.origin,
            )
        notices.append(Notice("other-currency", f"{commitment.origin}: {differs}. {effect}"))
    return found, notices
