"""The study: its options, its folder, resuming it, and its report."""
import csv
import json
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from driver import BUILD, ROOT, STUDY, read_vector, run, solve, write_array

pytestmark = pytest.mark.study
REPORT = BUILD / "bin" / "pipestab-report"
SMALL = ("--quick", "--grid", "30", "--iterations", "60")
needs_simulator = pytest.mark.skipif(
    not (BUILD / "bin/pipestab-simulated").exists(), reason="built without SimGrid"
)


def table(folder, name):
    with open(Path(folder, "tables", f"{name}.csv")) as file:
        return list(csv.DictReader(file))


def records(folder):
    return {path.name: path.read_bytes() for path in Path(folder, "runs").glob("*.json")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def test_interrupt_resume_and_never_mix():
    command = [STUDY, *SMALL, "--out", "my study"]
    with subprocess.Popen(
        command,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as study:
        wait_for(lambda: len(records("my study")) >= 3)
        assert "another study is running" in run(*command).stderr
        study.send_signal(signal.SIGINT)
    before = records("my study")
    assert study.returncode == 130

    other = run(*command, "--repeats", "2")
    assert other.returncode == 2 and '"repeats": "2"' in other.stderr
    done = run(*command)
    assert done.returncode == 0 and "my study/report.html" in done.stdout
    after = records("my study")
    assert before.items() < after.items()
    dropped = list(Path("my study/runs").glob("race_*.failed"))
    assert len(after) + len(dropped) == Path("my study/points.csv").read_text().count("\n") - 1


def descendants(pid):
    children = [int(child) for child in run("pgrep", "-P", pid).stdout.split()]
    return children + [grandchild for child in children for grandchild in descendants(child)]


def test_a_killed_rank_and_a_timeout_are_recorded_and_the_study_goes_on():
    Path("hosts").write_text("localhost\n")

    def ranks_of_accuracy_run():
        if not Path("out/runs/accuracy_tp2_auto_1_1.log").exists():
            return None
        return [
            pid
            for pid in descendants(study.pid)
            if run("ps", "-o", "comm=", "-p", pid).stdout.strip() == "pipestab"
        ]

    with subprocess.Popen(
        [
            STUDY,
            "--quick",
            "--hostfile",
            "hosts",
            "--flat",
            "--problem",
            "tp2",
            "--grid",
            "300",
            "--iterations",
            "999999",
            "--timeout",
            "3",
            "--experiments",
            "accuracy,solve",
            "--series",
            "auto,grouped",
            "--out",
            "out",
        ],
        stderr=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    ) as study:
        os.kill(wait_for(ranks_of_accuracy_run)[-1], signal.SIGKILL)
    reasons = {row["point"]: row["reason"] for row in table("out", "failures")}
    assert study.returncode == 1
    assert reasons["accuracy_tp2_auto_1_1"].startswith("exit status")
    assert reasons["accuracy_tp2_grouped_1_1"] == "timed out after 3 s"
    assert "solve_tp2_auto_1_1.json" in records("out")


@pytest.mark.plots
def test_a_users_matrix_with_an_awkward_name():
    write_array('<b>a "1" $x$.mtx', [[4, 1], [2, 3]])
    write_array("b.mtx", [6, 8])
    done = run(
        STUDY,
        "--quick",
        "--matrix",
        '<b>a "1" $x$.mtx',
        "--rhs",
        "b.mtx",
        "--solution",
        "x.mtx",
        "--iterations",
        "5",
    )
    assert done.returncode == 0, done.stderr
    assert read_vector() == pytest.approx([1, 2])
    [page] = Path("results").glob("study-*/report.html")
    assert "&lt;b&gt;a &quot;1&quot;" in page.read_text() and "<b>" not in page.read_text()


@pytest.mark.slow
def test_the_papers_figures_and_claims():
    assert run(STUDY, "--paper", "--quick", "--out", "out").returncode == 0
    assert len(list(Path("out/figures").glob("convergence-*.png"))) == 14
    verdicts = {row["the paper's claim"]: row["verdict"] for row in table("out", "claims")}
    assert verdicts["The bound covers the gap"] == "agrees"
    assert verdicts["TP2: 2x classic on 15 nodes"] == "not measured"

    path = Path("out/runs/convergence_tp1_auto_1_1.csv")
    rows = [line.split(",") for line in path.read_text().splitlines()]
    rows[5][4] = "1"  # a gap above its bound
    path.write_text("\n".join(map(",".join, rows)))
    run(REPORT, "out")
    assert {row["the paper's claim"]: row["verdict"] for row in table("out", "claims")}[
        "The bound covers the gap"
    ] == "DIFFERS"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_dry_run_reads_an_untidy_hostfile(encoding):
    Path("my hosts").write_bytes(
        "one slots=12\r\n# a note\r\n\r\ntwo:4 # more\r\none\r\n  three\r\n".encode(encoding)
    )
    done = run(ROOT / "run_scaling.sh", "--hostfile", "my hosts", "--dry-run")
    assert "--host one:2,two:2,three:2 " in done.stdout.replace("\\", "")
    assert os.listdir() == ["my hosts"]


def test_dry_run_of_slurm_gives_both_methods_the_same_cores():
    lines = run(
        STUDY, "--launcher", "slurm", "--nodes", "1-15", "--flat", "--dry-run"
    ).stdout.splitlines()
    for method in ("bicgstab", "pipe-bicgstab"):
        assert any(
            "--nodes=15 --ntasks=180 --ntasks-per-node=12 --cpus-per-task=1" in line
            and f"--method {method} " in line
            for line in lines
        )


@pytest.mark.parametrize("variable", ["PBS_NODEFILE", "LSB_DJOB_HOSTFILE"])
def test_the_hosts_of_a_pbs_or_lsf_job_are_used(variable):
    Path("nodes").write_text("one\none\ntwo\ntwo\n")
    assert "--host one:2,two:2 " in run(STUDY, "--dry-run", **{variable: "nodes"}).stdout


def test_ranks_get_the_environment_after_sbatch_exported_none():
    command = (STUDY, "--launcher", "slurm", "--nodes", "2", "--dry-run")
    assert "--export=ALL" in run(*command, SLURM_EXPORT_ENV="NONE").stdout
    assert "--export" not in run(*command).stdout


@pytest.mark.plots
def test_the_default_study_opens_briefly_and_includes_multigrid():
    assert run(STUDY, "--quick", "--out", "out").returncode == 0
    opening = json.loads(Path("out/summary.json").read_text())["opening"]
    assert len(opening) == 3 and max(map(len, opening)) < 160
    top = Path("out/report.html").read_text().partition("<nav>")[0]
    assert top.count("<li>") == 3 and top.count("<table>") == 1 and "LOGNORMAL" in top
    best = {row["series"]: float(row["best"]) for row in table("out", "accuracy-lognormal")}
    assert max(best["classic, mg"], best["lagged, mg"], best["pipelined + auto, mg"]) < 1e-10
    assert Path("out/figures/accuracy-lognormal.png").exists()


def test_a_study_of_variable_coefficients_with_multigrid():
    system = "--problem jumps --grid 90 --precond mg"
    assert run(STUDY, "--quick", *system.split(), "--out", "out",
               "--experiments", "scaling,accuracy,solve").returncode == 0
    assert not Path("out/tables/failures.csv").exists()
    assert {row["status"] for row in table("out", "solves-jumps")} == {"converged"}


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("--frob", "unknown option"),
        ("--out", "needs a value"),
        ("--nodes 1-15", "--launcher emulate"),
        ("--hostfile hosts --nodes 3", "there are 2"),
        ("--hostfile hosts --nodes 2-1", "backwards"),
        ("--hostfile absent", "cannot read"),
        ("--weak --matrix hosts", "exclude each other"),
        ("--network aries", "needs --launcher simulate"),
        ("--launcher simulate --network string", "paper, paper-fitted"),
        ("--experiments race,frob", "'frob': expected some of scaling"),
        ("--series classic,frob", "'frob': this study has"),
        ("--experiments convergence", "no points"),
        ("--threads 9999", "this machine has"),
        ("--launcher simulate --peers", "needs a real machine"),
        ("--repeats 0", "--repeats '0'"),
        ("--launcher slurm", "allocation"),
        ("--precond icc --grid 9", "--precond ilu"),
        ("--matrix hosts", "hosts:1: "),
        ("--grid 9 --out .", "neither empty nor a study"),
    ],
)
def test_bad_options_leave_nothing_behind(arguments, cause):
    Path("hosts").write_text("localhost\n127.0.0.1\n")
    done = run(STUDY, *arguments.split())
    assert done.returncode == 2 and cause in done.stderr
    assert os.listdir() == ["hosts"]


