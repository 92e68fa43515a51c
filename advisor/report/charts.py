"""Chart geometry. The template draws it as SVG, so a report needs no script."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.report.blocks import Calendar, Chart

SIZES = {False: (760, 280), True: (360, 190)}  # by whether the chart is small
LEFT = 52
RIGHT = 36
TOP = 24
#: Okabe and Ito's colours, which stay distinct with colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777", "#8c564b")
OURS = ("advisor", "committed", "covered level", "what happened", "held and advised", "with no commitment")


@dataclass(frozen=True)
class Line:
    name: str
    points: str
    colour: str
    width: float
    dots: list[tuple[float, float]]


@dataclass(frozen=True)
class Drawing:
    lines: list[Line]
    band: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    size: tuple[int, int]
    bars: list[
        tuple[str, str, list[tuple[float, float, float, float]]]
    ]  # name, colour, and x, y, width, height
    mark: tuple[str, float, float] | None


def _ticks(low: float, high: float) -> Floats:
    """Round values that enclose the range."""
    high = high if high - low > 1e-9 * max(abs(high), 1) else low + max(abs(low) / 10, 1)
    power = 10 ** math.floor(math.log10((high - low) / 5))
    step = next(power * k for k in (1, 2, 5, 10) if (high - low) / (power * k) <= 6)
    return np.arange(math.floor(low / step), math.ceil(high / step - 1e-9) + 1) * float(step)


def _short(value: float) -> str:
    size, suffix = next(((s, x) for s, x in ((1e9, "B"), (1e6, "M"), (1e4, "k")) if abs(value) >= s), (1, ""))
    return f"{value / (1e3 if suffix == 'k' else size) + 0:,.6g}{suffix}"


def _scale(values: Floats, low: float, high: float, start: float, end: float) -> Floats:
    return np.round(start + (values - low) / ((high - low) or 1) * (end - start), 1)


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:g},{b:g}" for a, b in zip(x, y, strict=True))


def draw(chart: Chart) -> Drawing:
    frame = chart.lines.astype(float).replace([np.inf, -np.inf], np.nan).sort_index()
    dated = isinstance(frame.index, pd.DatetimeIndex)
    at = np.array([time.timestamp() for time in frame.index] if dated else frame.index, dtype=float)
    (width, height) = SIZES[chart.is_small]
    stacked = [name for name in chart.bars if name in frame]
    bottom = height - (42 if chart.x_label else 24)
    pad = float(np.diff(at).max(initial=0)) / 2 * bool(stacked)
    marks = (
        np.linspace(at[0] - pad, at[-1] + pad, 4 if chart.is_small else 5) if dated else _ticks(at[0], at[-1])
    )
    if dated:
        spelling = "%Y-%m" if chart.is_small else "%Y-%m-%d"
        times = np.maximum(marks, at[0])  # the margin before the first bar has no date of its own
        labels = [pd.Timestamp(time, unit="s").strftime(spelling) for time in times]
    else:
        labels = [_short(mark) for mark in marks]
    least = float(frame.min().min())
    levels = _ticks(
        min(least, 0) if chart.from_zero else least,
        max(float(frame.max().max()), float(frame[stacked].sum(axis=1).max())),
    )

    def place(name: str) -> tuple[Floats, Floats]:
        known = frame[name].notna().to_numpy()
        x = _scale(values=at[known], low=marks[0], high=marks[-1], start=LEFT, end=width - RIGHT)
        return x, _scale(
            values=frame[name].to_numpy()[known], low=levels[0], high=levels[-1], start=bottom, end=TOP
        )

    lines = []
    band = ""
    colours = iter(COLOURS * (len(frame.columns) // len(COLOURS) + 1))
    if {"low", "high"} <= set(frame):
        (x, low) = place("low")
        (_, high) = place("high")
        band = _points(np.concatenate([x, x[::-1]]), np.concatenate([high, low[::-1]]))
    stacks = []
    floor = np.zeros(len(at))
    for name in stacked:
        lefts, rights = (
            _scale(values=at + side * 0.8 * pad, low=marks[0], high=marks[-1], start=LEFT, end=width - RIGHT)
            for side in (-1, 1)
        )
        lows, tops = (
            _scale(values=values, low=levels[0], high=levels[-1], start=bottom, end=TOP)
            for values in (floor, floor + frame[name].to_numpy())
        )
        stacks.append(
            (
                name,
                next(colours),
                list(zip(lefts, tops, (rights - lefts).round(1), (lows - tops).round(1), strict=True)),
            )
        )
        floor = floor + frame[name].to_numpy()
    for name in (name for name in frame if name not in stacked and not (band and name in ("low", "high"))):
        x, y = place(name)
        dots = (
            list(zip(x.tolist(), y.tolist(), strict=True)) if len(x) <= 13 and name not in chart.steps else []
        )
        if name in chart.steps:
            x = np.repeat(x, 2)[1:]
            y = np.repeat(y, 2)[:-1]
        lines.append(
            Line(
                name=name,
                points=_points(x, y),
                colour="#111111" if name in OURS else next(colours),
                width=2.4 if name in OURS else 1.5,
                dots=dots,
            )
        )
    x_ticks = list(
        zip(
            _scale(values=marks, low=marks[0], high=marks[-1], start=LEFT, end=width - RIGHT).tolist(),
            labels,
            strict=True,
        )
    )
    y_ticks = list(
        zip(
            _scale(values=levels, low=levels[0], high=levels[-1], start=bottom, end=TOP).tolist(),
            map(_short, levels),
            strict=True,
        )
    )
    mark = None
    if chart.mark:
        label, across, up = chart.mark
        mark = (
            label,
            float(
                _scale(values=np.array(across), low=marks[0], high=marks[-1], start=LEFT, end=width - RIGHT)
            ),
            float(_scale(values=np.array(up), low=levels[0], high=levels[-1], start=bottom, end=TOP)),
        )
    return Drawing(
        lines=lines, band=band, x_ticks=x_ticks, y_ticks=y_ticks, size=(width, height), bars=stacks, mark=mark
    )


def bars(calendar: Calendar) -> list[tuple[str, float, float, str]]:
    """(label, left, width, end date), with positions as percentages."""
    first = min(span[1] for span in calendar.spans)
    last = max(span[2] for span in calendar.spans)
    return [
        (
            label,
            round((start - first) / (last - first) * 100, 2),
            round((end - start) / (last - first) * 100, 2),
            f"{end:%Y-%m-%d}",
        )
        for label, start, end in sorted(calendar.spans, key=lambda span: span[2])
    ]
