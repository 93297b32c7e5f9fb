"""The look that all plots share."""
import io
import math
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Callable, Sequence, Union

from pipestab_results.folder import Spread

from .page import Picture

Axes = Any
Figure = Any

CAN_PLOT = find_spec("matplotlib") is not None
NO_PLOT = "(A plot is left out here: pipestab-report draws it wherever Python has matplotlib.)"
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
}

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
SERIES = {
    "classic": ("classic", COLOURS[0], "s"),
    "pipelined": ("pipelined", COLOURS[1], "o"),
    "periodic": ("pipelined + periodic replacement", COLOURS[2], "^"),
    "auto": ("pipelined + automatic replacement", COLOURS[3], "D"),
    "grouped": ("pipelined + grouped replacement", COLOURS[4], "v"),
    "lagged": ("lagged", COLOURS[5], "*"),
    "control": ("classic again", COLOURS[7], "x"),
    "thread": ("pipelined, thread", COLOURS[1], "o"),
    "poll": ("pipelined, poll", COLOURS[3], "D"),
}


def style(series: str) -> tuple[str, str, str]:
    """A series' name, colour and marker."""
    return SERIES.get(series.removeprefix("cg-"), (series, COLOURS[7], "x"))


def literal(text: str) -> str:
    """Keeps matplotlib from reading a text as mathematics."""
    return text.replace("$", r"\$")


def drawn(draw: Callable[..., Picture], *arguments: Any) -> Union[Picture, str]:
    return draw(*arguments) if CAN_PLOT else NO_PLOT


def panels(rows: int, columns: int, height: float = 3.8, **options: Any) -> tuple[Figure, Any]:
    import_module("matplotlib").rcParams.update(LOOK)
    blank = import_module("matplotlib.figure").Figure
    figure = blank(figsize=(10.5, height * rows), constrained_layout=True)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def error_bars(spreads: Sequence[Spread]) -> list[list[float]]:
    sides = [spread.median - spread.low for spread in spreads], [
        spread.high - spread.median for spread in spreads
    ]
    return [[length if length > 0 else 0 for length in side] for side in sides]


def plot_spread(
    axes: Axes, xs: Sequence[float], spreads: Sequence[Spread], series: str, dashes: str = "-"
) -> None:
    name, colour, marker = style(series)
    errors = error_bars(spreads)
    axes.errorbar(
        xs,
        [spread.median for spread in spreads],
        errors,
        label=literal(name),
        color=colour,
        marker=marker,
        markersize=8 if marker == "*" else 4.5,
        linestyle=dashes,
        capsize=3,
        linewidth=1.4,
        elinewidth=0.8,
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


def finish(figure: Figure, name: str, title: str, caption: str, labels: Sequence[str]) -> Picture:
    """The labels go on the plot itself, so that they stay with it when it is copied."""
    stamp = f"   [{', '.join(labels).upper()}]" if labels else ""
    figure.suptitle(
        literal(title + stamp), fontweight="bold", color="#b3261e" if labels else "#1b1f24"
    )
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return Picture(name, image.getvalue(), caption)
