"""Chart geometry. The template draws it as SVG, so a report needs no script."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from advisor.arrays import NOISE, Floats
from advisor.report.blocks import Bar, Calendar, Chart

#: Width and height in pixels: a page's width, or a third of it.
FULL_SIZE = (760, 280)
SMALL_SIZE = (360, 190)
#: Margins in pixels, with room for the labels of ticks and, if there is one, of the x axis.
LEFT = 52
RIGHT = 36
TOP = 24
BOTTOM = 24
BOTTOM_WITH_LABEL = 42
#: Okabe and Ito's colours, which stay distinct with colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777", "#8c564b")
#: These lines are what the others are compared with, so they are black and bold.
OURS = ("advisor", "committed", "covered level", "what happened", "with the plan", "with no commitment")
BLACK = "#111111"
BOLD = 2.4
THIN = 1.5
#: A line with no more points than a year has month ends shows each as a dot.
MOST_DOTS = 13
#: A bar fills this share of its place, which leaves a gap to the next.
BAR_SHARE = 0.8
#: Labels that fit along an axis without touching.
MOST_STEPS = 6
DATE_LABELS = 5
SMALL_DATE_LABELS = 4
#: A value this large has three digits with no decimals.
WHOLE_FROM = 100
ROUND_STEPS = (1, 2, 5, 10)
#: From what size a label is shortened, by what it is divided, and its suffix.
_SUFFIXES = ((1e9, 1e9, "B"), (1e6, 1e6, "M"), (1e4, 1e3, "k"))

Box = tuple[float, float, float, float]  # x, y, width, height


@dataclass(frozen=True)
class Line:
    name: str
    points: str
    colour: str
    width: float
    dots: list[tuple[float, float]]


@dataclass(frozen=True)
class Drawing:
    """A chart in pixels."""

    lines: list[Line]
    band: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    size: tuple[int, int]
    bars: list[tuple[str, str, list[Box]]]  # name, colour and boxes
    mark: tuple[str, float, float] | None
    columns: list[tuple[float, float, str]]  # each one's left edge and width, and its values in words


@dataclass(frozen=True)
class _Axis:
    """From its first tick to its last, or over `span`, and from pixel `start` to pixel `end`."""

    ticks: Floats
    labels: list[str]
    start: float
    end: float
    span: tuple[float, float] | None = None

    def place(self, values: ArrayLike) -> Floats:
        first, last = self.span or (self.ticks[0], self.ticks[-1])
        shares = (np.asarray(values) - first) / ((last - first) or 1)
        return np.asarray(np.round(self.start + shares * (self.end - self.start), 1))

    def labelled(self) -> list[tuple[float, str]]:
        return list(zip(self.place(self.ticks).tolist(), self.labels, strict=True))


def _ticks(low: float, high: float) -> Floats:
    """Round values that enclose the range. A flat one is widened by a tenth."""
    if high - low <= NOISE * max(abs(high), 1):
        high = low + max(abs(low) / 10, 1)
    power = 10 ** math.floor(math.log10((high - low) / (MOST_STEPS - 1)))
    step = next(power * k for k in ROUND_STEPS if (high - low) / (power * k) <= MOST_STEPS)
    return np.arange(math.floor(low / step), math.ceil(high / step - NOISE) + 1) * float(step)


def _short(value: float) -> str:
    for least, divisor, suffix in _SUFFIXES:
        if abs(value) >= least:
            return f"{value / divisor:,.6g}{suffix}"
    return f"{value + 0:,.6g}"  # adding 0 turns -0 into 0


def _value(value: float) -> str:
    """To three digits or more."""
    return f"{value:,.0f}" if abs(value) >= WHOLE_FROM else f"{value + 0:.3g}"


def _place(place: pd.Timestamp | float, chart: Chart) -> str:
    """A row's value on the x axis."""
    if isinstance(place, pd.Timestamp):
        return str(place.strftime("%Y-%m" if chart.bars else "%Y-%m-%d"))
    return f"{chart.x_label.partition(',')[0]}: {_value(place)}".removeprefix(": ")


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:g},{b:g}" for a, b in zip(x, y, strict=True))


def _x_axis(chart: Chart, at: Floats, margin: float, width: int) -> _Axis:
    """Bars are months, and a label stands under its own. `margin` is the room beside the outer ones."""
    if not isinstance(chart.lines.index, pd.DatetimeIndex):
        ticks = _ticks(at[0], at[-1])
        return _Axis(ticks=ticks, labels=list(map(_short, ticks)), start=LEFT, end=width - RIGHT)
    count = SMALL_DATE_LABELS if chart.is_small else DATE_LABELS
    ticks = at[:: math.ceil(len(at) / count)] if chart.bars else np.linspace(at[0], at[-1], count)
    spelling = "%Y-%m" if chart.is_small or chart.bars else "%Y-%m-%d"
    labels = [pd.Timestamp(time, unit="s").strftime(spelling) for time in ticks]
    span = (at[0] - margin, at[-1] + margin)
    return _Axis(ticks=ticks, labels=labels, start=LEFT, end=width - RIGHT, span=span)


def _y_axis(chart: Chart, frame: pd.DataFrame, stacked: Sequence[str], height: int) -> _Axis:
    least = float(frame.min().min())
    most = max(float(frame.max().max()), float(frame[stacked].sum(axis=1).max()))
    ticks = _ticks(min(least, 0) if chart.from_zero else least, most)
    bottom = height - (BOTTOM_WITH_LABEL if chart.x_label else BOTTOM)
    return _Axis(ticks=ticks, labels=list(map(_short, ticks)), start=bottom, end=TOP)


