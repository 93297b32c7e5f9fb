"""Systems as people bring them: badly scaled, singular, indefinite, out of order."""
import json

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from driver import BICGSTABS, BUILD, history, read_vector, refusal, solve, write_array

SIDE = 40
HAS_METIS = "METIS_LIBRARY:FILEPATH=/" in (BUILD / "CMakeCache.txt").read_text()


def line(count, low=-1, high=-1, flux=False):
    a = sparse.diags([low, 2.0, high], [-1, 0, 1], (count, count)).tolil()
    if flux:
        a[0, 0] = a[-1, -1] = 1
    return a.tocsr()


def square(*arguments, **options):
    return sparse.kronsum(*[line(*arguments, **options)] * 2).tocsr()


def noise(count, seed=1):
    return np.random.default_rng(seed).normal(size=count)


P, N = square(SIDE), square(SIDE, flux=True)


def execute(a, b, options, ranks=1, exit_status=0):
    """Holds the record's two residuals against the original A and b."""
    scipy.io.mmwrite("a.mtx", sparse.coo_matrix(a), precision=17, symmetry="general")
    write_array("b.mtx", b)
    arguments = f"--matrix a.mtx --rhs b.mtx --solution x.mtx --tol 1e-10 --threads 1 {options}"
    result, x = solve(arguments, ranks=ranks, exit_status=exit_status), read_vector()
    a = sparse.csr_matrix(a)
    residual = (b - a.astype(np.longdouble) @ x).astype(float)
    largest = abs(a).max(axis=1).toarray().ravel()
    largest[largest == 0] = largest.max()
    for key, d in (("true_residual", 1), ("scaled_residual", largest)):
        expected = np.linalg.norm(residual / d) / np.linalg.norm(b / d)
        assert result[key] == pytest.approx(expected, rel=0.01, abs=1e-12)
    return result, x


@pytest.fixture(params=[(method, ranks) for method in BICGSTABS for ranks in (1, 3)], ids=str)
def every_way(request):
    method, ranks = request.param
    return lambda a, b, how, **more: execute(a, b, f"--method {method} {how}", ranks, **more)


def by_penalty(weight):
    column = np.arange(SIDE * SIDE) % SIDE
    a = N + sparse.diags(weight * np.isin(column, (0, SIDE - 1)))
    return a, weight * (column == 0), 1 - column / (SIDE - 1)


def test_boundary_values_by_penalty(every_way):
    a, b, expected = by_penalty(1e30)
    for precond in ("none", "jacobi", "icc", "ilu", "auto"):
        result, x = every_way(a, b, f"--precond {precond}")
        assert x == pytest.approx(expected, abs=1e-6) and result["warning"] is None


@pytest.mark.parametrize("options", ["--tol 1e-6", "--method cg --precond icc", "--precond ilut"])
@pytest.mark.parametrize("weight", [1e5, 1e9, 1e200])
def test_other_penalties_and_methods(weight, options):
    a, b, expected = by_penalty(weight)
    fails = "cg" in options and weight > 1e150  # CG cannot scale rows, and the squares underflow
    result, x = execute(a, b / weight**0.5, options, exit_status=int(fails))
    if fails:
        assert "try --method bicgstab" in result["diagnosis"]
    else:
        assert x * weight**0.5 == pytest.approx(expected, abs=1e-4)


def test_if_only_the_plain_test_is_met_the_solve_has_failed():
    a, b, _ = by_penalty(1e30)
    result, _ = execute(a, b, "--max-iterations 5 --history history.csv", exit_status=1)
    assert (result["status"], result["iterations"]) == ("max_iterations", 5)
    assert "only the large rows" in result["diagnosis"] and result["scaled_residual"] > 1e-3
    assert list(history()["iteration"]) == list(range(6))


def test_singular_but_consistent(every_way):
    b = noise(50) - noise(50).mean()
    for precond in ("ilu", "icc"):
        every_way(line(50, flux=True), b, f"--precond {precond}")


def test_singular_and_not_consistent(every_way):
    b = noise(SIDE**2) - noise(SIDE**2).mean() + 1e-6
    diagnosis = every_way(N, b, "", exit_status=1)[0]["diagnosis"]
    assert "constant vector is in the null space and b is not consistent" in diagnosis


def test_negative_definite_takes_as_long_as_positive(every_way):
    results = [every_way(sign * P, noise(SIDE**2), "--precond icc") for sign in (1, -1)]
    assert results[0][0]["iterations"] == results[1][0]["iterations"]


@pytest.mark.parametrize("method", [*BICGSTABS, "cg", "pipe-cg"])
def test_icc_shifts_the_diagonal_and_says_so(method):
    kershaw = np.array([[3, -2, 0, 2], [-2, 3, -2, 0], [0, -2, 3, -2], [2, 0, -2, 3.0]])
    for a in (kershaw, P @ P):
        result, _ = execute(a, a @ noise(a.shape[0]), f"--method {method} --precond icc")
        assert "shifted the diagonal" in result["notes"][0]


