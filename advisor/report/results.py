"""Gives the results of the Python API their `to_json` and `to_html`."""

from functools import singledispatch

from advisor.advice.budget import Budget
from advisor.advice.results import Recommendation
from advisor.advice.whatif import WhatIf
from advisor.backtesting.results import Backtest
from advisor.commitments.billed.shown import commitments_in
from advisor.frames import Tabular, rendered
from advisor.portfolio.portfolio import Portfolio
from advisor.provenance import Provenance
from advisor.report import advice, backtest, budget, finance, portfolio, usage, viewing, whatif
from advisor.report.blocks import Report
from advisor.report.data import to_json
from advisor.streaming.advice import ViewingAdvice
from advisor.usage.demand import Usage


@singledispatch
def _report(result: Tabular) -> Report:
    """In full."""
    raise NotImplementedError(type(result).__name__)


_report.register(Recommendation, lambda result: advice.report(result, everything=True))
_report.register(Budget, lambda result: budget.report(result, everything=True))
_report.register(Portfolio, lambda result: portfolio.report(result, everything=True))
_report.register(Backtest, backtest.report)
_report.register(WhatIf, whatif.report)
_report.register(ViewingAdvice, viewing.report)


@_report.register
def _of_usage(result: Usage) -> Report:
    return usage.report(result, commitments_in(result.charges), Provenance({}, inputs=result.inputs))


def _page(result: Tabular) -> Report:
    if isinstance(result, Recommendation):
        return finance.page(result)
    return portfolio.page(result) if isinstance(result, Portfolio) else _report(result)


@rendered.register
def _rendered(result: Tabular, as_page: bool) -> str:
    if not as_page:
        return to_json(_report(result))
    from advisor.report.html import to_html  # late, as only a page needs jinja2

    return to_html(_page(result))
