"""The plots, as PNG: one panel for each dataset."""

import io
from collections.abc import Callable

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from gtbench.report.rows import Results, Row, describe, pareto_front, rows_of, verified
from gtcore import SIZE_PARTS

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = dict(zip(SIZE_PARTS, ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000"), strict=True))
_GREY, _FRONT = "#999999", "#D55E00"
_LABEL_OFFSETS = [(dx, dy) for dy in (5, -12, 17, -24, 29, -36) for dx in (7, -7)]


def sizes(results: Results) -> bytes:
    return _draw(results, _size_bars, 1.6 + 0.32 * len(results["rows"]) / len(results["datasets"]))


def size_against_load(results: Results) -> bytes:
    return _draw(results, _trade_off, 5)


def _draw(results: Results, panel: Callable[[Axes, list[Row]], None], height: float) -> bytes:
    datasets, image = results["datasets"], io.BytesIO()
    with rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure((9, height * len(datasets)), dpi=120, layout="constrained")
        for dataset, axes in zip(datasets, figure.subplots(len(datasets), squeeze=False)[:, 0], strict=True):
            name = dataset["name"].encode(errors="backslashreplace").decode()
            axes.set_title(f"{name}\n{describe(results, dataset)}", loc="left", fontsize=10)
            if rows := verified(rows_of(results, dataset)):
                panel(axes, rows)
            else:
                axes.set_axis_off()
                axes.text(0.5, 0.5, "no entry was verified", ha="center")
        figure.savefig(image, format="png")
    return image.getvalue()


def _size_bars(axes: Axes, rows: list[Row]) -> None:
    places, ends = range(len(rows)), [0] * len(rows)
    for part, colour in (*_COLOURS.items(), ("undivided", _GREY)):
        widths = [(row["bytes"] or {"undivided": row["size"]}).get(part, 0) for row in rows]
        if any(widths):
            axes.barh(places, widths, left=ends, color=colour, label=part)
            ends = [end + width for end, width in zip(ends, widths, strict=True)]
    size = EngFormatter("B", places=1)
    for place, row in zip(places, rows, strict=True):
        axes.text(row["size"], place, f"  {size(row['size'])} (ratio {row['ratio']:.1f})", va="center", fontsize=9)
    axes.set_yticks(places, [row["entry"] for row in rows])
    axes.set(xlim=(0, 1.3 * max(ends)), ylim=(len(rows) - 0.4, -0.6), xlabel="size (smaller is better)")
    axes.xaxis.set_major_formatter(EngFormatter("B"))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _trade_off(axes: Axes, rows: list[Row]) -> None:
    times, sizes = zip(*map(_point, pareto_front(rows)), strict=True)
    axes.plot(times, sizes, color=_FRONT, drawstyle="steps-pre", label="Pareto front", zorder=1)
    axes.scatter(times, sizes, s=150, facecolors="none", edgecolors=_FRONT)
    for kind, label, style, colour in (
        ("codec", "genotype codec", "o", "#0072B2"),
        ("general", "general compressor", "s", _GREY),
    ):
        if chosen := [row for row in rows if row["kind"] == kind]:
            loads = [row["load"] for row in chosen]
            spread = [[abs(end(load["seconds"]) - load["median"]) for load in loads] for end in (min, max)]
            times, sizes = zip(*map(_point, chosen), strict=True)
            axes.errorbar(times, sizes, xerr=spread, fmt=style, color=colour, label=label)
    axes.set(xscale="log", yscale="log", xlabel="time to load every dosage (median and range)", ylabel="size")
    axes.margins(0.15)
    for axis, unit in ((axes.xaxis, "s"), (axes.yaxis, "B")):
        least, most = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if most > 10 * least else (1, 1.5, 2, 3, 4, 5, 7)))
        axis.set_major_formatter(EngFormatter(unit))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)
    _label_points(axes, rows)


def _point(row: Row) -> tuple[float, float]:
    return row["load"]["median"], row["size"]


def _label_points(axes: Axes, rows: list[Row]) -> None:
    """Put each name at the first offset where it covers no point and no other name."""
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    taken = [Bbox.from_bounds(x - 6, y - 6, 12, 12) for x, y in axes.transData.transform([_point(row) for row in rows])]
    for row in rows:
        label = axes.annotate(row["entry"], _point(row), xytext=(0, 0), textcoords="offset points", fontsize=9)
        label.set_in_layout(False)
        for offset in _LABEL_OFFSETS:
            label.set(position=offset, horizontalalignment="left" if offset[0] > 0 else "right")
            if not label.get_window_extent().count_overlaps(taken):
                break
        taken.append(label.get_window_extent())
