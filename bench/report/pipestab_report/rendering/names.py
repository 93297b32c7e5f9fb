"""The one name of each series, in every figure, table and sentence."""
from pipestab_results.series import method_of, precond_of

NAMES = {
    "classic": "classic",
    "pipelined": "pipelined",
    "periodic": "pipelined + periodic",
    "auto": "pipelined + auto",
    "grouped": "pipelined + grouped",
    "late": "pipelined + auto, late dots",
    "lagged": "lagged",
    "control": "classic again",
    "thread": "pipelined, thread",
    "poll": "pipelined, poll",
    "cg-classic": "CG",
    "cg-pipelined": "pipelined CG",
    "cg-periodic": "pipelined CG + periodic",
    "cg-auto": "pipelined CG + auto",
    "petsc-bcgs": "PETSc bcgs",
    "petsc-pipebcgs": "PETSc pipebcgs",
    "hypre-pfmg": "hypre PFMG",
    "hypre-pfmg-red-black": "hypre PFMG, red-black",
    "hypre-boomeramg": "hypre BoomerAMG",
    "hypre-boomeramg-aggressive": "hypre BoomerAMG, aggressive",
}
LEGEND = (
    "Classic, pipelined and lagged are forms of BiCGStab. The word after a plus is the residual "
    "replacement, and pipelined + auto is the default. The word after a comma is a preconditioner "
    "or a setting."
)


def name_of(series: str) -> str:
    method, precond = method_of(series), precond_of(series)
    if method not in NAMES or " " in series:
        return series
    precond = "GAMG" if series.startswith("petsc") and precond == "amg" else precond
    return f"{NAMES[method]}, {precond}" if precond else NAMES[method]
