"""Options, output fields and exit codes. Scripts rely on all of these."""
import json
import os
import platform
import pty
import re
import shutil
import subprocess

import numpy as np
import pytest

from driver import LAUNCH, PIPESTAB, ROOT, SANITIZED, history, pipestab, record, refusal, solve

CPUS = sorted(os.sched_getaffinity(0))


@pytest.mark.parametrize(
    "command, name",
    [
        ("solve --grid 20", "solve_tp2_auto_2_1"),
        ("overlap --grid 20 --repeats 2", "overlap_tp2_engines_2_1"),
    ],
)
def test_records_keep_every_field_of_schema_1(command, name):
    stored = json.loads((ROOT / f"tests/data/schema-1/runs/{name}.json").read_text())
    fresh = record(command)
    assert fresh["schema"] == 1
    assert {key: type(fresh.get(key)) for key in stored} == {k: type(v) for k, v in stored.items()}


def test_defaults():
    result = solve("--grid 30", ranks=2)
    assert [
        result[key] for key in ("problem", "method", "replace", "precond", "tolerance", "progress")
    ] == ["tp2", "pipe-bicgstab", "auto", "none", 1e-6, "thread"]
    assert sum(result["phase_seconds"].values()) == pytest.approx(result["solve_seconds"])
    assert solve("--grid 30 --method bicgstab")["replace"] == "none"
    assert solve("--grid 30 --method lag-bicgstab")["replace"] == "grouped"
    assert solve("--grid 30", OMP_NUM_THREADS="3,1")["threads"] == 3


def test_names_in_any_case_and_petsc_aliases():
    result = solve("--problem TP1 --grid 9X7 --method PipeCG --precond ICC --replace Grouped")
    assert [result[key] for key in ("method", "precond", "replace", "unknowns")] == [
        "pipe-cg",
        "icc",
        "grouped",
        63,
    ]


@pytest.mark.parametrize(
    "method, reductions",
    [("bicgstab", 3), ("pipe-bicgstab", 2), ("lag-bicgstab", 1), ("cg", 2), ("pipe-cg", 1)],
)
def test_replacement_and_norms_take_no_extra_reduction(method, reductions):
    result = solve(
        f"--problem tp1 --grid 60 --method {method} --replace grouped --iterations 150", ranks=2
    )
    assert (result["status"], result["iterations"]) == ("completed", 150)
    assert result["replacements"] > 0
    assert result["reductions"] == 150 * reductions + 1 + (result["dots_used"] == "early")


def test_history_has_its_columns_and_changes_no_bit():
    watched = solve(
        "--grid 40 --iterations 25 --period 10 --history history.csv --every 10 --diagnostics"
    )
    rows = history()
    assert list(rows)[:7] == [
        "iteration",
        "seconds",
        "recursive_residual",
        "true_residual",
        "residual_gap",
        "gap_bound",
        "replaced",
    ]
    assert len(rows) == 7 + 5 + 8 + 9
    assert list(rows["iteration"]) == [0, 10, 20, 25] and list(rows["replaced"]) == [0, 1, 1, 0]
    assert rows["true_residual"][0] == 1 and all(np.diff(rows["seconds"]) > 0)
    assert rows["true_residual"][-1] == watched["true_residual"]
    assert (
        watched["true_residual"] == solve("--grid 40 --iterations 25 --period 10")["true_residual"]
    )


def test_a_value_that_is_not_finite_is_null():
    assert solve("--grid 5 --iterations 0")["seconds_per_iteration"] is None


def test_help_and_version_print_once():
    assert pipestab("--help", ranks=2).stdout.count("Examples:") == 1
    assert re.fullmatch(r"pipestab \d+\.\d+\.\d+\n", pipestab("--version", ranks=2).stdout)


def test_every_option_is_in_the_manual():
    options = set(re.findall(r"^  (--[a-z0-9-]+)", pipestab("--help").stdout, re.M))
    assert len(options) > 20
    for page in ("docs/pipestab.1", "docs/usage.md"):
        text = (ROOT / page).read_text().replace("\\-", "-")
        assert options <= set(re.findall(r"--[a-z0-9-]+", text))


def test_progress_line_only_on_a_terminal():
    primary, secondary = pty.openpty()
    subprocess.run([LAUNCH, "1", PIPESTAB, "solve", "--grid", "30"], stderr=secondary, check=True)
    os.close(secondary)
    assert b"iteration 0, residual" in os.read(primary, 4096)
    assert "iteration" not in pipestab("solve --grid 30").stderr


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("", "no command"),
        ("fly", "unknown command"),
        ("solve extra", "unexpected argument"),
        ("solve --bogus", "--bogus: unknown option"),
        ("solve --tol", "missing argument"),
        ("solve --tol nan", "--tol 'nan'"),
        ("solve --tol -1", "above 0"),
        ("solve --tol 1,5", "--tol '1,5'"),
        ("solve --method gmres", "bicgstab, pipe-bicgstab, cg, pipe-cg or auto"),
        ("solve --grid 0", "--grid '0'"),
        ("solve --grid 4x", "--grid '4x'"),
        ("solve --grid 4x4x4", "2D"),
        ("solve --problem tp5 --grid 4x4", "3D"),
        ("solve --threads 0", "--threads '0'"),
        ("solve --latency 50", "unit"),
        ("solve --every 2", "needs --history"),
        ("solve --grid 3000000x3000000", "bytes"),
        ("solve --grid 99999999999999999999", "bytes"),
        ("solve --problem tp1 --grid 1 --shift 4", "matrix zero"),
        ("solve --grid 9 --method pipe-cg", "unsymmetric"),
        ("solve --grid 9 --precond icc", "--precond ilu"),
        ("solve --problem tp3 --grid 9 --shift 4.5 --precond icc", "negative pivot in row 1"),
        ("solve --reproducible --precond ilu", "jacobi"),
        ("solve --matrix a --grid 4", "exclude"),
        ("solve --matrix absent.mtx", "absent.mtx: cannot read"),
        ("topology --tol 1", "does not apply"),
    ],
)
def test_bad_options_get_one_message(arguments, cause, ranks):
    assert cause in refusal(arguments, ranks=ranks)


