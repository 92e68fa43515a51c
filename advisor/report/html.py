"""A report as one self-contained HTML file."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from advisor.report import charts
from advisor.report.blocks import Report
from advisor.report.words import reproduction


def templates(*packages: str) -> Environment:
    """Those of these packages, and the report's own, which draw its blocks."""
    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package) for package in (*packages, "advisor.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.globals["charts"] = charts
    return environment


def to_html(report: Report) -> str:
    """With its styles and charts inside it, and no script."""
    return (
        templates().get_template("report.html").render(report=report, footer=reproduction(report.provenance))
    )
