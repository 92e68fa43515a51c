"""Fill gaps in quoted prices. Everything made here is marked as an estimate, with the margin it
must win by."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from advisor_pricing.book import PriceBook, catalogue
from advisor_pricing.discounts import WAYS, anchor_for, kin
from advisor_pricing.gcp_shapes import resource_skus, shape_of
from advisor_pricing.on_sale import RULES_DATE
from advisor_pricing.plans import TIE_MARGIN, USUAL_MARGIN, Machine, Plan, from_rate
from advisor_pricing.products import product_named
from advisor_pricing.services import service_of
from advisor_pricing.skus import DEFAULT_REGIONS

#: On-demand prices within this share of each other are the same.
SAME_PRICE = 0.005
#: No estimate is trusted more closely than this share of the on-demand price.
LEAST_MARGIN = 0.005
#: The margin where no quote exists to measure an estimate against.
UNMEASURED_MARGIN = 0.05
#: No Database Savings Plan takes off more than 35%, so a rate below this share is for some other unit.
LEAST_METERED_SHARE = 0.5
#: Plans that are taken to cost the same as another: name prefix -> (its twin's prefix, scope, what that is).
_AWS_TWINS = {
    "ri-convertible": ("compute-sp", "fleet", "priced like the convertible reservation"),
    "ri-standard": ("ec2-sp", "family", "priced like the standard reservation"),
}
REBASED = "its catalogue discount, applied to your list price"
_WHOSE = {"sku": "its", "family": "its family's", "generation": "its generation's", "all": "the usual"}


def list_price(plans: Sequence[Plan]) -> Plan | None:
    """The dearest on-demand plan: on GCP, the price before the sustained-use discount."""
    return max((p for p in plans if p.kind == "on_demand"), key=lambda p: p.hourly, default=None)


def estimated(plan: Plan, reason: str, margin: float) -> Plan:
    """The plan, marked as an estimate for this reason, with `margin` added to any that it had."""
    why = "; ".join(filter(None, (reason, plan.estimate)))
    return replace(plan, estimate=why, margin=plan.must_win_by + max(margin, LEAST_MARGIN))


def rebase(plans: Sequence[Plan], base: Plan, reason: str) -> list[Plan]:
    """The plans other than the list price, at the same discounts from `base`."""
    old = list_price(plans)
    others = [plan for plan in plans if plan is not old]
    if old is None:
        return [plan for plan in others if plan.currency == base.currency]
    if old.currency == base.currency and abs(base.hourly / old.hourly - 1) <= SAME_PRICE:
        return others
    scaled = (replace(plan.scaled(base.hourly / old.hourly), currency=base.currency) for plan in others)
    return [estimated(plan, reason, USUAL_MARGIN) for plan in scaled]


def discounted(machine: Machine, name: str, share: float, base: Plan) -> Plan:
    """Google's discounts are the price itself. AWS's are typical of its rates."""
    plan = from_rate(name, base.hourly * (1 - share))
    plan = replace(plan, currency=base.currency)
    if machine.provider == "gcp":
        as_of = RULES_DATE.isoformat()
        source = "Google's published discount"
        return replace(plan, source=source, as_of=as_of, estimate=base.estimate, margin=base.margin)
    estimate = f"{share:.0%} off on demand, as AWS publishes it"
    return replace(plan, source="AWS's published discount", estimate=estimate)


def twins(machine: Machine, plans: Sequence[Plan]) -> Iterator[Plan]:
    """Plans whose price follows from another plan's."""
    for plan in plans:
        if machine.provider == "azure" and plan.kind == "reserved" and plan.payment == "all-upfront":
            monthly = replace(plan, name=f"{plan.name}-monthly", upfront=0.0, hourly=plan.rate)
            if not plan.estimate:
                reason = "monthly payments taken to total the upfront price"
                monthly = replace(monthly, estimate=reason, margin=TIE_MARGIN)
            yield monthly
        for prefix, (twin, scope, reason) in _AWS_TWINS.items():
            if machine.provider == "aws" and plan.name.startswith(prefix):
                yield estimated(
                    replace(plan, name=plan.name.replace(prefix, twin), kind="savings_plan", breadth=scope),
                    reason,
                    0,
                )


