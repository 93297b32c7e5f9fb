"""The cases of bench/compare.sh for multigrid. All solve to 1e-8, with a random right-hand side."""
import tempfile
from itertools import product
from pathlib import Path
from typing import Iterator

from pipestab_study.launch.job import BIN
from pipestab_study.launch.launchers import PIPESTAB
from pipestab_study.launch.problems import PROBLEMS
from pipestab_study.launch.runner import Task
from pipestab_study.launch.simulation import Simulation

from .contenders import COUNT, Round
from .targets import MULTIGRID_PROBLEMS, RANK_PROBLEMS

TOLERANCE = "1e-8"
OURS = f"--precond mg --random-rhs --tol {TOLERANCE}"
AUTO = f"--method auto --precond auto --random-rhs --tol {TOLERANCE}"
UNSYMMETRIC = ("tp2", "flow", "fast-flow", "vortex")
PFMG_SMOOTHERS = ("jacobi", "jacobi-all", "red-black", "red-black-all")


def krylov_suffixes(problem: str) -> tuple[str, ...]:
    """hypre's BiCGStab, and its PCG where the matrix is symmetric."""
    return ("",) if problem in UNSYMMETRIC else ("", "-pcg")


def boomeramg(problem: str, system: list[str], runs: Round) -> Iterator[Task]:
    launch = runs.on_ranks(str(BIN / "peer-boomeramg"))
    for setting in (levels + krylov for levels in "01" for krylov in krylov_suffixes(problem)):
        words = [*system, COUNT, TOLERANCE, setting, "--random-rhs"]
        yield from runs.add_run(f"hypre-boomeramg.aggressive-{setting}", launch, words)


def against_hypre(problem: str, runs: Round) -> Iterator[Task]:
    """hypre gets each of its useful settings, and the report takes the fastest that converged."""
    runs.experiment, runs.iterations = "race", 200
    side = str({2: 720, 3: 80}[PROBLEMS[problem].axes])
    system = f"--problem {problem} --grid {side}"
    yield from runs.pipestab("automatic", f"{system} {AUTO}", runs.on_ranks(PIPESTAB))
    yield from runs.pipestab("classic", f"{system} {OURS} --method bicgstab")
    yield from runs.pipestab("pipelined", f"{system} {OURS}")
    pfmg = runs.on_ranks(str(BIN / "peer-hypre"))
    for smoother, krylov in product(PFMG_SMOOTHERS, krylov_suffixes(problem)):
        if "jacobi" in smoother or problem in MULTIGRID_PROBLEMS:  # Red-black allows no corners.
            words = [problem, side, COUNT, TOLERANCE, smoother + krylov, "--random-rhs"]
            yield from runs.add_run(f"hypre-pfmg.{smoother}{krylov}", pfmg, words)
    yield from boomeramg(problem, [problem, side], runs)


def auto_against_boomeramg(system: str, runs: Round) -> Iterator[Task]:
    """Both have a rank on each core. The grids are test problems, and the others come as files."""
    runs.experiment, runs.iterations = "race", 200
    name, side = system.split("-")
    theirs = [name, side] if name in PROBLEMS else ["file", runs.matrix(f"{system}.petsc")]
    ours = f"--problem {name} --grid {side}" if name in PROBLEMS else f"--matrix @{system}.petsc"
    yield from runs.pipestab("automatic", f"{ours} {AUTO}", runs.on_ranks(PIPESTAB))
    yield from boomeramg(name, theirs, runs)


def size(runs: Round) -> Iterator[Task]:
    """A million unknowns, and ten million."""
    runs.experiment = "race"
    for problem, sides in (("lognormal", (100, 215)), ("jumps", (1000, 3162))):
        for name, side in zip(("small", "large"), sides):
            options = f"--problem {problem} --grid {side} {OURS} --method bicgstab"
            yield from runs.pipestab(f"{problem}.{name}", options)


def boxes(runs: Round) -> Iterator[Task]:
    """This counts iterations, so the 64 threads may share the cores, and one round is enough."""
    runs.experiment = "race"
    for problem in MULTIGRID_PROBLEMS if runs.number == 1 else ():
        options = f"--problem {problem} {OURS} --method bicgstab --threads 64"
        yield from runs.pipestab(problem, options)


def many_ranks(runs: Round) -> Iterator[Task]:
    """This counts iterations too, on the simulator's nodes."""
    runs.experiment = "race"
    simulation = Simulation({"dry-run": "yes"}, Path(tempfile.mkdtemp(dir=runs.scratch)))
    for problem, nodes in product(RANK_PROBLEMS, (1, 15)) if runs.number == 1 else ():
        side = {2: 400, 3: 60}[PROBLEMS[problem].axes]
        options = f"--problem {problem} --grid {side} {OURS} --method bicgstab"
        yield from runs.pipestab(f"{problem}.{nodes}", options, simulation.launch(nodes, 12))
