"""Match the commitments that the user holds to the pools that they serve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import Floats
from advisor.errors import AdvisorError
from advisor.market.covers import STAGES, Cover
from advisor.market.inferred import billed_first, unexplained
from advisor.market.market import Market
from advisor.market.offers import Holding, Offer, plan_cover
from advisor.market.pools import Pool, family_key, sized
from advisor.periods import FOUR_WEEKS, YEAR
from advisor.usage import Commitment
from advisor.usage.commitments import kind_in, months_in
from advisor_pricing import HOURS_PER_MONTH, Machine, Plan
from advisor_pricing.gcp_shapes import is_resource, resource_skus, shape_of
from advisor_pricing.plans import at_rate
from advisor_pricing.skus import provider_of


@dataclass(frozen=True)
class Held:
    holding: Holding
    origin: str
    assumed_end: bool = False
    cost_is_known: bool = True


def _fits(wanted: Machine, machine: Machine) -> bool:
    pairs = zip(wanted.parts().values(), machine.parts().values(), strict=True)
    return all(not a or not b or a.lower() == b.lower() or a == "any" for a, b in pairs)


def _is_same(one: Commitment, other: Commitment) -> bool:
    """Whether a commitment in the user's file is one that the bill shows too."""
    if one.identity and other.identity:
        return one.identity in other.identity
    return (
        (one.kind or kind_in(one.plan)) in ("", other.kind)
        and _fits(one.machine, other.machine)
        and (not (one.start and other.start) or abs((one.start - other.start).days) <= 2)
    )


