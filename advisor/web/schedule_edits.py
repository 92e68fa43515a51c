"""Edits of a draft's schedule and scenarios. Plain controls spell each statement."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from advisor.forecast.schedule import accounts_named
from advisor.forecast.statements import FASTEST_GROWTH
from advisor.study import Study
from advisor.usage.accounts import account_key
from advisor.usage.sharing import Account
from advisor.web.desk import Desk, Figures
from advisor.web.drafts import Draft, DraftScenario
from advisor.web.forms import FieldError, Form, blaming
from advisor_pricing.families import family_of
from advisor_pricing.selectors import selects
from advisor_pricing.services import service_of

#: What can become of some usage, in words.
CHANGES = {
    "ends": "ends",
    "shrinks": "shrinks",
    "grows": "grows",
    "shrinks-monthly": "shrinks every month",
    "grows-monthly": "grows every month",
    "moves": "moves to another machine family",
}
EVERYTHING = "all"
TAG = "tag"
#: A schedule's percentage has four digits at most.
LARGEST_RISE = 9999


def _word(text: str) -> str:
    """As one word of a statement, whatever it holds."""
    return text if re.fullmatch(r"[\w.@/+-]+", text) else json.dumps(text, ensure_ascii=False)


def _plainest(account: Account, study: Study) -> str:
    """Its name, if that means it alone, and otherwise its id."""
    is_clear = account.name and accounts_named(account.name, study.owners) == {account_key(account.id)}
    return account.name if is_clear else account.id


def subjects(study: Study) -> dict[str, dict[str, str]]:
    """What a statement can be about: under each heading, its words in a statement and on the page."""
    machines = study.market.machines
    every = study.market.organisation.accounts.values()
    accounts = [account for account in every if account.recent_usage]
    accounts.sort(key=lambda account: -account.recent_usage)
    families = {family_of(machine.provider, machine.sku): machine for machine in machines}
    groups = {
        "Accounts": {f"account {_word(_plainest(account, study))}": account.label() for account in accounts},
        "Providers": {machine.provider: machine.provider for machine in machines if machine.provider},
        "Services": {machine.service: service_of(machine).title for machine in machines},
        "Machine families": {
            name: name
            for name, machine in sorted(families.items())
            if name == _word(name) and selects(name, machine)
        },
    }
    return {heading: group for heading, group in groups.items() if group}


def _whose(form: Form, study: Study) -> str:
    known = [words for group in subjects(study).values() for words in group]
    whose = form.choice("whose", [EVERYTHING, TAG, *known])
    if whose != TAG:
        return whose
    key = form.text("tag_key", needed="Give the tag's key, such as team.")
    value = form.text("tag_value", needed="Give the tag's value.")
    with blaming("tag_key"):
        study.owners.tag_values(key)
    return f"tag:{_word(key)}={_word(value)}"


def _percent(form: Form, most: float) -> str:
    if not (percent := form.number("percent", most)):
        raise FieldError("percent", "Give more than 0.")
    return f"{percent:f}".rstrip("0").rstrip(".")


def _when(form: Form, today: date, word: str) -> str:
    """`word` stands before a date that has no second one."""
    start, end = form.day("start"), form.optional_day("end")
    if end and end <= start:
        raise FieldError("end", "Give a day after the first.")
    if (end or start) < today:
        raise FieldError("end" if end else "start", f"Give a day from {today} on. The bill shows the past.")
    return f"from {start} to {end}" if end else f"{word} {start}"


def _statement(form: Form, study: Study) -> str:
    """The line of a schedule that the controls spell."""
    whose = _whose(form, study)
    change = form.choice("change", CHANGES)
    if change == "ends":
        what = f"{whose} ends"
    elif change == "moves":
        target = form.text("target", needed="Give the family that it moves to, such as c7g.")
        if target != _word(target):
            raise FieldError("target", "Give one family or machine type, such as c7g.")
        what = f"{_percent(form, 100)}% of {whose} moves to {target}"
    elif change == "shrinks":
        what = f"{whose} -{_percent(form, 100)}%"
    elif change == "shrinks-monthly":
        what = f"{whose} -{_percent(form, 100)}% a month"
    elif change == "grows":
        what = f"{whose} +{_percent(form, LARGEST_RISE)}%"
    else:
        what = f"{whose} +{_percent(form, FASTEST_GROWTH)}% a month"
    word = "on" if change in ("ends", "moves") else "from"
    return f"{what} {_when(form, study.market.demand.end.date(), word)}"


def _checked(draft: Draft, form: Form, desk: Desk) -> Draft:
    with blaming("tag_value" if form.text("whose") == TAG else "whose"):
        desk.figures(draft)
    return draft


def add_to_schedule(form: Form, figures: Figures, desk: Desk) -> Draft:
    """The advice then knows of it."""
    draft = figures.draft
    return _checked(replace(draft, schedule=(*draft.schedule, _statement(form, desk.study))), form, desk)


def _with_statement(scenarios: tuple[DraftScenario, ...], name: str, text: str) -> Iterator[DraftScenario]:
    """A second statement under one name joins that scenario."""
    for each in scenarios:
        yield replace(each, statements=(*each.statements, text)) if name and each.name == name else each
    if not name or name not in (each.name for each in scenarios):
        yield DraftScenario(name, (text,))


def add_scenario(form: Form, figures: Figures, desk: Desk) -> Draft:
    """The advice does not know of it."""
    name = DraftScenario.plain_name(form.text("name"))
    scenarios = tuple(_with_statement(figures.draft.scenarios, name, _statement(form, desk.study)))
    return _checked(replace(figures.draft, scenarios=scenarios), form, desk)


def remove_from_schedule(form: Form, figures: Figures, desk: Desk) -> Draft:
    """By its text, so that two quick clicks cannot remove a third line."""
    return replace(figures.draft, schedule=tuple(each for each in figures.draft.schedule if each != form.key))


def remove_scenario(form: Form, figures: Figures, desk: Desk) -> Draft:
    """By its text."""
    return replace(
        figures.draft, scenarios=tuple(each for each in figures.draft.scenarios if each.text != form.key)
    )
