"""Commitments in another currency than the prices. Only the user's own exchange rates convert one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from advisor.commitments.entries import Entry
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Denomination
from advisor_pricing import Plan


def _exchanged(entry: Entry, currency: str, *, is_plan: bool, rate: float, of_prices: float) -> Entry:
    """With its price in `currency`. A savings plan's quantity is in that of the rates that it draws at: its
    own in the bill, or else the prices', of which a unit is worth `of_prices`. A purchase list has its
    quantity so already, beside a total in `currency`."""
    price = entry.price
    is_purchase_list = price.total and price.currency == currency
    has_rates_unit = not is_plan or price.plan_rates or is_purchase_list
    units = 1.0 if has_rates_unit else rate / of_prices
    converted = replace(
        price,
        rate=price.rate and price.rate * rate / units,
        total=price.total and price.total * rate / units,
        currency=currency,
    )
    return replace(entry, quantity=entry.quantity * units, price=converted)


def in_currency(
    entries: Sequence[Entry],
    currency: str,
    options: Denomination,
    priced: Mapping[str, Plan],
    priced_in: Mapping[str, set[float]],
) -> tuple[list[Entry], list[Notice]]:
    """`priced` has the plans on sale by name. `priced_in` has, for each provider, the exchange rates of its
    prices' currencies. A commitment that names no provider may draw at any of them.

    With no rate, a reservation still covers its machines, and so does a savings plan whose rates the bill
    gives. Of any other savings plan, not even the size is known.
    """
    found = []
    notices = []
    for entry in entries:
        own = entry.price.currency
        is_plan = entry.kind_among(priced) == "savings_plan"
        rate = 1.0 if own == currency else options.rate_of(own)
        if rate:
            of_prices = priced_in.get(entry.machine.provider) or set().union(*priced_in.values())
            drawn_at = rate if rate in of_prices else min(of_prices, default=rate)
            found.append(
                _exchanged(entry, currency, is_plan=is_plan, rate=rate, of_prices=drawn_at) if own else entry
            )
            continue
        differs = f"{entry.label()} is in {own}, and the prices are in {currency}"
        if not is_plan or entry.origin.billed_as:
            found.append(entry.unpriced())
            effect = "Its price today stands in for the advice."
        elif options.currency:
            effect = "It is left out."
        else:
            raise AdvisorError(
                differs,
                f"Give prices in {own}, or its rate with --currency {currency} --exchange-rate {own}=RATE. "
                f"--currency {currency} alone leaves it out.",
                entry.origin.where,
            )
        notices.append(Notice("other-currency", f"{entry.origin.where}: {differs}. {effect}"))
    return found, notices
