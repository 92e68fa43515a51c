"""How long one edit of the company's plan takes to weigh, with the study in memory, beside a whole run."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from advisor.advice.months import months_of
from advisor.advice.outcome import Outcome, weigh
from advisor.advice.planner import Planner
from advisor.advice.purchases import totals_of
from advisor.hooks import Plugins
from advisor.options import Options, RecommendOptions
from advisor.planning.plan import BuyingPlan
from advisor.study import prepare_by_group
from measuring import ADVISOR, data_folder, header, measure, row, side_by_side

#: Within a month of the end of the company's bill, so that the advice is for this day.
TODAY = "2026-12-22"


def seconds_to_edit(planner: Planner, line: int, weighed: Callable[[BuyingPlan], Outcome]) -> float:
    """Halve one of today's purchases, and work out the totals, their range and the monthly budget."""
    purchases = list(planner.advised.purchases)
    old = purchases[line]
    purchases[line] = replace(old, quantity=old.offer.sold_as(old.quantity / 2))
    start = time.perf_counter()
    outcome = weighed(planner.with_purchases([new for new in purchases if new.quantity]))
    totals_of(outcome)
    months_of(outcome)
    return time.perf_counter() - start


def main() -> None:
    with TemporaryDirectory() as folder:
        measure((sys.executable, data_folder() / "company/company.py", folder))
        bill = Path(folder, "cur")
        (whole,) = side_by_side((*ADVISOR, "recommend", bill, "--today", TODAY), repeats=3)
        options = Options.of(RecommendOptions(today=TODAY, no_cache=True))
        planner = Planner(prepare_by_group(bill, options, Plugins(options)))
    ways: dict[str, Callable[[BuyingPlan], Outcome]] = {
        "weighing the edited plan": lambda plan: weigh(plan, planner.futures),
        "choosing the year's later steps round it, and weighing those too": planner.whole_year,
    }
    header("one edit", "seconds", "share of a whole `recommend`")
    for name, weighed in ways.items():
        seconds = median(seconds_to_edit(planner, n, weighed) for n in range(len(planner.advised.purchases)))
        row(name, f"{seconds:.2f}", f"{seconds / whole.seconds:.3f}")


if __name__ == "__main__":
    main()
