"""Where there are many pools or many reviews, forecast on every core, before a review asks.

A worker sends back what its copies of the workloads, forecasts and term rules have found. A review that
lacks any of that works it out itself, so this changes no answer.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar

from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Forecaster, PoolForecast, Snapshot
from advisor.forecast.workloads import Workload
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.planning.bounds import Bounds
from advisor.planning.review import BuyingPolicy
from advisor.planning.term_rule import TermRule, When
from advisor.running import progress
from advisor.running.workers import Task, working_on

T = TypeVar("T")
#: This many pools take about a tenth of a second, which is long beside sending their findings.
POOLS_A_TASK = 40
#: With fewer tasks, the work is over before workers would repay their start.
FEWEST_TASKS = 4
#: A pool's forecasts for one review take about 60 kB, so this many take 300 MB.
MOST_AHEAD = 5000
_Finder: TypeAlias = Workload | PoolForecast | TermRule


def _answers(tasks: Sequence[Task[T]], forecaster: Forecaster) -> list[T]:
    """The workers begin at the first, and this process at the last."""
    answers = []
    with working_on(tasks, forecaster.cores - 1, known=forecaster.market.pools):
        for done, task in enumerate(reversed(tasks)):
            progress.report("Forecasting", done / len(tasks))
            answers.append(task())
    return answers[::-1]


def _finders(bounds: Bounds, pools: Sequence[Pool]) -> list[_Finder]:
    snapshot = bounds.snapshot
    rules = [bounds.rules[offer] for pool in pools for offer in bounds.offers[pool]]
    return [*map(snapshot.workload, pools), *map(snapshot.pool_forecast, pools), *rules]


def _found_by(finder: _Finder) -> dict[str, Any]:
    return {name: found for name, found in vars(finder).items() if name in finder.FINDINGS}


def _ask_about(offer: Offer, pool: Pool, futures: Futures) -> None:
    """What a program will: its renewals take the forecasts, the risks, and the levels that are expected."""
    futures.kept(pool, term=offer.plan.hours, end=offer.plan.hours)


def _findings(bounds: Bounds, pools: Sequence[Pool], whens: Sequence[When]) -> list[dict[str, Any]]:
    futures = Futures.for_choosing(bounds.snapshot, bounds.algorithm.voters, whens[0].ahead)
    for pool in pools:
        for offer in bounds.offers[pool]:
            mosts = [bounds.most_of(offer, when) for when in whens]
            if any(mosts):
                _ask_about(offer, pool, futures)
        bounds.snapshot.pool_forecast(pool).forget_curves()
    return list(map(_found_by, _finders(bounds, pools)))


def forecast_pools_ahead(
    snapshot: Snapshot, policy: BuyingPolicy, held: Sequence[Holding], whens: Sequence[When]
) -> None:
    """For the reviews of these times, of which the first is today's."""
    if len(snapshot.busy) <= (FEWEST_TASKS - 1) * POOLS_A_TASK:
        return
    bounds = policy.bounds(snapshot, held)
    pools = [pool for pool, offers in bounds.offers.items() if offers and pool.breadth != "fleet"]
    shares = [pools[first : first + POOLS_A_TASK] for first in range(0, len(pools), POOLS_A_TASK)]
    if len(shares) < FEWEST_TASKS:
        return
    tasks = [Task(partial(_findings, bounds, share, whens)) for share in shares]
    for share, findings in zip(shares, _answers(tasks, snapshot.forecaster), strict=True):
        for finder, found in zip(_finders(bounds, share), findings, strict=True):
            vars(finder).update(found)


def _pool_forecasts(
    forecaster: Forecaster, policy: BuyingPolicy, hours: Sequence[int]
) -> dict[tuple[Pool, int], dict[str, Any]]:
    found = {}
    for hour in hours:
        snapshot = Snapshot(forecaster, hour)
        futures = Futures.for_choosing(snapshot, policy.algorithm.voters)
        for pool in snapshot.busy:
            if offers := snapshot.market.offers(pool, policy.plan_filter, hour):
                for offer in offers:
                    _ask_about(offer, pool, futures)
                found[pool, hour] = _found_by(snapshot.pool_forecast(pool))
    return found


def forecast_reviews_ahead(forecaster: Forecaster, policy: BuyingPolicy, reviews: Sequence[int]) -> None:
    """The reviews of a replay must follow each other, but their forecasts need not."""
    market = forecaster.market
    pools = sum(bool(market.offers(pool, policy.plan_filter)) for pool in market.pools)
    reviews = [hour for hour in reviews if hour >= policy.algorithm.min_hours]
    count = pools * len(reviews)
    if not forecaster.is_stateless or not FEWEST_TASKS * POOLS_A_TASK <= count <= MOST_AHEAD:
        return
    step = max(POOLS_A_TASK // pools, 1)
    shares = [reviews[first : first + step] for first in range(0, len(reviews), step)]
    tasks = [Task(partial(_pool_forecasts, forecaster, policy, hours)) for hours in shares]
    for found in _answers(tasks, forecaster):
        forecaster.ahead |= found
