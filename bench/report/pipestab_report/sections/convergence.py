"""The paper's convergence figures: residuals, gap and bound, matrix norms and product norms."""
import math
from typing import Optional

from pipestab_results.folder import Folder, History, Point, distinct

from ..rendering.names import name_of
from ..rendering.page import Picture, Section
from ..rendering.plots import COLOURS, Axes, drawable, drawn, finish, literal, look, panels
from .timing_groups import problem_title

# Which pipelined series stand side by side in a figure, and what the figure is about.
CG_BESIDE_BICGSTAB = [
    (("cg-pipelined", "pipelined"), "no replacement"),
    (("cg-periodic", "periodic"), "periodic replacement"),
    (("cg-auto", "auto"), "automated replacement"),
]
BICGSTAB_ALONE = [
    (("pipelined", "periodic"), "without and with periodic replacement"),
    (("pipelined", "auto"), "without and with automated replacement"),
]
BEYOND_THE_PAPER = (("auto", "grouped"), "automated replacement, without and with group update")


def draw_residuals(axes: Axes, point: Point, classic: Optional[Point]) -> None:
    for run in filter(None, (classic, point)):
        name, colour = name_of(run.series), look(run.series)["color"]
        history, x = run.history, run.history["iteration"]
        axes.semilogy(
            x, drawable(history["true_residual"]), color=colour, linewidth=1.3, label=literal(name)
        )
        for column, dashes, width in (
            ("recursive_residual", "--", 0.7),
            ("residual_gap", ":", 1.6),
            ("gap_bound", "-.", 0.7),
        ):
            axes.semilogy(
                x,
                drawable(history[column]),
                dashes,
                color=colour,
                linewidth=width,
                label=column.replace("_", " ") if run is point else None,
            )
    replaced = [i for i, flag in zip(point.history["iteration"], point.history["replaced"]) if flag]
    if replaced:
        axes.plot(replaced, [3e-18] * len(replaced), "|", color=COLOURS[4], label="replacement")
    axes.set(ylim=(1e-18, 1e7), title=literal(name_of(point.series)))
    axes.legend(ncol=3, loc="upper center", columnspacing=1)


def draw_norms(axes: Axes, history: History, prefix: str) -> None:
    columns = [column for column in history if column.startswith(prefix)]
    for index, (column, colour) in enumerate(zip(columns, COLOURS)):
        values = [value if math.isfinite(value) else math.nan for value in history[column]]
        if any(map(math.isfinite, values)):
            axes.plot(
                history["iteration"],
                values,
                "--" if index % 3 == 2 else "-",
                color=colour,
                linewidth=1,
                label=literal(column.removeprefix(prefix)),
            )
    axes.margins(y=0.28)
    axes.legend(ncol=5, loc="upper left", columnspacing=1)


def picture(runs: dict[str, Point], pair: tuple[str, str], subject: str) -> Picture:
    figure, grid = panels(3, 2, height=2.9, sharex="col", sharey="row")
    for column, series in enumerate(pair):
        classic = runs.get("cg-classic" if series.startswith("cg-") else "classic")
        draw_residuals(grid[0][column], runs[series], classic)
        draw_norms(grid[1][column], runs[series].history, "log10_matrix_")
        draw_norms(grid[2][column], runs[series].history, "log10_product_")
        grid[2][column].set_xlabel("iteration")
    for row, label in zip(
        grid, ("norm / ||b||", "log10 max norm of matrix", "log10 max norm of product's column")
    ):
        row[0].set_ylabel(label)
    first = runs[pair[0]]
    return finish(
        figure,
        f"convergence-{first.problem}-{'-'.join(pair)}",
        f"{problem_title(first)}: {subject}",
        "Top: true residual (solid), recursive residual, their gap, and its run-time "
        "bound. Middle and bottom: the pipelined method's error propagation.",
        [],
    )


def sections(folder: Folder) -> list[Section]:
    result = []
    for problem in distinct(point.problem for point in folder.select("convergence")):
        runs = {run.series: run for run in folder.select("convergence", problem) if run.history}
        figures = CG_BESIDE_BICGSTAB if "cg-pipelined" in runs else BICGSTAB_ALONE
        result.append(
            Section(
                f"Convergence of {problem.upper()}",
                [
                    drawn(picture, runs, pair, subject)
                    for pair, subject in [*figures, BEYOND_THE_PAPER]
                    if set(pair) <= set(runs)
                ],
            )
        )
    return result
