"""One review: choose among the plans whose rule fires. `recommend` and `backtest` both call this."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from advisor.planning.board import Board
from advisor.planning.expectations import laid_out
from advisor.planning.market import YEAR
from advisor.planning.offers import Holding, Offer, are_uneven, handicap, price_ratios
from advisor.planning.outlook import Moment
from advisor.planning.picks import Budget, Pick, merged
from advisor.planning.pools import Pool
from advisor.planning.term_rule import Reach, Strategy

SLICES = 8
MAX_PASSES = 60
#: A savings plan for less than this share of its pool is not worth a purchase.
SMALLEST_SHARE = 0.005


class _Auction:
    """Gives each slice of uncovered demand to the offer that is expected to save most on it."""

    def __init__(self, board: Board, budget: Budget) -> None:
        self.board, self.budget = board, budget
        self.waits: dict[Pool, float] = defaultdict(float)
        self._guard_reach: dict[tuple[Pool, Offer], float] = {}

    def _reach(self, pool: Pool, offer: Offer) -> Reach:
        """As amounts. No predictor is asked about a pool that has nothing uncovered."""
        room, ballot = self.board.room(pool, offer.cover), self.board.ballot(pool)
        now = eventual = 0.0
        for low, high, ratio in self.board.tiers(offer).steps():
            if ratio >= 1 or room.below(ballot.outlook.in_use(ratio)) <= low + 1e-9:
                break
            levels = ballot.reach(offer.plan, ratio)
            now = max(min(room.below(levels.now), high), low) if now >= low else now
            eventual = max(min(room.below(levels.eventual), high), low)
            if eventual < high:
                break
        return Reach(now, eventual)

    def _guarded(self, pool: Pool, offer: Offer) -> float:
        """The amount that can be added before a wider savings plan would be pushed into waste."""
        most = math.inf
        for wide, room in self.board.guards(pool):
            if (wide, offer) not in self._guard_reach:
                level = (
                    self.board.ballot(wide).reach(offer.plan, self.board.tiers(offer).ratio_at(0)).eventual
                )
                self._guard_reach[wide, offer] = room.below(level)
            most = min(most, self._guard_reach[wide, offer] - self.board.added[wide])
        return most

    def _slice(self, pool: Pool, offer: Offer, reach: Reach) -> tuple[float, Pick] | None:
        """The offer's next slice, and its score."""
        board, least = self.board, 1.0 if offer.is_reservation else 1e-6
        for top in (reach.now, reach.eventual):
            room = top - board.added[pool]
            if room > 0:
                fits = board.quantity_of(pool, offer, min(room, self._guarded(pool, offer)))
                if (most := min(fits, self.budget.affords(offer))) >= least:
                    break
        else:
            return None
        size = max(board.quantity_of(pool, offer, reach.eventual / SLICES), least)
        quantity = most if most < 1.5 * size else size
        amount = board.amount_of(pool, offer, quantity)
        margin = board.margin(pool, offer, amount)
        wait = 0.0 if top == reach.now else max(board.ballot(pool).verdict(offer.plan, *margin).wait, 1.0)
        if wait >= YEAR:
            return None
        ratio = offer.cost * quantity / amount
        share = board.saving_share(pool, offer, amount, ratio)
        if share <= 0 and board.guards(pool):
            return None
        score = share - handicap(offer)
        if self.budget.total < math.inf:  # with a cap on commitment, what counts is the return on it
            score /= ratio
        # A better plan is worth waiting for only while a year of it, less the wait, still saves more.
        score -= abs(score) * wait / YEAR
        return score, Pick(pool, offer, quantity, max(wait, self.waits[pool]), margin)

    def run(self, candidates: Sequence[tuple[Pool, Offer]]) -> list[Pick]:
        reaches = [self._reach(pool, offer) for pool, offer in candidates]
        queue = [(-math.inf, index) for index, reach in enumerate(reaches) if reach.eventual > 0]
        picks = []
        while queue:
            _, index = heapq.heappop(queue)
            if (found := self._slice(*candidates[index], reaches[index])) is None:
                continue
            rank, pick = -round(found[0], 9), found[1]
            if not queue or (rank, index) <= queue[0]:
                self.board.add(
                    pick.pool, pick.offer, self.board.amount_of(pick.pool, pick.offer, pick.quantity)
                )
                self.budget = self.budget.after([pick])
                self.waits[pick.pool] = pick.wait
                picks.append(pick)
            heapq.heappush(queue, (rank, index))
        return [pick for pick in merged(picks) if self._is_worth_a_purchase(pick)]

    def _is_worth_a_purchase(self, pick: Pick) -> bool:
        week = self.board.moment.outlook(pick.pool).week
        return pick.offer.is_reservation or pick.quantity >= SMALLEST_SHARE * float(week.mean())


def _confirmed(moment: Moment, strategy: Strategy, held: Sequence[Holding], picks: list[Pick]) -> list[Pick]:
    """A plan with several discounts is sized on a typical hour. It stays only if it also pays when billed."""
    uneven = {pick for pick in picks if are_uneven(price_ratios(pick.offer, moment.market.rates))}
    laid = laid_out(moment, strategy, held, picks) if uneven else ()
    losing = {pick for pick, _, expectation in laid if pick in uneven and expectation.saving(pick) <= 0}
    return [pick for pick in picks if pick not in losing]


def review(
    moment: Moment,
    strategy: Strategy,
    holdings: Iterable[Holding],
    budget: Budget,
    pools: Sequence[Pool] | None = None,
) -> list[Pick]:
    """What to buy now, and what later.

    Each pass keeps only its narrowest purchases and bills them exactly before wider ones are sized. The last
    pass finds nothing to buy, so asking again after buying gives nothing more.
    """
    market, hour = moment.market, moment.hour
    if hour < strategy.min_hours:
        return []
    candidates = sorted(
        (
            (pool, offer)
            for pool in (market.pools if pools is None else pools)
            for offer in market.offers(pool, hour)
            if offer.plan.term_months <= (strategy.max_term or offer.plan.term_months)
            and moment.outlook(pool).week.any()
        ),
        key=lambda pair: (pair[0].key, pair[0].scope, pair[1].plan.name),
    )
    held = [holding for holding in holdings if holding.end > hour]
    bought = list[Pick]()
    stage = -1
    for _ in range(MAX_PASSES):
        board = Board(moment, strategy, [*held, *(pick.holding(hour) for pick in bought)])
        picks = _Auction(board, budget.after(bought)).run(
            [c for c in candidates if c[1].cover.order[0] > stage]
        )
        stages = {pick.offer.cover.order[0] for pick in picks if not pick.wait}
        if not stages and stage < 0:
            break
        bought = merged(
            [*bought, *(p for p in picks if not p.wait and p.offer.cover.order[0] == min(stages))]
        )
        stage = min(stages) if len(stages) > 1 else -1
    bought = _confirmed(moment, strategy, held, bought)
    held += [pick.holding(hour) for pick in bought]
    return bought + _confirmed(moment, strategy, held, [pick for pick in picks if pick.wait])
