"""Figures as PNG, and the kinds of panel that several reports use. matplotlib is imported only to draw."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from gtbench.report.document import Figure, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#D55E00", "#999999")
Points = Sequence[tuple[float, float]]

_LABEL_OFFSETS = [(dx, dy) for dy in (5, -12, 17, -24, 29, -36) for dx in (7, -7)]
_STYLE = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "grid.alpha": 0.3,
}


def as_png(figure: Figure) -> bytes:
    import matplotlib.figure
    import matplotlib.style
    from PIL import Image

    rows, drawn, packed = -(-len(figure.panels) // figure.columns), io.BytesIO(), io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a glyph that the font lacks, or a name too long for the layout
        canvas = matplotlib.figure.Figure((9, figure.height * rows), dpi=110, layout="constrained")
        for place, panel in enumerate(figure.panels, 1):
            panel(canvas.add_subplot(rows, figure.columns, place))
        canvas.savefig(drawn, format="png")
    # A plot has few colours, and with a palette it is a third of the size.
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(packed, "png", optimize=True)
    return packed.getvalue()


def label_axis(axis: Axis, unit: str = "", widest: float = 1000) -> None:
    """Ticks for what has been drawn. A logarithmic axis that spans a ratio over `widest` gets only powers of 10."""
    from matplotlib import ticker

    if axis.get_scale() == "log":
        least, most = axis.get_view_interval()
        if most < 3 * least:
            axis.set_major_locator(ticker.MaxNLocator(5))
        else:
            steps = (1,) if most > widest * least else (1, 2, 5) if most > 10 * least else (1, 1.5, 2, 3, 5, 7)
            axis.set_major_locator(ticker.LogLocator(subs=steps))
        axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(ticker.EngFormatter(unit) if unit else ticker.StrMethodFormatter("{x:,.10g}"))


def label_points(axes: Axes, names: Sequence[str], points: Points) -> None:
    """Put each name at the first offset where it is inside the plot, and covers no point and no other name."""
    from matplotlib.transforms import Bbox

    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    taken = [Bbox.from_bounds(x - 6, y - 6, 12, 12) for x, y in axes.transData.transform(points)]
    for name, point in zip(names, points, strict=True):
        label = axes.annotate(name, point, xytext=(0, 0), textcoords="offset points")
        label.set_in_layout(False)
        for offset in _LABEL_OFFSETS:
            label.set(position=offset, horizontalalignment="left" if offset[0] > 0 else "right")
            extent = label.get_window_extent()
            if axes.bbox.x0 < extent.x0 < extent.x1 < axes.bbox.x1 and not extent.count_overlaps(taken):
                break
        taken.append(label.get_window_extent())
        if offset[1] not in (5, -12):  # too far to tell whose it is
            line = {"arrowstyle": "-", "color": COLOURS[-1], "linewidth": 0.6, "shrinkA": 0}
            axes.annotate("", point, xytext=offset, textcoords="offset points", arrowprops=line).set_in_layout(False)


@dataclass(frozen=True)
class Lines:
    title: str
    x: str
    y: str
    series: Mapping[str, Points]
    log: str = ""
    """The axes with a logarithmic scale: x, y or both."""
    unit: str = ""
    dashed: Mapping[str, Points] = field(default_factory=dict)
    """Lines to compare with, such as a formula's. One named `NAME, paper` has the colour of the series NAME."""
    notes: Sequence[str] = ()
    """A word beside each point of the first series."""

    def __call__(self, axes: Axes) -> None:
        axes.set(title=printable(self.title), xlabel=self.x, ylabel=self.y)
        axes.set(xscale="log" if "x" in self.log else "linear", yscale="log" if "y" in self.log else "linear")
        colours = dict(zip([*self.series, *self.dashed], cycle(COLOURS)))
        for lines, style in ((self.series, "o-"), (self.dashed, "--")):
            for name, points in lines.items():
                if points:
                    colour = colours[name.removesuffix(", paper")]
                    axes.plot(*zip(*points, strict=True), style, color=colour, label=printable(name), markersize=4)
        if "y" not in self.log and not self.notes:
            axes.set_ylim(min(0, axes.get_ylim()[0]), 1.05 * axes.get_ylim()[1])
        label_axis(axes.xaxis, widest=60)
        label_axis(axes.yaxis, self.unit)
        axes.grid()
        if len(axes.lines) > 4:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
        elif len(axes.lines) > 1:
            axes.legend(fontsize=8)
        if self.notes:
            axes.margins(0.15)
            axes.set_xlim(0, 1.1 * axes.get_xlim()[1])
            label_points(axes, self.notes, next(iter(self.series.values())))


@dataclass(frozen=True)
class Bars:
    """A bar for each series in each group, side by side or stacked. None leaves a gap."""

    title: str
    y: str
    groups: Sequence[str]
    series: Mapping[str, Sequence[float | None]]
    x: str = ""
    stacked: bool = False
    log: bool = False
    unit: str = ""
    whiskers: Sequence[tuple[float, float]] = ()
    """A range for each group."""

    def __call__(self, axes: Axes) -> None:
        places, bottom = np.arange(len(self.groups)), np.zeros(len(self.groups))
        width = 0.8 / (1 if self.stacked else len(self.series))
        axes.set(title=printable(self.title), xlabel=self.x, ylabel=self.y, yscale="log" if self.log else "linear")
        for rank, ((name, values), colour) in enumerate(zip(self.series.items(), cycle(COLOURS))):
            heights = np.array([value or 0 for value in values], float)
            if heights.any():
                shift = 0 if self.stacked else (rank + 0.5) * width - 0.4
                axes.bar(places + shift, heights, width, bottom, color=colour, label=printable(name))
            bottom += heights * self.stacked
        for place, (least, most) in enumerate(self.whiskers):
            axes.errorbar(place, (least + most) / 2, (most - least) / 2, color="black", capsize=4)
        axes.set_xticks(places, [printable(group) for group in self.groups])
        label_axis(axes.yaxis, self.unit)
        axes.grid(axis="y")
        if len(self.series) > 1 and axes.patches:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


@dataclass(frozen=True)
class Picture:
    """Rows of digits as colours, with white for 0."""

    title: str
    x: str
    y: str
    rows: Sequence[str]

    def __call__(self, axes: Axes) -> None:
        from matplotlib.colors import ListedColormap

        colours = ListedColormap(["white", *COLOURS])
        digits = [[int(digit) for digit in row or "0"] for row in self.rows]
        axes.imshow(digits, colours, vmin=-0.5, vmax=colours.N - 0.5, aspect="auto", interpolation="nearest")
        axes.set(title=printable(self.title), xlabel=self.x, ylabel=self.y)
