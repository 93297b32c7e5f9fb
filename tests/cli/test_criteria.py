"""What time-stepping codes ask for, and files as other programs save them."""
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from driver import BICGSTABS, pipestab, read_vector, refusal, solve, write_array

METHODS = (*BICGSTABS, "cg", "pipe-cg")
RANDOM = np.random.default_rng(5).standard_normal(1600)


def laplacian(zero_flux=False):
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (40, 40)).tolil()
    if zero_flux:
        line[0, 0] = line[-1, -1] = 1
    return sparse.kronsum(line, line).tocsr()


def save(matrix, b):
    scipy.io.mmwrite("a.mtx", matrix, symmetry="general", precision=17)
    write_array("b.mtx", b)
    return "--matrix a.mtx --rhs b.mtx --solution x.mtx"


@pytest.mark.parametrize("scale", [1e-40, 1e60])
@pytest.mark.parametrize("spread", [0, 9])
def test_atol_and_relative_to_mean_the_users_own_residual(scale, spread):
    a = sparse.diags(np.logspace(0, spread, 1600)) @ laplacian() * 1e20
    b = a @ RANDOM * scale
    files = save(a, b) + " --precond ilut --drop 0.1"
    wanted = 1e-5 * np.linalg.norm(b)
    solve(f"{files} --tol 1e-30 --atol {wanted}", ranks=3)
    assert 1e-5 * wanted < np.linalg.norm(b - a @ read_vector()) <= wanted
    write_array("guess.mtx", guess := read_vector())
    solve(f"{files} --tol 1e-3 --relative-to guess --guess guess.mtx", ranks=3)
    assert np.linalg.norm(b - a @ read_vector()) <= 1e-3 * np.linalg.norm(b - a @ guess)


@pytest.mark.parametrize("method", METHODS)
def test_min_iterations_ends_on_an_exact_solution(method):
    files = save(sparse.identity(9), np.ones(9))
    assert solve(f"{files} --method {method} --min-iterations 50")["iterations"] <= 2
    assert read_vector() == pytest.approx(1)


@pytest.mark.parametrize("method, ranks", list(zip(METHODS, (1, 3, 1, 3, 1))))
def test_zero_flux_with_an_inconsistent_b(method, ranks):
    a, b = laplacian(zero_flux=True), RANDOM - RANDOM.mean() + 1e-6
    files = save(a, b) + f" --method {method} --tol 1e-9"
    failed = solve(files + " --max-iterations 500", exit_status=1, ranks=ranks)
    assert "--null-space constant" in failed["diagnosis"]
    result = solve(files + " --null-space constant", ranks=ranks)
    x = read_vector()
    assert np.linalg.norm(b - b.mean() - a @ x) <= 1.01e-9 * np.linalg.norm(b)
    assert abs(x.mean()) < 1e-13
    assert result["null_space_share"] == pytest.approx(40e-6 / np.linalg.norm(b))


def test_a_null_space_that_is_none_is_refused():
    assert "rows sum to zero" in refusal("solve --grid 20 --null-space constant")


@pytest.mark.parametrize("triangle", [sparse.tril, sparse.triu])
def test_one_triangle_of_a_symmetric_matrix(triangle):
    files = save(triangle(laplacian()), RANDOM) + " --tol 1e-10"
    assert any("--symmetric" in note for note in solve(files)["notes"])
    assert solve(files + " --symmetric --method cg", ranks=3)["notes"] == []
    assert laplacian() @ read_vector() == pytest.approx(RANDOM, abs=1e-8)
    save(laplacian() + triangle(laplacian()), RANDOM)
    assert "both triangles" in refusal(f"solve {files} --symmetric")


@pytest.mark.parametrize("title", ["b", '"Inflow (m³/s)"', "\ufeffsource term", "Δp"])
def test_a_column_under_a_title(title):
    files = save(laplacian(), RANDOM)
    Path("b.mtx").write_text("\r\n".join([title, *map(str, RANDOM)]), encoding="utf-8")
    solve(files + " --tol 1e-10")
    assert laplacian() @ read_vector() == pytest.approx(RANDOM, abs=1e-8)


@pytest.mark.parametrize("method", BICGSTABS)
def test_min_iterations_holds_long_after_the_rounding_floor(method):
    done = solve(f"--problem tp2 --grid 40 --min-iterations 50 --precond mg --method {method}")
    assert done["iterations"] >= 50 and done["true_residual"] < 1e-6


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_tolerance_below_the_rounding_floor_ends_auto_early(ranks):
    system = "--problem lognormal --grid 24 --method auto --precond auto --threads 1"
    done = solve(f"{system} --tol 1e-15", exit_status=1, ranks=ranks)
    assert done["precond_used"] == "mg" and done["iterations"] < 150
    assert f"about {done['true_residual']:.1e} can be reached" in done["diagnosis"]


def test_a_default_b_that_is_zero_is_named():
    save(laplacian(zero_flux=True) / 3, RANDOM)
    done = pipestab("solve --matrix a.mtx --null-space constant")
    assert "default b" in done.stdout + done.stderr and "try --null-space" not in done.stdout


def test_the_summary_has_the_time_of_the_set_up():
    text = pipestab("solve --grid 30").stdout
    line = re.search(r"(\S+) s in all: set-up (\S+) s, solve (\S+) s", text)
    total, setup, iterating = map(float, line.groups())
    assert setup > 0 and total == pytest.approx(setup + iterating, rel=0.01)
