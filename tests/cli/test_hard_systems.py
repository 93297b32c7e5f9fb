"""Small systems of the kinds that break solvers, and public matrices."""
import json

import numpy as np
import pytest
import scipy.io

from driver import BICGSTABS, files_from, pipestab, read_vector, refusal, solve, write_array

T, C = np.array([[4, 1], [2, 3]]), np.array([6.0, 8.0])


@pytest.fixture(params=[(method, ranks) for method in BICGSTABS for ranks in (1, 3)], ids=str)
def execute(request):
    method, ranks = request.param

    def run(a, b, more="", guess=None, **options):
        write_array("a.mtx", a)
        write_array("b.mtx", b)
        if guess is not None:
            write_array("guess.mtx", guess)
            more += " --guess guess.mtx"
        result = solve(
            f"--matrix a.mtx --rhs b.mtx --solution x.mtx --tol 1e-12 --threads 1 "
            f"--method {method} {more}",
            ranks=ranks,
            **options,
        )
        return result, read_vector()

    return run


@pytest.mark.parametrize(
    "a, b, more, guess, expected, iterations",
    [
        pytest.param(T, [0, 0], "", [5, 5], [0, 0], 0, id="zero right-hand side"),
        pytest.param(T, C, "", [1, 2], [1, 2], 0, id="exact guess"),
        pytest.param(4 * np.eye(2), [4, 8], "", None, [1, 2], 1, id="exact at the half step"),
        pytest.param(
            np.diag([2, 5]), [2, 10], "--precond jacobi", None, [1, 2], 1, id="exact preconditioner"
        ),
        pytest.param(
            [[0, 1], [1, 0]], [1, 0], "", None, [0, 1], None, id="zero denominator, twice"
        ),
        pytest.param(
            [[1, 0, 0], [1, 2, 0], [0, 1, 3]],
            [1, 0, 0],
            "",
            None,
            [1, -1 / 2, 1 / 6],
            None,
            id="zero rho",
        ),
        pytest.param([[1, 1], [1, 0]], [1, 0], "", None, [0, 1], None, id="zero omega"),
        pytest.param([[0, 2], [-2, 0]], [2, 4], "", None, [-2, 1], None, id="omega always zero"),
        pytest.param(T, C, "", [1e17, 1e17], [1, 2], None, id="wild guess"),
        pytest.param(T, C, "", [1e300, -1e300], [1, 2], None, id="guess that overflows"),
        pytest.param(T, C, "--threads 5", None, [1, 2], None, id="more threads than rows"),
    ],
)
def test_known_answers(execute, a, b, more, guess, expected, iterations):
    result, x = execute(a, b, more, guess)
    assert result["status"] == "converged" and iterations in (None, result["iterations"])
    assert x == pytest.approx(expected, abs=0 if iterations == 0 else 1e-11)


def test_scaling_changes_nothing(execute):
    plain = execute(T, C)[0]["iterations"]
    for a_scale, b_scale in ((1, 2.0**-600), (1, 1e160), (1e-200, 1e-190)):
        result, x = execute(T * a_scale, C * b_scale)
        assert result["iterations"] == plain
        assert x * (a_scale / b_scale) == pytest.approx([1, 2])


def test_the_limit_is_inclusive(execute):
    needed = execute(T, C)[0]["iterations"]
    assert execute(T, C, f"--max-iterations {needed}")[0]["status"] == "converged"
    result, x = execute(T, C, f"--max-iterations {needed - 1}", exit_status=1)
    assert result["status"] == "max_iterations"
    assert result["true_residual"] == pytest.approx(np.linalg.norm(C - T @ x) / 10)


@pytest.mark.parametrize("a", [np.ones((2, 2)), np.zeros((2, 2))])
def test_no_solution(execute, a):
    result, x = execute(a, [1, 0], exit_status=1)
    assert result["status"] in ("breakdown", "stagnated", "diverged") and result["iterations"] < 200
    assert result["true_residual"] == pytest.approx(np.linalg.norm([1, 0] - a @ x), rel=1e-6)


@pytest.mark.parametrize(
    "text, b, expected",
    [
        (
            "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 2\n2 1 1\n2 2 2\n",
            [3, 3],
            [1, 1],
        ),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n2 2\n", [7, -3], [7, -3]),
    ],
)
def test_symmetric_and_pattern_files(execute, tmp_path, text, b, expected):
    (tmp_path / "file.mtx").write_text(text)
    assert execute(T, b, "--matrix file.mtx")[1] == pytest.approx(expected)


def test_a_solution_beyond_double_precision_is_refused():
    write_array("a.mtx", T * 1e-200)
    write_array("b.mtx", C * 1e200)
    assert "about 1e400" in refusal("solve --matrix a.mtx --rhs b.mtx")


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("precond", ["jacobi", "ilu"])
def test_a_zero_pivot_names_its_row(precond, ranks):
    write_array("a.mtx", [[2, 0, 0], [0, 0, 1], [0, 1, 1]])
    assert "row 2; try --precond none, or --precond auto" in refusal(
        f"solve --matrix a.mtx --precond {precond}", ranks=ranks
    )


@pytest.mark.parametrize(
    "ranks, system", [(11, "--problem tp5 --grid 13x7x5"), (7, "--problem tp4 --grid 2x2")]
)
@pytest.mark.parametrize("method", BICGSTABS)
def test_awkward_rank_counts(method, ranks, system):
    assert solve(f"{system} --method {method} --tol 1e-10 --threads 1", ranks=ranks)["error"] < 1e-8


@pytest.mark.parametrize("path", files_from("PIPESTAB_MATRICES"))
def test_public_matrices_never_succeed_falsely(path):
    a = scipy.io.mmread(path).tocsr().astype(np.longdouble)
    write_array("b.mtx", b := (a @ np.full(a.shape[0], a.shape[0] ** -0.5)).astype(float))
    methods = [
        *BICGSTABS,
        *(f"pipe-bicgstab --replace {replace}" for replace in ("none", "grouped")),
    ]
    methods.append("pipe-bicgstab --period 100")
    methods += ["cg", "pipe-cg"] * ((a != a.T).nnz == 0)
    for method in methods:
        for precond in ("none", "ilu", "auto")[: 2 + (method in BICGSTABS)]:
            tolerance = 1e-10 if precond == "auto" else 1e-12
            done = pipestab(
                f"solve --matrix '{path}' --rhs b.mtx --threads 1 --solution x.mtx "
                f"--precond {precond} --method {method} --tol {tolerance} --json"
            )
            if precond == "ilu" and not all(a.diagonal()):
                assert done.returncode == 2 and "zero pivot in row" in done.stderr
                continue
            works = precond == "ilu" and method == "pipe-bicgstab" and path.parent.name != "hard"
            assert done.returncode in ((0,) if works or precond == "auto" else (0, 1))
            residual = np.sqrt(np.sum((b - a @ read_vector()) ** 2)) / np.linalg.norm(b)
            result = json.loads(done.stdout)
            assert result["true_residual"] == pytest.approx(residual, rel=0.05, abs=2e-13)
            is_met = max(residual, result["scaled_residual"]) <= tolerance
            assert is_met == (done.returncode == 0) and residual <= 1.000001, method