@needs_simulator
def test_the_simulation_follows_its_description():
    Path("my cluster.xml").write_text(
        (ROOT / "bench/clusters/paper.xml").read_text().replace('core="12"', "core='3'")
    )
    done = run(
        STUDY,
        *SMALL,
        "--launcher",
        "simulate",
        "--platform",
        "my cluster.xml",
        "--problem",
        "tp2",
        "--nodes",
        "1,4",
        "--link-latency",
        "1ms",
        "--out",
        "sim out",
    )
    assert done.returncode == 0, done.stderr
    rows = {row["series"]: row for row in table("sim out", "scaling-tp2") if row["nodes"] == "4"}
    assert {(row["ranks"], row["labels"]) for row in rows.values()} == {("12", "simulated")}
    # Two rounds of recursive doubling for each of two reductions, and one more at the start.
    late = rows["pipelined + auto, late dots"]
    assert float(late["median ms"]) == pytest.approx(2 * (2 + 1 / 15), rel=0.1)
    # With early dots the two fly side by side, and each follows a halo of one round.
    assert float(rows["pipelined"]["median ms"]) == pytest.approx(3 * (1 + 2 / 15), rel=0.1)
    assert float(rows["classic"]["median ms"]) > 6
    assert float(rows["lagged"]["median ms"]) == pytest.approx(2 * (1 + 1 / 15), rel=0.1)


