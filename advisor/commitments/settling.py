"""From what the sources say of a commitment to one whose kind, term, end and stated price are settled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from advisor.commitments.entries import Entry, Life, Origin, Price, plan_key, product_of_kind
from advisor.commitments.scopes import Scope
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.periods import YEAR
from advisor.plural import FEW
from advisor.usage.demand import Demand
from advisor_pricing import HOURS_PER_MONTH, Machine, Plan
from advisor_pricing.plans import at_rate
from advisor_pricing.products import MONTHS_A_YEAR

_HOW_TO_CORRECT = "List it with its dates in --commitments to correct that."


@dataclass(frozen=True, eq=False)
class Commitment:
    """One commitment, whoever reports it."""

    plan: Plan  # for one unit. Its price is 0 if no source states one
    machine: Machine  # as in `Entry`
    quantity: float
    origin: Origin
    life: Life  # its end is always there
    price: Price
    scope: Scope
    end_is_assumed: bool = False

    def label(self) -> str:
        """Its quantity, plan and usage, in words."""
        return self.as_entry().label()

    def as_entry(self) -> Entry:
        """The entry that would list it."""
        product = product_of_kind(self.plan.name, self.plan.kind)
        return Entry(product, self.machine, self.quantity, self.origin, self.life, self.price, self.scope)

    def scoped(self, **changes: Any) -> "Commitment":
        """The same, with these fields of its scope changed."""
        return replace(self, scope=replace(self.scope, **changes))


def end_not_given(what: str, how_long: str) -> Notice:
    """The notice that cover is assumed to last, where the bill does not say until when."""
    return Notice("assumed-end", f"{what} is assumed to last {how_long}. {_HOW_TO_CORRECT}")


def _kind_and_months(entry: Entry, priced: Mapping[str, Plan]) -> tuple[str, int]:
    """A plan that is priced under the entry's name says what the name does not. 0 months are not known."""
    product = entry.product
    plan = priced.get(product.name)
    kind = entry.kind_among(priced)
    months = plan.term_months if plan else product.term or 0
    if not kind or not (months or entry.life.end or entry.origin.identity or entry.origin.billed_as):
        known = ", ".join(sorted(priced)[: 2 * FEW]) or "none"
        raise AdvisorError(
            f"the plan {product.name!r} is not in the prices, so its {'term' if kind else 'kind'} is unknown",
            f"Use a priced plan ({known}), or add kind and end columns.",
            entry.origin.where,
        )
    return kind, months


def _assumed_end(entry: Entry, months: int, demand: Demand) -> tuple[int, Notice]:
    """The hour that is a term after its first row. One that is older than the bill may have less left, so it
    is also given no more than another year. So is one whose term is not known."""
    first_row = entry.life.start or entry.origin.first_row
    latest = demand.hour(first_row) + months * HOURS_PER_MONTH if first_row else 0
    another_year = demand.hours + YEAR
    what = f"The bill gives no end date for {entry.product.name}, so it"
    if demand.hours < latest and (entry.life.start is not None or latest < another_year):
        return latest, end_not_given(what, "its term from its first row")
    return another_year, end_not_given(what, "another year")


def _end(entry: Entry, months: int, demand: Demand) -> tuple[int, Notice | None]:
    """The hour of the log at which it ends, and a notice if that is assumed."""
    life = entry.life
    if life.end:
        return demand.hour(life.end), None
    by_term = demand.hour(life.start) + months * HOURS_PER_MONTH if life.start and months else None
    if life.state.has_ended:
        return min(demand.hours if by_term is None else by_term, demand.hours), None
    if by_term is None or not entry.origin.is_listed:
        return _assumed_end(entry, months, demand)
    return by_term, None


def settled(
    entry: Entry, priced: Mapping[str, Plan], demand: Demand, share_paid: float
) -> tuple[Commitment, Notice | None]:
    """The commitment, and a notice if its end is assumed. `priced` has the plans on sale by name, and
    `share_paid` is what a private discount leaves of its public price."""
    kind, months = _kind_and_months(entry, priced)
    life = entry.life
    end, notice = _end(entry, months, demand)
    hours = max(end - (demand.hour(life.start) if life.start else 0), 1)
    if not months:  # with no start either, it gets the shortest term that providers sell
        months = max(round(hours / HOURS_PER_MONTH), 1) if life.start else MONTHS_A_YEAR
    price = entry.price
    # A total pays for its whole life, unless that was cut short.
    rate = price.rate or (price.total or 0) / (months * HOURS_PER_MONTH if life.state.has_ended else hours)
    if price.prepaid is None and not entry.origin.is_listed and entry.machine.provider != "aws":
        price = replace(price, prepaid=0.0)  # nothing says that it has been paid
    is_late_plan = kind == "savings_plan" and not entry.has_plan_key
    commitment = Commitment(
        plan=at_rate(Plan(entry.product.name, kind, months), rate * (1 if price.is_net else share_paid)),
        machine=plan_key(entry.product, entry.machine) if is_late_plan else entry.machine,
        quantity=entry.quantity,
        origin=entry.origin,
        life=replace(life, end=demand.time(end)),
        price=price,
        scope=entry.scope,
        end_is_assumed=notice is not None,
    )
    return commitment, notice
