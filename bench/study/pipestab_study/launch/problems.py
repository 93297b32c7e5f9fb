"""The solver's test problems, as far as a study must know them."""
from typing import NamedTuple


class Problem(NamedTuple):
    axes: int
    side: int  # of the default grid
    iterations: int  # enough to stagnate on that grid, without multigrid


PROBLEMS = {
    "tp1": Problem(2, 200, 600),
    "tp2": Problem(2, 1000, 800),
    "tp3": Problem(2, 500, 7000),
    "tp4": Problem(2, 200, 500),
    "tp5": Problem(3, 50, 300),
    **dict.fromkeys(
        ("jumps", "flow", "fast-flow", "bilinear", "tensor", "skew-tensor"), Problem(2, 1000, 3000)
    ),
    **dict.fromkeys(
        ("poisson", "lognormal", "anisotropic", "bubbles", "reservoir", "pockets", "hpcg",
         "compact", "cubes", "flat-cells", "trilinear"),
        Problem(3, 100, 1000),
    ),
}
USERS_MATRIX = Problem(2, 0, 2000)