@needs_simulator
def test_the_simulation_charges_each_method_what_a_real_run_moves():
    system = "--problem tp2 --grid 1000 --iterations 15"
    simulate = "--launcher simulate --nodes 1 --experiments scaling"
    done = run(STUDY, *f"--quick {system} {simulate} --out out".split())
    assert done.returncode == 0, done.stderr
    for series in ("classic", "pipelined", "lagged"):
        simulated = json.loads(records("out")[f"scaling_tp2_{series}_1_1.json"])
        alike = " ".join(f"--{key} {simulated[key]}" for key in ("method", "replace", "products"))
        real = solve(f"{system} {alike} --threads 1")
        assert simulated["bytes_moved"] == pytest.approx(real["bytes_moved"], rel=0.12)


@needs_simulator
@pytest.mark.parametrize("network, label", [("aries", ""), ("paper-fitted", " fitted")])
def test_a_named_network_matches_its_source(network, label):
    simulate = "--launcher simulate --problem tp2 --nodes 2 --out out"
    simulate += " --experiments scaling,network --network"
    done = run(STUDY, *SMALL, *simulate.split(), network)
    assert done.returncode == 0, done.stderr
    first = table("out", "network")[0]
    assert float(first["simulated us"]) == pytest.approx(float(first["source us"]), rel=0.25)
    assert {row["labels"] for row in table("out", "scaling-tp2")} == {"simulated" + label}
    assert network in run(STUDY, "--help").stdout


def test_weak_scaling_grows_the_grid_and_rates_the_same_time_as_ideal():
    assert run(STUDY, *SMALL, "--weak", "--experiments", "scaling", "--out", "out").returncode == 0
    runs = [
        json.loads(record)
        for name, record in records("out").items()
        if "scaling_tp2_lagged" in name
    ]
    runs.sort(key=lambda record: record["unknowns"])
    cores = runs[-1]["ranks"] * runs[-1]["threads"]
    assert [run["unknowns"] for run in runs] == sorted({900, 900 * cores})
    row = [row for row in table("out", "scaling-tp2") if row["series"] == "lagged"][-1]
    assert float(row["efficiency %"]) == pytest.approx(
        100 * runs[0]["seconds_per_iteration"] / runs[-1]["seconds_per_iteration"]
    )


@pytest.fixture
def stored():
    return Path(shutil.copytree(ROOT / "tests/data/schema-1", "stored"))


@pytest.mark.plots
def test_stored_results_open_whole(stored):
    assert run(REPORT, stored).returncode == 0
    assert not (stored / "tables/failures.csv").exists()
    assert {path.stem for path in stored.glob("figures/*")} == {
        "scaling-tp2",
        "phases-tp2",
        "accuracy-tp2",
        "latency",
        "overlap",
    }
    seconds = {
        name: json.loads((stored / f"runs/scaling_tp2_{name}_1.json").read_text())[
            "seconds_per_iteration"
        ]
        for name in ("classic_1", "auto_2")
    }
    [row] = [
        row
        for row in table(stored, "scaling-tp2")
        if (row["series"], row["cores"]) == ("pipelined + auto", "2")
    ]
    assert float(row["speedup"]) == pytest.approx(seconds["classic_1"] / seconds["auto_2"])
    assert "http" not in (stored / "report.html").read_text().split("base64")[0]


