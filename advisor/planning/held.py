"""Match the commitments that the user holds to the pools that they serve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import Floats
from advisor.errors import AdvisorError
from advisor.planning.billing import STAGES, Cover
from advisor.planning.inferred import billed_first, unexplained
from advisor.planning.market import YEAR, Market
from advisor.planning.offers import Holding, Offer, plan_cover
from advisor.planning.pools import Pool, family_key, sized
from advisor.usage import Commitment
from advisor.usage.commitments import kind_in, months_in
from advisor_pricing import HOURS_PER_MONTH, Machine, Plan
from advisor_pricing.skus import provider_of

HOW_TO_CORRECT = "List it with its dates in --commitments to correct that."


@dataclass(frozen=True)
class Held:
    holding: Holding
    origin: str
    assumed_end: bool = False
    cost_is_known: bool = True


def _fits(wanted: Machine, machine: Machine) -> bool:
    return all(
        not a or not b or a.lower() == b.lower() or a == "any" for a, b in zip(wanted, machine, strict=True)
    )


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
        for offer in (o for lists in market.every_offer.values() for offers in lists for o in offers):
            self.by_name.setdefault(offer.plan.name, []).append(offer)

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
            hourly=commitment.rate or 0,
        )
        offer = (self._reservation if kind == "reserved" else self._savings_plan)(commitment, plan, named)
        if assumed:
            end = demand.hours + YEAR
            self.warnings.append(
                f"The bill gives no end date for {commitment.plan}, so it is assumed to last "
                f"another year. {HOW_TO_CORRECT}"
            )
        if not len(offer.cover.rows) and commitment.origin != "the bill" and end > demand.hours:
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
            (
                o
                for o in named
                if o.pool is pool and o.machine.sku.lower() == (machine.sku or o.machine.sku).lower()
            ),
            None,
        )
        if quoted and not commitment.zonal:
            return replace(quoted, plan=plan, cost=plan.rate) if plan.rate else quoted
        cost = plan.rate or (quoted.plan.rate if quoted else 0)
        if pool is None or commitment.zonal:
            cover = Cover((STAGES["zone"], 0, ""), np.array(rows, np.int64), np.ones(len(rows)))
            return Offer(pool, replace(plan, hourly=cost), machine, cover, 1.0, cost)
        capacity = float(pool.sizes[np.isin(pool.rows, rows)][0]) if rows else size / pool.unit
        return Offer(pool, plan, machine, pool.cover, capacity, cost)

    def _savings_plan(self, commitment: Commitment, plan: Plan, named: Sequence[Offer]) -> Offer:
        market, machine = self.market, commitment.machine
        scope = "family" if commitment.family or plan.variant == "family" else "fleet"
        wanted = Machine(machine.provider, "", "", "")
        if scope == "family":
            wanted = machine._replace(sku=commitment.family or family_key(machine).sku, os="")
        pools = [pool for pool in market.pools if pool.scope == scope and _fits(wanted, pool.key)]
        offered = [pool for pool in pools if any(offer.pool is pool for offer in named)]
        pool = self._one_of(
            offered or pools, commitment, "provider" if scope == "fleet" else "region and family"
        )
        cost = 1 - market.options.discount / 100
        order = (STAGES[scope], -plan.term_months, plan.name)
        plan = replace(plan, hourly=cost)
        if pool is None:
            return Offer(None, plan, wanted, Cover(order, np.zeros(0, np.int64), np.zeros(0)), 1.0, cost)
        quoted = next((offer for offer in named if offer.pool is pool), None)
        if quoted and not self.billed:
            return quoted
        cover = plan_cover(order, pool.rows, self._plan_rates(pool, quoted, commitment), market.rates)
        return Offer(pool, plan, pool.key, billed_first(cover, market), 1.0, cost)

    def _plan_rates(self, pool: Pool, quoted: Offer | None, commitment: Commitment) -> Floats:
        """The bill's rates, then the plan's quoted ones, then the typical discount of those."""
        known = dict(zip(quoted.cover.rows.tolist(), quoted.cover.weights, strict=True)) if quoted else {}
        known |= self.billed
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


def match_held(
    market: Market,
    listed: Sequence[Commitment],
    billed: Sequence[Commitment],
    plan_rates: Mapping[Machine, float],
) -> tuple[list[Held], list[str]]:
    """The user's list, then what the bill names and the list does not, then cover that neither explains."""
    matcher = _Matcher(market, plan_rates)
    unique = list({c.identity or id(c): c for c in listed}.values())
    extra = [c for c in billed if not any(_is_same(mine, c) for mine in unique)]
    held = [matcher.held(commitment) for commitment in (*unique, *extra)]
    inferred = list(unexplained(market, [item.holding for item in held])) if market.demand.covered else []
    if inferred:
        names = ", ".join(
            holding.offer.machine.sku or holding.offer.plan.kind.replace("_", " ") for holding in inferred[:4]
        )
        matcher.warnings.append(
            f"The bill shows covered hours ({names}{', ...' if len(inferred) > 4 else ''}) but no end date, "
            f"so that cover is assumed to last another year. {HOW_TO_CORRECT}"
        )
    return held + [Held(holding, "the bill", True, False) for holding in inferred], matcher.warnings
