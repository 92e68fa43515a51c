"""When each provider's, payer's and input's usage is known. At any other time it is unknown, and not zero."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from advisor.periods import DAY, FOUR_WEEKS, WEEK
from advisor.usage.accounts import Group
from advisor.usage.parts import Part
from advisor.usage.records import DEMAND
from advisor.usage.stretches import Stretch, merged, stretches_of
from advisor_pricing import Machine

#: Rows that come before a long blank are corrections, if they hold less than this share of the usage.
STRAY_SHARE = 0.05
#: A monthly export lags by up to this much. One that ends yet sooner than the others may have been closed.
LONGEST_LAG = 31 * DAY
#: A provider, and the payer where it has several.
Owner = tuple[str, str]
#: A machine type's number, and a sharer's.
Series = tuple[int, int]


@dataclass(frozen=True, eq=False)
class _Source:
    """What one part has of one owner's demand."""

    part: Part
    cells: pd.DataFrame
    stretches: list[Stretch]

    @property
    def first(self) -> int:
        return self.stretches[0][0]

    @property
    def last(self) -> int:
        return self.stretches[-1][1]

    @cached_property
    def names(self) -> set[object]:
        """Its accounts or, if it has none, its machine types."""
        return set(self.part.accounts or self.cells["machine"].unique().tolist())

    def hours(self, first: float, last: float) -> pd.Series:
        """Of each series, in the cells that begin between these hours."""
        cells = self.cells[self.cells["hour"].between(first, last, inclusive="left")]
        return cells.groupby(["machine", "sharer"])["hours"].sum()


@dataclass(frozen=True)
class Spans:
    """The hours since 1970 at which the log begins and ends, and those in which a series is unknown."""

    first: int
    last: int
    unknown: dict[Series, list[Stretch]]


def _sources(
    part: Part, machines: Sequence[Machine], groups: Sequence[Group]
) -> Iterator[tuple[Owner, _Source]]:
    """An owner that has a part to itself is known for all of it. Each of several begins with its own rows."""
    cells = part.cells
    providers = {machines[number].provider for number in pd.unique(cells["machine"])}
    payers = {groups[number].payer for number in pd.unique(cells["sharer"])}
    if len(providers) == len(payers) == 1:
        yield (providers.pop(), payers.pop()), _Source(part, cells, part.stretches)
        return
    cells = cells[(cells["coverage"] < len(DEMAND)) & (cells["hours"] != 0)]
    provider_of = pd.Categorical([machine.provider for machine in machines])[cells["machine"]]
    payer_of = pd.Categorical([group.payer for group in groups])[cells["sharer"]]
    last = part.stretches[-1][1]
    for owner, own in cells.groupby([provider_of, payer_of], observed=True):
        periods = pd.DataFrame({"start": own["hour"], "end": own["hour"] + own["span"]})
        stretches = stretches_of(periods, last) if part.is_bill else [(int(own["hour"].min()), last)]
        yield owner, _Source(part, own, stretches)


def _without_strays(sources: Sequence[_Source]) -> list[Stretch]:
    """The stretches that the sources cover, from the first that is not a few corrections before a blank."""
    known = merged(stretch for source in sources for stretch in source.stretches)
    if len(known) == 1 or not all(source.part.is_bill for source in sources):
        return known
    total = sum(source.cells["hours"].sum() for source in sources)
    for index in reversed(range(1, len(known))):
        begins = known[index][0]
        earlier = sum(source.hours(-np.inf, begins).sum() for source in sources)
        is_sparse = 2 * sum(last - first for first, last in known[:index]) < begins - known[0][0]
        if is_sparse and abs(earlier) < STRAY_SHARE * total:
            return known[index:]
    return known


def _has_whole_month(blank: Stretch) -> bool:
    first, last = (np.datetime64(hour, "h") for hour in blank)
    following = (first - 1).astype("datetime64[M]") + 1
    return bool(following + 1 <= last)


def _blanks(known: Sequence[Stretch], sources: Sequence[_Source]) -> Iterator[Stretch]:
    """The time between two files, and any whole month of which a bill has not one row."""
    for (_, first), (last, _) in pairwise(known):
        is_within_a_file = any(source.first < first and last < source.last for source in sources)
        if not is_within_a_file or _has_whole_month((first, last)):
            yield first, last


def _is_late_input(source: _Source, sources: Sequence[_Source]) -> bool:
    """Whether it shares no name with the inputs that began before it, and one of those goes on beside it."""
    earlier = [other for other in sources if other.first <= source.first - WEEK]
    beside = [other for other in sources if other.first < source.last and source.first + DAY < other.last]
    if not earlier or len(beside) == 1:
        return False
    names = set[object]().union(*(other.names for other in earlier))
    return names.isdisjoint(source.names) and any(not names.isdisjoint(other.names) for other in beside)


def _late_series(sources: Sequence[_Source]) -> Iterator[tuple[Series, int]]:
    """Those that come mostly from a late input, each with the hour at which that begins."""
    for source in (source for source in sources if _is_late_input(source, sources)):
        month = (source.first, source.first + FOUR_WEEKS)
        own = source.hours(*month)
        every = pd.concat([each.hours(*month) for each in sources]).groupby(level=[0, 1]).sum()
        yield from ((series, source.first) for series in own.index[2 * own > every[own.index]])


def spans_of(parts: Sequence[Part], machines: Sequence[Machine], groups: Sequence[Group]) -> Spans:
    """`groups` has that of each sharer."""
    dated = [part for part in parts if part.stretches]
    by_owner: dict[Owner, list[_Source]] = defaultdict(list)
    for part in (part for part in dated if len(part.cells)):
        for owner, source in _sources(part, machines, groups):
            by_owner[owner].append(source)
    for part in (part for part in dated if part.cells.empty):  # it shows that no machine ran then
        providers = {machines[number].provider for number in part.money["machine"]} - {""}
        for (provider, _), sources in by_owner.items():
            if provider in providers or not providers:
                sources.append(_Source(part, part.cells, part.stretches))
    known = {owner: _without_strays(sources) for owner, sources in by_owner.items()}
    begins = [stretches[0][0] for stretches in known.values()] or [part.stretches[0][0] for part in dated]
    first = min(begins, default=0)
    last = max((part.stretches[-1][1] for part in dated), default=0)
    unknown: dict[Series, list[Stretch]] = defaultdict(list)
    for owner, sources in by_owner.items():
        own_first = known[owner][0][0]
        own_last = known[owner][-1][1]
        blanks = [(first, own_first), *_blanks(known[owner], sources)]
        if last - own_last <= LONGEST_LAG:
            blanks.append((own_last, last))
        blanks = [blank for blank in blanks if blank[0] < blank[1]]
        for source in sources if blanks else ():
            unknown |= {series: list(blanks) for series in source.hours(-np.inf, np.inf).index}
        for series, hour in _late_series(sources):
            unknown[series] = [(first, hour), *(blank for blank in unknown[series] if blank[1] > hour)]
    return Spans(first=first, last=last, unknown=dict(unknown))
