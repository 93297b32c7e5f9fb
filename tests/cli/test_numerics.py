"""Convergence and accuracy on the paper's problems, against independent figures."""
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from driver import history, read_vector, solve, write_array

EXACT_ICC = "--precond icc --threads 1"


def stencil_matrix(problem, grid):
    """Table 1 of the paper by Kronecker products, with x running fastest, before scaling."""

    def along(axis, low, middle, high):
        factors = [
            sparse.diags([low, middle, high], [-1, 0, 1], (n, n)) if a == axis else sparse.eye(n)
            for a, n in enumerate(grid)
        ]
        result = factors[0]
        for factor in factors[1:]:
            result = sparse.kron(factor, result)
        return result.tocsr()

    identity = sparse.eye(np.prod(grid))
    if problem == "tp4":
        return 36 * identity - along(0, 1, 4, 1) @ along(1, 1, 4, 1)
    high = -1 + 1e-3 * (problem == "tp2")
    shift = {"tp3": 5e-4, "tp5": 1e-2}.get(problem, 0)
    return sum(along(axis, -1, 2, high) for axis in range(len(grid))) - shift * identity


@pytest.mark.parametrize(
    "problem, grid",
    [("tp1", (9, 7)), ("tp2", (24, 19)), ("tp3", (8, 11)), ("tp4", (10, 7)), ("tp5", (5, 4, 6))],
)
def test_problems_are_the_papers_divided_by_their_norm(problem, grid):
    a = stencil_matrix(problem, grid).toarray()
    b = np.random.default_rng(1).normal(size=len(a))
    write_array("b.mtx", b)
    solve(
        f"--problem {problem} --grid {'x'.join(map(str, grid))} --rhs b.mtx --tol 1e-12 "
        "--solution x.mtx",
        ranks=2,
    )
    product = a @ read_vector()
    scale = product @ b / (b @ b)
    assert np.linalg.norm(product / scale - b) < 2e-12 * np.linalg.norm(b)
    assert scale == pytest.approx(np.linalg.norm(a, 2), rel=1e-2 if problem == "tp2" else 1e-10)


@pytest.mark.parametrize(
    "problem, bicgstab, cg", [("tp1", 104, 146), ("tp4", 67, 103), ("tp5", 46, 65)]
)
def test_iteration_counts_agree_with_petsc(problem, bicgstab, cg):
    """PETSc 3.18 with ICC(0) to 1e-8. BiCGStab's count is chaotic; CG's is not."""
    for prefix in ("", "pipe-"):
        common = f"--problem {problem} {EXACT_ICC} --tol 1e-8 --method {prefix}"
        assert solve(common + "bicgstab")["iterations"] == pytest.approx(bicgstab, rel=0.2)
        assert solve(common + "cg")["iterations"] == pytest.approx(cg, abs=1)


def trace(arguments):
    result = solve(arguments + " --history history.csv")
    rows = history()
    assert all(rows["gap_bound"] >= rows["residual_gap"])
    return result, rows


@pytest.mark.slow
def test_tp2_as_in_the_paper():
    runs = [
        trace(f"--iterations 800 --every 4 --threads 2 {how}")[1]
        for how in ("--method bicgstab", "--replace none", "--replace periodic")
    ]
    for rows in runs:
        assert 205 <= rows["iteration"][np.argmax(rows["true_residual"] <= 1e-6)] <= 292
    classic, bare, periodic = (rows["true_residual"] for rows in runs)
    assert min(classic) < 3e-13 and min(periodic) < 3e-13
    assert 1e-11 < min(bare) < 1e-9 and bare[-1] > 10 * min(bare)


@pytest.mark.parametrize(
    "system, iterations",
    [
        (f"--problem tp1 {EXACT_ICC}", 300),
        (f"--problem tp1 --grid 130x90 {EXACT_ICC}", 250),
        (f"--problem tp4 {EXACT_ICC}", 250),
        (f"--problem tp5 {EXACT_ICC}", 150),
        (f"--problem tp5 --grid 30x40x35 {EXACT_ICC}", 120),
        ("--problem tp2 --grid 250 --threads 2", 900),
    ],
)
def test_replacement_wins_back_the_accuracy(system, iterations):
    common = f"{system} --iterations {iterations} --every 2 "
    classic = min(trace(common + "--method bicgstab")[1]["true_residual"])
    assert min(trace(common + "--replace none")[1]["true_residual"]) > 5 * classic
    result, rows = trace(common + "--replace auto")
    assert min(rows["true_residual"]) <= 3 * classic
    assert 0 < result["replacements"] <= 0.05 * iterations
    assert trace(common + "--replace grouped")[0]["true_residual"] <= classic / 2


