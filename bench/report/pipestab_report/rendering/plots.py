"""The look that all plots share."""
import io
import math
import os
import textwrap
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any, Callable, Sequence, Union

from pipestab_results.folder import Spread
from pipestab_results.series import method_of

from .names import name_of
from .page import Picture

Axes = Any
Figure = Any

CAN_PLOT = find_spec("matplotlib") is not None
NO_PLOT = "(A plot is left out here: pipestab-report draws it wherever Python has matplotlib.)"
MOST_PROCESSES = 4
UNRENDERED: list[Figure] = []  # forked processes find the figures here, since some do not pickle
LOOK = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
NARROW_LOOK = {"font.size": 8, "axes.titlesize": 8, "legend.fontsize": 7, "legend.handlelength": 2}

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = [
    "#222222",
    "#d55e00",
    "#e69f00",
    "#0072b2",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#888888",
    "#882255",
]
PHASES = {"compute": COLOURS[3], "halo_wait": COLOURS[2], "reduction_wait": COLOURS[1]}
# Markers are hollow and dashes differ, so that series which coincide can all be seen.
LOOKS = {
    "classic": (COLOURS[0], "s", "-"),
    "pipelined": (COLOURS[1], "o", "--"),
    "periodic": (COLOURS[2], "^", ":"),
    "auto": (COLOURS[3], "D", "-."),
    "grouped": (COLOURS[4], "v", (0, (1, 3))),
    "late": (COLOURS[6], "X", (0, (3, 1, 1, 1))),
    "lagged": (COLOURS[5], "*", (0, (6, 2))),
    "thread": (COLOURS[1], "o", "--"),
    "poll": (COLOURS[3], "D", "-."),
    "petsc-bcgs": (COLOURS[7], "+", ":"),
    "petsc-pipebcgs": (COLOURS[8], "x", ":"),
    "hypre-pfmg": (COLOURS[2], "1", ":"),
    "hypre-pfmg-red-black": (COLOURS[1], "2", ":"),
    "hypre-boomeramg": (COLOURS[4], "3", ":"),
    "hypre-boomeramg-aggressive": (COLOURS[6], "4", ":"),
}
MARKER_SIZES = {"s": 6, "D": 5, "o": 9, "^": 6, "v": 6}


@dataclass
class Layout:
    """What the command line asks of every figure."""

    width: float = 10.5  # inches
    has_titles: bool = True

    @property
    def is_narrow(self) -> bool:
        """The panels then stand below one another, and the legend below them all."""
        return self.width < 6


LAYOUT = Layout()


def look(series: str) -> dict[str, Any]:
    method = method_of(series).removeprefix("cg-")
    colour, marker, dashes = LOOKS.get(method, (COLOURS[7], "x", "-"))
    return {
        "label": literal(name_of(series)),
        "color": colour,
        "marker": marker,
        "markersize": MARKER_SIZES.get(marker, 9),
        "markerfacecolor": "none",
        "linestyle": dashes,
        "linewidth": 1.3,
    }


def literal(text: str) -> str:
    """Keeps matplotlib from reading a text as mathematics."""
    return text.replace("$", r"\$")


def drawn(draw: Callable[..., Picture], *arguments: Any) -> Union[Picture, str]:
    return draw(*arguments) if CAN_PLOT else NO_PLOT


def panels(rows: int, columns: int, height: float = 3.8, **options: Any) -> tuple[Figure, Any]:
    import_module("matplotlib").rcParams.update(LOOK)
    blank = import_module("matplotlib.figure").Figure
    if not LAYOUT.is_narrow:
        height *= (LAYOUT.width / Layout.width) ** 0.5
        figure = blank(figsize=(LAYOUT.width, height * rows), constrained_layout=True)
        return figure, figure.subplots(rows, columns, squeeze=False, **options)
    import_module("matplotlib").rcParams.update(NARROW_LOOK)
    inches = LAYOUT.width, 1 + min(height, 2.1) * rows * columns
    figure = blank(figsize=inches, constrained_layout=True)
    grid = figure.subplots(rows * columns, 1, squeeze=False, **options)
    return figure, grid.reshape(rows, columns)


def error_bars(spreads: Sequence[Spread]) -> list[list[float]]:
    sides = [spread.median - spread.low for spread in spreads], [
        spread.high - spread.median for spread in spreads
    ]
    return [[length if length > 0 else 0 for length in side] for side in sides]


