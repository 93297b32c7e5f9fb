"""Noise, the launcher that emulates a cluster, and the reports that go with them."""
import json
import re
from pathlib import Path

import numpy as np
import pytest

from driver import STUDY, pipestab, read_vector, record, refusal, run, solve
from test_study import REPORT, needs_simulator, table

pytestmark = pytest.mark.study
EMULATE = (STUDY, "--launcher", "emulate")
PROBE = {"schema": 1, "command": "probe", "nodes": 4, "reduction_seconds": 2.5e-4,
         "reduction_p50_seconds": 2e-4, "reduction_p99_seconds": 8e-4}


def point(folder, name):
    return json.loads(Path(folder, "runs", f"{name}.json").read_text())


@pytest.mark.parametrize("method", ["bicgstab", "pipe-bicgstab", "lag-bicgstab"])
def test_noise_never_changes_the_bits(method):
    answers = []
    for noise in ("", "--latency 20us --latency-p99 2ms"):
        options = f"--grid 60 --method {method} --iterations 20 --threads 1 --solution x.mtx"
        done = solve(f"{options} {noise}", ranks=3)
        assert done["latency_p99_seconds"] == (2e-3 if noise else None)
        answers.append(read_vector())
    assert np.array_equal(*answers)


def test_probe_finds_the_percentiles_of_the_noise():
    """A busy machine can only lengthen a delay."""
    found = record("probe --grid 20 --threads 1 --latency 100us --latency-p99 3ms")
    assert found["emulated"] and found["reduction_p50_seconds"] > 80e-6
    assert found["reduction_p99_seconds"] > max(1.5e-3, found["reduction_p50_seconds"])


@pytest.mark.parametrize("options, cause", [("--latency 2ms", "below"), ("", "needs")])
def test_a_percentile_must_fit_its_median(options, cause):
    assert cause in refusal(f"solve --grid 20 {options} --latency-p99 1ms")
    done = run(STUDY, *options.split(), "--latency-p99", "1ms")
    assert done.returncode == 2 and cause in done.stderr


def test_overlap_gives_no_figure_for_a_latency_that_the_noise_swamps():
    done = pipestab("overlap --grid 300 --latency 1ns --repeats 90 --method bicgstab")
    assert done.returncode == 0 and "too noisy" in done.stdout and "%" not in done.stdout


@pytest.mark.plots
def test_an_emulated_study_runs_shares_and_describes_the_whole():
    Path("probe.json").write_text(json.dumps(PROBE))
    done = run(*EMULATE, "--probe", "probe.json", "--quick", "--problem", "lognormal", "--grid",
               "24x36x60", "--precond", "mg", "--nodes", "1,15", "--iterations", "12", "--out", "o")
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    whole = point("o", "multigrid_lognormal_auto_15_1")
    assert (whole["nodes"], whole["unknowns"], whole["share_grid"]) == (15, 51840, [24, 12, 12])
    # Four nodes take two rounds for a reduction, and fifteen take four.
    assert whole["latency_seconds"] == pytest.approx(4e-4)
    assert whole["latency_p99_seconds"] == pytest.approx(16e-4)
    assert whole["halo_latency_seconds"] == pytest.approx(1e-4)
    assert all(json.loads(path.read_text())["emulated"] for path in Path("o/runs").glob("*.json"))
    opening = " ".join(json.loads(Path("o/summary.json").read_text())["opening"])
    for words in ("24 x 12 x 12", "The fastest iteration", "Scaling ", "a reduction's latency"):
        assert words in opening
    assert len(table("o", "noise")) == 4 and Path("o/figures/noise.pdf").exists()

    assert run(REPORT, "o", "--figure-width", "3.4", "--no-titles").stderr == ""
    for figure in Path("o/figures").glob("*.pdf"):
        width = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", figure.read_bytes())[1]
        assert float(width) == pytest.approx(3.4 * 72)