class _Matcher:
    def __init__(self, market: Market, plan_rates: Mapping[Machine, float]) -> None:
        self.market, self.warnings = market, list[str]()
        self.billed = {row: plan_rates[m] for row, m in enumerate(market.demand.machines) if m in plan_rates}
        self.by_name: dict[str, list[Offer]] = {}
        for offer in market.every_offer():
            self.by_name.setdefault(offer.plan.name, []).append(offer)
        where = "among your commitments" if market.options.commitments else "in --commitments"
        self.how_to_correct = f"List it with its dates {where} to correct that."

    def held(self, commitment: Commitment) -> Held:
        named = self.by_name.get(commitment.plan, [])
        kind = commitment.kind or (named[0].plan.kind if named else kind_in(commitment.plan))
        months = named[0].plan.term_months if named else months_in(commitment.plan)
        if not kind or not (months or commitment.end or commitment.identity):
            known = ", ".join(sorted(self.by_name)[:8]) or "none"
            raise AdvisorError(
                f"the plan {commitment.plan!r} is not in the prices",
                f"Use a priced plan ({known}), or add kind and end columns.",
                commitment.origin,
            )
        demand = self.market.demand
        start = demand.hour(commitment.start) if commitment.start else 0
        end = demand.hour(commitment.end) if commitment.end else start + months * HOURS_PER_MONTH
        assumed = not commitment.end and not (commitment.start and months)
        plan = Plan(
            commitment.plan,
            kind,
            months or max(round((end - start) / HOURS_PER_MONTH), 1),
        )
        plan = at_rate(plan, commitment.rate or 0)
        offer = (self._reservation if kind == "reserved" else self._savings_plan)(commitment, plan, named)
        if assumed:
            end = demand.hours + YEAR
            self.warnings.append(
                f"The bill gives no end date for {commitment.plan}, so it is assumed to last "
                f"another year. {self.how_to_correct}"
            )
        if (
            not len(offer.cover.rows)
            and commitment.origin != "the bill"
            and end > demand.hours
            and not commitment.machine.sku.endswith("-gb-hour")
        ):
            self.warnings.append(
                f"{commitment.origin}: {commitment.plan} {commitment.machine.label()} matches no "
                "usage. Check its SKU, region and OS."
            )
        return Held(
            Holding(offer, commitment.quantity, start, end), commitment.origin, assumed, bool(offer.cost)
        )

    def _one_of(self, pools: Sequence[Pool], commitment: Commitment, part: str) -> Pool | None:
        if len(pools) > 1:
            choices = "; ".join(pool.label() for pool in pools[:4])
            raise AdvisorError(
                f"{commitment.plan} could apply to any of: {choices}",
                f"Say which by giving its {part}.",
                commitment.origin,
            )
        return pools[0] if pools else None

    def _reservation(self, commitment: Commitment, plan: Plan, named: Sequence[Offer]) -> Offer:
        market, machine = self.market, commitment.machine
        if is_resource(machine.sku) and not any(m.sku == machine.sku for m in market.machines):
            return self._by_vcpus(commitment, plan)
        if not machine.sku and len(market.machines) > 1:
            raise AdvisorError("the reservation names no SKU", "Fill in its sku.", commitment.origin)
        provider = machine.provider or provider_of(machine.sku)
        wanted = machine._replace(os="") if provider == "azure" else machine
        rows = [r for r, m in enumerate(market.demand.machines) if _fits(wanted, m)]
        pools = list(dict.fromkeys(market.pool_of[row] for row in rows if row in market.pool_of))
        key, size = sized(wanted._replace(provider=provider, os=wanted.os or "linux"), market.groups)
        if not rows and not commitment.zonal:  # a size that never ran can still serve its group
            pools = [pool for pool in market.pools if pool.scope == "machine" and _fits(key, pool.key)]
        pool = self._one_of(pools, commitment, "region and OS (--region for AWS's JSON)")
        quoted = next(
            (o for o in named if o.pool is pool and _fits(wanted._replace(region=""), o.machine)),
            None,
        )
        if quoted and not commitment.zonal:
            paid = replace(quoted.plan.scaled(plan.rate / quoted.plan.rate), estimate="")
            return replace(quoted, plan=paid, cost=plan.rate) if plan.rate else quoted
        cost = plan.rate or (quoted.plan.rate if quoted else 0)
        if pool is None or commitment.zonal:
            cover = Cover((STAGES["tied"], 0, ""), np.array(rows, np.int64), np.ones(len(rows)))
            return Offer(pool, at_rate(plan, cost), machine, cover, 1.0, cost)
        plan = plan if plan.rate else at_rate(plan, self._listed_rate(commitment))
        cost = plan.rate
        capacity = float(pool.sizes[np.isin(pool.rows, rows)][0]) if rows else size / pool.unit
        return Offer(pool, plan, machine, pool.cover, capacity, cost)

    def _listed_rate(self, commitment: Commitment) -> float:
        """For a size that is not in the log: that of its pool's other sizes, by its units."""
        key, size = sized(
            commitment.machine._replace(os=commitment.machine.os or "linux"), self.market.groups
        )
        alike = (o for o in self.by_name.get(commitment.plan, []) if o.pool and _fits(key, o.pool.key))
        return next((o.plan.rate / o.capacity * size / o.pool.unit for o in alike if o.pool), 0.0)

    def _by_vcpus(self, commitment: Commitment, plan: Plan) -> Offer:
        """A resource commitment for machine types that are not priced by resource covers them by
        vCPUs alone."""
        wanted, sizes = commitment.machine, {}
        for row, machine in enumerate(self.market.demand.machines):
            shape = shape_of(machine.sku) if _fits(wanted._replace(sku=""), machine) else None
            if shape and resource_skus(shape.series)[0] == wanted.sku:
                sizes[row] = shape.vcpus
        cover = Cover(
            (STAGES["tied"], 0, ""), np.array(list(sizes), np.int64), np.array(list(sizes.values()), float)
        )
        return Offer(self.market.pool_of.get(next(iter(sizes), -1)), plan, wanted, cover, 1.0, plan.rate)

    def _savings_plan(self, commitment: Commitment, plan: Plan, named: Sequence[Offer]) -> Offer:
        market, machine = self.market, commitment.machine
        scope = "family" if commitment.family or plan.scope == "family" else "fleet"
        wanted = Machine(machine.provider, "", "", "")
        fleet = commitment.fleet or next(
            (offer.machine.os for offer in named if offer.plan.scope == "fleet"), ""
        )
        if scope == "family":
            wanted = machine._replace(sku=commitment.family or family_key(machine).sku, os="")
        pools = [
            pool
            for pool in market.pools
            if pool.scope == scope and _fits(wanted, pool.key) and pool.fleet.key.os == fleet
        ]
        offered = [pool for pool in pools if any(offer.pool is pool for offer in named)]
        pool = self._one_of(
            offered or pools, commitment, "provider" if scope == "fleet" else "region and family"
        )
        cost = 1 - market.options.discount / 100
        plan = at_rate(plan, cost)
        if pool is None:
            return Offer(
                None,
                plan,
                wanted,
                Cover((STAGES[scope], 0, ""), np.zeros(0, np.int64), np.zeros(0)),
                1.0,
                cost,
            )
        quoted = next((offer for offer in named if offer.pool is pool), None)
        if quoted and not self.billed:
            return quoted
        rates = self._plan_rates(pool, quoted, commitment)
        eligible = np.array(
            [row in self.billed or not quoted or row in quoted.cover.weight_of for row in pool.rows.tolist()]
        )
        cover = plan_cover(pool, plan, pool.rows[eligible], rates[eligible], market.rates)
        return Offer(pool, plan, pool.key, billed_first(cover, market), 1.0, cost)

    def _alike(self, row: int, commitment: Commitment) -> list[float]:
        """The rates of the same plan under any payment option."""
        product = commitment.plan.rpartition("y-")[0]
        return [
            plan.rate
            for plan in self.market.quotes[row].commitments
            if product and plan.name.startswith(product)
        ]

    def _plan_rates(self, pool: Pool, quoted: Offer | None, commitment: Commitment) -> Floats:
        """The bill's rates, then the plan's quoted ones, then the typical discount of those."""
        known = dict(zip(quoted.cover.rows.tolist(), quoted.cover.weights, strict=True)) if quoted else {}
        known |= self.billed
        if not quoted:
            known = {row: rate for row in pool.rows.tolist() for rate in self._alike(row, commitment)} | known
        quotes = self.market.quotes
        ratios = [known[row] / quotes[row].rate for row in pool.rows.tolist() if row in known]
        if not ratios:
            ratios = [
                min((p.rate for p in quotes[row].commitments), default=quotes[row].rate) / quotes[row].rate
                for row in pool.rows
            ]
            self.warnings.append(
                f"The prices lack {commitment.plan}, so what it covers is estimated at the deepest "
                "known discount. Add its rates to --prices."
            )
        return np.array([known.get(row, np.median(ratios) * quotes[row].rate) for row in pool.rows.tolist()])


