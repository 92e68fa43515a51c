"""What it costs to buy in monthly steps, and what it does for the day on which the purchases end."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from advisor.advice.planner import Planner
from advisor.advice.results import Ladder
from advisor.market.holdings import Holding
from advisor.notices import Notice
from advisor.periods import DAY

#: That of the choice. Its last step waits for five months, so it forgoes about a fifth of a year's saving.
USUAL_MONTHS = 6


def _share_ending_together(purchases: Sequence[Holding]) -> float:
    by_day = defaultdict[int, float](float)
    for new in purchases:
        by_day[new.end // DAY] += new.total_commitment
    return max(by_day.values()) / sum(by_day.values())


def unused_ladder(planner: Planner, ladder: Ladder | None) -> Iterator[Notice]:
    """Of one that the user asked for, and that changes nothing."""
    if ladder is None and planner.study.options.ladder > 1 and planner.begun.today.purchases:
        message = "There is no ladder: the purchases are too small to divide, or would not pay if made later."
        yield Notice("option-unused", message)


def ladder_of(planner: Planner) -> Ladder | None:
    """The user's or else the usual one, for today's purchases. None if none of them can wait."""
    is_followed = planner.study.options.ladder > 1
    months = planner.study.options.ladder if is_followed else USUAL_MONTHS
    whole = planner.begun.buying_today(planner.begun.today.purchases)
    steps = planner.in_steps(whole, months)
    if not steps.later:
        return None
    at_once, spread = planner.weigh(whole), planner.weigh(steps)
    return Ladder(
        months=months,
        steps=len(steps.steps),
        is_followed=is_followed,
        total_commitment=steps.total_commitment,
        expected_saving=spread.whole_saving,
        saving_forgone=at_once.next_years_saving - spread.next_years_saving,
        share_ending_together=_share_ending_together(steps.purchases),
        share_if_at_once=_share_ending_together(whole.purchases),
    )
