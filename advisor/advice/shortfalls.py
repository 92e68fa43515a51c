"""Whether each spend contract is met, with a plan and without it."""

from collections.abc import Iterator, Sequence

import pandas as pd

from advisor.advice.outcome import Outcome
from advisor.advice.results import ContractState
from advisor.advice.spent import Spent
from advisor.notices import Notice

#: A shortfall is shown in whole units of money, so less than half of one is none.
LEAST_SHOWN = 0.5


def _counted(spent: Spent) -> str:
    provider = spent.contract.provider
    before = spent.contract.spent_before
    given = f" It includes the {before:,.0f} that you gave for the time before." if before else ""
    if spent.is_amortised:
        given += " This export spreads past purchases over their terms, so those are counted as it does."
    if not spent.is_billed:
        return (
            f"The log has no money, so only its {provider} usage and the commitments for it are counted, at "
            f"estimated cost. Storage and all other spend are missing.{given}"
        )
    return (
        f"Counted is the whole {provider} bill as it is billed, less tax: after discounts and credits, with "
        f"support, any marketplace charges in full, and each upfront payment on its day.{given} Of what is "
        f"to come, {spent.rest_to_come:,.0f} is spend that Advisor does not weigh, at its recent pace."
    )


def contract_states(spent: Sequence[Spent], outcome: Outcome) -> Iterator[ContractState]:
    """For each contract. `outcome` has their drawdowns, in the same order."""
    for each, drawn in zip(spent, outcome.contracts, strict=True):
        contract = each.contract
        yield ContractState(
            provider=contract.provider,
            amount=contract.amount,
            start=pd.Timestamp(contract.start, tz="UTC"),
            end=pd.Timestamp(contract.end, tz="UTC"),
            spent=each.so_far,
            expected=drawn.expected,
            shortfall=drawn.shortfall,
            expected_without_plan=drawn.expected_without_plan,
            shortfall_without_plan=drawn.shortfall_without_plan,
            chance_of_shortfall=drawn.chance_of_shortfall,
            estimated=not each.is_billed,
            counted=_counted(each),
        )


def shortfall_notices(contracts: Sequence[ContractState], currency: str) -> Iterator[Notice]:
    """An alert for each that is not expected to be met."""
    for state in (state for state in contracts if state.shortfall >= LEAST_SHOWN):
        without = state.shortfall_without_plan
        fate = f"falls {without:,.0f} short" if without >= LEAST_SHOWN else "is met"
        otherwise = f"Without the plan it {fate}."
        if state.shortfall - without >= LEAST_SHOWN:
            otherwise += " The difference is taken back from what the plan and its free actions save."
        missing = " That counts only the usage in the log: give the bill itself." if state.estimated else ""
        yield Notice(
            "shortfall",
            f"The {state.provider} contract to {state.end:%Y-%m-%d} is expected to fall "
            f"{state.shortfall:,.0f} {currency} short, which no month's cost includes. {otherwise}{missing}",
            state.shortfall,
        )
