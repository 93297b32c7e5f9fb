"""The speed targets that bench/compare.sh checks by ratios of times."""
import math
from typing import NamedTuple

from pipestab_report.comparison import OURS, PEERS
from pipestab_report.rendering.page import Cell
from pipestab_results.folder import Spread

BICGSTABS, PETSC = OURS[:3], PEERS[:3]
HYPRE_MULTIGRIDS = ("hypre-pfmg", "hypre-boomeramg")
EVERY_METHOD = ("bicgstab", "pipe-bicgstab", "lag-bicgstab", "cg", "pipe-cg")

MULTIGRID_PROBLEMS = (
    "tp2", "poisson", "anisotropic", "jumps", "lognormal", "bubbles", "flow", "fast-flow",
    "reservoir",
)
CORNER_PROBLEMS = (
    "tp4", "bilinear", "tensor", "hpcg", "compact", "cubes", "flat-cells", "trilinear",
)
HYPRE_RATIOS = {
    **dict.fromkeys(MULTIGRID_PROBLEMS, 1.3),
    **dict.fromkeys(CORNER_PROBLEMS, 1),
    "skew-tensor": 0.7,
}
RANK_PROBLEMS = ("jumps", "reservoir", "bubbles", "fast-flow")
STORED_SYSTEMS = (
    "triangles-700", "vortex-700", "tetrahedra-75", "inclusions-75", "trilinear-75", "porous-120",
    "reservoir-100", "pockets-100",
)
# The systems on which early dots are timed, and the speed over classic that they should have.
EARLY_RATIOS = {
    "tp2-300": 0.9, "tp5-64": 0.9, "tp2-1000": 1.25, "tp2-2000": 1.25, "tp5-160": 1.25,
    "lognormal-100": 0,
}
# The systems on which --method auto is rated: their options, and whether CG can solve them.
CHOICE_SYSTEMS = {
    "tp1": ("--problem tp1 --grid 500", True),
    "tp2": ("--problem tp2 --grid 500", False),
    "tp4": ("--problem tp4 --grid 400", True),
    "tp5": ("--problem tp5", True),
    "icc": ("--problem tp1 --grid 400 --precond icc", True),
    "lognormal": ("--problem lognormal --precond mg", True),
    "flow": ("--problem flow --precond mg", False),
    "latency": ("--problem tp2 --grid 300 --precond ilu --latency 1ms", False),
}


class Target(NamedTuple):
    """The time of the fastest of `over`, divided by that of `under`, must lie in a range."""

    case: str
    what: str
    over: tuple[str, ...]
    under: tuple[str, ...]
    least: float = 0
    most: float = math.inf


def simple(case: str, over: str, under: str, least: float = 0, most: float = math.inf) -> Target:
    return Target(case, f"{over} / {under}", (over,), (under,), least, most)


def target_row(label: list[Cell], ratio: Spread, least: float, most: float) -> list[Cell]:
    bounds = [f">= {round(least, 9):g}"] if least else []
    bounds += [f"<= {most:g}"] if most < math.inf else []
    verdict = (
        "not rated"
        if math.isnan(ratio.median)
        else ""
        if not bounds
        else "met"
        if (least or -math.inf) <= ratio.median <= most
        else "MISSED"
    )
    return [*label, ratio.median, ratio.low, ratio.high, ", ".join(bounds), verdict]