class _Peers:
    """The typical ratios between plans among a machine type's kin, the nearest kin first."""

    def __init__(self, machine: Machine, base: Plan, learnt: Any) -> None:
        self.machine = machine
        self.base = base
        self.errors = learnt["errors"]
        groups = zip(WAYS, kin(machine), strict=True)
        self.ratios = {way: learnt["ratios"].get(f"{way}|{group}", {}) for way, group in groups}

    def plan_names(self) -> set[str]:
        return {pair.partition("/")[0] for ratios in self.ratios.values() for pair in ratios}

    def _nearest(self, pair: str) -> str | None:
        return next((way for way, ratios in self.ratios.items() if pair in ratios), None)

    def _margin(self, key: str) -> float:
        return float(self.errors[key][0]) if key in self.errors else USUAL_MARGIN

    def _plan(self, name: str, reference: Plan, ratio: float) -> Plan:
        plan = from_rate(name, reference.rate * ratio)
        return replace(plan, currency=self.base.currency, source=reference.source, as_of=reference.as_of)

    def from_reservation(self, name: str, anchor: Plan) -> Plan | None:
        pair = f"{name}/{anchor.name}"
        way = self._nearest(pair)
        if way is None:
            return None
        plan = self._plan(name, anchor, self.ratios[way][pair])
        plan = replace(plan, estimate=anchor.estimate, margin=anchor.margin)
        return estimated(plan, f"{_WHOSE[way]} ratio to {anchor.name}", self._margin(f"{way}+reservation"))

    def from_on_demand(self, name: str) -> Plan | None:
        pair = f"{name}/on-demand"
        way = self._nearest(pair)
        if way is None:
            return None
        ratio = self.ratios[way][pair]
        if service_of(self.machine).is_like_its_peers(self.machine):
            reason = f"{_WHOSE[way]} discount elsewhere"
            return estimated(self._plan(name, self.base, ratio), reason, self._margin(way))
        smaller_discount = max(ratio, self.ratios["all"][pair])
        reason = f"no reservation is quoted for {self.machine.engine}, so the discount of other engines"
        return estimated(self._plan(name, self.base, smaller_discount), reason, UNMEASURED_MARGIN)


