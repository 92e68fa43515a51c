"""What could make a recommendation wrong, as warnings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np

from advisor.advice.results import Advice
from advisor.forecast.risks import TYPICAL_SHARE
from advisor.forecast.snapshots import Snapshot
from advisor.market.offers import Holding
from advisor.periods import DAY, YEAR
from advisor_pricing.on_sale import retirement, withdrawal
from advisor_pricing.skus import family_of, provider_of

#: A pool below this share of its fleet's cost is not worth a warning of its own.
NOTABLE_SHARE = 0.02


def sudden_drop(snapshot: Snapshot) -> Iterator[str]:
    """The advice follows a fall in the last hours, which may only be late data."""
    drops = []
    for workload in (snapshot.workload(pool) for pool in snapshot.active if pool.scope == "machine"):
        usual = workload.week_curve.level_for(TYPICAL_SHARE * len(workload.week))
        if workload.share >= NOTABLE_SHARE and (now := workload.still_running(usual)) < 0.9 * usual:
            hours = int(np.argmax(workload.week[::-1] >= usual - 1e-9))
            drops.append(((usual - now) * workload.pool.value, workload.pool.label(), usual, now, hours))
    if drops:
        _, label, usual, now, hours = max(drops)
        yield (
            f"In the last {hours} hours {label} fell from {usual:,.4g} to {now:,.4g}"
            f"{f', and {len(drops) - 1} more fell too' * (len(drops) > 1)}, which cuts the advice. "
            "If those hours are only partly reported, leave them out and ask again."
        )


def unseen_season(snapshot: Snapshot) -> Iterator[str]:
    if snapshot.hour < YEAR:
        yield (
            f"A yearly season cannot be seen in {snapshot.hour // DAY} days. If these are busy months, buy "
            "less."
        )


def estimated_prices(purchases: Sequence[Advice]) -> Iterator[str]:
    if plans := dict.fromkeys(advice.plan for advice in purchases if advice.estimated):
        subject = "The prices of {} are estimates" if len(plans) > 1 else "The price of {} is an estimate"
        yield f"{subject.format(', '.join(plans))}. Check the provider's quote before you buy."


def idle_beside_its_like(
    held: Sequence[Holding], new: Sequence[Holding], snapshot: Snapshot
) -> Iterator[str]:
    """If a commitment's SKU, region or OS is misread, the advice is to buy it again."""
    for old in (h for h in held if not snapshot.mix[h.offer.cover.rows].any()):
        machine = old.offer.machine
        family = family_of(machine.provider or provider_of(machine.sku), machine.sku)
        served = (
            snapshot.market.machines[row] for h in new for row in h.offer.cover.weight_of if snapshot.mix[row]
        )
        if not machine.sku.endswith("-gb-hour") and any(
            family_of(m.provider, m.sku) == family if family else machine.provider in ("", m.provider)
            for m in served
        ):
            yield (
                f"You hold {old.quantity:.12g} {old.offer.plan.name} for "
                f"{old.offer.covers() or 'compute'}, which matches no usage, and "
                "the advice is to buy its like. Check its SKU, region and OS first."
            )


def provider_rules(snapshot: Snapshot, bought: Sequence[Holding]) -> Iterator[tuple[float, str]]:
    """What is not on sale, or soon ends, each with a year's on-demand cost of the usage that it concerns."""
    market, today = snapshot.market, date.today()
    found: dict[str, dict[str, float]] = defaultdict(dict)
    advised = {holding.offer.machine.sku for holding in bought}
    for row in np.flatnonzero(snapshot.mix * market.rates).tolist():
        machine, texts = market.machines[row], []
        rule = next(
            filter(None, (withdrawal(machine, plan) for plan in market.quotes[row].commitments)), None
        )
        if rule and market.hour_of(rule) <= snapshot.hour:
            texts.append(f"No reservation is advised for {{}}: {rule.says}.")
        elif rule and rule.day <= today:
            effect = ", so the advice for {} can no longer be bought" if machine.sku in advised else " for {}"
            texts.append(f"A rule has changed since the log ended{effect}: {rule.says}.")
        if (rule := retirement(machine)) and snapshot.hour < market.hour_of(
            rule
        ) < snapshot.hour + market.horizon:
            texts.append(f"No use of {{}} is counted on after its retirement: {rule.says}.")
        for text in texts:
            found[text][machine.sku] = float(snapshot.mix[row] * market.rates[row]) * YEAR
    for text, skus in found.items():
        yield sum(skus.values()), text.format(", ".join(list(skus)[:4]) + ", ..." * (len(skus) > 4))


def not_weighed(costs: Mapping[str, float], hours: int) -> Iterator[tuple[float, str]]:
    if costs:
        named = ", ".join(f"{name} ({cost:,.2f})" for name, cost in costs.items())
        yield (
            sum(costs.values()) * YEAR / max(hours, 1),
            f"Not weighed, though a commitment could cover some of it: {named}.",
        )