def test_a_saddle_point(every_way):
    constraints = sparse.diags([1, -1], [0, 1], (SIDE**2 - 1, SIDE**2)).tocsr()[::4]
    a = sparse.bmat([[P, constraints.T], [constraints, None]])
    expected = noise(a.shape[0])
    result, x = every_way(a, a @ expected, "--precond auto")
    assert x == pytest.approx(expected, abs=1e-6) and "auto chose" in result["notes"][0]


def test_shuffled_rows_take_as_long_as_ordered_ones(every_way):
    order, b = np.random.default_rng(2).permutation(SIDE**2), noise(SIDE**2)
    ordered, expected = every_way(P, b, "--precond ilu")
    result, x = every_way(P[order], b[order], "--precond auto")
    assert result["iterations"] == ordered["iterations"] and x == pytest.approx(expected)
    assert every_way(P, b, "--precond auto")[0]["iterations"] <= ordered["iterations"]


def test_rows_scaled_over_sixteen_orders(every_way):
    a = sparse.diags(10 ** np.random.default_rng(3).uniform(-8, 8, SIDE**2)) @ P
    expected = noise(SIDE**2)
    assert every_way(a, a @ expected, "--precond auto")[1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("c", [5, 50])
def test_strong_convection(every_way, c):
    every_way(square(80, -1 - c, -1 + c), np.ones(6400), "--precond auto")


def test_a_hopeless_run_ends_early_with_advice():
    result, _ = execute(square(80, -51, 49), np.ones(6400), "--precond ilu", exit_status=1)
    assert result["iterations"] < 2500 and "try --precond auto" in result["diagnosis"]


def test_an_empty_row_and_column(every_way):
    keep = sparse.diags(1.0 * (np.arange(SIDE**2) != 77))
    a, b = keep @ P @ keep, keep @ noise(SIDE**2)
    write_array("guess.mtx", np.full(SIDE**2, 3))
    assert every_way(a, b, "--precond auto --guess guess.mtx")[1][77] == 3


def test_an_empty_row_with_something_in_b():
    result, _ = execute(np.diag([1.0, 0, 2]), np.ones(3), "--precond auto", exit_status=1)
    assert "row 2 of the matrix is empty" in result["diagnosis"]


@pytest.mark.parametrize("seed", range(8))
def test_exact_factors_of_any_matrix_solve_it_at_once(seed):
    random = np.random.default_rng(seed)
    count = random.integers(1, 200)
    a = sparse.random(count, count, min(1, 3 / count), random_state=seed)
    a += sparse.diags(random.uniform(0.5, 1, count)).tocsr()[random.permutation(count)]
    a = a @ sparse.diags(10 ** random.uniform(-2, 2, count))
    options = f"--precond ilut --drop 0 --method {BICGSTABS[seed % 3]}"
    assert execute(a, a @ noise(count), options)[0]["iterations"] == 1


@pytest.mark.parametrize("method", BICGSTABS)
def test_threshold_factors_on_a_stencil_in_several_blocks(method):
    common = f"--problem tp3 --grid 60 --shift 0.5 --threads 2 --tol 1e-10 --method {method}"
    assert solve(f"{common} --precond auto", ranks=2)["error"] < 1e-6
    counts = [
        solve(f"--grid 90 --method {method} --precond {precond}") for precond in ("ilut", "ilu")
    ]
    assert counts[0]["iterations"] < counts[1]["iterations"] / 2


def test_what_does_not_go_together():
    assert "symmetric preconditioner" in refusal("solve --problem tp1 --method cg --precond ilut")
    assert "--reproducible cannot" in refusal("solve --reproducible --precond auto")
    assert "needs --precond ilut" in refusal("solve --drop 0")


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_renumbered_matrix_comes_back_in_its_own_order(ranks):
    order = np.random.default_rng(4).permutation(250**2)
    a = (square(250, -1, -0.5) + sparse.eye(250**2))[order][:, order]
    expected = noise(250**2)
    write_array("guess.mtx", expected + (np.arange(250**2) == 5))
    for options in ("--method lag-bicgstab --guess guess.mtx", "--precond ilu --threads 2"):
        result, x = execute(a, a @ expected, options, ranks)
        assert x == pytest.approx(expected, abs=1e-7) and "unknowns were" in result["notes"][0]
    assert solve("--matrix a.mtx --reorder none", ranks=ranks)["notes"] == []

    a = a.tolil()
    a[12345, :] = a[12346, :] = 0
    a[12345, 12346] = a[12346, 12345] = 1
    scipy.io.mmwrite("a.mtx", a)
    assert "in row 1234" in refusal("solve --matrix a.mtx --precond jacobi", ranks=ranks)


@pytest.mark.skipif(not HAS_METIS, reason="built without METIS")
def test_a_solid_mesh_of_uneven_rows_is_partitioned():
    cube = sparse.kronsum(square(24), line(24)).tocoo()
    kept = (np.random.default_rng(5).random(cube.nnz) < 0.8) | (cube.row == cube.col)
    a = sparse.coo_matrix((cube.data[kept], (cube.row[kept], cube.col[kept])))
    expected = noise(24**3)
    result, x = execute(a, a @ expected, "", ranks=8)
    assert x == pytest.approx(expected, abs=1e-7) and "METIS" in json.dumps(result["notes"])
