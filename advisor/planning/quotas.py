"""Providers' quotas on the number of reservations, as a limit on a plan."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from advisor.forecast.snapshots import Snapshot
from advisor.market.buyers import buyer_of
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.planning.sizes import in_largest_sizes
from advisor.usage.accounts import Group, account_key
from advisor_pricing.service import Quota
from advisor_pricing.services import service_of


class Allowance(NamedTuple):
    """One quota, as the account that buys for a group has it in one region."""

    quota: Quota
    group: Group
    region: str


def allowance_of(offer: Offer) -> Allowance | None:
    """The allowance that a purchase of this offer draws on, if any."""
    machine = offer.pool.key if offer.pool else offer.machine
    quota = service_of(machine).quota(machine) if offer.is_reservation else None
    return Allowance(quota, offer.group, machine.region) if quota else None


def by_allowance(holdings: Iterable[Holding]) -> dict[Allowance, list[Holding]]:
    """The reservations among these that draw on each allowance."""
    found = defaultdict(list)
    for holding in holdings:
        if allowance := allowance_of(holding.offer):
            found[allowance].append(holding)
    return found


def count_of(holdings: Iterable[Holding]) -> float:
    """The number of reservations, whatever their sizes."""
    return sum(holding.quantity for holding in holdings)


@dataclass(frozen=True)
class Quotas:
    """What the quotas leave beside the commitments that are `held`. `given` has the user's, by name."""

    snapshot: Snapshot
    held: Sequence[Holding]
    given: Mapping[str, int]
    rungs: Sequence[Holding] = ()  # a ladder's later parts. Each draws on the quota of its own month

    def _month(self, hour: int) -> tuple[int, int]:
        time = self.snapshot.market.demand.time(hour)
        return time.year, time.month

    def _is_buyers(self, item: Holding) -> bool:
        """Whether the account that would buy its like owns it, or may."""
        organisation = self.snapshot.market.organisation
        if not item.origin.owner or len(organisation.accounts) <= 1:
            return True
        return account_key(item.origin.owner) == account_key(buyer_of(item.offer, organisation).account or "")

    def _counted(self, allowance: Allowance) -> list[Holding]:
        """A monthly quota counts regional reservations whose day of purchase is known."""
        own = [item for item in by_allowance(self.held).get(allowance, ()) if self._is_buyers(item)]
        if not allowance.quota.is_monthly:
            return own
        return [item for item in own if item.commitment.life.start and not item.commitment.scope.zone]

    def size(self, allowance: Allowance) -> float:
        """The user's figure, or else the default. If more than that is held, it was raised by as much."""
        quota = allowance.quota
        if quota.name in self.given:
            return self.given[quota.name]
        totals = Counter[object]()
        for item in self._counted(allowance):
            totals[self._month(item.start) if quota.is_monthly else None] += round(item.quantity)
        return max([quota.count, *totals.values()])

    def room(self, allowance: Allowance, hour: int, planned: Sequence[Holding]) -> float:
        """How many more may be bought at this hour, after the purchases that are `planned`."""
        others = [*self._counted(allowance), *by_allowance(planned).get(allowance, ())]
        if allowance.quota.is_monthly:
            others += by_allowance(self.rungs).get(allowance, ())
            used = count_of(each for each in others if self._month(each.start) == self._month(hour))
        else:
            used = count_of(each for each in others if each.end > hour)
        return max(math.floor(self.size(allowance) - used), 0)

    def is_month_full(self, hour: int, planned: Sequence[Holding]) -> bool:
        """Whether any monthly quota is used up at this hour, so that more may have to wait."""
        drawn = by_allowance(filter(self._has_region, [*self.held, *planned]))
        return any(each.quota.is_monthly and not self.room(each, hour, planned) for each in drawn)

    def _most_valuable(self, reservations: Sequence[Holding], room: float) -> list[Holding]:
        """Up to `room` of them, those first of which one saves most."""
        kept = []

        def saving_of_one(holding: Holding) -> float:
            return (self.snapshot.worth(holding.offer) - holding.offer.cost) * holding.offer.plan.hours

        for holding in sorted(reservations, key=saving_of_one, reverse=True):
            if quantity := min(holding.quantity, room):
                kept.append(Holding.bought(holding.offer, quantity, holding.start))
                room -= quantity
        return kept

    def _has_region(self, holding: Holding) -> bool:
        machines = self.snapshot.market.demand.machines
        return all(machines[row].region for row in holding.offer.cover.weight_of)

    def fitted(
        self, purchases: Sequence[Holding], planned: Sequence[Holding]
    ) -> tuple[list[Holding], set[Allowance]]:
        """One day's purchases within the quotas, and the allowances that could not take them all.

        Too many are named in the largest sizes that ran, then in the largest that are sold, and only then
        cut. Usage that names no region may be in several, and is not cut.
        """
        kept = [holding for holding in purchases if not allowance_of(holding.offer)]
        exceeded = set()
        for allowance, wanted in by_allowance(purchases).items():
            room = self.room(allowance, wanted[0].start, planned)
            named = wanted
            for any_size in (False, True):
                if count_of(named) > room:
                    named = in_largest_sizes(wanted, self.snapshot, any_size)
            if count_of(named) > room and all(map(self._has_region, named)):
                named = self._most_valuable(named, room)
                exceeded.add(allowance)
            kept += named
        return kept, exceeded