def plot_spread(axes: Axes, xs: Sequence[float], spreads: Sequence[Spread], series: str) -> None:
    medians = [spread.median for spread in spreads]
    axes.errorbar(xs, medians, error_bars(spreads), capsize=3, elinewidth=0.8, **look(series))


def plot_history(
    axes: Axes, xs: Sequence[float], residuals: Sequence[float], series: str, **changes: Any
) -> None:
    """Each curve has its markers at other places than those before it."""
    step = len(xs) // 8 + 1
    marked = (len(axes.lines) * (step // 6 + 1) % step, step)
    axes.semilogy(xs, drawable(residuals), **{**look(series), "markevery": marked, **changes})


def size_axis(axes: Axes, sizes: Sequence[int], unit: str) -> None:
    """It is logarithmic, and labels as many sizes as a narrow panel has room for."""
    ticks = [sizes[-1]]
    for size in reversed(sizes):
        if ticks[-1] >= size * (sizes[-1] / sizes[0]) ** 0.09 and size != ticks[-1]:
            ticks.append(size)
    axes.set(xscale="log", xlabel=f"{unit}s", xticks=ticks[::-1])
    axes.minorticks_off()
    plain_ticks(axes.xaxis)


def log_axis(axes: Axes, label: str) -> None:
    axes.set(yscale="log", ylabel=label)
    low, high = axes.get_ylim()
    axes.set_ylim(low / 1.1, high * 1.1)
    plain_ticks(axes.yaxis, (1, 2, 5) if high > 6 * low else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8))


def legend_beside(figure: Figure, axes: Axes) -> None:
    """To the right of the last panel, where it hides no curve."""
    figure.axes[-1].legend(
        *axes.get_legend_handles_labels(), loc="center left", bbox_to_anchor=(1, 0.5)
    )


def plain_ticks(axis: Any, per_decade: Sequence[float] = ()) -> None:
    ticker = import_module("matplotlib.ticker")
    if per_decade:
        axis.set_major_locator(ticker.LogLocator(subs=per_decade))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def drawable(values: Sequence[float]) -> list[float]:
    """For a logarithmic axis: gaps in place of zeros and overflows."""
    return [value if 1e-100 < value < 1e100 else math.nan for value in values]


def gather_legend(figure: Figure) -> None:
    """Moves the legend below the last panel, in as many columns as its longest name allows."""
    entries: dict[str, Any] = {}
    for axes in (axes for axes in figure.axes if axes.get_legend()):
        axes.get_legend().remove()
        for each in figure.axes:
            entries.update(zip(*reversed(each.get_legend_handles_labels())))
    if entries:
        columns = max(1, int(16 * LAYOUT.width / (8 + max(map(len, entries)))))
        below_label = 4.3 + 1.4 * figure.axes[-1].get_xlabel().count("\n")
        figure.axes[-1].legend(entries.values(), entries, loc="upper center", ncol=columns,
                               bbox_to_anchor=(0.5, 0), borderaxespad=below_label, columnspacing=1)


def finish(figure: Figure, name: str, title: str, caption: str, labels: Sequence[str]) -> Picture:
    """The labels go on the plot itself, so that they stay with it when it is copied."""
    stamp = f"   [{', '.join(labels).upper()}]" if labels else ""
    if text := textwrap.fill((title * LAYOUT.has_titles + stamp).strip(), int(10 * LAYOUT.width)):
        figure.suptitle(literal(text), fontweight="bold", color="#b3261e" if labels else "#1b1f24")
    if LAYOUT.width < Layout.width:
        for axes in figure.axes:
            axes.set_xlabel(textwrap.fill(axes.get_xlabel(), 48 if LAYOUT.is_narrow else 34))
            axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 34))
        gather_legend(figure)
    return Picture(name, figure, caption)


def render(index: int) -> tuple[bytes, bytes]:
    figure, png, pdf = UNRENDERED[index], io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=110 * max(1, 7 / LAYOUT.width))
    if hasattr(figure, "set_layout_engine"):  # the layout stands, and need not be solved again
        figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def render_all(pictures: list[Picture]) -> list[tuple[bytes, bytes]]:
    """Returns each PNG and PDF. This is most of a report's time, so several cores share it."""
    UNRENDERED[:] = [picture.figure for picture in pictures]
    try:
        pool = get_context("fork").Pool(min(MOST_PROCESSES, len(os.sched_getaffinity(0))))
    except OSError:  # some containers have no semaphores
        return list(map(render, range(len(pictures))))
    with pool:
        return pool.map(render, range(len(pictures)), 1)
