"""Read the file given to --advice."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from advisor.advice.provider_advice import aws, azure
from advisor.advice.provider_advice.items import NotWeighed, Suggestion
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Spelling
from advisor.plural import first_few
from advisor.tables import Table, open_table
from advisor.tables.opening import Source
from advisor.usage.accounts import SHARED
from advisor_pricing import Machine
from advisor_pricing.fields import Fields, problem_in

_FIX = (
    "Give the JSON of `aws ce get-savings-plans-purchase-recommendation` or "
    "`get-reservation-purchase-recommendation`, the CSV of reservations from AWS's console, the JSON of "
    "`az advisor recommendation list`, or Azure's reservation or benefit recommendations."
)


def _rows(table: Table, numbers: Sequence[str]) -> Iterator[dict[str, Any]]:
    found = [column for name in numbers if (column := table.find(name))]
    for row in table.read({column: column for column in table.columns if column}, found).to_dict("records"):
        yield {name: "" if pd.isna(cell) else cell for name, cell in row.items()}


def _azure_numbers(table: Table) -> list[str]:
    """MCA's export has its money as JSON."""
    saving = table.find("NetSavings")
    is_json = saving and table.read({"saving": saving})["saving"].str.contains("{", regex=False).any()
    return ["RecommendedQuantity"] if is_json else ["RecommendedQuantity", "NetSavings"]


def _from_table(table: Table) -> Iterator[Suggestion | NotWeighed]:
    if table.find(aws.CONSOLE_QUANTITY):
        yield from (found for row in _rows(table, aws.CONSOLE_NUMBERS) for found in aws.console_row(row))
    elif table.find("RecommendedQuantity"):
        yield from (found for row in _rows(table, _azure_numbers(table)) for found in azure.entry(row))
    elif table.find("Hourly commitment to purchase"):
        raise AdvisorError(
            "the console's CSV of savings plans does not give their type, term or payment",
            "Give the JSON of `aws ce get-savings-plans-purchase-recommendation`.",
        )
    else:
        raise AdvisorError("this file gives no quantity, SKU or term, as Azure Advisor's CSV does not", _FIX)


def _from_json(given: Any) -> Iterator[Suggestion | NotWeighed]:
    document = Fields({"value": given} if isinstance(given, list) else given)
    if document.first("NextPageToken", "nextLink"):
        raise AdvisorError("this is one page of a longer result", "Fetch it again without a page limit.")
    if "SavingsPlansPurchaseRecommendation" in document:
        yield from aws.savings_plans(document.part("SavingsPlansPurchaseRecommendation"))
    elif "Recommendations" in document:
        for advice in document.parts("Recommendations"):
            yield from aws.reservations(advice)
    else:
        for entry in document.parts("value") if "value" in document else [document]:
            yield from azure.entry(entry)


def _entries(table: Table) -> list[Suggestion | NotWeighed]:
    try:
        return list(_from_table(table) if table.document is None else _from_json(table.document))
    except AdvisorError as error:
        raise AdvisorError(error.cause, error.fix, error.where or table.name) from None
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise AdvisorError(f"a recommendation is incomplete: {problem_in(error)}", _FIX, table.name) from None


def _without_alternatives(found: Sequence[Suggestion]) -> list[Suggestion]:
    """Azure lists alternatives for the same usage, which must not be added up: the longest term is taken,
    then the widest scope and the longest look-back."""
    has_plan = any(suggestion.product.kind == "savings_plan" for suggestion in found)

    def rank(suggestion: Suggestion) -> tuple[int, bool, int, bool]:
        product = suggestion.product
        return (
            product.term or 0,
            suggestion.scope == SHARED,
            suggestion.lookback_days or 0,
            product.kind == "reserved",
        )

    def usage(suggestion: Suggestion) -> Machine:
        is_one_fleet = has_plan and suggestion.machine.provider == "azure"
        return Machine(provider="azure") if is_one_fleet else suggestion.machine

    best = {usage(suggestion): rank(suggestion) for suggestion in sorted(found, key=rank)}
    return [suggestion for suggestion in found if rank(suggestion) == best[usage(suggestion)]]


def read_suggestions(source: Source, options: Spelling) -> tuple[list[Suggestion], list[Notice]]:
    """The purchases in a provider's file that can be weighed, with one for each usage."""
    with open_table(source, options) as table:
        entries = _entries(table)
    found = [entry for entry in entries if isinstance(entry, Suggestion) and entry.quantity > 0]
    not_weighed = dict.fromkeys(entry.what for entry in entries if isinstance(entry, NotWeighed))
    others = first_few(list(not_weighed))
    if not found and others:
        raise AdvisorError(f"it recommends only {others}, which is not weighed here", _FIX, table.name)
    if not found:
        raise AdvisorError("it recommends no quantity of any plan that is weighed here", _FIX, table.name)
    chosen = _without_alternatives(found)
    notices = list(table.notices)
    if others:
        message = f"{table.name} also recommends {others}. That is not weighed here, and is left out."
        notices.append(Notice("not-weighed", message))
    if left_out := len(found) - len(chosen):
        message = (
            f"{table.name} holds alternatives for the same usage. {left_out} of them are left "
            "out, for the longest term, widest scope and longest look-back."
        )
        notices.append(Notice("alternatives-left-out", message))
    return chosen, notices