@dataclass(frozen=True)
class _Plot:
    """A chart's columns on its two axes."""

    frame: pd.DataFrame
    at: Floats  # each row's value on the x axis
    x: _Axis
    y: _Axis

    def place(self, name: str) -> tuple[Floats, Floats]:
        known = self.frame[name].notna().to_numpy()
        return self.x.place(self.at[known]), self.y.place(self.frame[name].to_numpy()[known])

    def band(self) -> str:
        x, low = self.place("low")
        _, high = self.place("high")
        return _points(np.concatenate([x, x[::-1]]), np.concatenate([high, low[::-1]]))

    def stack(self, names: Sequence[str], half_width: float) -> Iterator[list[Box]]:
        lefts = self.x.place(self.at - half_width)
        widths = (self.x.place(self.at + half_width) - lefts).round(1)
        floor = np.zeros(len(self.at))
        for name in names:
            ceiling = floor + self.frame[name].to_numpy()
            tops = self.y.place(ceiling)
            heights = (self.y.place(floor) - tops).round(1)
            yield list(zip(lefts, tops, widths, heights, strict=True))
            floor = ceiling

    def columns(self, chart: Chart) -> Iterator[tuple[float, float, str]]:
        """For each row, the strip that is nearest to it, and what to say when that is pointed at."""
        x = self.x.place(self.at)
        edges = np.concatenate([[self.x.start], (x[1:] + x[:-1]) / 2, [self.x.end]]).round(1)
        stepped = {name: self.frame[name].ffill() for name in chart.steps if name in self.frame}
        rows = self.frame.assign(**stepped).to_dict("records")
        for place, row, left, right in zip(self.frame.index, rows, edges, edges[1:], strict=False):
            known = {name: _value(value) for name, value in row.items() if not math.isnan(value)}
            if {"low", "high"} <= known.keys():
                known[chart.band] = f"{known.pop('low')} to {known.pop('high')}"
            values = (f"{name}: {text}" for name, text in known.items())
            yield float(left), round(float(right - left), 1), "\n".join([_place(place, chart), *values])

    def line(self, name: str, is_staircase: bool, colours: Iterator[str]) -> Line:
        x, y = self.place(name)
        dots = []
        if is_staircase:
            x = np.repeat(x, 2)[1:]
            y = np.repeat(y, 2)[:-1]
        elif len(x) <= MOST_DOTS:
            dots = list(zip(x.tolist(), y.tolist(), strict=True))
        if name in OURS:
            return Line(name=name, points=_points(x, y), colour=BLACK, width=BOLD, dots=dots)
        return Line(name=name, points=_points(x, y), colour=next(colours), width=THIN, dots=dots)


def draw(chart: Chart) -> Drawing:
    """Where each line, bar and label goes."""
    frame = chart.lines.astype(float).replace([np.inf, -np.inf], np.nan).sort_index()
    is_dated = isinstance(frame.index, pd.DatetimeIndex)
    at = np.array([time.timestamp() for time in frame.index] if is_dated else frame.index, dtype=float)
    width, height = SMALL_SIZE if chart.is_small else FULL_SIZE
    stacked = [name for name in chart.bars if name in frame]
    half_place = float(np.diff(at).max(initial=0)) / 2 if stacked else 0.0
    x_axis = _x_axis(chart, at, half_place, width)
    y_axis = _y_axis(chart, frame, stacked, height)
    plot = _Plot(frame=frame, at=at, x=x_axis, y=y_axis)

    colours = cycle(COLOURS)
    stacks = zip(stacked, plot.stack(stacked, BAR_SHARE * half_place), strict=True)
    coloured = [(name, next(colours), boxes) for name, boxes in stacks]
    band = plot.band() if {"low", "high"} <= set(frame) else ""
    drawn = [*stacked, "low", "high"] if band else stacked
    lines = [plot.line(name, name in chart.steps, colours) for name in frame if name not in drawn]
    mark = None
    if chart.mark:
        label, across, up = chart.mark
        mark = (label, float(x_axis.place(across)), float(y_axis.place(up)))
    return Drawing(
        lines=lines,
        band=band,
        x_ticks=x_axis.labelled(),
        y_ticks=y_axis.labelled(),
        size=(width, height),
        bars=coloured,
        mark=mark,
        columns=list(plot.columns(chart)),
    )


def _span(calendar: Calendar) -> tuple[pd.Timestamp, pd.Timestamp]:
    return min(bar.start for bar in calendar.bars), max(bar.end for bar in calendar.bars)


def percent_along(time: pd.Timestamp, first: pd.Timestamp, last: pd.Timestamp) -> float:
    """A time's place on an axis between these two."""
    return float(round((time - first) / max(last - first, pd.Timedelta(hours=1)) * 100, 2))


def bars(calendar: Calendar) -> Iterator[tuple[Bar, float, float]]:
    """Each with its left edge and its width, as percentages."""
    first, last = _span(calendar)
    for bar in calendar.bars:
        left = percent_along(bar.start, first, last)
        right = percent_along(bar.end, first, last)
        yield bar, left, round(right - left, 2)


def new_years(calendar: Calendar) -> list[tuple[int, float]]:
    """Each year that begins on the calendar's axis, with its place as a percentage."""
    return years_between(*_span(calendar))


def years_between(first: pd.Timestamp, last: pd.Timestamp) -> list[tuple[int, float]]:
    """Each year that begins on an axis between these two times, with its place as a percentage."""
    years = range(first.year + 1, last.year + 1)
    return [(year, percent_along(pd.Timestamp(year, 1, 1, tz="UTC"), first, last)) for year in years]
