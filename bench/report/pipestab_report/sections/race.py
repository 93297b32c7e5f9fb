"""The race to the tolerance: which method and preconditioner are the fastest way to the answer."""
import math
from statistics import median

from pipestab_results.folder import DROPPED, Folder, Point, Record, Spread, distinct, labels_of
from pipestab_results.ratios import NO_DIFFERENCE, gain, verdict, with_interval
from pipestab_results.series import is_peer, precond_of

from ..rendering.names import LEGEND, name_of
from ..rendering.page import Cell, Picture, Section, Table, counted, labelled
from ..rendering.plots import (
    COLOURS, drawn, error_bars, finish, legend_beside, literal, look, panels, plain_ticks,
    plot_history
)
from .timing_groups import TimingGroup, finite, gains_table, problem_title, timing_groups

METHODS = {
    "bicgstab": "classic BiCGStab",
    "pipe-bicgstab": "pipelined BiCGStab",
    "lag-bicgstab": "lagged BiCGStab",
    "cg": "CG",
    "pipe-cg": "pipelined CG",
}
PRECOND_COLOURS = {
    "mg": COLOURS[3], "amg": COLOURS[1], "ilu": COLOURS[5], "ilut": COLOURS[4], "": COLOURS[0]
}


class Race:
    """The runs of one problem that reached the tolerance. There must be some of pipestab's."""

    def __init__(self, group: TimingGroup, settings: dict[str, str]) -> None:
        self.group, self.precond = group, settings.get("precond", "none")
        self.ranking = sorted(distinct(run.series for run in group.points), key=self.seconds)
        # A series that was dropped after one lucky run does not outrank the finalists.
        self.own = sorted(
            (name for name in self.ranking if not is_peer(name)),
            key=lambda name: len(group.runs(name)) == 1,
        )
        self.winner = self.own[0]
        self.best = group.runs(self.winner)[0]
        self.labels = labels_of(group.runs(self.winner))
        title = problem_title(self.best, with_precond=False)
        self.where = f"{title}, on {counted(self.best.size, group.unit)}"

    def seconds(self, series: str) -> float:
        return median(run.seconds for run in self.group.runs(series))

    def lead_over(self, series: str) -> Spread:
        return gain(self.group.points, self.winner, series)

    def advice(self) -> str:
        method, precond = self.best.record["method"], self.best.record["precond"]
        name, flags = METHODS.get(method, method), f"--method {method}"
        if precond != "none":
            name, flags = f"{name} with {precond}", f"{flags} --precond {precond}"
        text = f"Use {name} ({flags})"
        text += ", with one rank on each core" * (precond == "amg")
        reached = f"{self.best.number('tolerance'):g} in {self.seconds(self.winner):.3g} s"
        return labelled(f"{text}. It reaches {reached} on {self.where}", self.labels)

    def comparison(self, series: str) -> str:
        lead = self.lead_over(series)
        text = f"{with_interval(lead)} the speed of {name_of(series)}"
        is_open = verdict(lead) == NO_DIFFERENCE and not math.isnan(lead.low)
        return f"{text}, which is {NO_DIFFERENCE}" if is_open else text

    def margins(self) -> list[str]:
        rivals = self.own[1:2] + [
            name for library in ("petsc", "hypre")
            for name in [name for name in self.ranking if name.startswith(library)][:1]
        ]
        text = f"With set-up, it has {'; '.join(map(self.comparison, rivals))}."
        return [text] if rivals else []

    def figure(self) -> Record:
        """This is the finding for summary.json, whose ratio is against the runner-up."""
        lead = self.lead_over((self.own[1:] or self.own)[0])
        return {
            "name": f"winner/{self.best.problem}", "ratio": lead.median, "low": finite(lead.low),
            "high": finite(lead.high), "verdict": verdict(lead), "series": self.winner,
            "repeats": len(self.group.runs(self.winner)), "labels": self.labels,
            "flags": " ".join(f"--{key} {self.best.record[key]}" for key in ("method", "precond")),
        }


def races(folder: Folder) -> list[Race]:
    return [
        Race(group, folder.settings)
        for group in timing_groups(folder, "race")
        if not all(is_peer(run.series) for run in group.points)
    ]


