"""Every edit that the page can ask for, by its name."""

from collections.abc import Callable
from dataclasses import replace

from advisor.web import limit_edits, line_edits, schedule_edits
from advisor.web.desk import Desk, Figures
from advisor.web.drafts import MOST_DRAFTS, Draft
from advisor.web.forms import FieldError, Form

#: More would not fit on a draft's tab.
LONGEST_NAME = 40


def _rename(form: Form, figures: Figures, desk: Desk) -> Draft:
    name = form.text("name", needed="Give it a name.")
    if len(name) > LONGEST_NAME:
        raise FieldError("name", f"Give at most {LONGEST_NAME} characters.")
    return replace(figures.draft, name=name)


_OF_A_DRAFT: dict[str, Callable[[Form, Figures, Desk], Draft]] = {
    "change": line_edits.change_line,
    "drop": line_edits.drop_line,
    "pin": line_edits.pin_line,
    "add": line_edits.add_line,
    "fill": line_edits.fill,
    "start-again": line_edits.start_again,
    "decline": line_edits.decline_action,
    "limits": limit_edits.set_limits,
    "ladder": limit_edits.set_ladder,
    "choice": limit_edits.use_choice,
    "schedule": schedule_edits.add_to_schedule,
    "scenario": schedule_edits.add_scenario,
    "contract": limit_edits.add_contract,
    "remove-from-schedule": schedule_edits.remove_from_schedule,
    "remove-scenario": schedule_edits.remove_scenario,
    "remove-contract": limit_edits.remove_contract,
    "rename": _rename,
}


def _with_copy(drafts: list[Draft], current: int) -> list[Draft]:
    if len(drafts) >= MOST_DRAFTS:
        raise FieldError("", f"There is room for {MOST_DRAFTS} drafts. Remove one first.")
    names = (f"Draft {number}" for number in range(2, MOST_DRAFTS + 2))
    unused = next(name for name in names if name not in (draft.name for draft in drafts))
    return [*drafts, replace(drafts[current], name=unused)]


def edited(form: Form, drafts: list[Draft], current: int, desk: Desk) -> tuple[list[Draft], int]:
    """The drafts after an edit of the current one, and the one that is then in front."""
    edit = form.choice("edit", ["copy", "remove-draft", *_OF_A_DRAFT])
    if edit == "copy":
        return _with_copy(drafts, current), len(drafts)
    if edit == "remove-draft":
        return [*drafts[:current], *drafts[current + 1 :]] or drafts, 0
    draft = _OF_A_DRAFT[edit](form, desk.figures(drafts[current]), desk)
    desk.figures(draft)  # so that a draft which cannot be weighed is never kept
    # A scenario changes no plan, and is what drafts are compared by, so all have the same.
    others = [
        each if each.scenarios == draft.scenarios else replace(each, scenarios=draft.scenarios)
        for each in drafts
    ]
    return [*others[:current], draft, *others[current + 1 :]], current
