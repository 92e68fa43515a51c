"""Fill gaps in quoted prices from known discounts. Everything made here is marked as an estimate."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from advisor_pricing.book import PriceBook
from advisor_pricing.plans import Machine, Plan
from advisor_pricing.skus import DEFAULT_REGIONS, family_of

#: Plans that are taken to cost the same as another: name prefix -> (its twin's prefix, what that is).
_AWS_TWINS = {
    "ri-convertible": ("compute-sp", "priced like the convertible reservation"),
    "ri-standard": ("ec2-sp", "priced like the standard reservation"),
}


def list_price(plans: Sequence[Plan]) -> Plan | None:
    """The dearest on-demand plan: on GCP, the price before the sustained-use discount."""
    return max((p for p in plans if p.kind == "on_demand"), key=lambda p: p.hourly, default=None)


def rebase(plans: Sequence[Plan], base: Plan, reason: str) -> list[Plan]:
    """The same discounts, applied to another on-demand price."""
    old = list_price(plans)
    if old is None or not old.hourly:
        return []
    return [
        replace(
            plan.scaled(base.hourly / old.hourly), currency=base.currency, estimate=plan.estimate or reason
        )
        for plan in plans
        if plan is not old
    ]


def twins(machine: Machine, plans: Sequence[Plan]) -> Iterator[Plan]:
    """Plans whose price follows from another plan's."""
    for plan in plans:
        if machine.provider == "azure" and plan.kind == "reserved" and plan.payment == "all-upfront":
            reason = plan.estimate or "monthly payments taken to total the upfront price"
            yield replace(plan, name=f"{plan.name}-monthly", upfront=0.0, hourly=plan.rate, estimate=reason)
        for prefix, (twin, reason) in _AWS_TWINS.items():
            if machine.provider == "aws" and plan.name.startswith(prefix):
                why = "; ".join(filter(None, (reason, plan.estimate)))
                yield replace(plan, name=plan.name.replace(prefix, twin), kind="savings_plan", estimate=why)


class Estimator:
    """Borrows the discounts of the same SKU in another region or, failing that, of its family."""

    def __init__(self, books: Sequence[PriceBook]) -> None:
        self.books = books
        self._families: dict[str, dict[str, list[str]]] = {}
        self._donors: dict[tuple[str, str], list[tuple[Machine, list[Plan]]]] = {}

    def _family(self, provider: str, sku: str) -> list[str]:
        if provider not in self._families:
            self._families[provider] = defaultdict(list)
            for other in sorted({name for book in self.books for name in book.skus(provider)}):
                self._families[provider][family_of(provider, other)].append(other)
        return self._families[provider].get(family_of(provider, sku), [])

    def quoted(self, machine: Machine) -> list[Plan]:
        """Each plan from the first book that has it, in the currency of the first."""
        plans = [plan for book in self.books for plan in book.plans(machine)]
        return list({p.name: p for p in reversed(plans) if p.currency == plans[0].currency}.values())[::-1]

    def _regions_with_commitments(self, provider: str, sku: str) -> list[tuple[Machine, list[Plan]]]:
        if (provider, sku) not in self._donors:
            machines = {m for book in self.books for m in book.machines(provider, sku) if m.os == "linux"}
            priced = [(m, self.quoted(m)) for m in sorted(machines)]
            usable = [(m, plans) for m, plans in priced if list_price(plans) and len(plans) > 1]
            usable.sort(key=lambda pair: (-len(pair[1]), pair[0].region != DEFAULT_REGIONS.get(provider)))
            self._donors[provider, sku] = usable
        return self._donors[provider, sku]

    def _donor(self, machine: Machine) -> tuple[Machine, list[Plan]] | None:
        for sku in (machine.sku.lower(), *self._family(machine.provider, machine.sku)):
            if found := self._regions_with_commitments(machine.provider, sku):
                fullest = [pair for pair in found if len(pair[1]) == len(found[0][1])]
                return next((pair for pair in fullest if pair[0].region == machine.region), found[0])
        return None

    def plans(self, machine: Machine, base: Plan) -> list[Plan]:
        """Commitment prices for a machine whose on-demand price is `base`."""
        if (found := self._donor(machine)) is None:
            return []
        donor, plans = found
        same_sku = donor.sku == machine.sku.lower()
        whose = "its" if same_sku else f"the {family_of(machine.provider, machine.sku)} family's"
        if machine.os == "linux":
            return rebase(plans, base, f"{whose} discount in {donor.region}, applied to this list price")
        # A licence is not discounted, so the saving is the same amount of money as on Linux.
        linux = list_price(self.quoted(machine._replace(os="linux"))) or (
            list_price(plans) if same_sku else None
        )
        if (
            machine.provider != "aws"
            or not linux
            or linux.currency != base.currency
            or linux.hourly > base.hourly
        ):
            return []
        reason = f"{whose} Linux saving in {donor.region}, with the licence undiscounted"
        return [p.scaled(1 + (base.hourly - linux.hourly) / p.rate) for p in rebase(plans, linux, reason)]
