"""The race to the tolerance among methods, preconditioners and peers, which drops losers early.

Its first round tries each preconditioner with classic BiCGStab, and then the other methods with
the preconditioners that are near the lead. Only the finalists go on to further rounds. Every
decision follows from stored records, so a study that is resumed makes the same ones.
"""
import math
from statistics import median
from typing import Iterator

from pipestab_results.folder import Point
from pipestab_results.series import (
    CG_METHODS, DEFAULT_METHODS, PETSC_METHODS, is_peer, precond_of
)

from .commands import Placed
from .peers import hypre_series
from .launch.runner import HISTORY, Runner, Task
from .selection import Selection
from .timing_group import TimingGroup

# How many times the leader's time a preconditioner may take and still be tried with other methods,
# a series still be a finalist, and a run go on before it is ended.
NEAR_THE_LEAD, FINALIST, GIVE_UP = 2.5, 1.4, 3
MOST_FINALISTS = 4
SECONDS_TO_LAUNCH_HERE, SECONDS_TO_LAUNCH_ON_A_CLUSTER = 5, 30
PEER_TOLERANCES = ("1e-2", "1e-4", "1e-6", "1e-8", "1e-10", "1e-12")


def by_time(points: list[Point]) -> list[Point]:
    return sorted((point for point in points if point.valid), key=lambda point: point.seconds)


class Race:
    def __init__(self, placed: Placed, selection: Selection) -> None:
        self.placed, self.selection, self.points = placed, selection, list[Point]()
        options, system = placed.machine.options, placed.system
        self.tolerance = options.get("tol", "1e-6")
        preconds = ["mg", "amg", "ilu", *["jacobi", "ilut"] * (not system.grid)]
        self.suffixes = [f"+{name}" for name in preconds if name != options.get("precond")]
        self.peers = [*PETSC_METHODS, *hypre_series(system)] if "peers" in options else []

    def tasks(self, names: list[str]) -> list[Task]:
        system, size = self.placed.system, self.placed.size
        return [
            Task(Point.of("race", system.name, series, size),
                 *self.placed.to_tolerance(series, self.tolerance))
            for series in names
        ]

    def other_methods(self, suffixes: list[str]) -> list[str]:
        return [name + suffix for suffix in suffixes for name in DEFAULT_METHODS + CG_METHODS]

    def first_heat(self) -> list[Task]:
        """A series that is named by --series runs in any case."""
        usual = ["classic" + suffix for suffix in self.suffixes] + [*DEFAULT_METHODS, *self.peers]
        usual += [f"petsc-bcgs{name}" for name in ("+ilu", "+amg") if self.peers]
        rare = self.other_methods(["", *self.suffixes])
        experiment = "race" if self.selection.has_experiment("race") else "contenders"
        return self.tasks(self.selection.among(experiment, usual, rare))

    def second_heat(self) -> list[Task]:
        """If nothing has converged, `auto` may still find a preconditioner that does."""
        own = [point for point in by_time(self.points) if not is_peer(point.series)]
        near = [run.series for run in own if run.seconds <= NEAR_THE_LEAD * own[0].seconds]
        suffixes = dict.fromkeys("+" * ("+" in name) + precond_of(name) for name in near)
        tried = {point.series for point in self.points}
        names = self.other_methods(list(suffixes)) if own else ["classic+auto"]
        return self.tasks([name for name in names if name not in tried])

    def seconds_allowed(self, series: str) -> int:
        """The study's own methods and the peers always run to their end. Others are optional."""
        if series in (*DEFAULT_METHODS, *self.peers):
            return 0
        machine = self.placed.machine
        launch = SECONDS_TO_LAUNCH_HERE if machine.local else SECONDS_TO_LAUNCH_ON_A_CLUSTER
        for leader in by_time(self.points)[:1]:
            reading = float(leader.record.get("read_seconds") or 0)
            return math.ceil(launch + GIVE_UP * (leader.seconds + reading))
        return machine.timeout

    def run_heat(self, runner: Runner, tasks: list[Task]) -> None:
        for task in tasks:
            runner.run([task._replace(seconds_allowed=self.seconds_allowed(task.point.series))])
            self.points.append(task.point)

    def run_heats(self, runner: Runner) -> TimingGroup:
        """Returns the finalists, the leader first, with the fastest solver of each peer."""
        self.run_heat(runner, self.first_heat())
        if self.points and not self.selection.series:
            self.run_heat(runner, self.second_heat())
        ranked = by_time(self.points)
        own = [point for point in ranked if not is_peer(point.series)]
        finalists = [
            point for place, point in enumerate(own[:MOST_FINALISTS])
            if place < 2 or point.seconds <= FINALIST * own[0].seconds
        ]
        for library in ("petsc", "hypre"):
            finalists += [point for point in ranked if point.series.startswith(library)][:1]
        commands = {
            point.series: self.placed.to_tolerance(point.series, self.tolerance)
            for point in finalists if self.selection.has_experiment("race")
        }
        return TimingGroup("race", self.placed.system.name, self.placed.size, "", commands)

    def standings(self, runner: Runner) -> list[Point]:
        """The first run of each series that converged, in the order of their median times."""
        def usual_seconds(first: Point) -> float:
            key = "race", first.problem, first.series
            runs = [run for run in runner.tried.values()
                    if (run.experiment, run.problem, run.series) == key and run.valid]
            return median(run.seconds for run in runs or [first])

        return sorted(by_time(self.points), key=usual_seconds)

    def contenders(self, runner: Runner) -> Iterator[Task]:
        """Time against accuracy, for the fastest series with each preconditioner and of each peer.
        A peer keeps no history of true residuals, so it solves to one tolerance after another."""
        system, size, kinds = self.placed.system, self.placed.size, set()
        for point in self.standings(runner) if self.selection.has_experiment("contenders") else ():
            series = point.series
            kind = series.partition("-")[0] if is_peer(series) else precond_of(series)
            if kind in kinds:
                continue
            kinds.add(kind)
            if is_peer(series):
                for tolerance in PEER_TOLERANCES:
                    yield Task(Point.of("contenders", system.name, series, size, tolerance),
                               *self.placed.to_tolerance(series, tolerance))
                continue
            digits = max(1, -math.log10(float(self.tolerance) or 1e-16))
            count = math.ceil(point.number("iterations") * min(3, max(1, 16 / digits))) + 3
            command = self.placed.for_iterations(series, count).plus(
                *system.unstructured_rhs(), "--history", HISTORY, "--every", str(count // 100 + 1)
            )
            yield Task(Point.of("contenders", system.name, series, size), *command)
