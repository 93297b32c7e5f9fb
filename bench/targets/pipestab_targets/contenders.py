"""One round of a case of bench/compare.sh, and how its contenders are launched."""
import subprocess
from pathlib import Path
from typing import Iterator

from pipestab_results.folder import Point
from pipestab_study.launch.job import BIN, InputError
from pipestab_study.launch.launchers import PIPESTAB, Launch, mpirun_path
from pipestab_study.launch.runner import Task

BENCH = Path(__file__).resolve().parents[2]
COUNT = "@n"  # stands for the number of iterations
METHODS = {
    "pipelined": "--replace none",
    "late": "--replace none --dots late",
    "classic": "--method bicgstab",
    "lagged": "--method lag-bicgstab",
}
ALONE = Launch([PIPESTAB])


class Round:
    def __init__(self, case: str, number: int, cores: int, scratch: Path) -> None:
        self.case, self.number, self.cores, self.scratch = case, number, cores, scratch
        self.experiment, self.iterations = "timing", 300
        self.checked = False  # the first round also runs a few iterations, which must agree

    def on_ranks(self, *program: str) -> Launch:
        words = [mpirun_path(), "-np", str(self.cores), "--bind-to", "core", *program]
        return Launch(words, 1, self.cores)

    def add_run(self, series: str, launch: Launch, words: list[str]) -> Iterator[Task]:
        runs = [(self.experiment, self.iterations)]
        for experiment, count in [("check", 10)] * (self.checked and self.number == 1) + runs:
            point = Point.of(experiment, self.case, series, self.cores, str(self.number))
            yield Task(point, launch, [str(count) if word == COUNT else word for word in words])

    def pipestab(self, series: str, options: str, launch: Launch = ALONE) -> Iterator[Task]:
        """A word @NAME stands for the matrix that bench/peers/matrices.py makes by that name."""
        words = [self.matrix(word[1:]) if word[0] == "@" else word for word in options.split()]
        fixed = ["--iterations", COUNT] * (self.experiment != "race" and self.iterations >= 0)
        yield from self.add_run(series, launch, ["solve", *fixed, *words])

    def each_method(self, options: str, suffix: str = "") -> Iterator[Task]:
        for series, method in METHODS.items():
            yield from self.pipestab(series + suffix, f"{options} {method}")

    def petsc(self, method: str, system: list[str], options: str) -> Iterator[Task]:
        """A peer gets each of its matrix formats, and no norm that its method can do without."""
        words = [*system, COUNT, "-ksp_type", method, *options.split()]
        if method != "pipebcgs":
            words += ["-ksp_norm_type", "none"] * (method != "fbcgsr")
            words += ["-ksp_pc_side", "right"] * (method != "pipecg")
        launch = self.on_ranks(str(BIN / "peer-petsc"))
        yield from self.add_run(f"petsc-{method}.aij", launch, words)
        yield from self.add_run(f"petsc-{method}.sell", launch, [*words, "-sell"])

    def matrix(self, name: str) -> str:
        path = self.scratch / name
        maker = [BENCH / "report/python-with", "scipy", BENCH / "peers/matrices.py", path]
        if not path.exists() and subprocess.call(list(map(str, maker))):
            raise InputError(f"cannot make the matrix {name}")
        return str(path)
