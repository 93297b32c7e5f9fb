"""The cases of bench/compare.sh. Each yields its runs for one round."""
from functools import partial
from pathlib import Path
from typing import Callable, Iterator

from pipestab_results.folder import Point
from pipestab_study.launch.job import BIN
from pipestab_study.launch.launchers import PIPESTAB, Launch
from pipestab_study.launch.runner import Task

from . import delay_cases, multigrid_cases
from .contenders import ALONE, BENCH, COUNT, METHODS, Round
from .targets import CHOICE_SYSTEMS, EARLY_RATIOS, EVERY_METHOD, HYPRE_RATIOS, STORED_SYSTEMS


def against_peers(runs: Round) -> Iterator[Task]:
    problem, side = runs.case.split("-")
    runs.checked, runs.iterations = True, 100
    yield from runs.each_method(f"--problem {problem} --grid {side}")
    yield from runs.add_run("hypre", runs.on_ranks(str(BIN / "peer-hypre")), [problem, side, COUNT])
    for method in ("bcgs", "fbcgsr", "pipebcgs"):
        yield from runs.petsc(method, [problem, side], "-pc_type none")


def varying(runs: Round) -> Iterator[Task]:
    problem, side = runs.case.split("-")
    runs.checked, runs.iterations = True, 60
    yield from runs.each_method(f"--problem {problem} --grid {side}")
    yield from runs.add_run("hypre", runs.on_ranks(str(BIN / "peer-hypre")), [problem, side, COUNT])


def against_classic(iterations: int, runs: Round) -> Iterator[Task]:
    problem, side = runs.case.split("-")
    runs.iterations = iterations
    yield from runs.each_method(f"--problem {problem} --grid {side}")


def early_dots(runs: Round) -> Iterator[Task]:
    """The default settings, so with replacement."""
    _, problem, side = runs.case.split("-")
    runs.iterations = 150
    for series, method in (("classic", METHODS["classic"]), ("late", "--dots late"), ("auto", "")):
        yield from runs.pipestab(series, f"--problem {problem} --grid {side} {method}")


def icc(runs: Round) -> Iterator[Task]:
    runs.checked, runs.iterations = True, 80
    yield from runs.each_method("--problem tp1 --precond icc")
    yield from runs.pipestab(
        "pipe-cg", "--problem tp1 --precond icc --method pipe-cg --replace none"
    )
    for method in ("bcgs", "fbcgsr", "pipebcgs", "pipecg"):
        yield from runs.petsc(method, ["tp1", "200"], "-pc_type bjacobi -sub_pc_type icc")


def stored(name: str, runs: Round) -> Iterator[Task]:
    runs.checked, runs.iterations = True, 60
    yield from runs.each_method(f"--matrix @{name}")
    for method in ("bcgs", "fbcgsr", "pipebcgs"):
        yield from runs.petsc(method, ["file", runs.matrix(name)], "-pc_type none")


def shuffled(runs: Round) -> Iterator[Task]:
    runs.iterations = 60
    for name in ("tp2", "shuffled"):
        yield from runs.pipestab(name, f"--matrix @{name}-1000.petsc")
        yield from runs.pipestab(
            f"{name}-ranks", f"--matrix @{name}-1000.petsc", runs.on_ranks(PIPESTAB)
        )


def set_up_time(runs: Round) -> Iterator[Task]:
    """A million rows, and ten million."""
    runs.experiment, runs.iterations = "setup", 0
    for name in ("tp2", "shuffled") if runs.number <= 3 else ():
        for side in (1000, 3163):
            yield from runs.pipestab(f"{name}.{side}", f"--matrix @{name}-{side}.petsc")


def automatic(runs: Round) -> Iterator[Task]:
    runs.experiment = "race"
    for name in ("ilu", "auto"):
        yield from runs.pipestab(name, f"--matrix @tp2-1000.petsc --precond {name}")


