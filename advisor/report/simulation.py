"""The report of `simulate`."""

from collections.abc import Sequence

import pandas as pd

from advisor.plural import counted
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Chart, Grid, Heading, Report
from advisor.skirental.experiments import Figure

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


def report(figures: Sequence[Figure], everything: bool, provenance: Provenance) -> Report:
    blocks: list[Block] = []
    records = [
        {**vars(p), "figure": f.title, "curve": label}
        for f in figures
        for label, points in f.curves.items()
        for p in points
    ]
    if len(figures) > 1:
        spans = {f.title: [p.mean_ratio for points in f.curves.values() for p in points] for f in figures}
        rows = [(title, f"{min(ratios):.3f}", f"{max(ratios):.3f}") for title, ratios in spans.items()]
        blocks += [Heading("Figures"), Grid(("Figure", "Lowest", "Highest"), rows, "lrr")]
    for figure in figures:
        lines = pd.DataFrame(
            {
                label: {getattr(p, figure.x): p.mean_ratio for p in points}
                for label, points in figure.curves.items()
            }
        )
        blocks.append(
            Chart(
                title=figure.title,
                lines=lines,
                y_label="mean cost over the best in hindsight",
                x_label=_AXES[figure.x],
                from_zero=False,
            )
        )
        if everything or len(figures) == 1:
            cells = [
                (label, f"{getattr(p, figure.x):g}", f"{p.mean_ratio:.4f}")
                for label, points in figure.curves.items()
                for p in points
            ]
            blocks += [Heading(figure.title)] if len(figures) == 1 else []
            blocks.append(
                Grid(
                    header=(
                        figure.title if len(figures) > 1 else "Curve",
                        figure.x.capitalize(),
                        "Mean ratio",
                    ),
                    rows=cells,
                    align="lrr",
                    brief=60,
                )
            )
    verdict = (
        f"{counted(len(records), 'exact mean ratio')} of cost to the best in hindsight, in "
        f"{counted(len(figures), 'figure')}."
    )
    return Report(
        title="Simulation",
        verdict=verdict,
        blocks=blocks,
        data={"points": records},
        columns=_COLUMNS,
        records=records,
        provenance=provenance,
    )