TARGETS = [
    *(
        target
        for case in ("tp2-500", "tp2-700", "tp2-1000")
        for target in (
            Target(case, "fastest peer / pipelined", PEERS, ("pipelined",), least=2.5),
            simple(case, "petsc-pipebcgs", "pipelined", least=6),
            simple(case, "classic", "pipelined", least=1.25 if case == "tp2-1000" else 0.9),
            simple(case, "late", "pipelined", least=0.85),
            simple(case, "hypre", "lagged", least=5 if case == "tp2-1000" else 0),
        )
    ),
    *(
        simple(case, "classic", "lagged", least)
        for case, least in {
            "tp2-200": 0.9, "tp2-500": 0.9, "tp2-700": 0, "tp2-1000": 1.5, "tp2-3000": 2.4,
            "tp4-200": 0, "tp4-3000": 1.3, "tp5-50": 0, "tp5-200": 1.3, "tp1-icc": 0,
            "tp5-230": 1.8, "tp5-470x510x9": 1.5, "tp5-610x590x5": 1.5,
        }.items()
    ),
    *(
        Target(case, "fastest PETSc BiCGStab / pipelined", PETSC, ("pipelined",), least=3)
        for case in ("tp4-200", "tp5-50")
    ),
    simple("tp1-icc", "petsc-pipebcgs", "pipelined", least=3),
    simple("tp1-icc", "petsc-pipecg", "pipe-cg"),
    simple("csr-1000", "petsc-pipebcgs", "pipelined", least=1.5),
    *(
        Target(case, "fastest PETSc BiCGStab / our fastest", PETSC, BICGSTABS, least=2)
        for case in ("csr-1000", "csr-mesh")
    ),
    simple("csr-shuffled", "shuffled", "tp2", most=1.3),
    simple("csr-shuffled", "shuffled-ranks", "tp2-ranks", most=1.3),
    simple("auto", "auto", "ilu", most=1.1),
    simple("plug-in", "petsc-bcgs.none", "plug-in.none", least=1.7),
    simple("plug-in", "petsc-bcgs.bjacobi", "plug-in.bjacobi", least=1),
    simple("plug-in", "petsc-bcgs.none", "plug-in-classic.none"),
    simple("plug-in", "petsc-bcgs.bjacobi", "plug-in-classic.bjacobi"),
    *(simple(f"early-{name}", "classic", "auto", least) for name, least in EARLY_RATIOS.items()),
    *(simple(f"early-{name}", "late", "auto", least=0.85) for name in EARLY_RATIOS),
    simple("to-1e-6", "classic.none", "lagged.none"),
    simple("to-1e-12", "classic.none", "lagged.none", least=1.4),
    *(simple(case, "hypre", "classic", least=2) for case in ("jumps-1000", "lognormal-100")),
    *(
        Target(f"mg-{name}", "hypre's fastest / auto", HYPRE_MULTIGRIDS, ("automatic",), least)
        for name, least in HYPRE_RATIOS.items()
    ),
    simple("mg-lognormal", "classic", "pipelined", least=0.9),
    *(
        Target(f"stored-{name}", "BoomerAMG / auto", HYPRE_MULTIGRIDS, ("automatic",), least=0.7)
        for name in STORED_SYSTEMS
    ),
    simple("link-mg", "classic.2000", "pipelined.2000", least=1),
    Target("link-mg", "hypre's fastest / pipelined", ("hypre-pfmg.2000", "hypre-amg.2000"),
           ("pipelined.2000",), least=5),
    *(
        Target(f"choice-{name}", "auto / the fastest method", ("auto",), EVERY_METHOD, most=1.1)
        for name in CHOICE_SYSTEMS
    ),
    *(
        simple(f"prediction-{name}", f"{method}.emulated", f"{method}.hosts", 0.75, 1.25)
        for name in ("tp2", "mg")
        for method in ("classic", "pipelined", "lagged")
    ),
    Target("many-steps", "auto / the fastest", ("auto",), ("ilu", "amg"), most=1.3),
    simple("replacement", "auto", "pipelined", most=1.10),
    simple("replacement", "grouped", "pipelined", most=1.15),
    simple("reproducible", "reproducible", "auto", most=1.15),
    simple("ranks", "ranks-thread", "pipelined", most=1.10),
    simple("ranks", "ranks-poll", "pipelined", most=1.10),
    simple("ranks", "ranks-thread", "ranks-poll", most=1.03),
    simple("sync-100", "alone", "pipelined", least=0.8),
    simple("sync-100-each", "alone", "pipelined", least=0.8),
    simple("latency", "classic", "pipelined", least=1.4),
    simple("latency", "classic", "lagged"),
]
