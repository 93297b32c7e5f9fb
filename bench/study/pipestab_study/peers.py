"""PETSc's and hypre's solvers as series of a study. Their drivers are in bench/peers."""
import os

from pipestab_results.series import HYPRE_METHODS, method_of, precond_of

from .launch.job import BIN, InputError
from .systems import System

MOST_ITERATIONS = 20000  # as in pipestab
PACKAGES = {"petsc": "libpetsc-real-dev", "hypre": "libhypre-dev", "boomeramg": "libhypre-dev"}
HYPRE_SETTINGS = dict(zip(HYPRE_METHODS, ("jacobi", "red-black", "0", "1")))
# For each of pipestab's preconditioners, the nearest that PETSc has of its own.
PETSC_PRECONDS = {
    "none": "none",
    "jacobi": "jacobi",
    "icc": "bjacobi -sub_pc_type icc",
    "ilu": "bjacobi",
    "ilut": "bjacobi -sub_pc_factor_levels 1",
    **dict.fromkeys(("mg", "amg", "auto"), "gamg"),
}


def driver_path(name: str) -> str:
    installed = BIN.parent / f"libexec/pipestab/peer-{name}"
    return str(installed if installed.exists() else BIN / f"peer-{name}")


def check_drivers() -> None:
    for name, package in PACKAGES.items():
        if not os.access(driver_path(name), os.X_OK):
            raise InputError(f"--peers needs {package} (or its module), and a build that found it")


def driver_of(series: str) -> str:
    is_petsc, is_pfmg = series.startswith("petsc"), "pfmg" in series
    return driver_path("petsc" if is_petsc else "hypre" if is_pfmg else "boomeramg")


def hypre_series(system: System) -> list[str]:
    """The driver of PFMG reads no files."""
    return [name for name in HYPRE_METHODS if "pfmg" not in name or not system.inputs]


def peer_words(
    series: str, system: System, grid: list[int], tolerance: str, iterations: int = MOST_ITERATIONS
) -> list[str]:
    """With no tolerance, PETSc runs exactly so many iterations."""
    words = ["file", system.inputs["matrix"]] if not grid else [system.name, system.grid_text(grid)]
    words.append(str(iterations))
    if series in HYPRE_SETTINGS:
        words[2:] = [str(min(iterations, 300)), tolerance, HYPRE_SETTINGS[series]]
    else:
        precond = precond_of(series) or system.options.get("precond", "none")
        words += ["-ksp_type", method_of(series).removeprefix("petsc-"), "-ksp_pc_side", "right"]
        words += ["-pc_type", *PETSC_PRECONDS[precond].split()]
        if tolerance:
            words += ["-to", tolerance]
        elif "pipe" not in series:  # bcgs then saves a reduction
            words += ["-ksp_norm_type", "none"]
    words += system.value_words() + system.vector_words()
    return words + system.unstructured_rhs() * bool(tolerance)