@pytest.mark.parametrize(
    "system, iterations, to_1e_9, least",
    [
        (f"--problem tp1 {EXACT_ICC}", 300, 110, 4e-15),
        (f"--problem tp4 {EXACT_ICC}", 250, 75, 4e-15),
        (f"--problem tp5 {EXACT_ICC}", 150, 50, 2e-15),
        pytest.param("--threads 2", 800, 400, 1e-14, marks=pytest.mark.slow),
    ],
)
def test_lagged_reaches_the_accuracy_of_a_prototype(system, iterations, to_1e_9, least):
    result, rows = trace(f"{system} --method lag-bicgstab --iterations {iterations} --every 2")
    reached = rows["iteration"][np.argmax(rows["true_residual"] <= 1e-9)]
    assert reached == pytest.approx(to_1e_9, rel=0.2)
    assert result["last_true_residual"] < 2 * least


def test_lagged_agrees_with_an_independent_implementation():
    """It is classic BiCGStab with the omega of two iterations before."""
    a, b = stencil_matrix("tp2", (40, 40)), np.random.default_rng(1).normal(size=1600)
    write_array("b.mtx", b)
    scipy.io.mmwrite("a.mtx", a)
    for name in ("lag-bicgstab", "bicgstab"):
        _, rows = trace(f"--matrix a.mtx --rhs b.mtx --method {name} --iterations 12")
        r, p, norms = b, b, [1]
        omegas = [b @ (a @ b) / np.linalg.norm(a @ b) ** 2] * 2
        for _ in range(12):
            s = a @ p
            rho, alpha, omega = b @ r, b @ r / (b @ s), omegas[-2]
            q = r - alpha * s
            y = a @ q
            omegas.append(q @ y / (y @ y))
            r = q - omega * y
            p = r + alpha / omega * (b @ r) / rho * (p - omega * s)
            norms.append(np.linalg.norm(r) / np.linalg.norm(b))
        assert np.allclose(rows["true_residual"], norms, rtol=1e-4) == (name == "lag-bicgstab")


@pytest.mark.parametrize("how", ["", "--precond ilu", "--period 7", "--tol 1e-18"])
def test_a_lagged_history_is_up_to_date_and_changes_no_bit(how):
    common = f"--grid 60 --method lag-bicgstab --tol 1e-10 --solution x.mtx {how}"
    options = {"ranks": 2, "exit_status": int("1e-18" in how)}
    plain, x = solve(common, **options), Path("x.mtx").read_bytes()
    watched, rows = solve(common + " --history history.csv", **options), history()
    assert (watched["iterations"], Path("x.mtx").read_bytes()) == (plain["iterations"], x)
    assert rows["recursive_residual"][:20] == pytest.approx(rows["true_residual"][:20])
    assert all(rows["gap_bound"] >= rows["residual_gap"])


def test_replacement_helps_pipelined_cg():
    best = [
        min(
            trace(f"--problem tp1 {EXACT_ICC} --iterations 400 --every 4 --method {how}")[1][
                "true_residual"
            ]
        )
        for how in ("cg", "pipe-cg --replace none", "pipe-cg --period 50", "pipe-cg")
    ]
    assert best[1] > 5 * best[0] and max(best[2:]) < 3 * best[0]


@pytest.mark.parametrize("method", ["pipe-bicgstab", "pipe-cg"])
def test_diagnostics_show_gaps_grow_and_a_replacement_close_them(method):
    rows = trace(
        f"--problem tp1 --grid 150 {EXACT_ICC} --method {method} --iterations 42 "
        "--period 40 --diagnostics"
    )[1]
    for name in "swzkl":
        gap = rows[f"{name}_gap"]
        assert 0 < gap[39] < 1e-9 and gap[40] == 0
    assert rows["log10_product_BA"][39] > 0 and rows["log10_product_BA"][40] == -np.inf
    assert np.isnan(rows["log10_product_BD"][39]) == (method == "pipe-cg")