def test_a_share_has_as_many_network_levels_as_the_whole():
    options = "--problem lognormal --grid 32 --precond mg --iterations 1 --halo-latency 1ms"
    exchanges = []
    for nodes in (1, 64):
        solve(f"{options} --emulated-nodes {nodes} --trace trace.json")
        events = json.loads(Path("trace.json").read_text())["traceEvents"]
        exchanges.append(sum(event["name"] == "exchange" for event in events))
    assert exchanges[1] > 2 * exchanges[0] > 0


@pytest.mark.parametrize(
    "text, cause",
    [
        (json.dumps(PROBE)[:-9], "not JSON"),
        (json.dumps({**PROBE, "nodes": 1}), "one node"),
        (json.dumps({**PROBE, "command": "solve"}), "not a record of pipestab probe"),
        (json.dumps({**PROBE, "reduction_p50_seconds": None}), "damaged"),
        (json.dumps({**PROBE, "reduction_p99_seconds": 1e-5}), "below its median"),
    ],
)
def test_a_bad_probe_is_refused(text, cause):
    Path("probe.json").write_text(text)
    done = run(*EMULATE, "--probe", "probe.json", "--out", "o")
    assert done.returncode == 2 and cause in done.stderr and not Path("o").exists()


def test_what_does_not_fit_is_skipped_before_anything_runs():
    huge = ("--problem", "tp5", "--grid", "3000")
    done = run(*EMULATE, *huge, "--nodes", "1,4096", "--network", "hdr", "--dry-run")
    assert done.returncode == 0 and re.search(r"Skipping 1 node: .* 5400\.0 GB", done.stderr)
    assert "Estimated memory: about 1.3 GB" in done.stdout and "Estimated time" in done.stdout
    refused = run(*EMULATE, *huge, "--nodes", "2", "--out", "o")
    assert refused.returncode == 2 and "fits in memory" in refused.stderr
    assert "ethernet" in run(*EMULATE, "--network", "token-ring").stderr


@needs_simulator
def test_the_simulator_divides_large_nodes_well_and_refuses_what_it_cannot_hold():
    platform = (Path(__file__).parents[2] / "bench/clusters/paper.xml").read_text()
    Path("wide.xml").write_text(platform.replace('core="12"', 'core="128"'))
    simulate = (STUDY, "--launcher", "simulate", "--platform", "wide.xml", "--nodes", "1")
    assert "-np 127 " in run(*simulate, "--series", "lagged", "--dry-run").stdout
    done = run(*simulate, "--problem", "tp5", "--grid", "4000", timeout=30)
    assert done.returncode == 2 and "--launcher emulate" in done.stderr


@pytest.mark.plots
def test_a_study_has_its_latency_in_every_run_and_needs_no_classic():
    done = run(STUDY, "--quick", "--grid", "30", "--iterations", "40", "--series", "auto,lagged",
               "--experiments", "scaling,latency,accuracy-latency", "--latency", "10us",
               "--latency-p99", "30us", "--out", "o")
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    for path in Path("o/runs").glob("*.json"):
        found = json.loads(path.read_text())
        assert found["latency_p99_seconds"] - found["latency_seconds"] == pytest.approx(20e-6)
    assert Path("o/figures/accuracy-latency-tp2.pdf").exists()


def test_two_folders_of_microbenchmarks_are_compared():
    for folder, factors in (("old", (1, 1)), ("new", (0.5, 1.5))):
        runs = [{"run_type": "iteration", "run_name": name, "real_time": factor * (100 + repeat)}
                for name, factor in zip(("tuned", "spoilt"), factors) for repeat in range(5)]
        Path(folder).mkdir()
        data = {"context": {"best_isa": "avx2", "all_threads": "2"}, "benchmarks": runs}
        Path(folder, "micro.json").write_text(json.dumps(data))
    assert run(REPORT, "--baseline", "old", "new", "--out", "both").returncode == 1
    tuned, spoilt = table("both", "baseline")
    assert (tuned["verdict"], spoilt["verdict"]) == ("faster", "SLOWER")
    assert float(tuned["low"]) < 0.5 < float(tuned["high"])
