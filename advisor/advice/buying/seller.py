"""What every provider's module answers. As it stands, it serves a provider that has no module."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.market.buyers import Buyer
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.plural import counted
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.products import MONTHS_A_YEAR
from advisor_pricing.stored import stored_name

Form = dict[str, str]
#: The terms that providers sell. A price file may have others, for which there is no command.
TERMS = (12, 36)
#: Enough that no two purchases share a token, and short enough for every provider's names.
TOKEN_DIGITS = 16


@dataclass(frozen=True)
class Order:
    """One purchase, as a provider's form and commands need it."""

    holding: Holding
    day: pd.Timestamp
    is_later: bool
    together: Sequence[Holding]  # all that is advised for the same day
    advised_for: pd.Timestamp  # the log's end for a purchase of today, so that a run tomorrow has its token
    buyer: Buyer = Buyer()  # noqa: RUF009

    @property
    def offer(self) -> Offer:
        return self.holding.offer

    @property
    def quantity(self) -> str:
        return f"{self.holding.quantity:.12g}"

    @property
    def term(self) -> str:
        years, months = divmod(self.offer.plan.term_months, MONTHS_A_YEAR)
        return f"{self.offer.plan.term_months} months" if months else counted(years, "year")

    @property
    def token(self) -> str:
        """The same advice always has the same token, so a provider refuses to sell it twice."""
        offer = self.offer
        advice = (offer.plan.name, self.holding.quantity, f"{self.advised_for:%Y-%m-%d}")
        text = f"({stored_name(offer.machine)}, {repr(advice)[1:]}{offer.group.payer}{offer.group.title}"
        return f"advisor-{hashlib.sha256(text.encode()).hexdigest()[:TOKEN_DIGITS]}"


def payment_option(offer: Offer) -> str:
    """Such as "No Upfront"."""
    return offer.plan.payment.replace("-", " ").title()


def monthly_charge(hourly: float) -> Form:
    """The form's line for what is paid each month, which is empty if nothing is."""
    return {"Monthly charge": f"{hourly * HOURS_PER_MONTH:.2f}" if hourly else ""}


class Seller:
    """A provider's words for a purchase. Each provider's module overrides what differs from these."""

    account_is_called = "Account"

    def product(self, offer: Offer) -> str:
        """What the provider calls it."""
        return "reservation" if offer.is_reservation else "savings plan"

    def payment(self, offer: Offer) -> str:
        """How it is paid, as the end of a sentence."""
        return payment_option(offer).lower() if offer.plan.upfront else "paid monthly"

    def form(self, order: Order) -> Form:
        """What the purchase form asks for, and the monthly charge that it should then show."""
        fields = {self.account_is_called: order.buyer.account or ""} | self.fields(order)
        for name, value in monthly_charge(order.holding.hourly).items():
            fields.setdefault(name, value)
        return {name: value for name, value in fields.items() if value}

    def fields(self, order: Order) -> Form:
        """An empty one is left out."""
        machine = order.offer.machine
        if order.offer.is_reservation:
            return {
                "Region": machine.region,
                "Size": machine.sku,
                "Term": order.term,
                **self.payment_fields(order.offer),
                "Quantity": order.quantity,
            }
        return {
            "Type": self.product(order.offer),
            "Region": machine.region,
            "Instance family": machine.sku,
            "Term": order.term,
            "Hourly commitment": order.quantity,
            **self.payment_fields(order.offer),
        }

    def payment_fields(self, offer: Offer) -> Form:
        """The part of the form that says how it is paid."""
        return {"Payment option": payment_option(offer)}

    def commands(self, order: Order) -> tuple[str, ...]:
        """Shell lines that look up the offering and buy it. A later order has them if it can be queued."""
        offer = order.offer
        if offer.plan.term_months not in TERMS or (offer.is_reservation and not offer.machine.region):
            return ()
        if order.is_later and not self.can_queue(offer):
            return ()
        return tuple(self.lines(order))

    def can_queue(self, offer: Offer) -> bool:
        """Whether the provider takes an order today for a later day."""
        return False

    def lines(self, order: Order) -> list[str]:
        """The commands, for an order that is known to have some."""
        return []

    def undo(self, order: Order) -> str:
        """The way out of the purchase, in a sentence or two."""
        return "Ask the provider whether it can be undone."
