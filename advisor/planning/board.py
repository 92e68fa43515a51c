"""What is still uncovered at one moment, as purchases are laid on top of what is held.

Amounts are on-demand money per hour, which lets a reservation count towards its family and its fleet.
"""

import statistics
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from advisor.arrays import Floats
from advisor.planning.billing import Cover, uncovered
from advisor.planning.offers import Holding, Offer, are_uneven, price_ratios
from advisor.planning.outlook import Moment
from advisor.planning.pools import Pool
from advisor.planning.term_rule import Ballot, Strategy

#: A machine that runs for this share of each hour counts as a whole one.
NEARLY_WHOLE = 0.95
BEYOND_ANY_AMOUNT = 1e18


class Room:
    """Pairs a pool's levels with its uncovered amounts, rank by rank over the last week."""

    def __init__(self, levels: Floats, amounts: Floats, value: float) -> None:
        self._levels = np.sort(levels)
        self._amounts = np.sort(amounts)
        self._value = value

    def below(self, level: float) -> float:
        """The uncovered amount up to this level."""
        rank = min(int(self._levels.searchsorted(level - 1e-9)), len(self._levels) - 1)
        return max(float(self._amounts[rank] - (self._levels[rank] - level) * self._value), 0.0)

    def level_at(self, amount: float) -> float:
        """The level reached by covering this much more."""
        rank = min(int(self._amounts.searchsorted(amount * (1 - 1e-9))), len(self._amounts) - 1)
        return float(self._levels[rank] + (amount - self._amounts[rank]) / self._value)


class Tiers:
    """How a savings plan's quantity turns into an amount: the deepest discount is served first."""

    def __init__(self, offer: Offer, left: Floats, rates: Floats) -> None:
        ratios, amounts = price_ratios(offer, rates), np.zeros(1)
        if are_uneven(ratios):
            money = left[offer.cover.rows] * rates[offer.cover.rows, None]
            typical = np.argsort(money.sum(axis=0), kind="stable")[
                int((1 - min(ratios.mean(), 1)) * (money.shape[1] - 1))
            ]
            mix = money[:, typical] if money[:, typical].sum() > 1e-9 else money.mean(axis=1)
            if (present := mix > 1e-9).any():
                ratios, amounts = ratios[present], mix[present]
        self.ratios = ratios[: len(amounts)]
        amounts = np.append(amounts[:-1], BEYOND_ANY_AMOUNT)
        self.edges = np.concatenate([[0], amounts.cumsum()])
        self._quantities = np.concatenate([[0], (amounts * self.ratios / offer.cost).cumsum()])

    def quantity(self, amount: float) -> float:
        return float(np.interp(amount, self.edges, self._quantities))

    def amount(self, quantity: float) -> float:
        return float(np.interp(quantity, self._quantities, self.edges))

    def ratio_at(self, amount: float) -> float:
        return float(self.ratios[max(int(self.edges.searchsorted(amount * (1 - 1e-9))) - 1, 0)])

    def steps(self) -> Iterator[tuple[float, float, float]]:
        """(from, to, ratio), with neighbouring ratios within a point taken together at the dearest."""
        groups = np.flatnonzero(np.diff((self.ratios * 100).round(), prepend=-1))
        for first, last in zip(groups, [*groups[1:], len(self.ratios)], strict=True):
            yield float(self.edges[first]), float(self.edges[last]), float(self.ratios[first:last].max())


