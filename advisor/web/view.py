"""A draft's figures, as the rows, tiles and blocks of the page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from advisor.advice import worksheet
from advisor.advice.charts import cover_over_time
from advisor.advice.months import months_of, year_of
from advisor.advice.outcome import Outcome
from advisor.advice.results import Action, Month, Year
from advisor.advice.shortfalls import LEAST_SHOWN
from advisor.market.offers import Offer
from advisor.periods import YEAR
from advisor.report import finance, questions
from advisor.report.advice_sections import changes
from advisor.report.blocks import Block, Chart, Grid, Paragraph
from advisor.report.budget import months_chart, months_table
from advisor.report.charts import percent_along, years_between
from advisor.report.words import between, chance, money, without_options
from advisor.web.desk import Figures
from advisor.web.drafts import DraftLine
from advisor.web.limit_edits import NUMBERS
from advisor.web.schedule_edits import subjects

OURS = "our advice"


@dataclass(frozen=True)
class Tile:
    """A figure of the draft, and the same of our advice."""

    label: str
    value: str
    remark: str
    ours: str


@dataclass(frozen=True)
class LineRow:
    """A line of the plan's table. One with no quantity is a later step that was dropped."""

    line: DraftLine
    figures: worksheet.LineFigures
    others: Sequence[Offer]  # the same product with each term and payment

    @property
    def offer(self) -> Offer:
        return self.line.holding.offer

    @property
    def terms(self) -> list[int]:
        """Those that it is sold with, in months."""
        return sorted({offer.plan.term_months for offer in self.others})

    @property
    def payments(self) -> set[str]:
        """Those that its term is sold with."""
        return {
            each.plan.payment for each in self.others if each.plan.term_months == self.offer.plan.term_months
        }


@dataclass(frozen=True)
class ActionRow:
    """A free action. `key` is its place among all that are open."""

    key: int
    action: Action
    is_taken: bool


