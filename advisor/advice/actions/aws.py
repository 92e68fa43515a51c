"""AWS's ways out, from the EC2 user guide's pages on exchanging, modifying and selling reservations."""

from collections.abc import Iterator

import pandas as pd

from advisor.advice.actions.wasted import Change, Exchange, WastedCommitment, WaysOut, best_count, whole_count
from advisor.advice.buying.aws import RETURNABLE, last_day_to_return, not_returnable
from advisor.advice.buying.aws_offerings import ec2_look_up, in_account, platform_of
from advisor.advice.buying.shell import kept, line, spliced, the_only, variable
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.regions import is_opt_in

#: The marketplace keeps this share of the upfront price.
SELLING_FEE = 0.12
#: An account can sell for so many USD, and so many reservations, in its life.
SALES_CAP = 50_000
MOST_SOLD = 5000
#: A reservation can be listed once it has been held for this long, however it is paid for.
HELD_BEFORE_SALE = pd.Timedelta(days=30)
_MODIFY = "aws ec2 modify-reserved-instances"


def _is_ec2(wasted: WastedCommitment) -> bool:
    offer = wasted.holding.offer
    return offer.is_reservation and offer.machine.service == "vm" and bool(offer.machine.sku and wasted.count)


def _id(wasted: WastedCommitment) -> str:
    return wasted.holding.origin.identity.rpartition("/")[2]


def _region(wasted: WastedCommitment) -> str:
    offer = wasted.holding.offer
    return offer.machine.region or (offer.pool.key.region if offer.pool else "")


def _commands(wasted: WastedCommitment, *lines: str) -> tuple[str, ...]:
    """There are none for a commitment whose id is not known."""
    return tuple(in_account(wasted.holding.origin.owner, lines)) if _id(wasted) else ()


def _modification(wasted: WastedCommitment, counts: list[int], zone: str = "") -> dict[str, object]:
    where = f"AvailabilityZone={zone}" if zone else "Scope=Region"
    size = wasted.holding.offer.machine.sku
    return {
        "--region": _region(wasted),
        "--reserved-instances-ids": _id(wasted),
        "--target-configurations": [f"{where},InstanceType={size},InstanceCount={count}" for count in counts],
    }


def _split_lines(wasted: WastedCommitment, count: int) -> list[str]:
    """Only a whole reservation can be exchanged, so the part is split off first. That is free."""
    parts = _modification(wasted, [count, wasted.count - count], wasted.holding.commitment.scope.zone)
    split = line(_MODIFY, parts | {"--query": "ReservedInstancesModificationId", "--output": "text"})
    results = "ReservedInstancesModifications[0].ModificationResults"
    finding = {
        "--region": _region(wasted),
        "--reserved-instances-modification-ids": variable("split"),
        "--query": f"{results}[?TargetConfiguration.InstanceCount==`{count}`].ReservedInstancesId | [:1]",
        "--output": "text",
    }
    search = kept("ids", line("aws ec2 describe-reserved-instances-modifications", finding))
    return [kept("split", split), the_only("part", search)]


def _exchange_commands(wasted: WastedCommitment, exchange: Exchange) -> tuple[str, ...]:
    is_part = exchange.count < wasted.count
    quote = {
        "--region": _region(wasted),
        "--reserved-instance-ids": variable("part") if is_part else _id(wasted),
        "--target-configurations": spliced(
            f"OfferingId=<offering>,InstanceCount={exchange.new.quantity:.0f}"
        ),
    }
    return _commands(
        wasted,
        ec2_look_up(exchange.new.offer),
        *(_split_lines(wasted, exchange.count) if is_part else ()),
        line("aws ec2 get-reserved-instances-exchange-quote", quote),
    )


def _exchange_reason(wasted: WastedCommitment, exchange: Exchange) -> str:
    old = wasted.holding.offer.plan
    new = exchange.new
    left = wasted.hours_left
    given_up = exchange.count * old.rate * left
    received = new.amortised * left
    true_up = wasted.true_up(exchange)
    due = f", with {wasted.money(true_up)} due upfront" if true_up > 0 else ""
    return (
        f"That type runs uncovered in the same region. The value may not fall: {wasted.money(given_up)} is "
        f"left of the old, and the new comes to {wasted.money(received)}{due}. There is no fee, and the end "
        f"stays {wasted.end:%Y-%m-%d}."
    )


def _sale_commands(wasted: WastedCommitment) -> tuple[str, ...]:
    """No call quotes a sale. This shows what other sellers ask."""
    machine = wasted.holding.offer.machine
    wanted = {
        "--region": _region(wasted),
        "--instance-type": machine.sku,
        "--product-description": platform_of(machine.os)[0],
        "--include-marketplace": True,
        "--filters": "Name=marketplace,Values=true",
    }
    return (line("aws ec2 describe-reserved-instances-offerings", wanted),) if _region(wasted) else ()


def _can_be_sold(wasted: WastedCommitment) -> bool:
    offer = wasted.holding.offer
    start = wasted.holding.commitment.life.start
    is_new = start is not None and wasted.today < (start + HELD_BEFORE_SALE).date()
    is_discounted = wasted.study.pricer.committed_share(offer.machine) < 1
    is_listable = offer.plan.variant == "standard" and wasted.hours_left >= HOURS_PER_MONTH
    return _is_ec2(wasted) and is_listable and not (is_new or is_discounted or is_opt_in(_region(wasted)))


