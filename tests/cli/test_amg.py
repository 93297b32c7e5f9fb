"""hypre's BoomerAMG as a preconditioner, and when `auto` takes it."""
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from driver import (
    BICGSTABS, HAS_HYPRE, ROOT, SANITIZED, pipestab, read_vector, refusal, solve, write_array
)
from grids import HAS_PETSC, Stored, diffusion, residuals, solve_in_host, with_random_b

sys.path.insert(0, str(ROOT / "bench/peers"))
import matrices  # noqa: E402

needs_hypre = pytest.mark.skipif(not HAS_HYPRE, reason="built without hypre")
FILES = "--matrix a.mtx --rhs b.mtx --solution x.mtx --tol 1e-8"
OPTIONS = {"precond": "amg", "method": "bicgstab", "tol": "1e-8"}


def write(a):
    """Returns a function that gives the residual of the solution's file."""
    b = np.random.default_rng(1).standard_normal(a.shape[0])
    scipy.io.mmwrite("a.mtx", a, symmetry="general", precision=17)
    write_array("b.mtx", b)
    return lambda: np.linalg.norm(b - a @ read_vector()) / np.linalg.norm(b)


def field(seed, shape=(1, 50, 60)):
    return np.exp(np.random.default_rng(seed).standard_normal(shape))


@needs_hypre
@pytest.mark.parametrize("speed", [0, 300])
def test_every_method_solves_a_mesh(speed):
    residual = write(matrices.linear_elements(50, 2, speed=speed))
    for ranks, method in enumerate(BICGSTABS + ("cg", "pipe-cg") * (not speed)):
        done = solve(f"{FILES} --precond amg --method {method} --threads 1", ranks=1 + ranks % 3)
        assert done["iterations"] <= 40 and residual() <= 1.01e-8, method


@needs_hypre
def test_a_singular_system_and_every_form_of_a_grid():
    singular, fixed = with_random_b(diffusion(field(1))), with_random_b(diffusion(field(1), (0,)))
    forms = ["coefficients", "rows", *["petsc"] * HAS_PETSC]  # PETSc links a hypre of its own
    jobs = [(form, [fixed], OPTIONS) for form in forms]
    *others, [last] = solve_in_host(
        [*jobs, ("rows", [singular], {**OPTIONS, "null-space": "constant"})], 2
    )
    assert max(residuals(fixed, result["x"])[0] for [result] in others) <= 1.01e-8
    assert last["iterations"] <= 30
    assert residuals(singular, last["x"], singular.b - singular.b.mean())[0] <= 1.01e-8


@needs_hypre
def test_an_old_hierarchy_is_kept_until_it_doubles_the_iterations():
    steps = [field(1), field(1) * field(2) ** 0.1, field(3) ** 3, field(3) ** 3]
    systems = [with_random_b(diffusion(k, (0,))) for k in steps]
    kept, [near], [far] = solve_in_host(
        [("rows", each, OPTIONS) for each in (systems, systems[1:2], systems[2:3])]
    )
    assert max(residuals(s, result["x"])[0] for s, result in zip(systems, kept)) <= 1.01e-8
    assert not np.array_equal(kept[1]["x"], near["x"])
    assert kept[1]["iterations"] <= 2 * kept[0]["iterations"]
    assert kept[2]["iterations"] <= 2 * kept[0]["iterations"] + far["iterations"]
    assert kept[3]["iterations"] == far["iterations"]


@needs_hypre
def test_auto_takes_it_for_a_mesh_and_for_a_grid_with_a_well():
    grid = with_random_b(diffusion(field(1, (1, 150, 150)), (0,))).matrix().tolil()
    for row, column in ((5, 20000), (20000, 5)):
        grid[row, column] -= 9
        grid[row, row] += 9
    for a in (matrices.linear_elements(150, 2), grid.tocsr()):
        residual = write(a)
        done = solve(f"{FILES} --precond auto --method auto --threads 1", ranks=2)
        assert done["precond_used"] == "amg" and done["iterations"] < 60 and residual() <= 1.01e-8


@needs_hypre
@pytest.mark.parametrize("damping, last", [(0.002, "amg"), (0.5, "ilu")])
def test_auto_leaves_ilu_once_the_time_steps_have_paid_for_a_set_up(damping, last):
    grid = with_random_b(diffusion(np.ones((1, 110, 110)), (0, 1, 2, 3)))
    order = np.arange(110 * 110).reshape(110, 110)
    order[::2] = order[::2, ::-1].copy()
    a = (grid.matrix() + damping * scipy.sparse.identity(order.size))[order.ravel()]
    step = Stored.of(a[:, order.ravel()], grid.b)
    [steps] = solve_in_host([("rows", [step] * 8, {**OPTIONS, "precond": "auto"})])
    assert (steps[0]["precond_used"], steps[-1]["precond_used"]) == ("ilu", last)
    assert max(residuals(step, result["x"])[0] for result in steps) <= 1.01e-8


@needs_hypre
@pytest.mark.skipif(SANITIZED, reason="the sanitizer cannot start under a limit on memory")
def test_idle_threads_are_noted_and_too_little_memory_is_an_error():
    assert "one rank" in " ".join(solve("--grid 30 --precond amg --threads 2")["notes"])
    limit = ("sh", "-c", 'ulimit -v 1500000 && exec "$@"', "sh")
    assert "memory" in refusal("solve --grid 2000 --precond amg --threads 1", wrapper=limit)


@pytest.mark.skipif(HAS_HYPRE, reason="built with hypre")
def test_without_hypre_the_package_is_named():
    assert "libhypre-dev" in refusal("solve --grid 30 --precond amg")
    write(matrices.linear_elements(110, 2))
    assert "libhypre-dev" in pipestab(f"solve {FILES} --precond auto").stdout
    assert Path("x.mtx").exists()
