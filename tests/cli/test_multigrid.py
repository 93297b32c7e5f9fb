"""Variable coefficients and multigrid, as the command line offers them."""
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from driver import history, read_vector, refusal, solve, write_array

GRIDS = {
    "tp2": "150x101", "poisson": "31", "jumps": "200", "lognormal": "30", "flow": "150",
    "fast-flow": "150", "anisotropic": "25x30x35", "bubbles": "40", "reservoir": "40",
    "bilinear": "150", "trilinear": "30", "hpcg": "31",
}


def write_diffusion(shape, seed=1):
    """A stencil in natural order, with a random conductance on each face. Returns A and b."""
    random = np.random.default_rng(seed)
    a = 0
    for axis, side in enumerate(shape):
        factors = [sparse.identity(each) for each in shape]
        factors[axis] = sparse.diags([1, -1], [0, -1], (side + 1, side))
        gradient = factors[0]
        for factor in factors[1:]:
            gradient = sparse.kron(factor, gradient)
        a = a + gradient.T @ sparse.diags(random.lognormal(0, 1, gradient.shape[0])) @ gradient
    b = random.standard_normal(a.shape[0])
    scipy.io.mmwrite("a.mtx", a.tocoo(), symmetry="general")
    write_array("b.mtx", b)
    return a, b


@pytest.mark.parametrize("problem", GRIDS)
def test_few_iterations_and_the_same_answer_on_any_layout(problem):
    system = f"--problem {problem} --grid {GRIDS[problem]} --random-rhs --solution x.mtx"
    answers = []
    for ranks, threads in ((1, 1), (3, 2)):
        options = f"{system} --precond mg --method bicgstab --tol 1e-8 --threads {threads}"
        done = solve(options, ranks=ranks)
        assert done["iterations"] <= 30 and done["levels"] > 3
        answers.append(read_vector())
    assert answers[1] == pytest.approx(answers[0], abs=1e-6 * abs(answers[0]).max())


@pytest.mark.parametrize("problem", ["jumps", "lognormal", "flow"])
def test_pipelining_costs_neither_iterations_nor_accuracy(problem):
    system = f"--problem {problem} --grid {GRIDS[problem]} --precond mg --threads 2"
    counts, least = [], []
    for method in ("bicgstab", "pipe-bicgstab"):
        counts.append(solve(f"{system} --method {method} --tol 1e-8")["iterations"])
        solve(f"{system} --method {method} --iterations 40 --history history.csv")
        least.append(np.nanmin(history()["true_residual"]))
    assert counts[1] <= counts[0] + 2 and least[1] < 3 * least[0]


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("shape", [(61, 47), (17, 12, 21), (40, 2, 30)])
def test_a_file_that_holds_a_stencil_is_recognised(shape, ranks):
    a, b = write_diffusion(shape)
    files = "--matrix a.mtx --rhs b.mtx --solution x.mtx"
    done = solve(f"{files} --precond auto --tol 1e-9", ranks=ranks)
    assert done["precond_used"] == "mg" and done["iterations"] <= 20
    assert np.linalg.norm(b - a @ read_vector()) <= 1.01e-9 * np.linalg.norm(b)


def test_ranks_do_not_cut_a_strongly_coupled_axis():
    system = "--grid 40 --precond mg --method bicgstab"
    assert solve(f"--problem lognormal {system}", ranks=3)["process_grid"] == [1, 1, 3]
    assert solve(f"--problem reservoir {system}", ranks=3)["process_grid"] == [1, 3, 1]


def test_another_matrix_is_refused_by_mg_and_solved_by_auto():
    a, _ = write_diffusion((20, 20))
    order = np.random.default_rng(2).permutation(400)
    scipy.io.mmwrite("a.mtx", a.tocsr()[order][:, order].tocoo(), symmetry="general")
    assert "stencil" in refusal("solve --matrix a.mtx --precond mg", ranks=2)
    assert solve("--matrix a.mtx --precond auto")["precond_used"] == "ilu"


def test_reproducible_runs_are_refused():
    assert "--reproducible" in refusal("solve --grid 20 --precond mg --reproducible")


@pytest.mark.parametrize("grid, ranks", [("37", 1), ("200", 3), ("701x333", 4)])
def test_tp4_takes_at_most_12_iterations(grid, ranks):
    options = f"--problem tp4 --grid {grid} --random-rhs --precond mg --tol 1e-8 --threads 1"
    assert solve(options, ranks=ranks)["iterations"] <= 12


@pytest.mark.parametrize("ranks", [1, 3])
def test_hpcg_is_the_matrix_that_scipy_makes_and_a_file_of_it_gets_multigrid(ranks):
    x, y, z = (sparse.diags([1, 1, 1], [-1, 0, 1], (side, side)) for side in (13, 10, 12))
    a = 27 * sparse.identity(1560) - sparse.kron(z, sparse.kron(y, x))
    b = np.random.default_rng(3).standard_normal(1560)
    scipy.io.mmwrite("a.mtx", sparse.coo_matrix(a.toarray()), symmetry="general")
    write_array("b.mtx", b)
    for system in ("--problem hpcg --grid 13x10x12", "--matrix a.mtx"):
        options = f"{system} --rhs b.mtx --solution x.mtx --precond auto --tol 1e-9"
        done = solve(options, ranks=ranks)
        assert done["precond_used"] == "mg" and done["iterations"] <= 15
        assert np.linalg.norm(b - a @ read_vector()) <= 1.01e-9 * np.linalg.norm(b)


def test_an_indefinite_system_fails_promptly_and_names_auto():
    system = "--problem tp3 --grid 120 --shift 0.3 --random-rhs"
    done = solve(f"{system} --precond mg", exit_status=1)
    assert done["iterations"] < 200 and "--precond auto" in done["diagnosis"]
    assert solve(f"{system} --precond auto")["precond_used"] != "mg"
