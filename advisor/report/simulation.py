"""The report of `simulate`."""

from collections.abc import Iterator, Sequence

import pandas as pd

from advisor.plural import counted
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Chart, Grid, Heading, Report
from advisor.skirental.experiments import Figure
from advisor.skirental.simulation import Point

_COLUMNS = (
    "algorithm",
    "caution",
    "sigma",
    "bias",
    "predictions",
    "mean_ratio",
    "max_days",
    "figure",
    "curve",
)
_AXES = {"sigma": "noise in the prediction (sigma)", "caution": "caution"}


def _points(figure: Figure) -> list[tuple[str, Point]]:
    return [(label, point) for label, points in figure.curves.items() for point in points]


def _chart(figure: Figure) -> Chart:
    lines = {
        label: {getattr(point, figure.x): point.mean_ratio for point in points}
        for label, points in figure.curves.items()
    }
    return Chart(
        title=figure.title,
        lines=pd.DataFrame(lines),
        y_label="mean cost over the best in hindsight",
        x_label=_AXES[figure.x],
        from_zero=False,
    )


def _table(figure: Figure, heading: str) -> Grid:
    rows = [(label, f"{getattr(p, figure.x):g}", f"{p.mean_ratio:.4f}") for label, p in _points(figure)]
    return Grid(header=(heading, figure.x.capitalize(), "Mean ratio"), rows=rows, align="lrr", brief=60)


def _blocks(figures: Sequence[Figure], everything: bool) -> Iterator[Block]:
    if len(figures) == 1:
        yield from (_chart(figures[0]), Heading(figures[0].title), _table(figures[0], "Curve"))
        return
    spans = {figure.title: [point.mean_ratio for _, point in _points(figure)] for figure in figures}
    rows = [(title, f"{min(ratios):.3f}", f"{max(ratios):.3f}") for title, ratios in spans.items()]
    yield Heading("Figures")
    yield Grid(("Figure", "Lowest", "Highest"), rows, "lrr")
    for figure in figures:
        yield _chart(figure)
        if everything:
            yield _table(figure, figure.title)


def report(figures: Sequence[Figure], everything: bool, provenance: Provenance) -> Report:
    """One figure in full. Of several, the range of each, and their points too with `everything`."""
    records = [
        {**vars(point), "figure": figure.title, "curve": label}
        for figure in figures
        for label, point in _points(figure)
    ]
    verdict = (
        f"{counted(len(records), 'exact mean ratio')} of cost to the best in hindsight, in "
        f"{counted(len(figures), 'figure')}."
    )
    return Report(
        title="Simulation",
        verdict=verdict,
        blocks=list(_blocks(figures, everything)),
        data={"points": records},
        columns=_COLUMNS,
        records=records,
        provenance=provenance,
    )
