"""What is kept of a draft: its files, and the command line that gives its figures."""

import os
import shlex
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from advisor.advice.budget import budgeted
from advisor.advice.buying.shell import remark
from advisor.advice.results import purchase_of
from advisor.commitments.lists.table import LADDER
from advisor.options import ServeOptions
from advisor.planning.one_day import in_order
from advisor.report import advice, budget
from advisor.report.actions import in_a_line
from advisor.report.data import to_csv
from advisor.report.words import plan, what
from advisor.web.desk import PLAN_FILE, Desk, Figures
from advisor.web.drafts import Draft
from advisor_pricing.plans import SERVICE_PARTS


def _arguments(draft: Draft) -> Iterator[str]:
    options = draft.options
    for name, declared in ServeOptions.declared().items():
        value = getattr(options, name)
        if not declared.help or value == declared.default:
            continue
        if isinstance(value, Mapping):
            value = tuple(f"{key}={item}" for key, item in value.items())
        for item in value if isinstance(value, tuple) else (value,):
            yield declared.flag
            if item is not True:
                yield str(item).removesuffix(".0") if isinstance(item, float) else str(item)


def command_line(draft: Draft, desk: Desk, has_config: bool) -> str:
    """For a POSIX shell. It spells out what a file of options gave, and sets that file aside: the page may
    have taken one of its limits off."""
    own = () if draft.lines is None else ("--plan", PLAN_FILE)
    config = ("--config", os.devnull) if has_config else ()
    return shlex.join(["advisor", "recommend", *desk.usage, *own, *_arguments(draft), *config])


def _plan(figures: Figures) -> str:
    """The lines that --plan takes. With a ladder they are whole, and a column says that it spreads them."""
    planner = figures.planner
    weighed = zip(figures.year.plan.purchases, figures.year.purchases, strict=True)
    estimated = {new.offer for new, purchase in weighed if purchase.estimated}
    months = planner.study.options.ladder
    of_all = {"currency": figures.result.currency, LADDER: months}
    records = [
        vars(purchase_of(line, planner.study.market)) | of_all | {"estimated": line.offer in estimated}
        for line in (*in_order(planner.begun.purchases), *planner.begun.dropped)
    ]
    columns = [*advice.PURCHASE_COLUMNS, *SERVICE_PARTS, "account", "scope"]
    if months > 1:
        columns.append(LADDER)
    return to_csv(replace(advice.report(figures.result, False), columns=columns, records=records))


def _budget(figures: Figures) -> str:
    figures.planner.check_long_enough("a budget")
    return to_csv(budget.report(budgeted(figures.year, figures.planner), everything=True))


def _commands(figures: Figures) -> str:
    """Today's. A later step's are for its day, with the bill as it then is."""
    result = figures.result
    titled = [(in_a_line(action), action.commands) for action in result.actions]
    titled += [(f"{what(each)}: {plan(each)}", each.commands) for each in result.purchases]
    lines = [remark("These change and buy commitments. Read each, and check its quote, before you run it.")]
    for title, commands in titled:
        lines += [
            "",
            remark(title),
            *(commands or [remark("There is no command. Use the form of the provider.")]),
        ]
    return "\n".join(lines) + "\n"


#: By the file's name: what the page calls it, and its text.
FILES: dict[str, tuple[str, Callable[[Figures], str]]] = {
    PLAN_FILE: ("The plan", _plan),
    "budget.csv": ("The budget", _budget),
    "commands.txt": ("Today's commands", _commands),
    "advice.html": ("The page for finance", lambda figures: figures.result.to_html()),
    "advice.json": ("All figures, for next month", lambda figures: figures.result.to_json()),
}
