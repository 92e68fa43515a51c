"""The steps of the twelve months after today's, in order of date and on as few days as will do."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.periods import DAY, WEEK, YEAR
from advisor.planning.bounds import Bounds
from advisor.planning.one_day import Day
from advisor.planning.plan import Step, follows, pools_of, related
from advisor.planning.term_rule import When

#: What the term rule will allow is looked at a month, a quarter and nearly a year ahead.
LOOKS = (4 * WEEK, 13 * WEEK, 51 * WEEK)
#: Past this many pools a review takes seconds, so only the middle look is taken.
MANY_POOLS = 300
#: Two days of purchases are at least this far apart, so they are never within a week of each other.
APART = WEEK + DAY


def looks_ahead(snapshot: Snapshot) -> tuple[int, ...]:
    """The hours after today at which new steps are looked for."""
    return LOOKS if len(snapshot.active) <= MANY_POOLS else LOOKS[1:2]


def gathered(hours: Iterable[int]) -> dict[int, int]:
    """Each of these hours, and the last one within a week of it, for which it waits."""
    waits: dict[int, int] = {}
    last = None
    for hour in sorted(set(hours), reverse=True):
        if last is None or last - hour >= APART:
            last = hour
        waits[hour] = last
    return waits


def _first_allowed(holding: Holding, bounds: Bounds, earliest: int) -> int:
    """The first hour, from `earliest` on, at which the term rule allows as much of it as the bounds do."""
    offer = next((offer for offer in bounds.most if offer.is_any_size_of(holding.offer)), None)
    if offer is None:
        return bounds.start
    hours = range(bounds.start, earliest - 1, -DAY)[::-1]

    def is_allowed(hour: int) -> bool:
        ahead = hour - bounds.snapshot.hour
        return bounds.most_of(offer, When(ahead, waited=ahead)) >= bounds.most[offer]

    return hours[bisect_left(hours, True, key=is_allowed)]


class Later:
    """Walks through the year. `today` has today's purchases planned, and any that the user fixed."""

    def __init__(self, today: Day, has_bought: bool, dropped: Sequence[Holding]) -> None:
        """What today's purchases leave of today's advice was declined, and is not bought later either."""
        left = today.step()
        self._today = replace(today, declined=left.purchases)
        self._dropped = dropped
        self._snapshot = today.futures.snapshot
        self._planned = list(today.planned)
        self._fixed = sorted({holding.start for holding in (*today.fixed, *dropped)})
        self._looks = [today.hour + hours for hours in looks_ahead(self._snapshot)]
        self._reviewed = today.hour  # all that ends by this hour has been decided on
        self._free = today.hour + (APART if has_bought else DAY)  # the first hour that is clear of a step
        self._lifted: set[int] = set()  # the hours at which a quota or a limit stops holding purchases back
        self._note_lifts(left)

    def _day(self, hour: int) -> Day:
        ahead = hour - self._snapshot.hour
        return replace(self._today, planned=tuple(self._planned), when=When(ahead, waited=ahead))

    def _note_lifts(self, step: Step) -> None:
        """The end of each limit that binds this step, and of its month if that has used up a quota."""
        binding = (limit for limit in self._today.policy.limits if limit.option in step.choice.binding)
        self._lifted |= {limit.ends for limit in binding if limit.ends and limit.ends > step.hour}
        if self._today.quotas.is_month_full(step.hour, self._planned):
            demand = self._snapshot.market.demand
            self._lifted.add(demand.hour(demand.time(step.hour).normalize() + pd.offsets.MonthBegin()))

    def _taken(self, step: Step) -> Step:
        self._planned += step.purchases
        self._free = max(self._free, step.hour)
        if step.purchases:
            self._free = max(self._free, step.hour + APART)
        self._note_lifts(step)
        return step

    def _moved(self, step: Step, purchases: Sequence[Holding], hour: int) -> Step:
        """With some of its purchases made at an earlier hour, as far as they are worth it then."""
        if hour == step.hour and len(purchases) == len(step.purchases):
            return step
        day = self._day(hour)
        kept = day.worth_buying(holding.shifted(hour - step.hour) for holding in purchases)
        choice = replace(
            day.buying(kept).choice, binding=step.choice.binding, timed_out=step.choice.timed_out
        )
        return replace(step, choice=choice)

    def _is_to_end(self, holding: Holding) -> bool:
        """One whose end is not known is taken to last a year beyond the log, and is not renewed then."""
        first = self._snapshot.hour if holding.commitment.end_is_assumed else self._today.hour
        return self._reviewed < holding.end < first + YEAR

    def _ending(self) -> list[Holding]:
        """The next commitments to end within the year, and those that end within a week of them."""
        ending = [each for each in (*self._today.held, *self._planned) if self._is_to_end(each)]
        waits = gathered(each.end for each in ending)
        return [each for each in ending if waits[each.end] == min(waits.values())]

    def _day_for(self, hour: int, holdings: Sequence[Holding]) -> Day:
        """A day on which only the usage of these is bought for."""
        market = self._snapshot.market
        day = self._day(hour)
        pools = {pool for holding in holdings for pool in pools_of(holding, market)}
        others = [pool for pool in self._snapshot.active if not any(related(pool, own) for own in pools)]
        return replace(day, policy=day.policy.without(market.every_offer(*others))) if others else day

    def _fixed_step(self, hour: int) -> Step:
        """The user's purchases of this day. What we would add for the usage of a dropped line is declined."""
        if dropped := [line for line in self._dropped if line.start == hour]:
            declined = self._day_for(hour, dropped).step().purchases
            self._today = replace(self._today, declined=(*self._today.declined, *declined))
        own = [new for new in self._today.fixed if new.start == hour]
        self._free = max(self._free, hour + APART)
        day = replace(self._day(hour), planned=[new for new in self._planned if new not in own], declined=())
        ended = dict.fromkeys(old for new in own for old in day.renewed_by(new))
        return replace(day.buying(own), ended=tuple(ended), source="user")

    def _renewal(self, ended: Sequence[Holding], for_any_usage: bool) -> Step:
        """On the day of the last end that its purchases follow on from. What is let go delays nothing."""
        market = self._snapshot.market
        self._reviewed = max(each.end for each in ended)
        day = self._day(self._reviewed) if for_any_usage else self._day_for(self._reviewed, ended)
        step = replace(day.step(), ended=tuple(ended))
        ends = [old.end for old in ended if any(follows(new, old, market) for new in step.purchases)]
        hour = step.hour if for_any_usage else max(ends, default=step.hour)
        return self._taken(self._moved(step, step.purchases, hour))

    def _growth(self, hour: int) -> Iterator[Step]:
        """What more evidence allows by this hour, each part on the day that it first does."""
        day = self._day(hour)
        bounds = day.buying(()).choice.bounds
        if not any(most > bounds.most_of(offer, self._today.when) for offer, most in bounds.most.items()):
            return
        step = day.step()
        due = {holding: _first_allowed(holding, bounds, self._free) for holding in step.purchases}
        waits = gathered(due.values())
        by_day = defaultdict(list)
        for holding, first in due.items():
            by_day[waits[first]].append(holding)
        for bought_at, purchases in sorted(by_day.items()):
            yield self._taken(self._moved(step, purchases, bought_at))

    def _next_look(self) -> int | None:
        hours = [*self._looks[:1], *self._lifted]
        return max(min(hours), self._free) if hours else None

    def _pass(self, hour: int) -> bool:
        """Take off the agenda the looks up to this hour. Says whether one was for what was held back."""
        self._looks = [look for look in self._looks if look > hour]
        passed = {lifted for lifted in self._lifted if lifted <= hour}
        self._lifted -= passed
        return bool(passed)

    def steps(self) -> Iterator[Step]:
        """A step for each day that the user fixed, each week in which something ends, and each look ahead
        that finds more to buy. A look that is within a week before a renewal is made with it."""
        last = self._today.hour + YEAR
        while True:
            ended = self._ending()
            renewal = max((each.end for each in ended), default=last + APART)
            look = min(self._next_look() or last, last)
            if self._fixed and self._fixed[0] <= (renewal if look == last else min(renewal, look)):
                yield self._fixed_step(self._fixed.pop(0))
            elif ended and (renewal < look + APART or look == last):
                if look <= renewal:
                    self._pass(renewal)
                yield self._renewal(ended, for_any_usage=look <= renewal)
            elif look == last:
                return
            elif self._pass(look):
                yield self._taken(self._day(look).step())
            else:
                yield from self._growth(look)
