"""What the name of a series says.

A series is a method, such as "classic", "cg-auto" or "petsc-bcgs". In a race, "+mg" or the like may
follow, for another preconditioner than the study's own.
"""
DEFAULT_METHODS = ("classic", "auto", "lagged")  # each BiCGStab, with its default replacement
CG_METHODS = ("cg-classic", "cg-auto")
PETSC_METHODS = ("petsc-bcgs", "petsc-pipebcgs")
HYPRE_METHODS = (
    "hypre-pfmg", "hypre-pfmg-red-black", "hypre-boomeramg", "hypre-boomeramg-aggressive"
)


def method_of(series: str) -> str:
    return series.partition("+")[0]


def precond_of(series: str) -> str:
    """It is empty for the study's own preconditioner."""
    return series.partition("+")[2]


def is_peer(series: str) -> bool:
    return series.startswith(("petsc-", "hypre"))
