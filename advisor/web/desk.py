"""The study, kept in memory, and each draft's figures. They come from the functions behind `recommend`."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from advisor import api
from advisor.advice import worksheet
from advisor.advice.alternatives import alternative
from advisor.advice.earlier import EarlierAdvice, read_advice
from advisor.advice.outcome import Outcome
from advisor.advice.own_plan import OwnPlan
from advisor.advice.planner import Planner
from advisor.advice.recommendation import explained
from advisor.advice.results import Alternative, Recommendation
from advisor.advice.scenarios import suppositions
from advisor.forecast.futures import Futures
from advisor.forecast.statements import parse_schedule, read_scenario
from advisor.hooks import Plugins
from advisor.market.holdings import Holding
from advisor.options import Options, PortfolioOptions
from advisor.planning.choosing import futures_from
from advisor.portfolio.portfolio import Portfolio, portfolio_of
from advisor.study import Study, prepare_by_group
from advisor.web.drafts import MOST_DRAFTS, Draft, DraftLine, DraftScenario

#: The name under which the plan is downloaded, and which the command line then gives to --plan.
PLAN_FILE = "plan.csv"
#: Each draft's as it is, and as it was before the last edit. Every schedule has futures of its own.
KEPT = 2 * MOST_DRAFTS
#: Of a row's key. Among a plan's 4,000 lines, two then share one about once in thirty million meetings.
_KEY_DIGITS = 12


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_KEY_DIGITS]


def keyed(purchases: Iterable[Holding], beside: Sequence[DraftLine] = ()) -> Iterator[DraftLine]:
    """Each under a key that its offer and day give it, and that none of the other lines has."""
    taken = {line.key for line in beside}
    for new in purchases:
        key = _hashed(f"{new.offer.group} {new.offer.machine} {new.offer.plan.name} {new.start}")
        while key in taken:
            key = _hashed(key)
        taken.add(key)
        yield DraftLine(key, new)


class Figures:
    """One draft's. Those of today's purchases come at once, and the rest when the year has been planned."""

    def __init__(self, draft: Draft, planner: Planner, earlier: EarlierAdvice | None) -> None:
        self.draft = draft
        self.planner = planner
        self._earlier = earlier

    @cached_property
    def lines(self) -> tuple[DraftLine, ...]:
        """The user's or else ours for today, before any ladder."""
        if self.draft.lines is not None:
            return self.draft.lines
        return tuple(keyed(sorted(self.planner.advised.purchases, key=lambda new: -new.fees)))

    @cached_property
    def today(self) -> Outcome:
        """Of those lines alone. Later steps add nothing to the figures of earlier purchases."""
        return self.planner.weigh(self.planner.in_steps(self.planner.begun))

    @cached_property
    def yours(self) -> Alternative:
        """The figures of today's purchases."""
        return alternative(self.draft.name, {}, self.today)

    @cached_property
    def ours(self) -> Alternative:
        """The same of our advice, under this draft's limits and schedule."""
        return alternative("our advice", {}, self.planner.weigh(self.planner.in_steps(self.planner.advised)))

    @cached_property
    def year(self) -> Outcome:
        """Of the whole plan."""
        return self.planner.whole_year(self.planner.begun)

    @cached_property
    def our_year(self) -> Outcome:
        """Of our whole plan."""
        return self.year if self.draft.lines is None else self.planner.whole_year(self.planner.advised)

    @cached_property
    def later_lines(self) -> tuple[DraftLine, ...]:
        """Our later steps, as lines that can be edited."""
        return tuple(keyed(worksheet.advised_later(self.year), beside=self.lines))

    @cached_property
    def result(self) -> Recommendation:
        """What `recommend` gives."""
        result = explained(self.year, self.planner, self._earlier)
        if self.draft.lines is None:
            return result
        options = result.provenance.options | {"plan": PLAN_FILE}
        return replace(result, provenance=replace(result.provenance, options=options))

    @property
    def is_complete(self) -> bool:
        """Whether all of them have been worked out."""
        return "result" in vars(self)


class Desk:
    """Reads the bill once. Only one thread may use it at a time."""

    def __init__(self, usage: Sequence[str], options: Options) -> None:
        # A meeting that runs past midnight keeps its day.
        options = replace(options, today=options.current_day)
        self.usage = tuple(usage)
        self.earlier = None if options.against is None else read_advice(options.against, options)
        study = prepare_by_group(list(usage), options, Plugins(options))
        self._given = Planner(study)
        self.study = study.noting(self._given.own.notices if self._given.own else ())
        self.products = worksheet.products_on_sale(self._given.snapshot)
        self._planners: dict[str, Planner] = {}
        self._scheduled = lru_cache(KEPT)(self._following)
        self.figures = lru_cache(KEPT)(self._figures)
        self.portfolio = lru_cache(KEPT)(self._portfolio)

    def first_draft(self) -> Draft:
        """What the command line gave."""
        options = self.study.options
        own = self._given.own
        lines = None
        if own is not None:
            plan = self._given.begun
            given = {(line.offer, line.start) for line in own.purchases}
            lines = tuple(
                replace(line, is_pinned=(line.holding.offer, line.holding.start) in given)
                for line in keyed((*plan.purchases, *plan.dropped))
            )
        return Draft(
            name="Draft 1",
            limits=replace(options, plan=None, fill=False, schedule=None, scenarios=()),
            lines=lines,
            schedule=tuple(change.text for change in self.study.forecaster.schedule.changes),
            scenarios=tuple(self._scenarios()),
        )

    def _scenarios(self) -> Iterator[DraftScenario]:
        for source in self.study.options.scenarios:
            story = read_scenario(source, self.study.options)
            statements = tuple(change.text for change in story.changes)
            name = "" if story.name == "; ".join(statements) else DraftScenario.plain_name(story.name)
            yield DraftScenario(name, statements)

    def _following(self, schedule: tuple[str, ...]) -> tuple[Study, Futures]:
        study = self.study.following(parse_schedule("\n".join(schedule), "the schedule", self.study.options))
        return study, futures_from(study.forecaster, study.today)

    def _figures(self, draft: Draft) -> Figures:
        """Drafts that differ only in their lines, ladder or scenarios share our advice."""
        options = draft.options
        scheduled, futures = self._scheduled(draft.schedule)
        study = scheduled.with_options(options)
        key = repr(replace(options, ladder=1, scenarios=()))
        advising = self._planners.pop(key, None) or Planner(study, futures)
        self._planners[key] = advising
        if len(self._planners) > KEPT:
            least_recent = next(iter(self._planners))
            del self._planners[least_recent]
        own = None if draft.lines is None else OwnPlan(PLAN_FILE, draft.purchases)
        planner = advising.for_plan(study, own)
        list(suppositions(planner))  # which refuses a scenario that names nothing in the bill
        return Figures(draft, planner, self.earlier)

    def _portfolio(self, by: str, allocate: Any) -> Portfolio:
        """A split by a tag reads the bill again, as a scan keeps only the tag that it was asked for."""
        options = replace(self.study.options, by=by, allocate=allocate, contracts=())
        if options.tag_key:
            self.study.owners.tag_values(options.tag_key)  # which refuses a pipe, and a bill that has changed
            return api.portfolio(list(self.usage), **vars(PortfolioOptions.of(options)))
        return portfolio_of(self.study.with_options(options), self.earlier)