class Estimator:
    """Quotes from the books, which are in order of preference, and estimates for what they lack."""

    def __init__(self, books: Sequence[PriceBook]) -> None:
        self.books = books

    def quoted(self, machine: Machine) -> list[Plan]:
        """Each plan from the first book that quotes it, measured against that book's own on-demand price."""
        found = [plans for book in self.books if (plans := book.plans(machine))] or [
            self._from_resources(machine)
        ]
        base = next(filter(None, map(list_price, found)), None)
        if base is None:
            return found[0]
        usable = (plans for plans in found if list_price(plans) or plans[0].currency == base.currency)
        others = [
            plan
            for plans in usable
            for plan in rebase(plans, base, "its discount, applied to a newer list price")
        ]
        best_last = sorted(others, key=lambda plan: bool(plan.estimate))[::-1]
        by_name = {plan.name: plan for plan in best_last}
        return [base, *by_name.values()]

    def _from_resources(self, machine: Machine) -> list[Plan]:
        """A Google machine type that is not listed, at the price of its vCPUs and memory."""
        shape = shape_of(machine.sku) if machine.provider == "gcp" else None
        if not shape or not shape.is_plain or machine.sku in resource_skus(shape.series):
            return []
        vcpu, gb = (
            {plan.name: plan for plan in self.quoted(machine._replace(sku=sku))}
            for sku in resource_skus(shape.series)
        )
        reason = "the price of its vCPUs and memory, without the premium that a custom type pays either way"
        return [
            estimated(
                replace(plan, hourly=shape.vcpus * plan.hourly + (shape.memory or 0) * gb[name].hourly),
                reason,
                0,
            )
            for name, plan in vcpu.items()
            if name in gb
        ]

    def licensed(self, machine: Machine) -> Plan | None:
        """The on-demand price of an Azure machine with a licence, which costs the same in every region."""
        usual = machine._replace(region=DEFAULT_REGIONS["azure"])
        here, there, compute = (
            list_price(self.quoted(m))
            for m in (machine._replace(os="linux"), usual, usual._replace(os="linux"))
        )
        if not (here and there and compute) or here.currency != there.currency:
            return None
        plan = replace(here, hourly=here.hourly + there.hourly - compute.hourly)
        return estimated(plan, f"the Linux price, and the licence of {usual.region}", 0)

    def _elsewhere(self, machine: Machine, base: Plan) -> list[Plan]:
        """What the user has fetched for the same SKU in another region is newer than any typical discount."""
        for book in (book for book in self.books if book is not catalogue()):
            for other in sorted(book.machines(machine.provider, machine.sku)):
                if (
                    other._replace(region=machine.region) == machine
                    and len(plans := book.plans(other)) > 1
                    and list_price(plans)
                ):
                    reason = f"its discount in {other.region}, applied to this list price"
                    return [
                        plan if plan.estimate else estimated(plan, reason, USUAL_MARGIN)
                        for plan in rebase(plans, base, reason)
                    ]
        return []

    def _typical(self, machine: Machine, base: Plan, known: dict[str, Plan]) -> None:
        """Add each plan that its peers have: from a reservation of the same term, or else from on demand."""
        learnt = catalogue().learnt(service_of(machine).peers(machine) or "")
        if not learnt:
            return
        peers = _Peers(machine, base, learnt)
        for name in sorted(
            peers.plan_names() - set(known),
            key=lambda name: (product_named(name).variant == "convertible", name),
        ):
            product = product_named(name)
            anchor = anchor_for(product.kind, product.term or 0, known.values())
            plan = (anchor and peers.from_reservation(name, anchor)) or peers.from_on_demand(name)
            if plan and plan.rate < base.hourly:
                known[name] = plan

    def _beside_linux(self, machine: Machine, base: Plan, known: dict[str, Plan]) -> None:
        """A licence is not discounted, so it adds the same to every plan."""
        twin = machine._replace(os="linux")
        quoted = self.quoted(twin)
        linux = list_price(quoted)
        if (
            machine.provider != "aws"
            or not linux
            or linux.currency != base.currency
            or linux.hourly > base.hourly
        ):
            return
        plans = {plan.name: plan for plan in self.completed(twin, linux, quoted[1:])}
        own = list(known.values())
        for name, plan in ((name, plan) for name, plan in plans.items() if name not in known):
            anchor = anchor_for("reserved", plan.term_months, (plan for plan in own if plan.name in plans))
            licence = anchor.rate - plans[anchor.name].rate if anchor else base.hourly - linux.hourly
            known[name] = estimated(
                plan.scaled(1 + licence / plan.rate),
                "the Linux price, with the licence added",
                0 if anchor else USUAL_MARGIN,
            )

    def _derived(self, machine: Machine, base: Plan) -> list[Plan]:
        """The reservations of a type that is, by its service's rule, so many of another."""
        other, count = service_of(machine).priced_as(machine)
        quoted = self.quoted(other) if other != machine else []
        if not (other_base := list_price(quoted)):
            return []
        plans = self.completed(other, other_base, quoted[1:])
        public = list_price(self.quoted(machine)) or other_base.scaled(count)
        reservations = [plan.scaled(count) for plan in plans if plan.kind == "reserved"]
        return rebase([public, *reservations], base, REBASED)

    def completed(self, machine: Machine, base: Plan, quoted: Sequence[Plan]) -> list[Plan]:
        """The quoted plans of a machine type whose list price is `base`, and an estimate of every other.
        Whether those are sold is for `listings.Evidence` to say."""
        service = service_of(machine)
        if service.meter(machine.sku):
            quoted = [plan for plan in quoted if plan.rate > LEAST_METERED_SHARE * base.hourly]
        known = {
            plan.name: plan for plan in (*self._derived(machine, base), *twins(machine, quoted), *quoted)
        }
        if machine.service == "vm" and machine.os != "linux":
            self._beside_linux(machine, base, known)
        else:
            known = {plan.name: plan for plan in self._elsewhere(machine, base)} | known
            self._typical(machine, base, known)
        for name, share in service.published_discounts(machine).items():
            known.setdefault(name, discounted(machine, name, share, base))
        return list(({plan.name: plan for plan in twins(machine, list(known.values()))} | known).values())