def plug_in(runs: Round) -> Iterator[Task]:
    """One KSPSolve from the start, as an unchanged PETSc program would make it."""
    runs.experiment, runs.iterations = "race", 10000
    ours = f"-dll_append {BIN.parent / 'lib/libpipestab_petsc.so'} -ksp_type pipestab"
    classic = f"{ours} -ksp_pipestab_method bicgstab"
    candidates = {"petsc-bcgs": "-ksp_type bcgs", "plug-in": ours, "plug-in-classic": classic}
    for series, options in candidates.items():
        for precond in ("none", "bjacobi"):
            words = ["tp2", "1000", COUNT, "-to", "1e-6", "-pc_type", precond, "-ksp_pc_side"]
            words += ["right", *options.split(" ")]
            launch = runs.on_ranks(str(BIN / "peer-petsc"))
            yield from runs.add_run(f"{series}.{precond}", launch, words)


def time_stepping(runs: Round) -> Iterator[Task]:
    program = str(BIN / "peer-stepping")
    for series, launch in (("library", Launch([program])), ("ranks", runs.on_ranks(program))):
        point = Point.of("stepping", runs.case, series, runs.cores, str(runs.number))
        yield Task(point, launch, [])


def many_steps(runs: Round) -> Iterator[Task]:
    for precond in ("auto", "ilu", "amg"):
        point = Point.of("race", runs.case, precond, runs.cores, str(runs.number))
        yield Task(point, runs.on_ranks(str(BIN / "peer-stepping")), [precond])


def to_tolerance(tolerance: str, runs: Round) -> Iterator[Task]:
    runs.experiment, runs.iterations = "race", 200
    for series, method in {**METHODS, "pipelined": ""}.items():
        yield from runs.pipestab(f"{series}.none", f"--tol {tolerance} {method}")
        yield from runs.pipestab(f"{series}.ilu", f"--tol {tolerance} {method} --precond ilu")


def method_choice(system: str, runs: Round) -> Iterator[Task]:
    runs.experiment = "race"
    options, suits_cg = CHOICE_SYSTEMS[system]
    for method in ("auto", *(name for name in EVERY_METHOD if suits_cg or "bicgstab" in name)):
        yield from runs.pipestab(method, f"{options} --random-rhs --tol 1e-8 --method {method}")


def accuracy(runs: Round) -> Iterator[Task]:
    runs.iterations = 800
    if runs.number == 1:  # every run has the same bits
        yield from runs.pipestab("classic", METHODS["classic"])
        yield from runs.pipestab("lagged", METHODS["lagged"])


def replacement(runs: Round) -> Iterator[Task]:
    runs.iterations = 600
    for series, how in (("auto", "auto"), ("pipelined", "none"), ("grouped", "grouped")):
        yield from runs.pipestab(series, f"--replace {how}")


def reproducible(runs: Round) -> Iterator[Task]:
    yield from runs.pipestab("auto", "")
    yield from runs.pipestab("reproducible", "--reproducible")


def ranks(runs: Round) -> Iterator[Task]:
    yield from runs.pipestab("pipelined", "--replace none")
    for engine in ("thread", "poll"):
        options = f"--replace none --threads 1 --progress {engine}"
        yield from runs.pipestab(f"ranks-{engine}", options, runs.on_ranks(PIPESTAB))


def synchronisation(each: bool, runs: Round) -> Iterator[Task]:
    """Against the same shares of the grid, solved side by side with nothing to wait for."""
    rows = 100 if each else 100 // runs.cores
    runs.iterations = 20000
    yield from runs.pipestab("pipelined", f"--grid 100x{rows * runs.cores} --replace none")
    apart = Launch([str(BENCH / "peers/side-by-side.sh"), PIPESTAB])
    yield from runs.pipestab("alone", f"--grid 100x{rows} --replace none", apart)


def latency(runs: Round) -> Iterator[Task]:
    runs.iterations = 30
    yield from runs.each_method("--grid 300 --latency 20ms")