class View:
    """Of one draft. Nothing is asked of its figures until the template needs it."""

    def __init__(self, figures: Figures) -> None:
        self.figures = figures
        self.draft = figures.draft
        self.study = figures.planner.study
        self.currency = self.study.prices.currency
        self.is_own = figures.draft.lines is not None
        demand = self.study.market.demand
        self.today = demand.time(self.study.today)
        self.last_day = demand.time(self.study.today + YEAR - 1)
        #: The timeline ends with the longest term that can be bought in the twelve months.
        self._end = demand.time(self.study.today + YEAR + self.study.forecaster.horizon)

    def along(self, time: pd.Timestamp) -> float:
        """A time's place on the timeline, as a percentage."""
        return min(max(percent_along(time, self.today, self._end), 0), 100)

    @property
    def new_years(self) -> list[tuple[int, float]]:
        """Each year that begins on the timeline, with its place."""
        return years_between(self.today, self._end)

    @property
    def headline(self) -> tuple[str, str]:
        """The verdict's first sentence, and the rest."""
        first, stop, rest = self.figures.result.verdict.partition(". ")
        if self.study.is_old:  # which is all that its first sentence says
            return self.figures.result.verdict, ""
        return first + stop.strip(), rest

    @property
    def terms(self) -> list[int]:
        """Those of any plan, in months."""
        return sorted({plan.term_months for plan in self.study.market.plans_by_name().values()})

    @cached_property
    def subjects(self) -> dict[str, dict[str, str]]:
        return subjects(self.study)

    @property
    def limits_set(self) -> int:
        """How many differ from their defaults."""
        return len(self.study.options.changed().keys() & {*NUMBERS, "max_term", "payments", "kinds"})

    @property
    def contract_state(self) -> str:
        """In a word or two."""
        states = self.figures.result.contracts
        shortfall = sum(state.shortfall for state in states)
        if shortfall >= LEAST_SHOWN:
            return f"{money(shortfall)} short"
        return f"{chance(max(each.chance_of_shortfall for each in states))} risk" if states else "none"

    @property
    def since(self) -> list[Block]:
        return list(changes(self.figures.result, everything=True))

    @property
    def todays_tiles(self) -> list[Tile]:
        yours, ours = self.figures.yours, self.figures.ours
        return [
            Tile(
                "Commit now",
                money(yours.total_commitment),
                f"{money(yours.upfront)} of it upfront",
                money(ours.total_commitment),
            ),
            Tile(
                "Expected saving",
                money(yours.expected_saving),
                f"likely {between(yours.saving_range)}",
                money(ours.expected_saving),
            ),
            Tile(
                "Chance of a loss",
                chance(yours.chance_of_loss),
                "on today's purchases",
                chance(ours.chance_of_loss),
            ),
        ]

    @cached_property
    def _our_year(self) -> Year:
        return year_of(self.figures.our_year)

    @property
    def years_tiles(self) -> list[Tile]:
        year = self.figures.result.year
        if year is None:
            return []
        saving, ours = (money(each.whole_saving) for each in (self.figures.year, self.figures.our_year))
        likely = f"likely {money(year.amortised_low)} to {money(year.amortised_high)}"
        return [
            Tile("Saving with later steps", saving, f"on {money(year.committed)} committed", ours),
            Tile(
                "Cost of the next 12 months",
                money(year.amortised_cost),
                likely,
                money(self._our_year.amortised_cost),
            ),
        ]

    @property
    def actions(self) -> Iterator[ActionRow]:
        """Those that are taken or declined. One that would not pay on the forecast is not shown."""
        planner = self.figures.planner
        for key, action in enumerate(planner.every_action):
            is_taken = action.change in planner.advised.actions
            if is_taken or planner.is_declined(action.commitment) or self.study.options.without_actions:
                yield ActionRow(key, action.words, is_taken)

    def _rows(
        self, lines: Sequence[DraftLine], outcome: Outcome, is_advised_later: bool = False
    ) -> list[LineRow]:
        figures = worksheet.figures_of([line.holding for line in lines], outcome, is_advised_later)
        return [
            LineRow(line, each, worksheet.other_terms(line.holding.offer, self.study.market))
            for line, each in zip(lines, figures, strict=True)
        ]

    @property
    def todays_rows(self) -> list[LineRow]:
        lines = [line for line in self.figures.lines if line.holding.start == self.study.today]
        return self._rows(lines, self.figures.today)

    @property
    def later_rows(self) -> list[LineRow]:
        """The user's and ours, by date."""
        own = [line for line in self.figures.lines if line.holding.start > self.study.today]
        rows = self._rows(own, self.figures.year)
        rows += self._rows(self.figures.later_lines, self.figures.year, is_advised_later=True)
        return sorted(rows, key=lambda row: (row.line.holding.start, row.line.key))

    @property
    def alerts(self) -> list[str]:
        """With what is said of the user's own lines, as those are what they are looking at."""
        result = self.figures.result
        own = [notice.message for notice in result.notices if notice.code == "own-plan"]
        return list(map(without_options, (*result.alerts, *own)))

    @property
    def notes(self) -> list[str]:
        alerts = self.alerts
        return [text for text in map(without_options, self.figures.result.warnings) if text not in alerts]

    @cached_property
    def _our_months(self) -> Sequence[Month]:
        return months_of(self.figures.our_year)

    @property
    def charts(self) -> Iterator[Chart]:
        """Those of the page for finance, with our advice drawn beside a plan of the user's."""
        result = self.figures.result
        if result.purchases:
            yield finance.amount_chart(result)
        demand = finance.demand_chart(result)
        if self.is_own and "advised" in (cover := cover_over_time(self.figures.our_year)):
            ours = cover["advised"].dropna().loc[: demand.lines.index.max()].rename(OURS)
            demand = replace(demand, lines=demand.lines.join(ours, how="outer"), steps=[*demand.steps, OURS])
        yield demand
        if result.months:
            months = months_chart(result.months, self.currency, is_small=True)
            if self.is_own:
                costs = {pd.Timestamp(each.month, tz="UTC"): each.amortised_cost for each in self._our_months}
                months = replace(months, lines=months.lines.join(pd.Series(costs, name=f"amortised, {OURS}")))
            yield months

    @property
    def budget(self) -> Grid:
        """The months that are planned."""
        table = months_table(month for month in self.figures.result.months if month.planned)
        if not self.is_own:
            return table
        rows = [
            (*row, money(ours.amortised_cost))
            for row, ours in zip(table.rows, self._our_months, strict=False)
        ]
        return Grid((*table.header, f"Amortised, {OURS}"), rows, f"{table.align}r")

    @property
    def scenarios(self) -> list[Block]:
        result = self.figures.result
        return (
            [questions.scenarios_table(result), Paragraph(questions.WHAT_IS_WEIGHED)]
            if result.scenarios
            else []
        )

    @property
    def contracts(self) -> list[Block]:
        return list(questions.contracts(self.figures.result.contracts))

    @property
    def ladder(self) -> str:
        return questions.ladder_in_words(self.figures.result.ladder)


def side_by_side(views: Sequence[View]) -> Grid:
    """A column for each draft. One that was not asked a question has no answer to it."""
    columns = []
    for view in views:
        result = view.figures.result
        figures = {tile.label: tile.value for tile in (*view.todays_tiles, *view.years_tiles)}
        figures["Saving, 8 times in 10"] = between(result.totals.saving_range)
        figures["Paid upfront now"] = money(result.totals.upfront)
        scenarios = filter(None, (result.as_forecast, *result.scenarios))
        figures |= {f"Saving, scenario: {each.name}": money(each.expected_saving) for each in scenarios}
        for state in result.contracts:
            figures[f"Shortfall, {state.provider} to {state.end:%Y-%m-%d}"] = money(state.shortfall)
        columns.append(figures)
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [(label, *(column.get(label, "-") for column in columns)) for label in labels]
    return Grid(("", *(view.draft.name for view in views)), rows, "l" + "r" * len(views))
