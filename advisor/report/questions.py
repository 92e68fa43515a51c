"""The answers to a meeting's questions: scenarios, a ladder and spend contracts."""

from collections.abc import Iterator, Sequence

from advisor.advice.results import ContractState, Ladder, Recommendation
from advisor.advice.verdict import waiting_in_words
from advisor.report.blocks import Block, Grid, Heading, Paragraph
from advisor.report.words import between, chance, day, money, percent

WHAT_IS_WEIGHED = (
    "These are today's purchases, with any ladder and any later lines of your own. Waste is what they add in "
    "the first year to that of what you hold."
)


def scenarios_table(result: Recommendation) -> Grid:
    """The purchases as forecast, and under each scenario."""
    rows = [
        (
            each.name,
            money(each.expected_saving),
            chance(each.chance_of_loss),
            money(each.first_year_waste),
            money(each.first_year_held_waste),
            between(each.saving_range),
        )
        for each in filter(None, (result.as_forecast, *result.scenarios))
    ]
    header = ("Scenario", "Saves", "Loses", "Waste", "Held waste", "Range")
    return Grid(header, rows, "lrrrrr", spare_last=True)


def scenarios(result: Recommendation) -> Iterator[Block]:
    """Nothing, unless there are some."""
    if result.scenarios:
        yield Heading("The same purchases, if things go otherwise")
        yield scenarios_table(result)
        yield Paragraph(WHAT_IS_WEIGHED)


def ladder_in_words(ladder: Ladder | None) -> str:
    """What buying in monthly steps does, and what it costs."""
    if ladder is None:
        return ""
    share, at_once = percent(ladder.share_ending_together), percent(ladder.share_if_at_once)
    if ladder.is_followed:
        return (
            f"At most {share} of it ends on one day, and not {at_once}. The wait {waiting_in_words(ladder)}."
        )
    return (
        f"If bought in {ladder.steps} monthly steps, at most {share} ends on one day, and not {at_once}. The "
        f"wait {waiting_in_words(ladder)}."
    )


def _contract(state: ContractState) -> Iterator[Block]:
    spent = f"{'an estimated ' if state.estimated else ''}{money(state.spent)}"
    yield Heading(
        f"The {state.provider} contract: {money(state.amount)} from {day(state.start)} to {day(state.end)}"
    )
    rows = [
        ("with the plan", money(state.expected), money(state.shortfall), chance(state.chance_of_shortfall)),
        ("without it", money(state.expected_without_plan), money(state.shortfall_without_plan), ""),
    ]
    yield Grid((f"Spent so far: {spent}", "Expected", "Shortfall", "Chance of one"), rows, "lrrr")
    yield Paragraph(state.counted)


def contracts(states: Sequence[ContractState]) -> Iterator[Block]:
    """What each has had, what is expected by its end, and what was counted."""
    for state in states:
        yield from _contract(state)


def answers(result: Recommendation) -> Iterator[Block]:
    """To all that was asked."""
    yield from scenarios(result)
    yield from contracts(result.contracts)