def _sale(wasted: WastedCommitment) -> Iterator[Change]:
    """The units that earn less than they cost. A buyer takes over their hourly fees, and the upfront price
    must make up for whatever they are worth beyond those."""
    hourly = wasted.holding.offer.plan.hourly

    def least_total(count: int) -> float:
        return max(wasted.loss(count) - count * hourly, 0) * wasted.hours_left / (1 - SELLING_FEE)

    def shortfall(count: int) -> float:
        is_over_cap = wasted.capped + least_total(count) > SALES_CAP
        return 0.0 if is_over_cap else count * wasted.rate - wasted.loss(count)

    count = best_count(min(wasted.count, MOST_SOLD), shortfall)
    if shortfall(count) <= 0:
        return
    least = least_total(count) / count
    price = f"An upfront price above {wasted.money(least)} each" if least else "Any price"
    asked = f"over {wasted.money(least)} each" if least else "any price"
    if_standard = (
        "" if wasted.holding.offer.plan.product.variant == "standard" else "a Standard reservation, "
    )
    action = wasted.action(
        "sell",
        max(count * hourly - wasted.loss(count), 0),
        summary=f"sell {wasted.some(count)}, for {asked}",
        reason=f"They earn less than they cost. {price} beats keeping them, after the {SELLING_FEE:.0%} fee. "
        f"The saving counts no more than that, as a buyer is not certain. It takes {if_standard}a US bank "
        f"account and a month left, and an account can sell for {SALES_CAP:,} USD in all. Customers of "
        "AWS India cannot sell.",
        commands=_sale_commands(wasted),
        quantity=count,
        least_price=least,
        deadline=wasted.end - pd.DateOffset(months=1),
    )
    yield Change(action, (wasted.kept(count),), capped=least * count)


def _return(wasted: WastedCommitment) -> Iterator[Change]:
    start = wasted.holding.commitment.life.start
    if start is None or wasted.holding.quantity > RETURNABLE:
        return
    last = last_day_to_return(start)
    if last.date() < wasted.today:
        return
    asking = {"--savings-plan-ids": _id(wasted), "--query": "savingsPlans[].returnableUntil"}
    action = wasted.action(
        "refund",
        wasted.holding.amortised + wasted.month.gain([wasted.holding], []),
        summary="return it",
        reason=f"It costs more than it covers, and can be returned whole until {last:%Y-%m-%d}. The upfront "
        "payment comes back, and what it covered is billed again. An organisation has 10 returns a year, of "
        f"plans that are active and still under the management account that bought "
        f"them.{not_returnable(wasted.holding.offer)}",
        commands=_commands(
            wasted,
            line("aws savingsplans describe-savings-plans", asking),
            line("aws savingsplans return-savings-plan", {"--savings-plan-id": _id(wasted)}),
        ),
        deadline=last,
    )
    yield Change(action, ())


class AwsWaysOut(WaysOut):
    def sharing(self, wasted: WastedCommitment) -> Iterator[Change]:
        return wasted.shared(
            summary="share it",
            reason=f"It serves only {wasted.holding.scope}, while other accounts pay for what it fits. Turn "
            "on discount sharing for both under Billing preferences, in the management account. That is "
            "free, and counts for the whole month in which it is done.",
        )

    def modifying(self, wasted: WastedCommitment) -> Iterator[Change]:
        if _is_ec2(wasted):
            yield from wasted.untied(
                summary="make it regional",
                reason="It is tied to one zone and size, and what it would fit runs elsewhere in the region. "
                "The change is free and the end stays, but it no longer reserves capacity.",
                commands=_commands(wasted, line(_MODIFY, _modification(wasted, [wasted.count]))),
            )

    def exchanging(self, wasted: WastedCommitment) -> Iterator[Change]:
        old = wasted.holding.offer.plan
        # Where it serves only some accounts, the usage that runs uncovered may be others'.
        if (
            not _is_ec2(wasted)
            or old.variant != "convertible"
            or wasted.holding.commitment.scope.is_part_of_group
        ):
            return

        def is_allowed(offer: Offer) -> bool:
            new = offer.plan
            is_alike = new.term_months == old.term_months and new.payment == old.payment
            return new.variant == "convertible" and is_alike and offer.machine.region == _region(wasted)

        def given(count: int, offer: Offer) -> Holding:
            """Neither the value that is left may fall, nor the part of it that is paid upfront."""
            by_upfront = old.upfront / offer.plan.upfront if old.upfront else 0.0
            quantity = whole_count(count * max(old.rate / offer.plan.rate, by_upfront))
            return Holding(
                offer=offer, quantity=quantity, start=wasted.study.market.demand.hours, end=wasted.holding.end
            )

        for exchange in wasted.exchanges(is_allowed, given):
            yield wasted.exchanged(
                exchange,
                reason=_exchange_reason(wasted, exchange),
                commands=_exchange_commands(wasted, exchange),
            )

    def giving_up(self, wasted: WastedCommitment) -> Iterator[Change]:
        if not wasted.holding.offer.is_reservation:
            yield from _return(wasted)
        elif _can_be_sold(wasted):
            yield from _sale(wasted)
