"""The cases of bench/compare.sh for multigrid. All solve to 1e-8, with a random right-hand side."""
from typing import Iterator

from pipestab_study.launch.job import BIN
from pipestab_study.launch.launchers import PIPESTAB
from pipestab_study.launch.problems import PROBLEMS
from pipestab_study.launch.runner import Task

from .contenders import COUNT, Round
from .targets import MULTIGRID_PROBLEMS

TOLERANCE = "1e-8"
OURS = f"--precond mg --random-rhs --tol {TOLERANCE}"


def against_hypre(problem: str, runs: Round) -> Iterator[Task]:
    """hypre gets each of its useful settings, and the report takes the fastest that converged."""
    runs.experiment, runs.iterations = "race", 100
    yield from runs.pipestab("classic", f"--problem {problem} {OURS} --method bicgstab")
    yield from runs.pipestab("pipelined", f"--problem {problem} {OURS}")
    system = [problem, str(PROBLEMS[problem].side), COUNT, TOLERANCE]
    pfmg, boomeramg = (runs.on_ranks(str(BIN / f"peer-{name}")) for name in ("hypre", "boomeramg"))
    for smoother in ("jacobi", "jacobi-all", "red-black", "red-black-all"):
        yield from runs.add_run(f"hypre-pfmg.{smoother}", pfmg, [*system, smoother])
    for levels in ("0", "1"):
        series = f"hypre-boomeramg.aggressive-{levels}"
        yield from runs.add_run(series, boomeramg, [*system, levels])


def auto_against_boomeramg(system: str, runs: Round) -> Iterator[Task]:
    """Both have a rank on each core. The grids are test problems, and the others come as files."""
    runs.experiment, runs.iterations = "race", 200
    name, side = system.split("-")
    theirs = [name, side] if name in PROBLEMS else ["file", runs.matrix(f"{system}.petsc")]
    ours = f"--problem {name} --grid {side}" if name in PROBLEMS else f"--matrix @{system}.petsc"
    ours += f" --method auto --precond auto --random-rhs --tol {TOLERANCE}"
    yield from runs.pipestab("automatic", ours, runs.on_ranks(PIPESTAB))
    for levels in ("0", "1"):
        yield from runs.add_run(
            f"hypre-boomeramg.aggressive-{levels}", runs.on_ranks(str(BIN / "peer-boomeramg")),
            [*theirs, COUNT, TOLERANCE, levels, "--random-rhs"],
        )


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
