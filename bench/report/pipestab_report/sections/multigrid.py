"""Multigrid: whole solves at each size, where their time goes, and time against accuracy."""
import math

from pipestab_results.folder import Folder, Point, Spread, distinct, labels_of, median_run
from pipestab_results.series import is_peer

from .accuracy import TARGETS, best_residual, first_reaching
from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, Table, counted, labelled
from ..rendering.plots import (
    COLOURS, drawn, finish, legend_beside, log_axis, panels, plain_ticks, plot_history,
    plot_spread, size_axis
)
from .timing_groups import (
    TimingGroup, gains_table, of_share, problem_title, share_note, timing_groups, unit_of
)

# Scaling has stopped where more nodes gain less than this power of their number.
LEAST_GAIN = 0.3


def series_of(point: Point) -> str:
    return f"{point.series}+{point.variant}"


def clock(point: Point) -> list[float]:
    return [point.number("setup_seconds") + seconds for seconds in point.history["seconds"]]


def accuracy_picture(points: list[Point], unit: str) -> Picture:
    figure, [[by_time, by_iteration]] = panels(1, 2, sharey=True)
    for point in points:
        look = {} if point.variant == "mg" else {"color": COLOURS[7]}
        residuals = point.history["true_residual"]
        counts = [1 + iteration for iteration in point.history["iteration"]]
        for axes, xs in ((by_time, clock(point)), (by_iteration, counts)):
            plot_history(axes, xs, residuals, series_of(point), **look)
    by_time.set(xlabel="seconds, with set-up", ylabel="true residual  ||b - Ax|| / ||b||")
    by_time.set_xlim(left=0)
    legend_beside(figure, by_time)
    by_iteration.set(xlabel=f"1 + iteration{of_share(points[0])}", xscale="log")
    plain_ticks(by_iteration.xaxis)
    first = points[0]
    grid = " x ".join(map(str, first.record["grid"]))
    return finish(
        figure,
        f"accuracy-{first.problem}",
        f"Time to accuracy: {first.problem.upper()}, {grid}, on {counted(first.size, unit)}",
        "One run of each, with a random right-hand side and no stopping test. The true residual is "
        "measured off the clock." + share_note(first),
        labels_of(points),
    )


