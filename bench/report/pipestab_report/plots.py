"""The look that all plots share."""
import io
import math
from typing import Any, Sequence

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .page import Picture
from .results import Spread

Axes = Any

matplotlib.rcParams.update(
    {
        "font.size": 9.5,
        "axes.titlesize": 10.5,
        "axes.grid": True,
        "grid.alpha": 0.25,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "legend.fontsize": 8.5,
        "legend.frameon": False,
    }
)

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
SERIES = {
    "classic": ("classic", COLOURS[0], "s"),
    "pipelined": ("pipelined", COLOURS[1], "o"),
    "periodic": ("pipelined + periodic", COLOURS[2], "^"),
    "auto": ("pipelined + auto", COLOURS[3], "D"),
    "grouped": ("pipelined + grouped", COLOURS[4], "v"),
    "thread": ("pipelined, thread", COLOURS[1], "o"),
    "poll": ("pipelined, poll", COLOURS[3], "D"),
}


def style(series: str) -> tuple[str, str, str]:
    """A series' name, colour and marker."""
    return SERIES.get(series.removeprefix("cg-"), (series, COLOURS[7], "x"))


def literal(text: str) -> str:
    """Keeps matplotlib from reading a text as mathematics."""
    return text.replace("$", r"\$")


def panels(rows: int, columns: int, height: float = 3.8, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10.5, height * rows), constrained_layout=True)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def plot_spread(axes: Axes, xs: Sequence[float], spreads: Sequence[Spread], series: str) -> None:
    name, colour, marker = style(series)
    errors = [[it.median - it.low for it in spreads], [it.high - it.median for it in spreads]]
    axes.errorbar(
        xs,
        [it.median for it in spreads],
        errors,
        label=literal(name),
        color=colour,
        marker=marker,
        markersize=4.5,
        capsize=3,
        linewidth=1.4,
        elinewidth=0.8,
    )


def plain_ticks(axis: Any, per_decade: Sequence[float] = ()) -> None:
    if per_decade:
        axis.set_major_locator(LogLocator(subs=per_decade))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def drawable(values: Sequence[float]) -> list[float]:
    """For a logarithmic axis: gaps in place of zeros and overflows."""
    return [value if 1e-100 < value < 1e100 else math.nan for value in values]


def finish(figure: Figure, name: str, title: str, caption: str, labels: Sequence[str]) -> Picture:
    """The labels go on the plot itself, so that they stay with it when it is copied."""
    stamp = f"   [{', '.join(labels).upper()}]" if labels else ""
    figure.suptitle(
        literal(title + stamp), fontweight="bold", color="#b3261e" if labels else "#1b1f24"
    )
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return Picture(name, image.getvalue(), caption)
