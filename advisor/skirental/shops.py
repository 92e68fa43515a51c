"""Shops, and the problem that a set of them poses."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError

#: Every day up to the break-even is compared, so this bounds time and memory. It is two centuries of hours.
MAX_DAYS = 2_000_000
#: Past these, the ratio of two prices is lost in a float.
PRICE_RANGE = (1e-9, 1e15)
#: Past this, a count of days times a price is no longer exact in a float.
LONGEST_HORIZON = 10**12
Number = float | Fraction


def exact(value: Number) -> Fraction:
    """The decimal that was typed, so that 0.07 x 100 is 7 and not 7.000000000000001."""
    return value if isinstance(value, Fraction) else Fraction(repr(float(value)))


@dataclass(frozen=True)
class Shop:
    """Rents at `rent` a day and sells at `buy`, after a one-off entry `fee`."""

    name: str
    rent: Fraction
    buy: Fraction
    fee: Fraction = Fraction(0)

    @classmethod
    def of(cls, name: str, rent: Number, buy: Number, fee: Number = 0) -> "Shop":
        """From prices as they were typed, checked and made exact."""
        low, high = PRICE_RANGE
        for label, price in (("rent", rent), ("buy price", buy), ("entry fee", fee or low)):
            if not low <= price <= high:
                raise AdvisorError(
                    f"shop {name!r} has {label} {float(price):g}",
                    f"Give a positive price, between {low:g} and {high:g}.",
                )
        return cls(name=name, rent=exact(rent), buy=exact(buy), fee=exact(fee))

    def cost(self, buy_on: int | None, days: int) -> Fraction:
        """What `days` of use cost when renting until `buy_on` (None: for ever)."""
        if buy_on is None or days < buy_on:
            return self.fee + self.rent * days
        return self.fee + self.rent * (buy_on - 1) + self.buy

    def beats(self, other: "Shop") -> bool:
        """Whether this shop costs no more than the other for any use, which makes the other dominated."""
        return (
            self.rent <= other.rent
            and self.fee + self.rent <= other.fee + other.rent
            and self.fee + self.buy <= other.fee + other.buy
        )


def parse_shop(text: str) -> Shop:
    """Read NAME:RENT:BUY, with an optional :ENTRY_FEE."""
    name, *prices = (part.strip() for part in text.split(":"))
    try:
        numbers = [float(price) for price in prices]
    except ValueError:
        numbers = []
    if not name or len(numbers) not in (2, 3):
        raise AdvisorError(
            f"cannot read the shop {text!r}",
            "Write NAME:RENT:BUY or NAME:RENT:BUY:ENTRY_FEE with decimal points, such as Google:1.99:29.99.",
        )
    return Shop.of(name, *numbers)


def six_shops() -> list[Shop]:
    """The shops of the paper's synthetic experiments."""
    return [Shop.of(str(i + 1), 1 + Fraction(i, 20), 100 - 5 * i) for i in range(6)]


class Problem:
    """Undominated shops, sorted by rent, and the longest possible use.

    With a `switching_cost`, a renter may move to the cheapest seller on the day of buying, which lowers
    each shop's buy price. `sellers` then says where that purchase is made.
    """

    def __init__(
        self, shops: Iterable[Shop], horizon: int | None = None, switching_cost: Number | None = None
    ) -> None:
        given = list(shops)
        _check(given, horizon, switching_cost)
        self.horizon = horizon
        self.switching_cost = exact(switching_cost or 0)
        self.sellers = {shop.name: shop.name for shop in given}
        cheapest = min(given, key=lambda shop: (shop.fee + shop.buy, shop.rent))
        if switching_cost is not None:
            moved = cheapest.fee + cheapest.buy + self.switching_cost
            self.sellers |= {shop.name: cheapest.name for shop in given if moved < shop.buy}
            given = [replace(shop, buy=min(shop.buy, moved)) for shop in given]
        self.shops: list[Shop] = []
        self.dominated: dict[str, str] = {}
        for shop in sorted(given, key=lambda shop: (shop.rent, shop.fee + shop.buy, shop.fee)):
            if winner := next((kept for kept in self.shops if kept.beats(shop)), None):
                self.dominated[shop.name] = winner.name
            else:
                self.shops.append(shop)
        #: The paper's shop n, and the least that owning can cost.
        self.seller = min(self.shops, key=lambda shop: shop.fee + shop.buy)
        self.best_buy = self.seller.fee + self.seller.buy
        #: The paper's shop 1: the one where renting stays cheaper than buying for longest.
        self.renter = max(self.shops, key=lambda shop: (self.best_buy - shop.fee) / shop.rent)
        #: The paper's b_n once r_1 = 1: the days of use at which buying becomes the better choice.
        self.break_even = (self.best_buy - self.renter.fee) / self.renter.rent
        if min(self.break_even, horizon or math.inf) > MAX_DAYS:
            raise AdvisorError(
                f"buying pays only after more than {MAX_DAYS:,} rentals",
                "Quote the rent for a longer period, such as a day instead of a second.",
            )

    def last_day(self) -> int:
        """Past this day the best cost in hindsight no longer changes."""
        return min(math.ceil(self.break_even), self.horizon or MAX_DAYS)

    def hindsight(self, days: Ints) -> Floats:
        """The least cost of each number of days, had it been known."""
        best = np.full(len(days), float(self.best_buy))
        for shop in self.shops:
            best = np.minimum(best, float(shop.fee) + float(shop.rent) * days)
        return best

    def says_buy(self, prediction: Number) -> bool:
        """Whether this prediction reaches the break-even."""
        if not 0 <= prediction < math.inf:
            raise AdvisorError(f"the prediction is {prediction}", "Give a finite number, 0 or more.")
        return min(exact(prediction), self.horizon or math.inf) >= self.break_even

    def renting_on(self, shop: Shop, day: int) -> tuple[Shop, Fraction]:
        """Where every day from this one to the horizon rents for least, and for how much more than a customer
        of `shop` has paid by then."""
        assert self.horizon is not None
        left = self.horizon - day + 1
        moving = self.switching_cost if day > 1 else -shop.fee  # on the first day, no shop has been entered
        costs = {other: moving + other.fee + other.rent * left for other in self.shops}
        costs[shop] = shop.rent * left
        return min(costs.items(), key=lambda pair: pair[1])


def _check(shops: Sequence[Shop], horizon: int | None, switching_cost: Number | None) -> None:
    names = [shop.name for shop in shops]
    if not names:
        raise AdvisorError("there are no shops", "Give at least one, such as --shop Google:1.99:29.99.")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise AdvisorError(f"two shops are named {twice!r}", "Give each shop its own name.")
    if horizon is not None and not 1 <= horizon <= LONGEST_HORIZON:
        raise AdvisorError(f"the horizon is {horizon}", "Give a whole number from 1 to 10^12.")
    if switching_cost is not None and not 0 <= switching_cost < math.inf:
        raise AdvisorError(f"the switching cost is {switching_cost}", "Give a finite amount, 0 or more.")
