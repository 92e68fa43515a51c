"""Buying from Azure. Options are those of the command line's reservation and billing-benefits extensions."""

from datetime import date

from advisor.advice.buying.seller import Form, Order, Seller
from advisor.advice.buying.shell import Options, kept, line, variable
from advisor.market.offers import Offer

#: A reservation that is bought from this day on cannot be exchanged.
EXCHANGES_END = date(2027, 2, 1)
_SUBSCRIPTION = variable("subscription", prefix="/subscriptions/")
_ORDERS = "az reservations reservation-order"


def _looked_up(name: str, command: str, options: Options, query: str) -> str:
    return kept(name, line(command, {**options, "--query": query, "--output": "tsv"}))


def _frequency(offer: Offer) -> str:
    return "Upfront" if offer.plan.upfront else "Monthly"


def _common(order: Order) -> Options:
    return {
        "--display-name": order.token,
        "--term": f"P{order.offer.plan.term_months // 12}Y",
        "--applied-scope-type": "Shared",
    }


def _plan_lines(order: Order) -> list[str]:
    plan = order.offer.plan
    options = {
        "--order-alias-name": order.token,
        **_common(order),
        "--sku": "Compute_Savings_Plan",
        "--billing-plan": None if plan.upfront else "P1M",
        "--billing-scope-id": _SUBSCRIPTION,
        "--commitment": f"{{amount:{order.quantity},currency-code:{plan.currency},grain:Hourly}}",
    }
    return [line("az billing-benefits savings-plan-order-aliases create", options)]


def _reservation_lines(order: Order) -> list[str]:
    options = {
        "--sku": order.offer.machine.sku,
        "--location": order.offer.machine.region,
        "--reserved-resource-type": "VirtualMachines",
        "--quantity": order.quantity,
        **_common(order),
        "--billing-plan": _frequency(order.offer),
        "--billing-scope": _SUBSCRIPTION,
        "--instance-flexibility": "On",
    }
    return [
        line(f"{_ORDERS} calculate", options),
        _looked_up("order", f"{_ORDERS} calculate", options, query="properties.reservationOrderId"),
        line(f"{_ORDERS} purchase", {"--reservation-order-id": variable("order"), **options}),
    ]


class Azure(Seller):
    def product(self, offer: Offer) -> str:
        return "Reserved VM Instance" if offer.is_reservation else "savings plan for compute"

    def fields(self, order: Order) -> Form:
        if order.offer.is_reservation:
            return super().fields(order) | {"Optimize for": "Instance size flexibility"}
        return super().fields(order) | {"Type": "Compute Savings Plan"}

    def payment_fields(self, offer: Offer) -> Form:
        return {"Scope": "Shared", "Billing frequency": _frequency(offer)}

    def lines(self, order: Order) -> list[str]:
        buy = _reservation_lines if order.offer.is_reservation else _plan_lines
        return [_looked_up("subscription", "az account show", {}, query="id"), *buy(order)]

    def undo(self, order: Order) -> str:
        if not order.offer.is_reservation:
            return "It cannot be undone."
        exchange = (
            "It keeps one last exchange" if order.day.date() < EXCHANGES_END else "It cannot be exchanged"
        )
        return f"What is left can be refunded at any time, up to 50,000 USD in any 12 months. {exchange}."
