"""Success means a right x, and what can be solved is solved, by every way in."""
import numpy as np
import pytest
import scipy.sparse as sparse

from driver import BICGSTABS, HAS_HYPRE, history, solve
from grids import Stored, residuals, solve_every_way, solve_file
from stored_systems import (
    bordered, exact, line, penalty, plane_strain, relative_costs, rod, square, steady_state,
    tandem_queues,
)

AUTO = {"method": "auto", "precond": "auto"}
on_ranks = pytest.mark.parametrize("ranks", [1, 3])
needs_hypre = pytest.mark.skipif(not HAS_HYPRE, reason="built without hypre")


def assert_solved(system, result, tolerance=1e-6):
    assert result["code"] == 0, result.get("diagnosis") or result.get("message")
    assert max(residuals(system, result["x"])) <= 1.001 * tolerance and not result.get("warning")


@on_ranks
def test_a_few_large_rows_do_not_hide_the_others(ranks):
    jobs = [(rod(1000), {}), (rod(333), {"method": "cg"}), (penalty(40, 1e20), {"method": "cg"}),
            (penalty(30, 1e12), {"method": "pipe-cg", "precond": "icc"})]
    for (system, _), results in zip(jobs, solve_every_way(jobs, ranks)):
        for result in results:
            assert_solved(system, result)
            assert result["x"] == pytest.approx(exact(system), rel=0.02)


@on_ranks
def test_a_markov_chain_with_a_row_of_ones(ranks):
    system, jobs = steady_state(110), tandem_queues(110)[1]
    for result in solve_every_way([(system, AUTO)], ranks)[0]:
        assert_solved(system, result)
        assert result["x"] @ jobs == pytest.approx(exact(system) @ jobs, rel=0.02)


@on_ranks
def test_what_is_not_solved_fails(ranks):
    jobs = [(Stored.of([[1e20, 0, 0], [0, 1, 1], [0, 1, 1]], [1e20, 1, 2]), {}),
            (Stored.of(np.diag([1e7, 1, 0]), [1e7, 1, 2]), {"precond": "none"})]
    for results in solve_every_way(jobs, ranks):
        assert all(result["code"] == 1 and np.isfinite(result["x"]).all() for result in results)
    assert solve_file(penalty(40, 1e20), {"max-iterations": 5}, ranks)["code"] == 1


@on_ranks
def test_a_null_space_that_no_scaling_reveals(ranks):
    small = Stored.of([[3, -2, -1], [-1, 2, -1], [-3, -1, 4]], [4, 0, -7])
    jobs = [(small, {"null-space": "constant"}),
            (relative_costs(40), {"null-space": "constant", "precond": "ilu"})]
    first, second = solve_every_way(jobs, ranks)
    for result in first:
        assert result["code"] == 0 and result["x"] == pytest.approx([1, 0, -1], abs=1e-5)
    for result in second:
        assert_solved(jobs[1][0], result, 2e-6)


@on_ranks
def test_a_guess_leads_to_a_null_vector(ranks):
    system = Stored.of(tandem_queues(12)[0].T, np.zeros(144), guess=1)
    result = solve_file(system, {"relative-to": "guess", "tol": 1e-10, "threads": 1}, ranks)
    assert result["code"] == 0
    assert result["x"] / 144 == pytest.approx(exact(steady_state(12)), abs=1e-7)


@on_ranks
@pytest.mark.parametrize("method", BICGSTABS)
def test_a_fixed_count_returns_a_finite_x_near_the_best(method, ranks):
    system = Stored.of(line(30, True), np.arange(30))
    result = solve_file(system, {"method": method, "iterations": 3000, "threads": 1}, ranks)
    assert np.isfinite(result["x"]).all() and residuals(system, result["x"])[0] <= 1
    assert result["code"] == 1 or method != "lag-bicgstab"
    options = f"--problem lognormal --grid 40 --precond mg --iterations 15 --method {method}"
    result = solve(f"{options} --threads 1", ranks=ranks)
    solve(f"{options} --threads 1 --history history.csv", ranks=ranks)
    assert result["true_residual"] < 100 * history()["true_residual"].min()


@needs_hypre
@on_ranks
def test_amg_on_scaled_rows_elasticity_and_dense_rows(ranks):
    scales = sparse.diags(10.0 ** np.random.default_rng(1).choice([-4, 4], 900))
    jobs = [(Stored.of(scales @ square(30), scales @ np.ones(900)), {"precond": "amg"}),
            (plane_strain(160, 8, 0.3), {"precond": "amg", "method": "cg"}),
            (bordered(110, -1e-3, 13.1), {"precond": "amg"}), (bordered(110, 1e-4, 0), AUTO)]
    found = solve_every_way(jobs, ranks)
    for (system, _), results in zip(jobs, found):
        for result in results:
            assert_solved(system, result)
    assert all(results[0]["iterations"] < 40 for results in (found[0], found[2], found[3]))


def test_auto_spends_nothing_on_factors_that_would_not_help():
    blocks = plane_strain(160, 40, 0.3)
    by_node = np.arange(blocks.b.size).reshape(2, -1).T.ravel()
    system = Stored.of(blocks.matrix()[by_node][:, by_node], blocks.b[by_node])
    plain, chosen = (solve_file(system, options) for options in ({"method": "cg"}, AUTO))
    assert_solved(system, chosen)
    assert (chosen["method_used"], chosen["precond_used"]) == ("cg", "jacobi")
    assert chosen["iterations"] < 1.2 * plain["iterations"]
    # With one component after the other, the matrix is a stencil on two planes.
    as_grid = solve_file(blocks, AUTO)
    assert_solved(blocks, as_grid)
    assert as_grid["precond_used"] == "mg" and as_grid["iterations"] < plain["iterations"] / 10


def test_exact_factors_are_exact_on_two_threads():
    system = plane_strain(60, 20, 0.4999)
    result = solve_file(system, {"precond": "ilut", "drop": 0, "threads": 2})
    assert_solved(system, result)
    assert result["iterations"] == 1