def holding_of(market: Market, commitment: Commitment) -> tuple[Holding, list[str]]:
    """One commitment by itself, and warnings."""
    matcher = _Matcher(market, {})
    return matcher.held(commitment).holding, matcher.warnings


def match_held(
    market: Market,
    listed: Sequence[Commitment],
    billed: Sequence[Commitment],
    plan_rates: Mapping[Machine, float],
) -> tuple[list[Held], list[str]]:
    """The user's list, then what the bill names and the list does not, then cover that neither explains."""
    matcher = _Matcher(market, plan_rates)
    unique = list({c.identity or id(c): c for c in listed}.values())
    begun = [c for c in unique if c.identity or not c.start or c.start < market.demand.end]
    extra = [c for c in billed if not any(_is_same(mine, c) for mine in begun)]
    held = [matcher.held(commitment) for commitment in (*unique, *extra)]
    inferred = list(unexplained(market, [item.holding for item in held])) if market.demand.covered else []
    if inferred:
        names = ", ".join(
            holding.offer.machine.sku or holding.offer.plan.kind.replace("_", " ") for holding in inferred[:4]
        )
        matcher.warnings.append(
            f"The bill shows covered hours ({names}{', ...' if len(inferred) > 4 else ''}) but no end date, "
            f"so that cover is assumed to last another year. {matcher.how_to_correct}"
        )
    return held + [Held(holding, "the bill", True, False) for holding in inferred], matcher.warnings


def with_price(item: Held, market: Market) -> Holding:
    """A commitment whose price nothing gives is taken to have the smallest discount on offer for its kind."""
    offer, mix = item.holding.offer, market.demand.running[:, -FOUR_WEEKS:].sum(axis=1)
    if item.cost_is_known or offer.pool is None:
        return item.holding
    pools = (offer.pool, *offer.pool.wider, *market.within.get(offer.pool, ()), *market.pool_of.values())
    alike = next((found for pool in pools if (found := list(market.every_offer(pool)))), [])
    ratio = max((o.ratio(market.rates, mix) for o in alike if o.plan.variant != "convertible"), default=1.0)
    cost = min(ratio, 1) * offer.worth(market.rates, mix)
    plan = replace(offer.plan, upfront=0.0, hourly=cost, estimate="the smallest discount on offer")
    return replace(item.holding, offer=replace(offer, plan=plan, cost=cost))
