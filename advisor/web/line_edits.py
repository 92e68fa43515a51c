"""Edits of the plan's lines. The first makes the plan the user's own, and it then changes only by hand."""

from dataclasses import replace

import pandas as pd

from advisor.advice import worksheet
from advisor.advice.own_plan import MOST_LINES
from advisor.advice.planner import name_of
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.periods import YEAR
from advisor.study import Study
from advisor.tables.limits import MAX_NUMBER
from advisor.web.desk import Desk, Figures, keyed
from advisor.web.drafts import Draft, DraftLine
from advisor.web.forms import FieldError, Form, blaming
from advisor_pricing.products import Payment


def _taken_over(key: str, figures: Figures) -> tuple[list[DraftLine], int]:
    """The user's lines, and the place among them of the one with this key.

    A later step of ours becomes theirs together with the others of its day, which we then leave to them.
    """
    lines = list(figures.lines)
    if key not in (line.key for line in lines):
        hours = [line.holding.start for line in figures.later_lines if line.key == key]
        if not hours:
            raise FieldError("", "That line is no longer in the plan.")
        of_its_day = (line for line in figures.later_lines if line.holding.start in hours)
        lines += [replace(line, instead_of=replace(line.holding, quantity=0)) for line in of_its_day]
    return lines, [line.key for line in lines].index(key)


def _quantity(form: Form, offer: Offer) -> float:
    quantity = form.number("quantity", most=MAX_NUMBER)
    if not offer.is_reservation and offer.sold_as(quantity) != quantity:
        raise FieldError("quantity", f"It is sold in steps of {offer.step:g} an hour.")
    return quantity


def _date(form: Form, study: Study) -> pd.Timestamp:
    """Today may begin at the log's end, in the middle of its day."""
    today, last = (study.market.demand.time(hour) for hour in (study.today, study.today + YEAR - 1))
    day = form.day("date")
    if not today.date() <= day <= last.date():
        raise FieldError("date", f"Give a day from {today:%Y-%m-%d} to {last:%Y-%m-%d}.")
    return min(today + (day - today.date()), last)


def _offer(form: Form, like: Offer, study: Study) -> Offer:
    """With the term and the payment that the form has. A new term keeps the payment only if that is sold."""
    others = worksheet.other_terms(like, study.market)
    months = int(form.number("term")) if "term" in form else like.plan.term_months
    payments = [offer.plan.payment for offer in others if offer.plan.term_months == months]
    payment: str = like.plan.payment if like.plan.payment in payments or not payments else payments[0]
    if "payment" in form:
        payment = form.choice("payment", list(Payment))
    with blaming("payment" if "payment" in form else "term"):
        return worksheet.with_terms(like, months, payment, study.market)


def _changed(old: Holding, form: Form, figures: Figures) -> Holding:
    study = figures.planner.study
    offer = _offer(form, old.offer, study)
    same_cover = worksheet.covering_as_much(old, offer, figures.planner.snapshot)
    quantity = _quantity(form, offer) if "quantity" in form else same_cover
    date = _date(form, study) if "date" in form else study.market.demand.time(old.start)
    field = next((name for name in ("quantity", "date", "term", "payment") if name in form), "")
    with blaming(field):
        return worksheet.checked_line(offer, quantity, date, study)


def _without(lines: list[DraftLine], place: int) -> list[DraftLine]:
    """A later step of ours stays as a line with no quantity, so that it can be seen and brought back."""
    line = lines[place]
    left = [DraftLine(line.key, line.instead_of)] if line.instead_of else []
    return [*lines[:place], *left, *lines[place + 1 :]]


def change_line(form: Form, figures: Figures, desk: Desk) -> Draft:
    """Its quantity, term, payment or date. A line that is changed is pinned."""
    lines, place = _taken_over(form.key, figures)
    holding = _changed(lines[place].holding, form, figures)
    if not holding.quantity:
        return replace(figures.draft, lines=tuple(_without(lines, place)))
    lines[place] = replace(lines[place], holding=holding, is_pinned=True)
    return replace(figures.draft, lines=tuple(lines))


def drop_line(form: Form, figures: Figures, desk: Desk) -> Draft:
    """For a line that was dropped already, this lets us advise it again."""
    return replace(figures.draft, lines=tuple(_without(*_taken_over(form.key, figures))))


def pin_line(form: Form, figures: Figures, desk: Desk) -> Draft:
    """Or unpin it."""
    lines, place = _taken_over(form.key, figures)
    lines[place] = replace(lines[place], is_pinned=not lines[place].is_pinned)
    return replace(figures.draft, lines=tuple(lines))


def add_line(form: Form, figures: Figures, desk: Desk) -> Draft:
    """It is pinned."""
    study = figures.planner.study
    if len(figures.lines) >= MOST_LINES:
        raise FieldError("product", f"A plan has at most {MOST_LINES:,} lines.")
    offer = _offer(form, desk.products[form.index("product", len(desk.products))], study)
    if not (quantity := _quantity(form, offer)):
        raise FieldError("quantity", "Give more than 0.")
    date = _date(form, study)
    with blaming("quantity"):
        (line,) = keyed([worksheet.checked_line(offer, quantity, date, study)], beside=figures.lines)
    return replace(figures.draft, lines=(*figures.lines, replace(line, is_pinned=True)))


def fill(form: Form, figures: Figures, desk: Desk) -> Draft:
    """Keep the pinned lines, and choose today's others again."""
    pinned = replace(figures.draft, lines=tuple(line for line in figures.lines if line.is_pinned))
    if not pinned.lines:
        return start_again(form, figures, desk)
    more = keyed(figures.planner.filled_round(pinned.purchases), beside=pinned.lines)
    return replace(pinned, lines=(*pinned.lines, *more))


def start_again(form: Form, figures: Figures, desk: Desk) -> Draft:
    """Go back to our advice, under the same limits."""
    return replace(figures.draft, lines=None)


def decline_action(form: Form, figures: Figures, desk: Desk) -> Draft:
    """Or take it after all. A commitment's actions build on each other, so they go together."""
    planner = figures.planner
    items = [action.commitment for action in planner.every_action]
    item = items[form.index("key", len(items))]
    takes_none = planner.study.options.without_actions
    declined = {each for each in items if takes_none or planner.is_declined(each)}
    if item in declined:
        declined.remove(item)
    else:
        declined.add(item)
    names = dict.fromkeys(name_of(each) for each in items if each in declined)
    return figures.draft.with_limits(declined=list(names), without_actions=False)