@pytest.mark.plots
def test_studies_side_by_side_with_an_old_one(stored):
    assert run(STUDY, *SMALL, "--experiments", "scaling", "--out", "new").returncode == 0
    before = Path("new/report.html").read_bytes()
    assert run(REPORT, stored, "new", "--out", "both").returncode == 0
    rows = {(row["study"], row["series"]): row for row in table("both", "side-by-side-tp2")}
    assert {("stored", "auto"), ("new", "auto"), ("new", "lagged")} < set(rows)
    old = json.loads((stored / "runs/scaling_tp2_auto_2_1.json").read_text())
    assert float(rows["stored", "auto"]["median ms"]) == 1e3 * old["seconds_per_iteration"]
    assert Path("both/figures/side-by-side-tp2.png").exists()
    assert "would replace" in run(REPORT, stored, "new", "--out", "new").stderr
    assert "need --out" in run(REPORT, stored, "new").stderr
    assert Path("new/report.html").read_bytes() == before


@pytest.mark.plots
def test_damaged_invalid_and_newer_results_get_no_rating(stored):
    def edit(name, **changes):
        path = stored / "runs" / name
        path.write_text(json.dumps({**json.loads(path.read_text()), **changes}))

    (stored / "runs/scaling_tp2_classic_2_1.json").write_text('{"sche')
    edit("scaling_tp2_auto_2_1.json", true_residual=None)
    edit("scaling_tp2_classic_1_1.json", cpu="<script>alert(1)</script>")
    edit("overlap_tp2_engines_2_1.json", schema=2)
    assert run(REPORT, stored).returncode == 0
    assert len(table(stored, "failures")) == 3
    assert {(row["series"], row["cores"]) for row in table(stored, "scaling-tp2")} == {
        ("classic", "1"),
        ("pipelined + auto", "1"),
    }
    assert "<script>" not in (stored / "report.html").read_text()
    assert run(REPORT, "absent").returncode == 2


@pytest.mark.skipif(
    not (BUILD / "bin/pipestab-micro").exists(), reason="built without Google Benchmark"
)
@pytest.mark.plots
def test_microbenchmarks_count_the_traffic_and_are_plotted():
    done = run(
        BUILD / "tests/launch",
        1,
        BUILD / "bin/pipestab-micro",
        "--benchmark_filter=/(20|22|34)/manual|/5-point/none/.*/100/",
        "--benchmark_min_time=0.001",
        "--benchmark_out=micro.json",
    )
    assert done.returncode == 0, done.stderr
    words = {
        entry["name"].split("/")[1]: entry["bytes_per_second"]
        * entry["real_time"]
        * 1e-9
        / 8
        / (24 * 20)
        for entry in json.loads(Path("micro.json").read_text())["benchmarks"]
        if entry["name"].startswith("pipe_iteration")
        and "/5-point/none/" in entry["name"]
        and "/1/20" in entry["name"]
    }
    assert [words[variant] for variant in ("fused", "limit", "recomputed")] == pytest.approx(
        [21, 21, 17]
    )
    lagged = {  # the limit counts the vectors that it really streams
        entry["name"].split("/")[1]: entry["bytes_per_second"] * entry["real_time"] / 8e9 / 480
        for entry in json.loads(Path("micro.json").read_text())["benchmarks"]
        if re.match("lag_iteration/.*/5-point/none.*/1/20", entry["name"])
    }
    assert lagged["fused"] == pytest.approx(lagged["limit"]) and lagged["fused"] == pytest.approx(6)
    done = run(REPORT, ".")
    assert done.returncode == 0 and Path("figures/roofline.png").exists()
    for method in ("classic", "pipelined", "lagged", "CG", "pipelined CG"):
        assert f"Fusion speeds {method} up by" in done.stdout

    data = json.loads(Path("micro.json").read_text())
    for kept in ("peak/", "lag_iteration/fused", "/unfused/7-point/", "pipe_first/"):
        some = [entry for entry in data["benchmarks"] if kept in entry["name"]]
        Path("micro.json").write_text(json.dumps({**data, "benchmarks": some}))
        done = run(REPORT, ".")
        assert some and (done.returncode, done.stderr) == (0, "") and "* " in done.stdout


@pytest.mark.skipif(
    not (BUILD / "bin/pipestab-micro").exists(), reason="built without Google Benchmark"
)
def test_microbenchmarks_can_be_listed():
    done = run(ROOT / "bench/study/study.sh", "--benchmark_list_tests",
               PIPESTAB_JOB="pipestab_study.micro", PIPESTAB_BIN=str(BUILD / "bin"))
    assert done.returncode == 0 and "pipe_iteration/fused/5-point/none/" in done.stdout
    assert not os.listdir()
