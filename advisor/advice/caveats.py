"""What could make a recommendation wrong, as small checks that each give notices."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from advisor.advice.results import Advice, BindingLimit
from advisor.advice.steps import Step
from advisor.arrays import NOISE
from advisor.forecast.snapshots import Snapshot
from advisor.forecast.workloads import TYPICAL_SHARE
from advisor.market.holdings import Holding
from advisor.notices import Notice
from advisor.periods import DAY, YEAR
from advisor.planning.sizes import over_quota
from advisor.plural import first_few
from advisor.prices.quotes import Quote
from advisor.prices.sale import unlisted, withdrawn_by
from advisor_pricing.on_sale import retirement

#: A pool below this share of its fleet's cost is not worth a warning of its own.
NOTABLE_SHARE = 0.02
#: A level that is now below this share of its usual one has dropped, and not merely wavered.
DROPPED_TO = 0.9


def sudden_drop(snapshot: Snapshot) -> Iterator[Notice]:
    """The advice follows a fall in the last hours, which may only be late data."""
    drops = []
    for workload in (snapshot.workload(pool) for pool in snapshot.active if pool.breadth == "machine"):
        if workload.share < NOTABLE_SHARE:
            continue
        usual = workload.last_week(TYPICAL_SHARE)
        now = workload.still_running(usual)
        if now < DROPPED_TO * usual:
            hours = int(np.argmax(workload.week[::-1] >= usual - NOISE))
            money = (usual - now) * workload.pool.value
            drops.append((money, workload.pool.label(), usual, now, hours))
    if drops:
        _, label, usual, now, hours = max(drops)
        others = f", and {len(drops) - 1} more fell too" if len(drops) > 1 else ""
        yield Notice(
            "sudden-drop",
            f"In the last {hours} hours {label} fell from {usual:,.4g} to {now:,.4g}{others}, which cuts the "
            "advice. If those hours are only partly reported, leave them out and ask again.",
        )


def unseen_season(snapshot: Snapshot, commitment: float) -> Iterator[Notice]:
    """A log under a year may be all busy months."""
    if snapshot.hour < YEAR and snapshot.active:
        days = snapshot.hour // DAY
        message = f"A yearly season cannot be seen in {days} days. If these are busy months, buy less."
        yield Notice("unseen-season", message, commitment)


def estimated_prices(purchases: Sequence[Advice], later: Sequence[Advice]) -> Iterator[Notice]:
    """Names each advised plan whose price no list states."""
    if plans := dict.fromkeys(advice.plan for advice in (*purchases, *later) if advice.estimated):
        subject = "The prices of {} are estimates" if len(plans) > 1 else "The price of {} is an estimate"
        message = f"{subject.format(', '.join(plans))}. Check the provider's quote before you buy."
        yield Notice("estimated-price", message, sum(p.expected_saving for p in purchases if p.estimated))


def time_limit(steps: Sequence[Step], saving: float) -> Iterator[Notice]:
    """The solver gave up before it had proved its answer."""
    if any(step.choice.timed_out for step in steps):
        message = "The solver reached its time limit, so better purchases may exist."
        yield Notice("solver-time-limit", message, saving)


def binding_limits(limits: Sequence[BindingLimit], months: int, currency: str) -> Iterator[Notice]:
    """What each of the user's limits costs."""
    for limit in limits:
        yield Notice(
            "limit-binds",
            f"{limit.option} binds: it costs an expected {limit.saving_forgone:,.0f} {currency} of "
            f"saving over {months} months.",
            limit.saving_forgone,
        )


def _not_on_sale(snapshot: Snapshot, quote: Quote) -> Iterator[str]:
    """Each text has a place for the names of the machine types."""
    market = snapshot.market
    rule = withdrawn_by(quote)
    if rule and (market.hour_of(rule) <= snapshot.hour or rule.day <= market.today):
        yield f"No reservation is advised for {{}}: {rule.says}."
    else:
        yield from (f"No {what} is advised for {{}}: {why}." for what, why in unlisted(quote))
    rule = retirement(quote.machine)
    if rule and snapshot.hour < market.hour_of(rule) < snapshot.hour + market.horizon:
        yield f"No use of {{}} is counted on after its retirement: {rule.says}."


def provider_rules(snapshot: Snapshot) -> Iterator[Notice]:
    """What is not on sale, or soon ends, each with a year's on-demand cost of the usage that it concerns."""
    market = snapshot.market
    found: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row in np.flatnonzero(snapshot.mix * market.rates).tolist():
        sku = market.machines[row].sku
        for text in _not_on_sale(snapshot, market.quotes[row]):
            found[text][sku] += float(snapshot.mix[row] * market.rates[row]) * YEAR
    for text, skus in found.items():
        names = first_few(list(skus))
        yield Notice("provider-rule", text.format(names), sum(skus.values()))


def quotas(bought: Sequence[Holding]) -> Iterator[Notice]:
    """More reservations than an account may buy in a month."""
    for (group, region, quota), holdings in over_quota(bought).items():
        yield Notice(
            "quota",
            f"These are {sum(holding.quantity for holding in holdings):,.0f} reservations in "
            f"{group.named(region)}, and an account's quota is {quota} a month unless it was raised. Raise "
            "it in Service Quotas first: a dry run does not check it.",
            sum(holding.fees for holding in holdings),
        )


def not_weighed(costs: Mapping[str, float], hours: int) -> Iterator[Notice]:
    """Spend that a commitment could cover, but that no advice is given for."""
    if costs:
        named = ", ".join(f"{name} ({cost:,.2f})" for name, cost in costs.items())
        message = f"Not weighed, though a commitment could cover some of it: {named}."
        yield Notice("not-weighed", message, sum(costs.values()) * YEAR / max(hours, 1))
