"""Edits of what a draft may buy: its limits, its ladder and its spend contracts."""

from dataclasses import replace

from advisor.contracts import PROVIDERS, Contract
from advisor.options import LONGEST_LADDER, Options
from advisor.web.desk import Desk, Figures
from advisor.web.drafts import Draft
from advisor.web.forms import Form, blaming

#: Each limit that is a number: its label, its unit, and the most that it can be.
NUMBERS = {
    "max_commitment": ("Commit at most", "", None),
    "max_upfront": ("Pay upfront at most", "", None),
    "max_coverage": ("Cover at most", "% of usage", 100),
    "withstand": ("Lose nothing if usage falls", "%", 100),
    "min_saving": ("Skip a purchase that saves under", "", None),
}
PAYMENTS = {"no-upfront": "No upfront", "partial-upfront": "Partial upfront", "all-upfront": "All upfront"}
KINDS = {
    "reserved": "Any reservation",
    "standard": "Standard reservations",
    "convertible": "Convertible reservations",
    "savings-plan": "Any savings plan",
    "compute": "Compute savings plans",
    "family": "Savings plans for one family",
}


def set_limits(form: Form, figures: Figures, desk: Desk) -> Draft:
    """An empty field is no limit."""
    numbers = {name: form.optional_number(name, most) for name, (_, _, most) in NUMBERS.items()}
    months = form.optional_number("max_term")
    return figures.draft.with_limits(
        **numbers,
        max_term=max(int(months), 1) if months else None,
        payments=form.choices("payments", PAYMENTS),
        kinds=form.choices("kinds", KINDS),
    )


def set_ladder(form: Form, figures: Figures, desk: Desk) -> Draft:
    """One step is no ladder."""
    months = form.choice("ladder", [str(months) for months in range(1, LONGEST_LADDER + 1)])
    return figures.draft.with_limits(ladder=int(months))


def use_choice(form: Form, figures: Figures, desk: Desk) -> Draft:
    """Make one of the choices the advice."""
    by_name = {choice.name: choice for choice in figures.result.choices if choice.options}
    flag, value = by_name[form.choice("key", by_name)].options
    name, declared = next(pair for pair in Options.declared().items() if pair[1].flag == flag)
    setting = value if declared.choices else float(value)
    return replace(figures.draft.with_limits(**{name: setting}), lines=None)


def add_contract(form: Form, figures: Figures, desk: Desk) -> Draft:
    """It is checked against the bill at once."""
    contract = Contract(
        provider=form.choice("provider", PROVIDERS),
        amount=form.number("amount"),
        start=form.day("start"),
        end=form.day("end"),
        spent_before=form.optional_number("spent"),
    )
    with blaming("end" if contract.amount else "amount"):
        draft = figures.draft.with_limits(contracts=[*figures.draft.limits.contracts, str(contract)])
    with blaming(
        "spent", fix="Give what counted before the bill begins, if anything did, and check the first day."
    ):
        desk.figures(draft)
    return draft


def remove_contract(form: Form, figures: Figures, desk: Desk) -> Draft:
    """By its text."""
    return figures.draft.with_limits(
        contracts=[each for each in figures.draft.limits.contracts if each != form.key]
    )
