"""What every provider's module answers. As it stands, it serves a provider that has no module."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.advice.buying.buyers import Buyer
from advisor.market.offers import Holding, Offer
from advisor.plural import counted
from advisor_pricing import HOURS_PER_MONTH

Form = dict[str, str]
#: The terms that providers sell. A price file may have others, for which there is no command.
TERMS = (12, 36)


@dataclass(frozen=True)
class Order:
    holding: Holding
    day: pd.Timestamp
    is_later: bool
    together: Sequence[Holding]  # all that is advised for the same day
    buyer: Buyer = Buyer()  # noqa: RUF009

    @property
    def offer(self) -> Offer:
        return self.holding.offer

    @property
    def quantity(self) -> str:
        return f"{self.holding.quantity:.12g}"

    @property
    def term(self) -> str:
        years, months = divmod(self.offer.plan.term_months, 12)
        return f"{self.offer.plan.term_months} months" if months else counted(years, "year")

    @property
    def token(self) -> str:
        """The same advice always has the same token, so a provider refuses to sell it twice."""
        advice = (self.offer.machine, self.offer.plan.name, self.holding.quantity, f"{self.day:%Y-%m-%d}")
        text = repr(advice) + "".join(self.offer.group)
        return f"advisor-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def payment_option(offer: Offer) -> str:
    """Such as "No Upfront"."""
    return offer.plan.payment.replace("-", " ").title()


def monthly_charge(hourly: float) -> Form:
    return {"Monthly charge": f"{hourly * HOURS_PER_MONTH:.2f}" if hourly else ""}


class Seller:
    account_is_called = "Account"

    def product(self, offer: Offer) -> str:
        return "reservation" if offer.is_reservation else "savings plan"

    def payment(self, offer: Offer) -> str:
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
        return False

    def lines(self, order: Order) -> list[str]:
        return []

    def undo(self, order: Order) -> str:
        return "Ask the provider whether it can be undone."
