"""Typical discounts, learnt from quoted prices, and how wrong each way of using them is."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from statistics import fmean, median
from typing import Any

from advisor_pricing.plans import Machine, Plan
from advisor_pricing.services import service_of
from advisor_pricing.skus import family_of

#: The ways to estimate, nearest first: from the same SKU elsewhere, its family, its generation, or all.
WAYS = ("sku", "family", "generation", "all")
#: Ratios and errors are stored to a hundredth of a percent.
PLACES = 4

#: A place in the tree of groups, from the widest down to the region.
Path = tuple[str, ...]
#: By path: each quoted ratio under it, with its reference as a share of on demand.
Members = dict[Path, list[tuple[float, float]]]


def kin(machine: Machine) -> tuple[str, str, str, str]:
    """Its group under each way."""
    family = family_of(machine.provider, machine.sku).lower()
    number = re.search(r"_v(\d)" if machine.provider == "azure" else r"(\d)", family)
    return machine.sku.lower(), family, number[1] if number else "1", ""


def anchor_for(plan_kind: str, months: int, plans: Iterable[Plan]) -> Plan | None:
    """The reservation from which the others of its term are estimated."""
    alike = [plan for plan in plans if plan.kind == plan_kind == "reserved" and plan.term_months == months]
    return min(alike, key=lambda plan: (plan.variant != "standard", plan.name), default=None)


def _ratios(base: Plan, plans: Sequence[Plan]) -> Iterator[tuple[str, float, float]]:
    """(plan/reference, the ratio of their rates, the reference as a share of on demand)."""
    for plan in plans:
        yield f"{plan.name}/on-demand", plan.rate / base.hourly, 1.0
        for other in plans:
            are_reservations = plan.kind == other.kind == "reserved"
            if other is not plan and are_reservations and plan.term_months == other.term_months:
                yield f"{plan.name}/{other.name}", plan.rate / other.rate, other.rate / base.hourly


def _errors(paths: Sequence[Path], values: dict[Path, float], members: Members) -> Iterator[float]:
    """Of estimating each member of one group from the others, as shares of on demand."""
    for hidden in paths if len(paths) > 1 else ():
        guess = median(values[path] for path in paths if path is not hidden)
        yield from (abs(ratio - guess) * scale for ratio, scale in members[hidden])


def _learn_pair(pair: str, members: Members, learnt: dict[str, Any]) -> None:
    """Climb the tree one way at a time. A group's value is the median of its members' values."""
    values = {path: median(ratio for ratio, _ in found) for path, found in members.items()}
    for way in WAYS:
        groups = defaultdict(list)
        for path in values:
            groups[path[:-1]].append(path)
        medians = {group: median(values[path] for path in paths) for group, paths in groups.items()}
        key = way if pair.endswith("on-demand") else f"{way}+reservation"
        for group, paths in groups.items():
            for error in _errors(paths, values, members):
                learnt["errors"][key].append(error)
            learnt["ratios"][f"{way}|{group[-1]}"][pair] = round(medians[group], PLACES)
        values = medians
        members = {
            group: [leaf for path in paths for leaf in members[path]] for group, paths in groups.items()
        }


def learn(quotes: Iterable[tuple[Machine, Plan, Sequence[Plan]]]) -> dict[str, Any]:
    """From (machine type, on-demand price, commitments of the same source), for each group of peers:

    - `ratios`: by way and group, the median of each ratio over the group's members;
    - `errors`: by way, the mean error as a share of the on-demand price, when a member's quotes are hidden
      and estimated from the other members. For ratios between reservations it ends in "+reservation".
    """
    leaves: dict[tuple[str, str], Members] = defaultdict(lambda: defaultdict(list))
    for machine, base, plans in quotes:
        if peers := service_of(machine).peers(machine):
            for pair, ratio, scale in _ratios(base, plans):
                leaves[peers, pair][(*kin(machine)[::-1], machine.region)].append((ratio, scale))
    learnt: dict[str, Any] = defaultdict(lambda: {"ratios": defaultdict(dict), "errors": defaultdict(list)})
    for (peers, pair), members in sorted(leaves.items()):
        _learn_pair(pair, members, learnt[peers])
    for found in learnt.values():
        found["errors"] = {
            way: [round(fmean(errors), PLACES), len(errors)] for way, errors in found["errors"].items()
        }
    return dict(learnt)
