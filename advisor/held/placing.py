"""The commitments that the user holds, placed in the market and in the log's hours."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from advisor.commitments.entries import ENDED, SHARED, THE_BILL, Commitment, kind_in, months_in
from advisor.errors import AdvisorError, quoted
from advisor.held.groups import placings, served_lately
from advisor.held.inferred import unexplained
from advisor.held.offers import TODAYS_PRICE, HeldOffers
from advisor.ledger.ledger import Ledger
from advisor.market.market import Market
from advisor.market.offers import Holding, Offer
from advisor.notices import Notice
from advisor.periods import FOUR_WEEKS, YEAR
from advisor.plural import FEW, first_few
from advisor.prices.quotes import Pricer
from advisor.usage.accounts import Group
from advisor.usage.records import DEMAND
from advisor_pricing import HOURS_PER_MONTH, Machine, Plan
from advisor_pricing.gcp_shapes import is_memory
from advisor_pricing.on_sale import withdrawal
from advisor_pricing.plans import MONTHS_A_YEAR, at_rate
from advisor_pricing.regions import is_region
from advisor_pricing.selectors import is_real
from advisor_pricing.skus import DEFAULT_REGIONS, is_system, provider_of

_HOW_TO_CORRECT = "List it with its dates in --commitments to correct that."


@dataclass(frozen=True, eq=False)
class Held:
    """Of its whole capacity, the share `usable` can serve the log's machines, and the holding has only that.
    The share `elsewhere` is spent on other usage."""

    holding: Holding
    commitment: Commitment
    assumed_end: bool = False
    cost_is_known: bool = True
    lacks_fee: bool = False  # so it is known only by what it covered, and its use is not known
    usable: float = 1.0
    elsewhere: float = 0.0
    whole: Offer | None = None  # with all its capacity, if less is usable
    passed_over: frozenset[str] = frozenset()  # accounts that paid on demand while it stood idle

    @property
    def provider(self) -> str:
        """That of its pool, if it has one."""
        pool = self.holding.offer.pool
        return pool.key.provider if pool else self.commitment.machine.provider

    @property
    def scope(self) -> str:
        """`SHARED`, or the accounts or the zone that it is limited to."""
        return self.commitment.scope if self.commitment.is_limited else self.commitment.zone or SHARED

    def covers(self) -> str:
        """The usage that it is for, in words."""
        return self.holding.offer.covers() or self.commitment.fleet or "usage that the bill does not name"

    def label(self) -> str:
        """Its quantity, plan and usage, in words."""
        return f"{self.holding.quantity:.12g} {self.commitment.plan} for {self.covers()}"

    def with_usable(self, share: float) -> "Held":
        """For one that is still wholly usable."""
        offer = replace(self.holding.offer, capacity=self.holding.offer.capacity * share)
        return replace(
            self, holding=replace(self.holding, offer=offer), usable=share, whole=self.holding.offer
        )

    def shared(self) -> "Held":
        """As it would be with no limit on its accounts."""
        if self.commitment.zone or not self.commitment.is_limited:
            return self
        whole = replace(
            self,
            holding=replace(self.holding, offer=self.whole or self.holding.offer),
            commitment=replace(self.commitment, scope=SHARED, accounts=()),
        )
        return whole.with_usable(1 - self.elsewhere)


def billed_names(held: Sequence[Held]) -> set[str]:
    """The names in the charges, of those that the bill shows."""
    return {item.commitment.billed_as for item in held} - {""}


def renewals(holding: Holding, until: int) -> Iterator[Holding]:
    """The terms that follow a commitment that renews itself, as far as this hour."""
    for start in range(holding.end, until, holding.offer.plan.hours):
        yield Holding.bought(holding.offer, holding.quantity, start)


def renewed_until(holding: Holding, until: int) -> Holding:
    """Lasting to the end of the last of those terms."""
    return replace(holding, end=max((term.end for term in renewals(holding, until)), default=holding.end))


def _split(plan: Plan, prepaid: float | None) -> Plan:
    """The same price, with this share of it upfront."""
    if prepaid is None:
        return plan
    return replace(plan, upfront=plan.total * prepaid, hourly=plan.rate * (1 - prepaid))


def _check_names(commitment: Commitment, market: Market, pricer: Pricer) -> None:
    """Refuse a row of the user's own list whose region, system or SKU exists nowhere. It would cover nothing,
    and its usage would be bought for again."""
    machine = commitment.machine
    provider = machine.provider or provider_of(machine.sku)
    if commitment.identity or provider not in DEFAULT_REGIONS:
        return
    regions = {"", *(known.region for known in market.machines)}
    if machine.region not in regions and not is_region(provider, machine.region):
        fix = f"Write its code, such as {DEFAULT_REGIONS[provider]}."
        raise AdvisorError(f"{provider} has no region {quoted(machine.region)}", fix, commitment.origin)
    systems = {"", "any", *(known.os for known in market.machines)}
    if machine.os not in systems and not is_system(machine.os):
        fix = "Write the platform that it was bought for, such as linux, windows or rhel."
        raise AdvisorError(f"there is no system {quoted(machine.os)}", fix, commitment.origin)
    skus = {"", *(known.sku for known in market.machines)}
    if machine.service != "vm" or machine.sku in skus:
        return
    if not is_real(machine.sku) and not pricer.quote(machine).plans:
        fix = "Correct it. If it is a new type, give the commitment's id, or its price in --prices."
        raise AdvisorError(f"{provider} has no machine type {quoted(machine.sku)}", fix, commitment.origin)


class Matcher:
    """Places commitments in the market. What it had to assume is in `notices`."""

    def __init__(self, market: Market, pricer: Pricer) -> None:
        self.market = market
        self.pricer = pricer
        self.offers = HeldOffers(market, pricer)
        self.notices = self.offers.notices

    def _kind_and_months(self, commitment: Commitment) -> tuple[str, int]:
        named = self.offers.named(commitment.plan)
        kind = commitment.kind or (named[0].plan.kind if named else kind_in(commitment.plan))
        months = named[0].plan.term_months if named else months_in(commitment.plan)
        if not kind or not (months or commitment.end or commitment.identity or commitment.billed_as):
            known = ", ".join(self.offers.plan_names()[: 2 * FEW]) or "none"
            raise AdvisorError(
                f"the plan {commitment.plan!r} is not in the prices",
                f"Use a priced plan ({known}), or add kind and end columns.",
                commitment.origin,
            )
        return kind, months

    def _offer(self, commitment: Commitment, plan: Plan, hours: int) -> Offer:
        """`hours` is the length of its life, which its total pays for unless that was cut short."""
        hours_paid_for = plan.hours if commitment.state in ENDED else hours
        rate = commitment.rate or (commitment.total or 0) / hours_paid_for
        if not commitment.is_net:
            rate *= self.pricer.committed_share(commitment.machine)
        prepaid = commitment.prepaid
        if prepaid is None and not commitment.is_listed and commitment.machine.provider != "aws":
            prepaid = 0.0  # nothing says that it has been paid
        make = self.offers.reservation if plan.kind == "reserved" else self.offers.savings_plan
        offer = make(commitment, at_rate(plan, rate))
        priced = _split(offer.plan, prepaid)
        if commitment.identity and not rate and offer.cost:
            priced = replace(priced, estimate=priced.estimate or TODAYS_PRICE)
        return offer if priced == offer.plan else replace(offer, plan=priced)

    def _assumed_end(self, commitment: Commitment, months: int) -> int:
        """A term after its first row. One that is older than the bill may have less left, so it is also given
        no more than another year. So is one whose term is not known."""
        demand = self.market.demand
        first_row = commitment.start or commitment.first_row
        latest = demand.hour(first_row) + months * HOURS_PER_MONTH if first_row else 0
        another_year = demand.hours + YEAR
        is_by_term = demand.hours < latest and (commitment.start is not None or latest < another_year)
        how_long = "its term from its first row" if is_by_term else "another year"
        message = (
            f"The bill gives no end date for {commitment.plan}, so it is assumed to last {how_long}. "
            f"{_HOW_TO_CORRECT}"
        )
        self.notices.append(Notice("assumed-end", message))
        return latest if is_by_term else another_year

    def _renewing(self, commitment: Commitment, holding: Holding) -> tuple[Commitment, Holding]:
        """What is no longer sold cannot renew itself. A list may be older than the last renewal, which a
        bill would show as a commitment of its own."""
        hours = self.market.demand.hours
        offer = holding.offer
        if self.market.hour_of(withdrawal(offer.machine, offer.plan)) <= holding.end:
            return replace(commitment, renews=False), holding
        if holding.end <= hours and self.market.demand.covered:
            return replace(commitment, renews=False), holding
        return commitment, renewed_until(holding, hours + 1)

    def _fitting_usage(self, commitment: Commitment) -> float:
        """The on-demand money of the last four weeks that it could serve in its group."""
        kind, months = self._kind_and_months(commitment)
        rows = self._offer(
            commitment, Plan(commitment.plan, kind, months or MONTHS_A_YEAR), hours=YEAR
        ).cover.rows
        return float(self.market.rates[rows] @ self.market.demand.running[rows, -FOUR_WEEKS:].sum(axis=1))

    def parts(self, commitment: Commitment, served: Mapping[Group, float]) -> list[Held]:
        """One that serves several groups is divided among them: by what it `served` in the bill, or else by
        the usage that it fits."""
        wholes = placings(commitment, self.market, served)
        if len(wholes) == 1:
            return [self.held(wholes[0])]
        usage = [served[whole.group] if served else self._fitting_usage(whole) for whole in wholes]
        if not any(usage):
            return [self.held(wholes[0])]
        parts = [
            self.held(replace(whole, quantity=whole.quantity * amount / sum(usage)))
            for whole, amount in zip(wholes, usage, strict=True)
            if amount
        ]
        if len(parts) > 1 and parts[0].holding.end > self.market.demand.hours:
            how = "by the usage that it fits. If it serves only one, list it with its owner"
            if served:
                how = "as the bill shows. Should that stop, more is worth buying"
            message = f"{commitment.label()} is taken to serve {len(parts)} groups of accounts, {how}."
            self.notices.append(Notice("divided-commitment", message))
        return parts

    def _span(self, commitment: Commitment, months: int) -> tuple[int, int, bool]:
        """Its first hour, the hour of its end, and whether that end is assumed."""
        demand = self.market.demand
        start = demand.hour(commitment.start) if commitment.start else 0
        by_term = start + months * HOURS_PER_MONTH if commitment.start and months else None
        end = demand.hour(commitment.end) if commitment.end else by_term
        if commitment.state in ENDED:  # whatever its dates, it has gone by the time of any purchase
            return start, demand.hours if end is None else min(end, demand.hours), False
        if end is None or not (commitment.is_listed or commitment.end):
            return start, self._assumed_end(commitment, months), True
        return start, end, False

    def held(self, commitment: Commitment) -> Held:
        """The commitment, placed in the log's hours and in its group's pools."""
        demand = self.market.demand
        kind, months = self._kind_and_months(commitment)
        start, end, is_assumed = self._span(commitment, months)
        if not months:  # with no start either, it gets the shortest term that providers sell
            months = max(round((end - start) / HOURS_PER_MONTH), 1) if commitment.start else MONTHS_A_YEAR
        offer = self._offer(commitment, Plan(commitment.plan, kind, months), hours=max(end - start, 1))
        holding = Holding(offer=offer, quantity=commitment.quantity, start=min(start, end), end=end)
        if commitment.renews:
            commitment, holding = self._renewing(commitment, holding)
        is_matched = len(offer.cover.rows) or commitment.billed_as or is_memory(commitment.machine.sku)
        if not is_matched and holding.end > demand.hours:
            _check_names(commitment, self.market, self.pricer)
            message = (
                f"{commitment.origin}: {commitment.plan} {commitment.machine.label()} matches no "
                "usage. Check its SKU, region and OS."
            )
            self.notices.append(Notice("matches-no-usage", message))
        return Held(
            holding,
            commitment,
            assumed_end=is_assumed,
            cost_is_known=bool(offer.cost),
            lacks_fee=commitment.lacks_fee,
        )

    def inferred(self, known: Sequence[Held], ledger: Ledger, is_bill: bool) -> list[Held]:
        """For covered hours that nothing names, which is all that a log or a thin bill may have."""
        market = self.market
        unnamed = {(machine.provider, kind) for machine in market.machines for kind in DEMAND[1:]}
        lacks_fee = not is_bill
        if len(ledger.rows):
            covered = ledger.rows[(ledger.rows["commitment_kind"] != "") & (ledger.rows["hours"] > 0)]
            covered = covered[~covered["commitment"].isin(billed_names(known))]
            lacks_fee = lacks_fee or bool(covered["lacks_fee"].any())
            unnamed = set(zip(covered["provider"], covered["commitment_kind"], strict=True))
        holdings = list(unexplained(market, [item.holding for item in known], unnamed))
        if holdings:
            names = [h.offer.machine.sku or h.offer.plan.kind.replace("_", " ") for h in holdings]
            message = (
                f"The bill shows covered hours ({first_few(names)}) "
                f"but no end date, so that cover is assumed to last another year. {_HOW_TO_CORRECT}"
            )
            self.notices.append(Notice("assumed-end", message))
        return [
            Held(holding, _record_of(holding), assumed_end=True, cost_is_known=False, lacks_fee=lacks_fee)
            for holding in holdings
        ]


def _record_of(holding: Holding) -> Commitment:
    plan = holding.offer.plan
    return Commitment(
        plan=plan.name,
        kind=plan.kind,
        machine=holding.offer.machine,
        quantity=holding.quantity,
        start=None,
        end=None,
        origin=THE_BILL,
        group=holding.offer.group,
    )


def match_held(
    market: Market, pricer: Pricer, commitments: Sequence[Commitment], ledger: Ledger, is_bill: bool
) -> tuple[list[Held], list[Notice]]:
    """These commitments, and then any cover that they do not explain."""
    matcher = Matcher(market, pricer)
    served = served_lately(market, ledger) if market.organisation.is_divided else {}
    held = [part for each in commitments for part in matcher.parts(each, served.get(each.billed_as, {}))]
    if market.demand.covered:
        held += matcher.inferred(held, ledger, is_bill)
    return held, matcher.notices


def with_seen_rates(
    commitments: Sequence[Commitment], seen: Mapping[Machine, float], market: Market
) -> list[Commitment]:
    """An input that gives savings plan rates but not whose they are lends them to each plan in force."""
    if any(commitment.plan_rates for commitment in commitments):
        return list(commitments)
    return [
        replace(c, plan_rates=tuple(seen.items())) if not c.start or c.start < market.demand.end else c
        for c in commitments
    ]


def with_price(item: Held, market: Market) -> Holding:
    """A commitment whose price nothing gives is taken to have the smallest discount on offer for its kind."""
    offer = item.holding.offer
    mix = market.demand.running[:, -FOUR_WEEKS:].sum(axis=1)
    if item.cost_is_known or offer.pool is None:
        return item.holding
    nearest_first = (
        offer.pool,
        *offer.pool.wider,
        *market.within.get(offer.pool, ()),
        *market.pool_of.values(),
    )
    alike = next(filter(None, (list(market.every_offer(pool)) for pool in nearest_first)), [])
    ratio = max((o.ratio(market.rates, mix) for o in alike if o.plan.variant != "convertible"), default=1.0)
    cost = min(ratio, 1) * offer.worth(market.rates, mix) / (item.usable or 1)
    plan = replace(offer.plan, upfront=0.0, hourly=cost, estimate="the smallest discount on offer")
    return replace(item.holding, offer=replace(offer, plan=plan, cost=cost))