def ranking_picture(race: Race) -> Picture:
    figure, [[axes]] = panels(1, 1, height=1.2 + 0.25 * len(race.ranking))
    times = [Spread.of(run.seconds for run in race.group.runs(name)) for name in race.ranking]
    axes.barh(
        [literal(name_of(name)) for name in race.ranking], [time.median for time in times],
        xerr=error_bars(times), color=[COLOURS[7 if is_peer(name) else 3] for name in race.ranking],
    )
    for row, time in enumerate(times):
        axes.text(time.high, row, f"  {time.median:.3g} s", va="center")
    axes.invert_yaxis()
    axes.set(xlabel="seconds, with set-up", xlim=(0, 1.12 * max(time.high for time in times)))
    return finish(
        figure,
        f"race-{race.best.problem}",
        f"Time to {race.best.number('tolerance'):g}: {race.where}",
        "Medians and ranges. Only the finalists ran more than once. A series that names no "
        f"preconditioner has the study's own, which is {race.precond}. {LEGEND}",
        race.labels,
    )


def ranking_table(race: Race, folder: Folder) -> Table:
    rows: list[list[Cell]] = [
        [name, race.seconds(name), len(runs), runs[0].record["iterations"],
         runs[0].number("true_residual"), "converged"]
        for name in race.ranking
        for runs in [race.group.runs(name)]
    ]
    rows += [
        [run.series, math.nan, 1, run.record.get("iterations", math.nan),
         run.number("true_residual"),
         run.failure.removeprefix(DROPPED) or f"tolerance not reached: {run.record['status']}"]
        for run in folder.points
        if (run.experiment, run.problem) == ("race", race.best.problem)
        and run.series not in race.ranking
    ]
    columns = ["series", "seconds", "runs", "iterations", "true residual", "outcome"]
    caption = labelled("Every contender", race.labels)
    return Table(f"contenders-{race.best.problem}", columns, rows, caption)


def to_the_floor(residuals: list[float]) -> list[float]:
    """Up to where the residual comes within twice its least. What follows is rounding."""
    least = min(filter(math.isfinite, residuals), default=math.nan)
    if not least < 1e-9:  # it has not converged, so its least is no floor
        return residuals
    return residuals[:1 + next(i for i, value in enumerate(residuals) if value <= 2 * least)]


def accuracy_picture(points: list[Point], race: Race) -> Picture:
    figure, [[axes]] = panels(1, 1)
    for series in distinct(point.series for point in points):
        runs = [point for point in points if point.series == series]
        if is_peer(series):
            runs.sort(key=lambda run: -run.number("true_residual"))
            solves = [(run.whole_seconds, run.number("true_residual")) for run in runs]
            axes.semilogy(*zip(*solves), **look(series))
        elif runs[0].history:
            residuals = to_the_floor(runs[0].history["true_residual"])
            start = runs[0].number("setup_seconds")
            times = [start + seconds for seconds in runs[0].history["seconds"]][:len(residuals)]
            colour = PRECOND_COLOURS.get(precond_of(series), COLOURS[2])
            plot_history(axes, times, residuals, series, color=colour)
    axes.set(xscale="log", xlabel="seconds, with set-up")
    axes.set_ylabel("true residual  ||b - Ax|| / ||b||")
    plain_ticks(axes.xaxis, (1, 2, 5))
    legend_beside(figure, axes)
    return finish(
        figure,
        f"contenders-{race.best.problem}",
        f"Time against accuracy: {race.where}",
        "The fastest method with each preconditioner. A curve ends at its rounding floor, or after "
        "three times the iterations of the race. Each mark of a peer is a solve of its own.",
        labels_of(points),
    )


def section(folder: Folder) -> Section:
    result, each = Section("The fastest way to the answer"), races(folder)
    for race in each:
        problem = race.best.problem
        result.findings.append(" ".join([race.advice(), *race.margins()]))
        result.figures.append(race.figure())
        result.parts.append(drawn(ranking_picture, race))
        if points := folder.select("contenders", problem):
            result.parts.append(drawn(accuracy_picture, points, race))
        tolerance: list[Cell] = [race.best.number("tolerance")]
        caption = "Time to the tolerance, set-up included, against classic"
        result.parts += [
            ranking_table(race, folder),
            gains_table(f"race-{problem}", caption, [race.group], "to", tolerance),
        ]
    for problem in distinct(run.problem for run in folder.select("race")):
        if all(race.best.problem != problem for race in each):
            result.findings.append(f"No method of pipestab solved {problem.upper()} in the race.")
    if any(race.best.record.get("random_rhs") for race in each):
        result.parts.append("The right-hand side is random, since a smooth one flatters a solver.")
    return result
