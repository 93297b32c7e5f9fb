"""What the solver chooses for itself, and what it says about that."""
import pytest

from driver import refusal, solve


@pytest.mark.parametrize(
    "system, method",
    [
        ("--problem tp2 --grid 300", "lag-bicgstab"),
        ("--problem tp1 --grid 60 --precond icc", "cg"),
        ("--problem flow --grid 300 --precond mg", "bicgstab"),
        ("--problem tp2 --grid 40 --precond ilu --latency 1ms", "lag-bicgstab"),
    ],
)
def test_auto_runs_the_method_that_it_names(system, method):
    chosen, named = (solve(f"{system} --threads 2 --method {name}") for name in ("auto", method))
    assert (chosen["method"], chosen["method_used"]) == ("auto", method)
    assert any(f"auto chose the method {method}" in note for note in chosen["notes"])
    for field in ("iterations", "true_residual", "replace"):
        assert chosen[field] == named[field]


def test_auto_does_not_take_cg_for_an_indefinite_matrix():
    done = solve("--problem tp3 --grid 30 --shift 0.1 --precond ilu --method auto", ranks=2)
    assert "bicgstab" in done["method_used"]


def test_auto_keeps_reproducible_bits_whatever_a_reduction_takes():
    system = "--grid 60 --method auto --reproducible"
    alone, slow = solve(system), solve(f"{system} --latency 300us", ranks=3)
    assert alone["true_residual"] == slow["true_residual"]


@pytest.mark.parametrize("ranks, threads", [(1, 17), (15, 12)])
def test_tp5_keeps_the_single_sweep_on_thin_shares(ranks, threads):
    system = "--problem tp5 --method lag-bicgstab --iterations 6"
    done = solve(f"{system} --threads {threads}", ranks=ranks)
    assert done["sweeps_per_iteration"] == 1 and min(done["thread_grid"][1:]) >= 1
    assert done["true_residual"] == pytest.approx(solve(system)["true_residual"], rel=1e-8)


@pytest.mark.parametrize(
    "options, cause",
    [("--precond ilu", "jacobi"), ("--reproducible", "--reproducible"), ("--threads 8", "rows")],
)
def test_a_note_says_why_an_iteration_takes_two_sweeps(options, cause):
    done = solve(f"--grid 40x9 --method lag-bicgstab {options}")
    assert done["sweeps_per_iteration"] == 2
    assert any("2 sweeps" in note and cause in note for note in done["notes"])


@pytest.mark.parametrize("method, exchanges", [("bicgstab", 2), ("lag-bicgstab", 1)])
def test_halo_latency_is_paid_and_labelled(method, exchanges):
    system = f"--grid 20 --method {method} --iterations 10 --threads 1"
    done = solve(f"{system} --halo-latency 2ms", ranks=2)
    assert done["emulated"] and done["halo_latency_seconds"] == 2e-3
    assert done["seconds_per_iteration"] > 0.85 * exchanges * 2e-3
    assert done["true_residual"] == solve(system, ranks=2)["true_residual"]


def test_only_a_solve_can_choose_its_method():
    assert "auto" in refusal("overlap --grid 20 --method auto")
