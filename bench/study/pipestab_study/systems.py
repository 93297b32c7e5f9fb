"""The linear systems of a study, as options of the solver."""
import math
import os
from pathlib import Path

from .options import Options

SIDE = {"tp1": 200, "tp2": 1000, "tp3": 500, "tp4": 200, "tp5": 50}
ITERATIONS_TO_STAGNATE = {
    "tp1": 600,
    "tp2": 800,
    "tp3": 7000,
    "tp4": 500,
    "tp5": 300,
    "matrix": 2000,
}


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
    own_vectors = {"rhs", "guess", "solution"} & set(options)
    both = "paper" in options or (options["launcher"] != "local" and not own_vectors)
    return ["tp2", "tp3"] if both else ["tp2"]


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
        self.axes = 3 if name == "tp5" else 2
        self.period = 200 if name == "tp3" else 100
        self.grid: list[int] = []
        if name != "matrix":
            usual = SIDE[name] // 5 if "quick" in options else SIDE[name]
            sides = [int(side) for side in options.get("grid", str(usual)).lower().split("x")]
            self.grid = sides * self.axes if len(sides) == 1 else sides

    def grid_at(self, size: int) -> list[int]:
        if "weak" not in self.options:
            return self.grid
        return [side * n for side, n in zip(self.grid, spread_over(len(self.grid), size))]

    def scaled(self, size: int, factor: float) -> list[int]:
        return [math.ceil(side * factor) for side in self.grid_at(size)]

    def iterations_to_stagnate(self, size: int) -> int:
        """Enough iterations to stagnate."""
        enough = ITERATIONS_TO_STAGNATE[self.name]
        if self.grid and self.grid_at(size) != [SIDE[self.name]] * self.axes:
            sides = self.grid_at(size)
            enough = max(500, enough * (max(sides) if "weak" in self.options else sides[0])
                         // SIDE[self.name])
        return int(self.options.get("iterations", enough))

    def matrix_words(self, grid: list[int]) -> list[str]:
        words = ["--matrix", self.inputs["matrix"]] if not grid else ["--problem", self.name]
        if grid:
            even = grid == grid[:1] * self.axes
            words += ["--grid", "x".join(map(str, grid[:1] if even else grid))]
        if self.name == "tp3" and "shift" not in self.options:
            words += ["--shift", "1e-3"]  # the paper's figures fit this, not that of its table
        for name in ("shift", "precond"):
            words += [f"--{name}", self.options[name]] if name in self.options else []
        return words

    def words(self, grid: list[int]) -> list[str]:
        vectors = [
            (f"--{name}", self.inputs[name]) for name in ("rhs", "guess") if name in self.inputs
        ]
        return ["solve", *self.matrix_words(grid), *(word for pair in vectors for word in pair)]
