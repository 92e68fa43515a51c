"""A report as one self-contained HTML file."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from advisor.report import charts
from advisor.report.blocks import Report
from advisor.report.words import reproduction


def to_html(report: Report) -> str:
    """With its styles and charts inside it, and no script."""
    environment = Environment(
        loader=PackageLoader("advisor.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template("report.html").render(
        report=report, charts=charts, footer=reproduction(report.provenance)
    )