def overlap(runs: Round) -> Iterator[Task]:
    """It has rounds of its own."""
    placements = {
        "own-core": (ALONE, ["--threads", str(max(1, runs.cores - 1))]),
        "shared": (runs.on_ranks(PIPESTAB), ["--threads", "1"]),
    }
    systems = {
        "tp2-200": "--grid 200",
        "tp2-500": "--grid 500",
        "tp1-icc": "--problem tp1 --grid 400 --precond icc",
    }
    for problem, system in systems.items() if runs.number == 1 else ():
        for placement, (launch, threads) in placements.items():
            words = ["overlap", *system.split(), *threads, "--repeats", "400"]
            yield Task(Point.of("overlap", problem, placement, runs.cores), launch, words)


def size(runs: Round) -> Iterator[Task]:
    """The defaults, with a limit on the iterations."""
    runs.iterations = -1
    if runs.number <= 3:
        yield from runs.pipestab("3000", "--max-iterations 20 --grid 3000")
        yield from runs.pipestab("9500", "--max-iterations 20 --grid 9500")
        yield from runs.pipestab("lagged", "--max-iterations 20 --grid 3000 --method lag-bicgstab")


def reader(runs: Round) -> Iterator[Task]:
    """5 and 50 million entries; a point's size is the file's."""
    for side in (1000, 3163) if runs.number <= 3 else ():
        path = runs.matrix(f"tp2-{side}.mtx")
        point = Point.of("reader", f"{side}^2", "read", Path(path).stat().st_size, str(runs.number))
        yield Task(point, ALONE, ["solve", "--iterations", "0", "--matrix", path])


CASES: dict[str, Callable[[Round], Iterator[Task]]] = {
    **dict.fromkeys(("tp2-500", "tp2-700", "tp2-1000", "tp4-200", "tp5-50"), against_peers),
    "tp2-200": partial(against_classic, 300),
    **dict.fromkeys(
        ("tp2-3000", "tp4-3000", "tp5-200", "tp5-230", "tp5-470x510x9", "tp5-610x590x5"),
        partial(against_classic, 60),
    ),
    **{f"early-{name}": early_dots for name in EARLY_RATIOS},
    **dict.fromkeys(("jumps-1000", "lognormal-100"), varying),
    **{f"mg-{name}": partial(multigrid_cases.against_hypre, name) for name in HYPRE_RATIOS},
    **{
        f"stored-{name}": partial(multigrid_cases.auto_against_boomeramg, name)
        for name in STORED_SYSTEMS
    },
    "link-mg": delay_cases.multigrid_over_link,
    "mg-size": multigrid_cases.size,
    "mg-boxes": multigrid_cases.boxes,
    "mg-ranks": multigrid_cases.many_ranks,
    **{f"prediction-{name}": partial(delay_cases.prediction, name) for name in ("tp2", "mg")},
    **{f"choice-{name}": partial(method_choice, name) for name in CHOICE_SYSTEMS},
    "tp1-icc": icc,
    "csr-1000": partial(stored, "tp2-1000.petsc"),
    "csr-mesh": partial(stored, "mesh-1000000.petsc"),
    "csr-shuffled": shuffled,
    "csr-setup": set_up_time,
    "auto": automatic,
    "plug-in": plug_in,
    "stepping": time_stepping,
    "many-steps": many_steps,
    "to-1e-6": partial(to_tolerance, "1e-6"),
    "to-1e-12": partial(to_tolerance, "1e-12"),
    "accuracy": accuracy,
    "replacement": replacement,
    "reproducible": reproducible,
    "ranks": ranks,
    "sync-100": partial(synchronisation, False),
    "sync-100-each": partial(synchronisation, True),
    "latency": latency,
    "overlap": overlap,
    "delayed": delay_cases.inside_mpi,
    **{f"link-{name}": partial(delay_cases.over_link, name) for name in delay_cases.LINK_SYSTEMS},
    "size": size,
    "reader": reader,
}
