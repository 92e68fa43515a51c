"""A reader can be wrong, so what it read is checked against the bill's own costs."""

from advisor.market.quotes import Pricer
from advisor.options import Options
from advisor.usage import Usage
from advisor_pricing import Machine
from advisor_pricing.estimates import list_price
from advisor_pricing.gcp_shapes import resource_skus, shape_of

TOLERANCE = 0.03


def _expected(machine: Machine, currency: str, pricer: Pricer, options: Options) -> float | None:
    """For one hour on demand. Google's rows of hours bill the vCPUs alone, before any credit."""
    shape, count = shape_of(machine.sku) if machine.provider == "gcp" else None, 1.0
    if shape:
        machine, count = machine._replace(sku=resource_skus(shape.series)[0]), shape.vcpus
    quote = pricer.quote(machine)
    price, stated = (
        list_price(quote.plans),
        (1 - options.discount / 100) * (1 - options.on_demand_discount / 100),
    )
    if price is None or currency not in ("", price.currency) or (shape and price.estimate):
        return None
    return count * price.hourly * (quote.negotiated if stated == 1 else stated)


def against_bill(usage: Usage, pricer: Pricer, options: Options) -> list[str]:
    """A warning if the on-demand hours, at the prices used, do not cost what their rows were billed."""
    noted, pairs = list(pricer.warnings), {}
    for machine, (hours, billed, currency) in usage.billed.items():
        if "custom" not in machine.sku and (price := _expected(machine, currency, pricer, options)):
            pairs[machine] = (hours * price, billed)
    pricer.warnings[:] = noted
    ours, billed = (sum(pair[side] for pair in pairs.values()) for side in (0, 1))
    if sum(abs(one - other) for one, other in pairs.values()) <= TOLERANCE * max(ours, billed):
        return []
    worst = max(pairs, key=lambda machine: abs(pairs[machine][0] - pairs[machine][1]))
    share = pairs[worst][1] / pairs[worst][0]
    if (
        not (options.discount or options.on_demand_discount)
        and share < 1
        and abs(billed / ours - share) < TOLERANCE
    ):
        cause = (
            "That looks like a private discount, and would overstate the saving. Give --discount "
            f"{100 * (1 - billed / ours):.0f} "
            "if it also applies to commitments, or --on-demand-discount if not."
        )
    else:
        cause = (
            f"{worst.label()} differs most, billed at {share:.0%} of our figure: a private discount, "
            "another price or unit, or a misread row. Check it before you buy."
        )
    return [
        f"The on-demand hours that were read cost {ours:,.2f} at the prices used here, but the bill "
        f"charges {billed:,.2f} for them. {cause}"
    ]
