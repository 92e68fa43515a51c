"""A plan's budget: its months, and its next year as one."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from advisor.advice.outcome import Outcome
from advisor.advice.results import Month, Year
from advisor.advice.spending import Spending
from advisor.arrays import Floats, Ints
from advisor.periods import DAY, YEAR
from advisor.planning.payments import Payments

#: By a field of `Month`, or "fees" for the commitments' amortised cost: a value for each period.
Columns = Mapping[str, Floats]


def columns_of(payments: Payments) -> dict[str, Floats]:
    """The columns that one holding's payments add to."""
    return {
        f"{payments.part}_payments": payments.upfront + payments.recurring,
        f"{payments.part}_upfront": payments.upfront,
        "fees": payments.amortised,
    }


def _columns(spending: Spending, edges: Ints) -> Columns:
    found = defaultdict[str, Floats](lambda: np.zeros(len(edges) - 1))
    found["on_demand_cost"] = spending.on_demand_cost(edges)
    found["left_on_demand"] = spending.left_on_demand(edges)
    for payments in spending.payments(edges):
        for name, values in columns_of(payments).items():
            found[name] += values
    return found


def month_rows(
    columns: Columns, spending: Spending, edges: Ints, below: Floats, above: Floats
) -> Iterator[Month]:
    """One for each period. Its range reaches so far `below` and `above` the amortised cost."""
    for index, hour in enumerate(edges[:-1].tolist()):
        money = defaultdict(float, {name: float(values[index]) for name, values in columns.items()})
        left = money["left_on_demand"]
        amortised = left + money["fees"]
        yield Month(
            month=f"{spending.market.demand.time(hour):%Y-%m}",
            on_demand_cost=money["on_demand_cost"],
            held_payments=money["held_payments"],
            new_payments=money["new_payments"],
            later_payments=money["later_payments"],
            cost=left + money["held_payments"] + money["new_payments"] + money["later_payments"],
            left_on_demand=left,
            held_upfront=money["held_upfront"],
            new_upfront=money["new_upfront"],
            later_upfront=money["later_upfront"],
            amortised_cost=amortised,
            amortised_low=amortised - float(below[index]),
            amortised_high=amortised + float(above[index]),
            coverage=1 - left / money["on_demand_cost"] if money["on_demand_cost"] else 0.0,
            days=float(edges[index + 1] - hour) / DAY,
            planned=hour < spending.today + YEAR,
        )


def _periods(spending: Spending, edges: Ints) -> tuple[Month, ...]:
    columns = _columns(spending, edges)
    below, above = spending.spread(edges)
    amortised = columns["left_on_demand"] + columns["fees"]
    return tuple(month_rows(columns, spending, edges, np.minimum(below, amortised), above))


def months_of(outcome: Outcome) -> tuple[Month, ...]:
    """From the log's end until the plan's last purchase ends, and for a year at least."""
    return _periods(outcome.spending, outcome.spending.month_edges)


def year_of(outcome: Outcome) -> Year:
    """The twelve months from today."""
    spending = outcome.spending
    (year,) = _periods(spending, spending.year_edges)
    purchases = outcome.plan.purchases
    automatic = outcome.plan.automatic_renewals(spending.market)
    lost = sum((drawn.added_until(spending.today + YEAR) for drawn in outcome.contracts), 0.0)
    return Year(
        committed=outcome.plan.total_commitment,
        upfront=sum((holding.upfront for holding in purchases), 0.0),
        automatic=sum(
            (term.total_commitment for term in automatic if term.start < spending.today + YEAR), 0.0
        ),
        cash=year.cost,
        on_demand_cost=year.on_demand_cost,
        amortised_cost=year.amortised_cost,
        amortised_low=year.amortised_low,
        amortised_high=year.amortised_high,
        saving=year.on_demand_cost - year.amortised_cost - lost,
        lost_to_shortfall=lost,
    )
