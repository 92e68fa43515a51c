"""What the forecasts expect of each pick, laid on top of what is held."""

import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from advisor.planning.board import Board
from advisor.planning.market import YEAR
from advisor.planning.offers import Holding
from advisor.planning.outcomes import outcomes
from advisor.planning.outlook import Moment
from advisor.planning.picks import Pick
from advisor.planning.term_rule import Strategy


@dataclass(frozen=True)
class Expectation:
    amount: float  # on-demand money per hour that it can cover
    use: dict[str, float]  # the share of that which each voter expects it to, over its term
    first_year_use: dict[str, float]
    steady: float  # on-demand money per hour that it avoids if usage holds

    def saving(self, pick: Pick, first_year: bool = False) -> float:
        """By the median forecast, over the pick's term or its first year."""
        use, term = self.first_year_use if first_year else self.use, pick.offer.plan.hours
        hourly = statistics.median(use.values()) * self.amount - pick.offer.cost * pick.quantity
        return hourly * (min(term, YEAR) if first_year else term)


def laid_out(
    moment: Moment, strategy: Strategy, held: Sequence[Holding], picks: Sequence[Pick]
) -> Iterator[tuple[Pick, Board, Expectation]]:
    """Each pick in the order of application, with the board as it stands just before the pick is laid.

    A forecast of a pool's level cannot say which of its machines run together. So forecasts give only the
    change from last week, and last week is billed exactly.
    """
    holdings = list(held)
    ordered = sorted(picks, key=lambda pick: (pick.offer.cover.order, -pick.offer.plan.term_months))
    billed = iter(outcomes(moment.week, moment.market.rates, held, [p.holding(moment.hour) for p in ordered]))
    for _, group in groupby(ordered, lambda pick: pick.offer.cover.order):
        board = Board(moment, strategy, holdings)
        for pick in group:
            amount, steady = board.amount_of(pick.pool, pick.offer, pick.quantity), next(billed).avoided
            modelled = amount * board.steady_use(pick.pool, pick.offer, amount)
            factor = steady / modelled if modelled > 1e-9 else 1.0
            use, first_year = (
                {n: min(s * factor, 1) for n, s in board.use(pick.pool, pick.offer, amount, term).items()}
                for term in (pick.offer.plan.hours, min(pick.offer.plan.hours, YEAR))
            )
            yield pick, board, Expectation(amount, use, first_year, steady)
            board.add(pick.pool, pick.offer, amount)
            holdings.append(pick.holding(moment.hour))