@pytest.mark.parametrize("problem", ["jumps", "hpcg", "tensor", "flat-cells"])
def test_a_shift_is_refused_where_the_problem_has_none(problem):
    assert "tp1 to tp5" in refusal(f"solve --problem {problem} --grid 9 --shift 0.1")
    assert solve("--problem poisson --grid 9 --shift 0.1")["shift"] == 0.1


def test_too_few_ranks_or_threads_are_refused():
    assert "at least 2 ranks" in refusal("solve --grid 9 --progress rank")
    assert "OpenMP grants 1" in refusal("solve --grid 9 --threads 2", OMP_THREAD_LIMIT="1")


@pytest.mark.parametrize("progress", ["thread", "poll", "none", "rank"])
@pytest.mark.parametrize("method, reductions", [
    ("pipe-bicgstab --dots late", 11), ("pipe-bicgstab", 6), ("lag-bicgstab", 6),
])
def test_emulated_latency_is_paid_and_labelled(progress, method, reductions):
    common = f"--grid 20 --iterations 5 --method {method} --threads 1"
    result = solve(f"{common} --latency 2ms --progress {progress}", ranks=3)
    assert result["emulated"] and result["progress"] == progress
    assert result["compute_ranks"] == (2 if progress == "rank" else 3)
    assert result["solve_seconds"] >= reductions * 2e-3
    assert result["true_residual"] == pytest.approx(solve(common)["true_residual"])


def test_overlap_follows_its_definition():
    engines = record("overlap --grid 50 --latency 100us --repeats 3")["engines"]
    assert [engine["progress"] for engine in engines] == ["thread", "poll", "none"]
    for engine in engines:
        alone = engine["reduction_seconds"], engine["work_seconds"]
        assert engine["reduction_seconds"] >= 99e-6 and engine["shadow_share"] is None
        if engine["overlap_percent"] is None:  # the machine is too noisy
            continue
        assert engine["overlap_percent"] == pytest.approx(
            100 * np.clip((sum(alone) - engine["both_seconds"]) / min(alone), 0, 1)
        )


def test_the_hidden_share_of_whole_solves_follows_its_definition():
    entries = record("overlap --grid 40 --latency 1ms --repeats 1", ranks=2)["methods"]
    reductions = {"bicgstab": 3, "pipe-bicgstab": 2, "lag-bicgstab": 1}
    assert sorted((entry["method"], entry["latency_seconds"]) for entry in entries) == sorted(
        (method, latency) for method in reductions for latency in (0, 1e-3)
    )
    for entry in (entry for entry in entries if entry["latency_seconds"]):
        added = reductions[entry["method"]] * 1e-3
        exposed = entry["seconds_per_iteration"] - entry["unhindered_seconds"]
        assert entry["seconds_per_iteration"] >= (added if entry["method"] == "bicgstab" else 1e-3)
        added += 1e-3 / entry["iterations"]  # the reduction with which a solve starts
        share = pytest.approx(100 * (1 - exposed / added), abs=1e-6)
        assert entry["hidden_percent"] in (share, None)  # None on too noisy a machine
    assert any(entry["hidden_percent"] is not None for entry in entries)
    by_size = record("overlap --grid 20 --repeats 6 --method lag-bicgstab")["methods"]
    assert {group["method"] for group in by_size} == {"lag-bicgstab"} and len(by_size) == 7


def all_cpus(result):
    return [
        thread["cpus"]
        for rank in result["placement"]
        for thread in [*rank["compute_threads"], rank["communication_thread"]]
        if thread
    ]


def test_threads_stay_inside_the_mask():
    result = solve("--grid 20 --threads 2 --latency 1us", wrapper=("taskset", "-c", CPUS[-1]))
    assert all_cpus(result) == [str(CPUS[-1])] * 3 and result["oversubscribed"]


@pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")
@pytest.mark.parametrize("bind", ["false", "true"])
def test_threads_get_a_cpu_each_even_under_omp_proc_bind(bind):
    cpus = all_cpus(record("topology --threads 2", OMP_PROC_BIND=bind))
    assert len(set(cpus)) == 2 and all(cpu.isdigit() for cpu in cpus)


@pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")
def test_a_rank_bound_to_one_core_is_warned():
    done = pipestab("topology --threads 2", ranks=2, wrapper=("taskset", "-c", CPUS[0]))
    assert done.stderr.count("--bind-to socket") == 1


@pytest.mark.skipif(
    platform.machine() != "x86_64" or not shutil.which("qemu-x86_64") or SANITIZED,
    reason="needs qemu-x86_64 and a build without sanitizers",
)
@pytest.mark.parametrize("cpu, isa", [("Nehalem", "baseline"), ("Haswell", "avx2")])
def test_older_processors(cpu, isa):
    emulator = ("qemu-x86_64", "-cpu", cpu)
    result = solve("--problem tp4 --grid 21 --precond icc", wrapper=emulator)
    assert (result["status"], result["isa"]) == ("converged", isa)
    assert "the best they share is " + isa in refusal("solve --isa avx512", wrapper=emulator)
