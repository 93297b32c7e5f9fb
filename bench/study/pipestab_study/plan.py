"""Which points a study has: timing groups, which are repeated, and points that run once."""
import os
from typing import Iterable, Iterator

from pipestab_results.folder import Point
from pipestab_results.series import DEFAULT_METHODS, PETSC_METHODS

from .commands import Command, Placed, method_words
from .launch.latency import Latency
from .launch.machine import Machine
from .peers import hypre_series
from .race import Race
from .launch.runner import HISTORY, TRACE, Task
from .selection import Selection
from .launch.simulation import Simulation
from .systems import SYSTEM_OPTIONS, System, lognormal_with
from .timing_group import TimingGroup

LATENCIES = (0, 30, 100, 300, 1000, 3000)  # microseconds
NOISES = (1, 3, 10, 30)  # the 99th percentile of the latency, over its median
NOISY_LATENCY, ACCURACY_LATENCY = 100e-6, 1e-3  # seconds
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


class Plan:
    def __init__(self, machine: Machine, systems: list[System]) -> None:
        self.machine, self.systems, self.options = machine, systems, machine.options
        self.quick, self.has_peers = "quick" in self.options, "peers" in self.options
        self.selection = Selection(self.options)
        self.series = ["classic", "pipelined", "periodic", "auto", "grouped", "lagged"]
        # These series run only with --paper or --quick, or when --series names them.
        is_complete = "paper" in self.options or self.quick and not machine.simulated
        self.rare = [] if is_complete else ["periodic", "grouped"]
        self.usual = [name for name in self.series if name not in self.rare]
        self.tolerance = ["--tol", self.options["tol"]] if "tol" in self.options else []
        self.adds_multigrid = not SYSTEM_OPTIONS & set(self.options)
        self.races = [
            Race(self.placed(system, machine.accuracy_size), self.selection)
            for system in systems if not machine.predicts
        ]

    def placed(self, system: System, size: int) -> Placed:
        return Placed(self.machine, system, size, system.grid_at(size))

    def late(self, system: System) -> list[str]:
        """The series with the paper's order of the dots, where the default has another."""
        is_diagonal = system.options.get("precond", "none") in ("none", "jacobi")
        return ["late"] * (is_diagonal and "paper" not in self.options)

    def group(
        self, experiment: str, placed: Placed, series: Iterable[str], iterations: int,
        condition: str = ""
    ) -> TimingGroup:
        count = placed.system.timed_iterations(iterations)
        rare = self.rare if experiment == "scaling" else []
        commands = {
            name: placed.for_iterations(name, count)
            for name in self.selection.among(experiment, list(series), rare)
        }
        return TimingGroup(experiment, placed.system.name, placed.size, condition, commands)

    def scaling(self, system: System) -> Iterator[TimingGroup]:
        iterations = 100 if not self.machine.simulated else 15 if self.quick else 40
        for size in self.machine.sizes:
            control = size == self.machine.sizes[-1] and not self.machine.simulated
            series = [*self.usual, *self.late(system), *["control"] * control]
            series += PETSC_METHODS * self.has_peers
            yield self.group("scaling", self.placed(system, size), series, iterations)

    def grids(self, system: System) -> Iterator[TimingGroup]:
        """Smaller problems on the same cores, to find the size from which a method wins."""
        size = self.machine.accuracy_size
        for factor in GRID_FACTORS[2:3] if self.quick else GRID_FACTORS:
            grid = system.scaled(size, factor)
            if min(grid) >= 8:
                placed = Placed(self.machine, system, size, grid)
                yield self.group("grid", placed, DEFAULT_METHODS, 200, str(grid[0]))

    def latency(self, system: System) -> Iterator[TimingGroup]:
        placed = self.placed(system, self.machine.sizes[-1])._replace(has_network_latency=False)
        engines = ["auto"] if self.machine.emulated else [*self.late(system), "thread", "poll"]
        for latency in (0, 30, 1000) if self.quick else LATENCIES:
            series = ["classic", *engines, "lagged"]
            yield self.group("latency", placed.delayed(latency / 1e6), series, 25, f"{latency}us")

    def noise(self, system: System) -> Iterator[TimingGroup]:
        """The study's own median gets ever longer tails. Without one, a median is added."""
        size = self.machine.sizes[-1]
        own = self.machine.latency(size).median
        median = 0 if own else NOISY_LATENCY
        for noise in NOISES[::3] if self.quick else NOISES:
            added = Latency(median, median + (noise - 1) * (own + median))
            placed = self.placed(system, size)._replace(added=added)
            yield self.group("noise", placed, DEFAULT_METHODS, 100, f"{noise}x")

    def multigrid(self, system: System) -> Iterator[TimingGroup]:
        """Whole solves at each size; in a default study of one machine, only on all cores."""
        series = [*DEFAULT_METHODS, *hypre_series(system) * self.has_peers]
        is_brief = self.machine.local and not (self.has_peers or self.selection.experiments)
        for size in self.machine.sizes[-1 if is_brief else 0:]:
            commands = {
                name: self.placed(system, size).to_tolerance(name, self.options.get("tol", "1e-8"))
                for name in self.selection.among("multigrid", series)
            }
            yield TimingGroup("multigrid", system.name, size, "", commands)

    def all_timing_groups(self) -> Iterator[TimingGroup]:
        first, named = self.systems[0], self.selection.experiments
        for system in self.systems:
            yield from self.scaling(system)
        if "paper" not in self.options and not self.machine.predicts and not first.inputs:
            yield from self.grids(first)
        if (self.machine.local or self.machine.emulated) and ("paper" not in self.options or named):
            yield from self.latency(first)
            yield from self.noise(first)
        if self.adds_multigrid:
            yield from self.multigrid(lognormal_with("mg", self.options))
        elif first.has_multigrid and (self.has_peers or named or self.machine.emulated):
            yield from self.multigrid(first)
        elif self.has_peers or "multigrid" in named:
            yield from self.multigrid(first.with_precond("auto"))

    def timing_groups(self) -> list[TimingGroup]:
        """The races' finalists join these once they are known."""
        return [group for group in self.all_timing_groups() if group.commands]

    def accuracy(self, system: System) -> Iterator[Task]:
        """Thousands of iterations take too long to simulate, so there these are real runs, and
        the report gives each iteration the time that the scaling experiment simulated."""
        machine, size = self.machine, self.machine.accuracy_size
        length = system.iterations_to_stagnate(size)
        for series in self.series:
            command = self.placed(system, size).own(series)
            if machine.simulated:
                words = system.words(system.grid_at(size))
                words += method_words(series, system.period, "paper" in self.options)
                command = Command(machine.one_rank()[0], words)
            history = ["--history", HISTORY, "--every", str(max(2, length // 200))]
            point = Point.of("accuracy", system.name, series, size)
            yield Task(point, *command.plus("--iterations", str(length), *history))
            if series in DEFAULT_METHODS and machine.local and "paper" not in self.options:
                delayed = self.placed(system, size).delayed(ACCURACY_LATENCY).own(series)
                point = Point.of("accuracy-latency", system.name, series, size)
                yield Task(point, *delayed.plus("--iterations", str(length), *history))
            if series == "auto" and "solution" in self.options:
                command = command.plus("--solution", os.path.realpath(self.options["solution"]))
            if series == "auto" or "solve" in self.selection.experiments:
                point = Point.of("solve", system.name, series, size)
                yield Task(point, *command.plus(*self.tolerance))

    def multigrid_accuracy(self) -> Iterator[Task]:
        """A point's variant is its preconditioner. ILU shows what multigrid is up against."""
        size = self.machine.accuracy_size
        runs = [(series, "mg", 16, 1) for series in DEFAULT_METHODS] + [("classic", "ilu", 200, 5)]
        for series, precond, iterations, every in runs:
            system = lognormal_with(precond, self.options)
            command = self.placed(system, size).for_iterations(series, iterations)
            point = Point.of("preconditioners", system.name, series, size, precond)
            yield Task(point, *command.plus("--history", HISTORY, "--every", str(every)))

    def traces(self, system: System) -> Iterator[Task]:
        """One machine's reductions are too short to be seen, so there a latency is emulated."""
        size = self.machine.sizes[-1]
        microseconds = (30 if self.quick else 500) * (10 if system.has_multigrid else 1)
        placed = self.placed(system, size).delayed(self.machine.local * microseconds / 1e6)
        for series in ("classic", *self.late(system), "auto", "lagged"):
            command = placed.for_iterations(series, 12 if self.machine.simulated else 60)
            if system.has_multigrid:  # with no tolerance, it would make needless replacements
                command = placed.to_tolerance(series, self.options.get("tol", "1e-8"))
            point = Point.of("trace", system.name, series, size)
            yield Task(point, *command.plus("--trace", TRACE))

    def overlap(self, system: System) -> Task:
        machine, size = self.machine, self.machine.sizes[-1]
        (launch, layout), grid = machine.lay_out(size, True), system.grid_at(size)
        if machine.local:  # one rank, with a core left for its thread, on that much less work
            threads = max(1, machine.cores // machine.domains - 1)
            launch, layout = machine.one_rank("--threads", str(threads))
            grid = system.scaled(size, (threads / (2 * size)) ** (1 / system.axes))
        brief = self.quick and not machine.local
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
                yield Task(point, launch, words + method_words(series, period, as_in_paper=True))

    def all_single_runs(self) -> Iterator[Task]:
        for system in self.systems:
            yield from self.accuracy(system)
        if self.adds_multigrid and not self.machine.simulated:
            yield from self.multigrid_accuracy()
        yield from self.traces(self.systems[0])
        if self.adds_multigrid:
            yield from self.traces(lognormal_with("mg", self.options))
        if not self.machine.predicts:
            yield self.overlap(self.systems[0])
        if not self.machine.emulated:
            yield from self.probes()
        if "paper" in self.options:
            yield from self.paper_figures()

    def single_runs(self) -> list[Task]:
        """The run that writes --solution is made whatever the selection."""
        return [
            task for task in self.all_single_runs()
            if self.selection.keeps(task.point, task.point.series in self.rare)
            or "--solution" in task.arguments
        ]