@pytest.mark.parametrize(
    "how",
    [
        "--method bicgstab",
        "--replace none",
        "--replace auto",
        "--replace grouped",
        "--method lag-bicgstab",
        "--method cg",
        "--method pipe-cg",
    ],
)
def test_an_impossible_tolerance_stagnates_soon_with_the_best_x(how):
    scipy.io.mmwrite("a.mtx", a := stencil_matrix("tp1", (80, 80)))
    write_array("b.mtx", b := a @ np.full(6400, 1 / 80))
    result = solve(
        f"--matrix a.mtx --rhs b.mtx {EXACT_ICC} {how} --tol 1e-20 --solution x.mtx", exit_status=1
    )
    assert result["status"] == "stagnated" and result["iterations"] < 250
    recomputed = np.linalg.norm(b - a @ read_vector()) / np.linalg.norm(b)
    assert recomputed < 5e-15 and result["true_residual"] == pytest.approx(recomputed, abs=2e-15)


def test_the_trigger_does_not_depend_on_scaling():
    a, counts = stencil_matrix("tp2", (70, 70)), []
    for a_scale, b_scale in ((1, 1), (2.0**300, 2.0**-200)):
        scipy.io.mmwrite("a.mtx", a * a_scale, precision=17)
        write_array("b.mtx", a @ np.ones(4900) * b_scale)
        result = solve("--matrix a.mtx --rhs b.mtx --tol 1e-12")
        counts.append((result["iterations"], result["replacements"], result["true_residual"]))
    assert counts[0] == counts[1] and counts[0][1] > 0


@pytest.mark.parametrize(
    "system",
    [
        "--grid 150x131",
        "--problem tp4 --grid 2500x9 --method pipe-cg",
        "--problem tp5 --grid 23x19x21 --precond jacobi --replace grouped",
        "--matrix a.mtx --method bicgstab",
        "--matrix a.mtx --method lag-bicgstab",
        "--grid 150x131 --method lag-bicgstab --precond jacobi",
    ],
)
def test_reproducible_gives_the_same_bits_on_any_layout(system):
    scipy.io.mmwrite("a.mtx", stencil_matrix("tp2", (50, 41)))
    outcomes = set()
    for ranks, threads, progress in (
        (1, 1, "none"),
        (1, 3, "none"),
        (2, 2, "thread"),
        (5, 1, "poll"),
        (4, 1, "rank"),
    ):
        result = solve(
            f"{system} --reproducible --tol 1e-7 --threads {threads} --progress {progress} "
            "--solution x.mtx",
            ranks=ranks,
        )
        outcomes.add((result["iterations"], result["true_residual"], Path("x.mtx").read_bytes()))
    assert len(outcomes) == 1


@pytest.mark.parametrize("options, dots", [
    ("", "early"), ("--precond jacobi", "early"), ("--precond ilu", "late"),
    ("--precond mg --dots early", "early"), ("--reproducible", "late"), ("--method bcgs", None),
])
def test_the_dots_follow_from_the_settings(options, dots):
    assert solve(f"--problem lognormal --grid 8 {options}", ranks=2)["dots_used"] == dots


@pytest.mark.parametrize("problem", ["tp1 --grid 90", "tp2 --grid 120", "tp4 --grid 80", "tp5"])
def test_early_dots_cost_neither_iterations_nor_accuracy(problem):
    early, late = (solve(f"--problem {problem} --tol 1e-10 --dots {dots}")
                   for dots in ("early", "late"))
    assert early["iterations"] < 1.2 * late["iterations"] and early["restarts"] == 0
    assert early["reductions"] < 2.1 * early["iterations"]
    early, classic = (solve(f"--problem {problem} --iterations 400 --method {method}")
                      for method in ("pipe-bicgstab", "bicgstab"))
    assert early["true_residual"] < 3 * classic["true_residual"]


def test_a_cancelled_gram_matrix_is_noticed():
    """A is so near the identity that q and y are 1e-7 of the vectors that they come from."""
    a = sparse.diags(1 + 1e-7 * np.linspace(-1, 1, 50))
    scipy.io.mmwrite("a.mtx", a, precision=17)
    for dots in ("early", "late"):
        result = solve(f"--matrix a.mtx --random-rhs --tol 2e-14 --dots {dots}", ranks=2)
        assert (result["iterations"], result["restarts"]) == (1, 0)


def test_early_dots_keep_their_bits_under_any_latency_and_engine():
    found = set()
    for how in ("", "--latency 300us --progress poll", "--halo-latency 200us --progress none",
                "--history h.csv --diagnostics --every 7"):
        solve(f"--grid 150 --threads 2 --iterations 30 --solution x.mtx {how}", ranks=2)
        found.add(Path("x.mtx").read_text())
    assert len(found) == 1
