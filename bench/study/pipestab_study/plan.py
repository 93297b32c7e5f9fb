"""Which points a study has: timing groups, which are repeated, and points that run once."""
import os
from typing import Iterator, NamedTuple

from pipestab_results.folder import DEFAULT_METHODS, Point

from .machine import Layout, Machine
from .runner import HISTORY, Task
from .simulation import Simulation
from .systems import SYSTEM_OPTIONS, System, lognormal_with

LATENCIES = (0, 30, 100, 300, 1000, 3000)  # microseconds
GRID_FACTORS = (1 / 16, 1 / 8, 1 / 4, 1 / 2)
MOST_RANKS_SIMULATED = 4096
BEYOND_CACHE = 2000  # the side of a grid for each four cores, whose vectors no cache holds

# Problem, iterations, iterations between rows, period, and series. TP1's period is its caption's.
PAPER_FIGURES = [
    ("tp1", 300, 1, 50, "classic pipelined periodic auto grouped lagged"),
    ("tp1", 400, 1, 50, "cg-classic cg-pipelined cg-periodic cg-auto"),
    ("tp2", 800, 1, 100, "classic pipelined periodic auto grouped lagged"),
    ("tp3", 10000, 10, 100, "classic pipelined periodic auto grouped lagged"),
    ("tp4", 250, 1, 100, "classic pipelined auto grouped lagged"),
    ("tp5", 150, 1, 100, "classic pipelined auto grouped lagged"),
]


def method_words(series: str, period: int) -> list[str]:
    """A prefix "cg-" selects conjugate gradients. The control is classic once more."""
    family, name = "cg" if series.startswith("cg-") else "bicgstab", series.removeprefix("cg-")
    if name in ("classic", "control"):
        return ["--method", family]
    if name == "lagged":
        return ["--method", "lag-bicgstab"]
    replace = "none" if name in ("pipelined", "thread", "poll") else name
    periodic = ["--period", str(period)] if name == "periodic" else []
    return ["--method", f"pipe-{family}", "--replace", replace, *periodic]


def overlaps(series: str) -> bool:
    return series not in ("classic", "control")


class TimingGroup(NamedTuple):
    """Series that are timed against classic, in rounds."""

    experiment: str
    system: System
    size: int
    condition: str  # a latency or a grid, where the experiment has several
    entries: dict[str, tuple[Layout, list[str]]]

    def round(self, number: int) -> list[Task]:
        """The order turns from round to round, so that no series always follows the same one."""
        variant = f"{self.condition}-{number}" if self.condition else str(number)
        tasks = [
            Task(Point.of(self.experiment, self.system.name, series, self.size, variant),
                 launch, [*words, *layout])
            for series, ((launch, layout), words) in self.entries.items()
        ]
        turn = (number - 1) // 2 % len(tasks)
        return (tasks[turn:] + tasks[:turn])[:: 1 if number % 2 else -1]


