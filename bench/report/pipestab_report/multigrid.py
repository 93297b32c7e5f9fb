"""Variable coefficients with multigrid: time against accuracy, and whole solves at each size."""
import math

from pipestab_results.folder import DEFAULT_METHODS, Folder, Point, Spread, labels_of

from .accuracy import TARGETS, best_residual, first_reaching
from .page import Cell, Picture, Section, Table, counted, labelled
from .plots import drawable, drawn, finish, panels, plain_ticks, plot_spread, style
from .timing_groups import TimingGroup, gains_table, timing_groups, unit_of


def name_of(point: Point) -> str:
    return f"{style(point.series)[0]}, {point.variant}"


def clock(point: Point) -> list[float]:
    return [point.number("setup_seconds") + seconds for seconds in point.history["seconds"]]


def accuracy_picture(points: list[Point], unit: str) -> Picture:
    figure, [[by_time, by_iteration]] = panels(1, 2, sharey=True)
    for point in points:
        look = {"color": style(point.series)[1], "linestyle": "-" if point.variant == "mg" else ":"}
        residuals = drawable(point.history["true_residual"])
        by_time.semilogy(clock(point), residuals, label=name_of(point), **look)
        by_iteration.loglog([1 + i for i in point.history["iteration"]], residuals, **look)
    by_time.set(xlabel="seconds, with set-up", ylabel="true residual  ||b - Ax|| / ||b||")
    by_time.set_xlim(left=0)
    by_time.legend()
    by_iteration.set(xlabel="iteration + 1")
    plain_ticks(by_iteration.xaxis)
    first = points[0]
    grid = " x ".join(map(str, first.record["grid"]))
    return finish(
        figure,
        f"accuracy-{first.problem}",
        f"Time to accuracy: {first.problem.upper()}, {grid}, on {counted(first.size, unit)}",
        "One run of each, with a random right-hand side and no stopping test. The true residual is "
        "measured off the clock. Past convergence, a pipelined method can lose accuracy again; a "
        "solve with a tolerance stops before that.",
        labels_of(points),
    )


def accuracy_table(points: list[Point]) -> Table:
    rows: list[list[Cell]] = [
        [
            name_of(point),
            best_residual(point.history),
            *(first_reaching(point.history, clock(point), target) for target in TARGETS),
        ]
        for point in points
    ]
    return Table(
        f"accuracy-{points[0].problem}",
        ["series", "best", *(f"s to {target:g}" for target in TARGETS)],
        rows,
        labelled(
            f"True residual of {points[0].problem.upper()}, and the time to reach it with set-up",
            labels_of(points),
        ),
        in_terminal=True,
    )


def milliseconds(group: TimingGroup, series: str) -> Spread:
    return Spread.of([1e3 * run.seconds for run in group.runs(series)] or [math.nan])


def iterations(group: TimingGroup, series: str) -> Cell:
    return next((int(run.number("iterations")) for run in group.runs(series)), math.nan)


def scaling_picture(groups: list[TimingGroup], labels: list[str]) -> Picture:
    figure, [[axes]] = panels(1, 1, height=3.2)
    sizes = [group.first.size for group in groups]
    for series in DEFAULT_METHODS:
        plot_spread(axes, sizes, [milliseconds(group, series) for group in groups], series)
    axes.set(xlabel=f"{groups[0].unit}s", ylabel="ms for a solve", xticks=sizes, ylim=(0, None))
    axes.legend()
    title = f"Strong scaling with multigrid: {groups[0].first.problem.upper()}"
    return finish(figure, "multigrid", title, "Medians and ranges of whole solves.", labels)


def solves_table(groups: list[TimingGroup], labels: list[str]) -> Table:
    rows: list[list[Cell]] = [
        [
            group.first.size,
            *(milliseconds(group, series).median for series in DEFAULT_METHODS),
            *(iterations(group, series) for series in DEFAULT_METHODS),
        ]
        for group in groups
    ]
    first = groups[0].first
    columns = [f"{series} {what}" for what in ("ms", "iterations") for series in DEFAULT_METHODS]
    caption = f"{first.problem.upper()} with multigrid, to {first.number('tolerance'):g}"
    return Table(
        "multigrid", [f"{groups[0].unit}s", *columns], rows, labelled(caption, labels), True
    )


def section(folder: Folder) -> Section:
    result = Section("Multigrid")
    if points := [point for point in folder.select("preconditioners") if point.history]:
        result.parts += [drawn(accuracy_picture, points, unit_of(folder)), accuracy_table(points)]
    groups = sorted(timing_groups(folder, "multigrid"), key=lambda group: group.first.size)
    if not groups:
        return result
    labels = labels_of(point for group in groups for point in group.points)
    if len(groups) > 1:
        result.parts.append(drawn(scaling_picture, groups, labels))
    sizes: list[Cell] = [group.first.size for group in groups]
    result.parts += [
        solves_table(groups, labels),
        gains_table("gains-multigrid", "Against classic", groups, f"{groups[0].unit}s", sizes),
    ]
    if "simulated" in labels:
        result.parts.append("Of the set-up, the simulation charges only the messages.")
    return result
