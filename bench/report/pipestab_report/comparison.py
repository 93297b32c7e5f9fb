"""The report of bench/compare.sh: pipestab against its peers."""
import math

from pipestab_results.folder import Folder, Point, Spread, distinct
from pipestab_results.ratios import paired_ratios

from .rendering.page import Cell, Picture, Report, Section, Table
from .rendering.plots import COLOURS, drawn, error_bars, finish, literal, panels
from .sections.study import failures_section, machine_section

OURS = ("pipelined", "classic", "lagged", "pipe-cg")
PEERS = ("petsc-bcgs", "petsc-fbcgsr", "petsc-pipebcgs", "hypre")


class Case:
    """One problem's runs. A series is a contender, with ".NAME" for one of its configurations."""

    def __init__(self, folder: Folder, name: str) -> None:
        self.name = name
        self.points = folder.select("timing", name) + folder.select("race", name)
        self.checks = {point.series: point for point in folder.select("check", name)}

    def runs(self, series: str) -> list[Point]:
        return [point for point in self.points if point.series == series]

    def rated(self, series: str) -> list[Point]:
        """A peer's timing has no residual of its own to check, so it must agree with ours."""
        is_whole_solve = any(point.experiment == "race" for point in self.points)
        if is_whole_solve or not series.startswith(("petsc", "hypre")):
            return [point for point in self.runs(series) if point.valid]
        return self.runs(series) if self.agrees(series) else []

    def agrees(self, series: str) -> bool:
        """A peer must match our residual closely after a few iterations, and roughly at the end:
        BiCGStab amplifies rounding differences too quickly for more."""
        own = "pipe-cg" if "pipecg" in series else "pipelined"
        if not (series in self.checks and own in self.checks and self.runs(own)):
            return False
        early, reference = self.checks[series], self.runs(own)[0]
        return math.isclose(
            early.last_residual, self.checks[own].last_residual, rel_tol=1e-5
        ) and all(
            point.number("iterations") == reference.number("iterations")
            and 0.01 < point.last_residual / reference.last_residual < 100
            for point in self.runs(series)
        )

    def milliseconds(self, series: str) -> Spread:
        return Spread.of(point.seconds for point in self.runs(series)).times(1e3)

    def fastest(self, candidates: tuple[str, ...]) -> str:
        """The best configuration that passed its check, or the empty string."""
        rated = [
            series
            for series in distinct(point.series for point in self.points)
            if {series, series.split(".")[0]} & set(candidates) and self.rated(series)
        ]
        return min(rated, key=lambda series: self.milliseconds(series).median, default="")

    def ratios(self, over: str, under: str) -> list[float]:
        return paired_ratios(self.rated(over), self.rated(under))


def peers_picture(cases: list[Case]) -> Picture:
    figure, grid = panels((len(cases) + 1) // 2, 2, height=2.1)
    if len(cases) % 2:
        grid[-1][-1].set_visible(False)
    for axes, case in zip(grid.flat, cases):
        shown = list(
            filter(None, (case.fastest((name,)) for name in (*OURS, *PEERS, "petsc-pipecg")))
        )
        times = [case.milliseconds(series) for series in shown]
        axes.barh(
            list(map(literal, shown)),
            [time.median for time in times],
            xerr=error_bars(times),
            color=[COLOURS[3] if series in OURS else COLOURS[7] for series in shown],
        )
        axes.invert_yaxis()
        axes.set(title=literal(case.name), xlabel="ms per iteration")
    return finish(
        figure,
        "peers",
        "pipestab (blue) and its peers, each in its best configuration",
        "Medians and ranges of interleaved runs on the same cores.",
        [],
    )


def cases_of(folder: Folder) -> dict[str, Case]:
    return {
        name: Case(folder, name)
        for name in distinct(run.problem for run in folder.select("timing") + folder.select("race"))
    }


def report(folder: Folder) -> Report:
    cases = cases_of(folder)
    times: list[list[Cell]] = [
        [
            case.name,
            series,
            case.milliseconds(series).median,
            case.runs(series)[0].number("true_residual"),
            case.runs(series)[0].record.get("iterations", ""),
            "passed" if case.rated(series) == case.runs(series) else "FAILED",
        ]
        for case in cases.values()
        for series in distinct(point.series for point in case.points)
    ]
    with_peers = [case for case in cases.values() if case.checks]
    peers = Section("Times", [drawn(peers_picture, with_peers)] if with_peers else [])
    peers.parts.append(
        Table(
            "times",
            ["case", "contender", "median ms", "true residual", "iterations", "check"],
            times,
            "Every configuration",
        )
    )
    unrated = [f"{row[1]} on {row[0]}" for row in times if row[-1] != "passed"]
    if unrated:
        peers.findings.append(f"Runs that fail their check are not rated: {', '.join(unrated)}.")
    sections = [peers, failures_section(folder), machine_section(folder)]
    return Report("pipestab: speed against its peers", sections)