class Plan:
    def __init__(self, machine: Machine, systems: list[System]) -> None:
        self.machine, self.systems, self.options = machine, systems, machine.options
        self.quick = "quick" in self.options
        self.series = ["classic", "pipelined", "periodic", "auto", "grouped", "lagged"]
        if machine.simulated:
            self.series = ["classic", "pipelined", "auto", "lagged"]
        self.tolerance = ["--tol", self.options["tol"]] if "tol" in self.options else []
        self.adds_multigrid = not SYSTEM_OPTIONS & set(self.options)

    def group(
        self,
        experiment: str,
        system: System,
        size: int,
        series: list[str],
        words: list[str],
        condition: str = "",
    ) -> TimingGroup:
        entries = {
            name: (
                self.machine.lay_out(size, overlaps(name), name * (name in ("thread", "poll"))),
                [*words, *method_words(name, system.period)],
            )
            for name in series
        }
        return TimingGroup(experiment, system, size, condition, entries)

    def scaling(self, system: System) -> Iterator[TimingGroup]:
        iterations = (15, 40) if self.machine.simulated else (100, 120)
        for size in self.machine.sizes:
            control = size == self.machine.sizes[-1] and not self.machine.simulated
            words = system.words(system.grid_at(size))
            words += system.timed_iterations(iterations[not self.quick])
            yield self.group("scaling", system, size, self.series + ["control"] * control, words)

    def grids(self, system: System) -> Iterator[TimingGroup]:
        """Smaller problems on the same cores, to find the size from which a method wins."""
        size = self.machine.accuracy_size
        for factor in GRID_FACTORS[2:3] if self.quick else GRID_FACTORS:
            grid = system.scaled(size, factor)
            words = system.words(grid) + system.timed_iterations(200)
            if min(grid) >= 8:
                yield self.group("grid", system, size, list(DEFAULT_METHODS), words, str(grid[0]))

    def latency(self, system: System) -> Iterator[TimingGroup]:
        size, series = self.machine.accuracy_size, ["classic", "thread", "poll", "lagged"]
        for latency in (0, 30, 1000) if self.quick else LATENCIES:
            words = system.words(system.grid_at(size)) + system.timed_iterations(25)
            words += ["--latency", f"{latency}us"]
            yield self.group("latency", system, size, series, words, f"{latency}us")

    def multigrid(self) -> Iterator[TimingGroup]:
        """Whole solves with variable coefficients, at each size; locally, only on all cores."""
        system = lognormal_with("mg", self.options)
        words = system.words(system.grid) + (self.tolerance or ["--tol", "1e-8"])
        for size in self.machine.sizes[-1:] if self.machine.local else self.machine.sizes:
            yield self.group("multigrid", system, size, list(DEFAULT_METHODS), words)

    def timing_groups(self) -> Iterator[TimingGroup]:
        size, first = self.machine.accuracy_size, self.systems[0]
        for system in self.systems:
            yield from self.scaling(system)
            if not self.machine.simulated:
                words = system.words(system.grid_at(size)) + self.tolerance
                yield self.group("race", system, size, list(DEFAULT_METHODS), words)
        if "paper" not in self.options and not self.machine.simulated and not first.inputs:
            yield from self.grids(first)
        if "paper" not in self.options and self.machine.local:
            yield from self.latency(first)
        if self.adds_multigrid:
            yield from self.multigrid()

    def accuracy(self, system: System) -> Iterator[Task]:
        """Thousands of iterations take too long to simulate, so there these are real runs, and
        the report gives each iteration the time that the scaling experiment simulated."""
        machine, size = self.machine, self.machine.accuracy_size
        length = system.iterations_to_stagnate(size)
        for series in self.series:
            launch, layout = machine.one_rank()
            if not machine.simulated:
                launch, layout = machine.lay_out(size, overlaps(series))
            words = system.words(system.grid_at(size)) + method_words(series, system.period)
            history = ["--iterations", str(length), "--history", HISTORY]
            history += ["--every", str(max(2, length // 200))]
            point = Point.of("accuracy", system.name, series, size)
            yield Task(point, launch, [*words, *history, *layout])
            if series == "auto" and "solution" in self.options:
                words += ["--solution", os.path.realpath(self.options["solution"])]
            if series == "auto" or not self.quick:
                point = Point.of("solve", system.name, series, size)
                yield Task(point, launch, [*words, *self.tolerance, *layout])

    def multigrid_accuracy(self) -> Iterator[Task]:
        """A point's variant is its preconditioner. ILU shows what multigrid is up against."""
        size = self.machine.accuracy_size
        runs = [(series, "mg", 16, 1) for series in DEFAULT_METHODS] + [("classic", "ilu", 200, 5)]
        for series, precond, iterations, every in runs:
            system = lognormal_with(precond, self.options)
            launch, layout = self.machine.lay_out(size, overlaps(series))
            words = system.words(system.grid) + method_words(series, system.period)
            words += ["--iterations", str(iterations), "--history", HISTORY, "--every", str(every)]
            point = Point.of("preconditioners", system.name, series, size, precond)
            yield Task(point, launch, [*words, *layout])

    def overlap(self, system: System) -> Task:
        machine, size = self.machine, self.machine.sizes[-1]
        (launch, layout), grid = machine.lay_out(size, True), system.grid_at(size)
        if machine.local:  # one rank, with a core left for its thread, on that much less work
            threads = max(1, machine.cores // machine.domains - 1)
            launch, layout = machine.one_rank("--threads", str(threads))
            grid = system.scaled(size, (threads / (2 * size)) ** (1 / system.axes))
        brief = machine.simulated or (self.quick and not machine.local)
        layout += ["--repeats", "1" if brief else "10" if self.quick else "100"]
        point = Point.of("overlap", system.name, "engines", size)
        return Task(point, launch, ["overlap", *system.matrix_words(grid), *layout])

    def probes(self) -> Iterator[Task]:
        """The reduction time and the bandwidth at each problem's size, and beyond the cache."""
        size = self.machine.sizes[-1]
        launch, layout = self.machine.lay_out(size, False)
        for system in self.systems:
            words = ["probe", *system.matrix_words(system.grid_at(size)), *layout]
            yield Task(Point.of("probe", system.name, "machine", size), launch, words)
        if not self.quick and not self.machine.simulated:
            rows = BEYOND_CACHE * launch.nodes * max(4, self.machine.cores // 4)
            words = ["probe", "--grid", f"{BEYOND_CACHE}x{rows}", *layout]
            yield Task(Point.of("probe", "memory", "machine", size), launch, words)
        simulation = self.machine.launcher
        if isinstance(simulation, Simulation):
            measured = [
                count for count, _ in simulation.network.measured if count <= MOST_RANKS_SIMULATED
            ]
            for ranks in measured[:1] if self.quick else measured:
                point = Point.of("network", "allreduce", "simulated", ranks)
                yield Task(point, simulation.allreduce_as_measured(ranks), [])

    def paper_figures(self) -> Iterator[Task]:
        """One thread has one block, and so the paper's exact ICC(0)."""
        launch, layout = self.machine.one_rank("--threads", "1")
        for problem, iterations, every, period, names in PAPER_FIGURES:
            system = System(problem, self.options, {})
            words = system.words(system.grid) + ["--precond", "icc"] * (problem != "tp2")
            words += ["--iterations", str(iterations // 3 if self.quick else iterations)]
            words += ["--history", HISTORY, "--every", str(every), "--diagnostics", *layout]
            for series in names.split():
                point = Point.of("convergence", problem, series, 1)
                yield Task(point, launch, words + method_words(series, period))

    def single_runs(self) -> Iterator[Task]:
        for system in self.systems:
            yield from self.accuracy(system)
        if self.adds_multigrid and not self.machine.simulated:
            yield from self.multigrid_accuracy()
        yield self.overlap(self.systems[0])
        yield from self.probes()
        if "paper" in self.options:
            yield from self.paper_figures()