def accuracy_table(points: list[Point]) -> Table:
    rows: list[list[Cell]] = [
        [
            name_of(series_of(point)),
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


def iterations(group: TimingGroup, series: str) -> float:
    return next((int(run.number("iterations")) for run in group.runs(series)), math.nan)


def groups_of(folder: Folder) -> list[TimingGroup]:
    groups = [each for each in timing_groups(folder, "multigrid") if not is_peer(each.first.series)]
    return sorted(groups, key=lambda group: group.first.size)


def all_series(groups: list[TimingGroup]) -> list[str]:
    return distinct(point.series for group in groups for point in group.points)


def fastest_run(group: TimingGroup) -> Point:
    own = [name for name in all_series([group]) if not is_peer(name)]
    return min((median_run(group.runs(name)) for name in own), key=lambda run: run.seconds)


def fastest_solve(folder: Folder) -> list[str]:
    return [
        labelled(
            f"Use --method {run.record['method']} --precond {run.record['precond']}. It reaches "
            f"{run.number('tolerance'):g} in {run.seconds:.3g} s on {group.where}",
            labels_of([run]),
        ) + share_note(run)
        for group in groups_of(folder)[-1:]
        for run in [fastest_run(group)]
    ]


def scaling_picture(groups: list[TimingGroup], labels: list[str]) -> Picture:
    figure, [[time, speedup, count]] = panels(1, 3, height=3.4)
    sizes, base = [group.first.size for group in groups], 1e3 * fastest_run(groups[0]).seconds
    speedup.plot(sizes, [size / sizes[0] for size in sizes], color="grey", linewidth=0.8)
    for series in all_series(groups):
        times = [milliseconds(group, series) for group in groups]
        plot_spread(time, sizes, times, series)
        gains = [Spread(base / each.median, base / each.high, base / each.low) for each in times]
        plot_spread(speedup, sizes, gains, series)
        plot_spread(count, sizes, [Spread.of([iterations(g, series)]) for g in groups], series)
    log_axis(time, "ms for a solve, with set-up")
    log_axis(speedup, f"speedup over the fastest on {counted(sizes[0], groups[0].unit)}")
    whose = " of a node's share" * ("share_grid" in groups[0].first.record)
    count.set(ylabel=f"iterations{whose}", ylim=(0, 1.1 * count.get_ylim()[1]))
    for axes in (time, speedup, count):
        size_axis(axes, sizes, groups[0].unit)
    legend_beside(figure, time)
    title = f"Strong scaling with multigrid: {problem_title(groups[0].first)}"
    caption = "Medians and ranges of whole solves. The grey line is the ideal speedup."
    caption += share_note(groups[-1].first)
    return finish(figure, "multigrid", title, caption, labels)


def parts_of(run: Point) -> dict[str, float]:
    """A solve's seconds, by what takes them."""
    levels, phases = run.record.get("by_level") or [], run.record["phase_seconds"]
    parts = {"set-up": run.number("setup_seconds")}
    for number, level in enumerate(levels):
        name = f"level {number}" if number < 2 else "coarser levels"
        parts[name] = parts.get(name, 0) + level["compute"]
    parts["waits in the cycle"] = sum(level["wait"] for level in levels)
    parts["waits for reductions"] = phases["reduction_wait"]
    parts["products and updates"] = max(0, run.seconds - sum(parts.values()))
    return parts


def levels_picture(groups: list[TimingGroup], labels: list[str]) -> Picture:
    figure, [[share, time]] = panels(1, 2, height=3.4)
    runs, sizes = list(map(fastest_run, groups)), [group.first.size for group in groups]
    bottoms = [0.0] * len(runs)
    for name, colour in zip(distinct(name for run in runs for name in parts_of(run)), COLOURS[1:]):
        seconds = [parts_of(run).get(name, 0) for run in runs]
        shares = [100 * part / run.seconds for part, run in zip(seconds, runs)]
        share.bar(list(map(str, sizes)), shares, 0.7, bottoms, color=colour, label=name)
        bottoms = [bottom + each for bottom, each in zip(bottoms, shares)]
        shown = [1e3 * part if each > 0.2 else math.nan for part, each in zip(seconds, shares)]
        time.plot(sizes, shown, "o-", color=colour, markerfacecolor="none")
    share.set(xlabel=f"{groups[0].unit}s", ylabel="share of the time (%)")
    log_axis(time, "ms")
    size_axis(time, sizes, groups[0].unit)
    legend_beside(figure, share)
    caption = "The fastest method at each size, on its average thread. Level 0 is the finest."
    return finish(figure, "multigrid-levels", "Time by level", caption, labels)


def step_where_scaling_stops(runs: list[Point]) -> tuple[Point, Point, bool]:
    """Each size is held against the largest that is at most half of it, or else the smallest.
    Returns the first such pair that gains too little and True, or else the last pair and False."""
    for run in runs[1:]:
        half = ([each for each in runs if 2 * each.size <= run.size] or runs[:1])[-1]
        if half.seconds / run.seconds < (run.size / half.size) ** LEAST_GAIN:
            return half, run, True
    return half, run, False


def limit_of_scaling(groups: list[TimingGroup], labels: list[str]) -> str:
    runs, unit = list(map(fastest_run, groups)), groups[0].unit
    half, run, stops = step_where_scaling_stops(runs)
    lost = {name: seconds - parts_of(half).get(name, 0) * half.size / run.size
            for name, seconds in parts_of(run).items()}
    cause = max(lost, key=lambda name: lost[name])
    step = f"from {half.size} to {counted(run.size, unit)}"
    return labelled(
        f"A solve on {counted(runs[-1].size, unit)} has {runs[0].seconds / runs[-1].seconds:.2f}x "
        f"the speed of one on {runs[0].size}. Scaling {'stops' if stops else 'goes on'} {step}, "
        f"which gains {half.seconds / run.seconds:.2f}x, with {half.record['iterations']} and "
        f"{run.record['iterations']} iterations. The part that falls furthest behind ideal scaling "
        f"there is {cause}, at {100 * parts_of(run)[cause] / run.seconds:.0f}% of the time",
        labels,
    )


def solves_table(groups: list[TimingGroup], labels: list[str]) -> Table:
    names = all_series(groups)
    rows: list[list[Cell]] = [
        [
            group.first.size,
            *(milliseconds(group, series).median for series in names),
            *(iterations(group, series) for series in names),
        ]
        for group in groups
    ]
    first = groups[0].first
    columns = [f"{series} {what}" for what in ("ms", "iterations") for series in names]
    caption = f"{first.problem.upper()} with multigrid, to {first.number('tolerance'):g}"
    columns = [f"{groups[0].unit}s", *columns]
    return Table("multigrid", columns, rows, labelled(caption, labels), len(names) <= 3)


def section(folder: Folder) -> Section:
    result = Section("Multigrid")
    if points := [point for point in folder.select("preconditioners") if point.history]:
        result.parts += [drawn(accuracy_picture, points, unit_of(folder)), accuracy_table(points)]
    groups = groups_of(folder)
    if not groups:
        return result
    labels = labels_of(point for group in groups for point in group.points)
    if len(groups) > 1:
        result.parts.append(drawn(scaling_picture, groups, labels))
        if "weak" not in folder.settings and groups[0].first.record.get("by_level"):
            result.parts.append(drawn(levels_picture, groups, labels))
            result.findings.append(limit_of_scaling(groups, labels))
    sizes: list[Cell] = [group.first.size for group in groups]
    result.parts += [
        solves_table(groups, labels),
        gains_table("gains-multigrid", "Against classic", groups, f"{groups[0].unit}s", sizes),
    ]
    if "simulated" in labels and "by_level" not in groups[0].first.record:
        result.parts.append("Of the set-up, the simulation charges only the messages.")
    return result
