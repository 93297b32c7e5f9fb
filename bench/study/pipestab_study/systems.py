"""The linear systems of a study, as options of the solver."""
import math
import os
from pathlib import Path

from .launch.options import Options
from .launch.problems import PROBLEMS, USERS_MATRIX

# A study in which none of these is given also solves a problem with multigrid.
SYSTEM_OPTIONS = {"problem", "matrix", "grid", "shift", "precond", "rhs", "guess", "weak", "paper"}
ITERATIONS_WITH_MULTIGRID = 40  # enough to stagnate on a grid of any size


def locate_inputs(options: Options, scratch: Path) -> dict[str, str]:
    """The paths under which the solver gets the user's files."""
    paths = {}
    for name in (name for name in ("matrix", "rhs", "guess") if name in options):
        paths[name] = os.path.realpath(options[name])
        if options["launcher"] == "simulate":  # smpirun splits its arguments at spaces
            (scratch / name).symlink_to(paths[name])
            paths[name] = str(scratch / name)
    return paths


def problem_names(options: Options) -> list[str]:
    if "matrix" in options or "problem" in options:
        return [options.get("problem", "matrix")]
    if "paper" in options:
        return ["tp2", "tp3"]
    if options["launcher"] in ("local", "emulate") or {"rhs", "guess", "solution"} & set(options):
        return ["tp2"]
    # A grid that suits the two-dimensional problems would not suit TP5.
    return ["tp2", "tp3"] if {"grid", "shift"} & set(options) else ["tp2", "tp3", "tp5"]


def spread_over(axes: int, parts: int) -> list[int]:
    """Factors of `parts`, one for each axis, as even as they can be and the largest last."""
    if axes == 1:
        return [parts]
    first = max(
        factor for factor in range(1, parts + 1) if parts % factor == 0 and factor**axes <= parts
    )
    return sorted([first, *spread_over(axes - 1, parts // first)])


class System:
    def __init__(self, name: str, options: Options, inputs: dict[str, str]) -> None:
        self.name, self.options, self.inputs = name, options, inputs
        self.problem = PROBLEMS.get(name, USERS_MATRIX)
        self.axes = self.problem.axes
        self.period = 200 if name == "tp3" else 100
        self.grid: list[int] = []
        if name != "matrix":
            usual = self.problem.side // 5 if "quick" in options else self.problem.side
            sides = [int(side) for side in options.get("grid", str(usual)).lower().split("x")]
            self.grid = sides * self.axes if len(sides) == 1 else sides

    @property
    def has_multigrid(self) -> bool:
        """A solve then takes so few iterations that a timing must not go on for long."""
        precond = self.options.get("precond")
        takes_mg = self.name not in ("tp3", "matrix")
        return precond in ("mg", "amg") or precond == "auto" and takes_mg

    def timed_iterations(self, usual: int) -> int:
        return 5 if self.has_multigrid else usual

    def with_precond(self, precond: str) -> "System":
        options = {**self.options, "precond": precond} if precond else self.options
        return System(self.name, options, self.inputs)

    def grid_at(self, size: int) -> list[int]:
        if "weak" not in self.options:
            return self.grid
        return [side * n for side, n in zip(self.grid, spread_over(len(self.grid), size))]

    def scaled(self, size: int, factor: float) -> list[int]:
        return [math.ceil(side * factor) for side in self.grid_at(size)]

    def iterations_to_stagnate(self, size: int) -> int:
        enough, side = self.problem.iterations, self.problem.side
        if self.has_multigrid:
            enough = ITERATIONS_WITH_MULTIGRID
        elif self.grid and self.grid_at(size) != [side] * self.axes:
            sides = self.grid_at(size)
            enough = max(500, enough * (max(sides) if "weak" in self.options else sides[0]) // side)
        return int(self.options.get("iterations", enough))

    def grid_text(self, grid: list[int]) -> str:
        return "x".join(map(str, grid[:1] if grid == grid[:1] * self.axes else grid))

    def value_words(self) -> list[str]:
        """The paper's figures of TP3 fit this shift, and not that of its table."""
        shift = self.options.get("shift", "1e-3" if self.name == "tp3" else "")
        return ["--shift", shift] * bool(shift) + ["--symmetric"] * ("symmetric" in self.options)

    def vector_words(self) -> list[str]:
        names = [name for name in ("rhs", "guess") if name in self.inputs]
        return [word for name in names for word in (f"--{name}", self.inputs[name])]

    def unstructured_rhs(self) -> list[str]:
        """A time to solution must not profit from a b that is A times a constant."""
        return [] if "rhs" in self.inputs else ["--random-rhs"]

    def matrix_words(self, grid: list[int]) -> list[str]:
        words = ["--problem", self.name, "--grid", self.grid_text(grid)]
        words = words if grid else ["--matrix", self.inputs["matrix"]]
        precond = ["--precond", self.options["precond"]] if "precond" in self.options else []
        return words + self.value_words() + precond

    def words(self, grid: list[int]) -> list[str]:
        return ["solve", *self.matrix_words(grid), *self.vector_words()]


def lognormal_with(precond: str, options: Options) -> System:
    return System("lognormal", {**options, "precond": precond}, {})
