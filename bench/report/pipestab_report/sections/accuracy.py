"""True residual against time."""
import math
from typing import Callable

from pipestab_results.folder import Folder, History, Point, labels_of

from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, Table, counted, labelled
from ..rendering.plots import drawn, finish, legend_beside, panels, plot_history
from .scaling import Scaling
from .timing_groups import latency_note, of_share, problem_title, share_note

TARGETS = (1e-6, 1e-9, 1e-12)
Clock = Callable[[Point], list[float]]


def best_residual(history: History) -> float:
    return min(filter(math.isfinite, history["true_residual"]), default=math.nan)


def first_reaching(history: History, axis: list[float], target: float) -> float:
    return next(
        (when for when, residual in zip(axis, history["true_residual"]) if residual <= target),
        math.nan,
    )


def picture(points: list[Point], clock: Clock, where: str, labels: list[str]) -> Picture:
    figure, [[by_time, by_iteration]] = panels(1, 2, sharey=True)
    for point in points:
        for axes, xs in ((by_time, clock(point)), (by_iteration, point.history["iteration"])):
            plot_history(axes, xs, point.history["true_residual"], point.series)
    by_time.set(xlabel="seconds", ylabel="true residual  ||b - Ax|| / ||b||")
    by_iteration.set(xlabel=f"iteration{of_share(points[0])}")
    legend_beside(figure, by_time)
    return finish(
        figure,
        f"{points[0].experiment}-{points[0].problem}",
        f"Time to accuracy: {problem_title(points[0])}, on {where}{latency_note(points[0])}",
        "One run of each, with no stopping test and no restart. The true residual is measured off "
        "the clock." + share_note(points[0]),
        labels,
    )


def attained_table(points: list[Point], clock: Clock, labels: list[str]) -> Table:
    rows: list[list[Cell]] = [
        [
            name_of(point.series),
            best_residual(point.history),
            point.last_residual,
            point.record["replacements"],
            *(first_reaching(point.history, clock(point), target) for target in TARGETS),
        ]
        for point in points
    ]
    return Table(
        f"{points[0].experiment}-{points[0].problem}",
        ["series", "best", "last", "replacements", *(f"s to {t:g}" for t in TARGETS)],
        rows,
        labelled(
            f"True residual over {points[0].record['iterations']} iterations, and "
            f"the time to reach it{latency_note(points[0])}",
            labels,
        ),
        in_terminal=True,
    )


def solves_table(points: list[Point]) -> Table:
    rows: list[list[Cell]] = [
        [
            name_of(point.series),
            point.record["status"],
            point.record["iterations"],
            point.record["restarts"],
            point.number("true_residual"),
        ]
        for point in points
    ]
    return Table(
        f"solves-{points[0].problem}",
        ["series", "status", "iterations", "restarts", "true residual"],
        rows,
        f"Solving to a tolerance of {points[0].number('tolerance'):g}",
    )


def finding(points: list[Point]) -> str:
    best = ", ".join(
        f"{name_of(point.series)} {best_residual(point.history):.1e}" for point in points
    )
    return f"Best true residual on {problem_title(points[0])}: {best}."


def section(folder: Folder, problem: str) -> Section:
    result = Section(f"Accuracy of {problem.upper()}")
    points = [point for point in folder.select("accuracy", problem) if point.history]
    delayed = [point for point in folder.select("accuracy-latency", problem) if point.history]
    if not points and not delayed:
        return result
    scaling = Scaling(folder, problem)
    simulated = folder.settings.get("launcher") == "simulate"

    def clock(point: Point) -> list[float]:
        if not simulated:
            return point.history["seconds"]
        step = scaling.seconds(point.series, point.size).median
        return [step * iteration for iteration in point.history["iteration"]]

    if simulated:
        points = [point for point in points if scaling.runs(point.series, point.size)]
        if not points:
            return result
    for each in filter(None, (points, delayed)):
        labels = scaling.labels if simulated else labels_of(each)
        result.parts += [
            drawn(picture, each, clock, counted(each[0].size, scaling.unit), labels),
            attained_table(each, clock, labels),
        ]
    if simulated:
        result.parts.append(
            "The residuals come from real runs on one rank. Each iteration is "
            "given the simulated time of its series at this node count, which "
            "includes only the replacements of the first few dozen iterations."
        )
    if folder.select("solve", problem):
        result.parts.append(solves_table(folder.select("solve", problem)))
    result.findings.append(finding(points or delayed))
    return result