class Board:
    def __init__(self, moment: Moment, strategy: Strategy, holdings: Iterable[Holding]) -> None:
        self.moment, self.strategy, self.rates = moment, strategy, moment.market.rates
        holdings = list(holdings)
        self.left = uncovered(moment.week, (holding.capacity for holding in holdings))
        self.added: dict[Pool, float] = defaultdict(float)
        #: Pools with a savings plan, which a narrower purchase could push into waste.
        self._planned = {
            h.offer.pool: h.offer.cover for h in holdings if h.offer.pool and not h.offer.is_reservation
        }
        self._rooms: dict[Cover, Room] = {}
        self._tiers: dict[Offer, Tiers] = {}
        self._ballots: dict[Pool, Ballot] = {}

    def ballot(self, pool: Pool) -> Ballot:
        if pool not in self._ballots:
            self._ballots[pool] = Ballot(self.moment.outlook(pool), self.strategy)
        return self._ballots[pool]

    def room(self, pool: Pool, cover: Cover) -> Room:
        if cover not in self._rooms:
            prices = cover.weights * pool.value if pool.scope == "machine" else self.rates[cover.rows]
            self._rooms[cover] = Room(
                self.moment.outlook(pool).week, prices @ self.left[cover.rows], pool.value
            )
        return self._rooms[cover]

    def tiers(self, offer: Offer) -> Tiers:
        if offer not in self._tiers:
            self._tiers[offer] = Tiers(offer, self.left, self.rates)
        return self._tiers[offer]

    def amount_of(self, pool: Pool, offer: Offer, quantity: float) -> float:
        """What the next `quantity` of the offer covers."""
        if offer.is_reservation:
            return quantity * offer.capacity * pool.value
        tiers = self.tiers(offer)
        return tiers.amount(tiers.quantity(self.added[pool]) + quantity) - self.added[pool]

    def quantity_of(self, pool: Pool, offer: Offer, amount: float) -> float:
        """The quantity that covers the next `amount`, in whole machines for a reservation."""
        if offer.is_reservation:
            return float(np.floor(amount / (offer.capacity * pool.value) + 1 - NEARLY_WHOLE))
        return self.tiers(offer).quantity(self.added[pool] + amount) - self.tiers(offer).quantity(
            self.added[pool]
        )

    def guards(self, pool: Pool) -> list[tuple[Pool, Room]]:
        """The wider pools whose savings plans serve this pool too."""
        covers = ((wide, self._planned.get(wide)) for wide in pool.wider)
        return [
            (wide, self.room(wide, cover)) for wide, cover in covers if cover and pool.rows[0] in cover.rows
        ]

    def _shares(
        self, pool: Pool, offer: Offer, amount: float, use: Callable[[Pool, float, float], dict[str, float]]
    ) -> dict[str, float]:
        """Beneath a savings plan, an amount replaces on-demand usage only while that plan is full as well."""
        high = self.room(pool, offer.cover).level_at(self.added[pool] + amount)
        shares = use(pool, high - amount / pool.value, high)
        for wide, room in self.guards(pool):
            high = room.level_at(self.added[wide] + amount)
            full, alive = (use(wide, top - min(amount, top), top) for top in (high, high / 100))
            shares = {
                name: share * full[name] / alive[name] if alive.get(name) else share
                for name, share in shares.items()
            }
        return shares

    def use(self, pool: Pool, offer: Offer, amount: float, term: int | None = None) -> dict[str, float]:
        """The share of the term for which each voter expects the next `amount` to replace on-demand usage."""
        hours = term or offer.plan.hours
        return self._shares(pool, offer, amount, lambda each, *levels: self.ballot(each).use(hours, *levels))

    def steady_use(self, pool: Pool, offer: Offer, amount: float) -> float:
        """The same share, if every week is like the last."""

        def last_week(each: Pool, low: float, high: float) -> dict[str, float]:
            outlook = self.moment.outlook(each)
            return {"": outlook.week_curve.mean_hours(low, high) / len(outlook.week)}

        return self._shares(pool, offer, amount, last_week)[""]

    def saving_share(self, pool: Pool, offer: Offer, amount: float, ratio: float) -> float:
        """The expected saving as a share of on demand, over the longest term on offer.

        A shorter plan is taken to be renewed for as long as the usage lasts, so that terms compare fairly.
        """
        use = statistics.median(self.use(pool, offer, amount).values())
        longest = self.moment.market.longest_term
        if offer.plan.hours >= longest or use <= ratio:
            return use - ratio
        return (use - ratio) * min(
            statistics.median(self.use(pool, offer, amount, longest).values()) / use, 1
        )

    def margin(self, pool: Pool, offer: Offer, amount: float) -> tuple[float, float]:
        """The price ratio and the level at the top of the next `amount`, where the rule is judged."""
        top = self.added[pool] + amount
        ratio = float(self.tiers(offer).ratio_at(top))
        slack = (1 - NEARLY_WHOLE) * offer.capacity * pool.value if offer.is_reservation else 0.0
        return ratio, self.room(pool, offer.cover).level_at(top - slack)

    def add(self, pool: Pool, offer: Offer, amount: float) -> None:
        for each in (pool, *pool.wider):
            self.added[each] += amount
        if not offer.is_reservation:
            self._planned.setdefault(pool, offer.cover)
