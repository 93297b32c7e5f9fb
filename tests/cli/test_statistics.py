"""Intervals, verdicts, and how long a study goes on repeating."""
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

from driver import BUILD, ROOT, run

sys.path.insert(0, str(ROOT / "bench/results"))
from pipestab_results.ratios import interval, verdict, with_interval  # noqa: E402

pytestmark = pytest.mark.study

# Stands in for the solver: lagged takes half of classic's time, and all else the same, with noise.
SOLVER = """
import json, os, random, sys
asked = dict(zip(sys.argv[2:], sys.argv[3:]))
kinds = {"solve": "solve_tp2_auto_2_1", "overlap": "overlap_tp2_engines_2_1"}
with open(os.environ["STORED"] + kinds.get(sys.argv[1], kinds["solve"]) + ".json") as file:
    record = json.load(file)
for key in "problem method precond replace period threads progress iterations".split():
    record[key] = asked.get("--" + key, record.get(key))
with open("launches", "a") as file:
    file.write(".")
    random.seed(file.tell())
seconds = random.lognormvariate(0, float(os.environ["NOISE"])) / (1 + ("lag-bicgstab" in sys.argv))
record.update(command=sys.argv[1], grid=None, iterations=int(record["iterations"] or 1),
              latency_seconds=1e-6 * float(asked.get("--latency", "0us")[:-2]),
              seconds_per_iteration=seconds, solve_seconds=seconds, bytes_per_second=1e9,
              reduction_seconds=1e-6, node={"domains": 1, "cores": 1, "cpus": 1})
print(json.dumps(record, indent=2))
"""


@pytest.mark.parametrize("count", [6, 7, 12, 25, 60])
def test_the_interval_is_the_sign_tests(count):
    spread = interval(range(count))
    assert spread.low == count - 1 - spread.high
    assert spread.confidence == pytest.approx(1 - 2 * scipy.stats.binom.cdf(spread.low, count, 0.5))
    assert 1 - 2 * scipy.stats.binom.cdf(spread.low, count, 0.5) >= (0.98 if count > 6 else 0.95)
    assert 1 - 2 * scipy.stats.binom.cdf(spread.low + 1, count, 0.5) < 0.98


def test_noise_with_heavy_tails_is_seldom_called_a_difference():
    ratios = np.exp(0.1 * np.clip(np.random.default_rng(1).standard_cauchy((1000, 9)), -99, 99))
    assert sum(verdict(interval(row)) != "no clear difference" for row in ratios) < 20
    assert sum(verdict(interval(3 * row)) == "faster" for row in ratios) > 700
    assert verdict(interval([2, 2, 2, 2, 2])) == "no clear difference"


def study(noise, *arguments):
    if not Path("bin").exists():
        Path("bin").mkdir()
        Path("bin/pipestab").write_text(f"#!{sys.executable} -IS{SOLVER}")
        Path("bin/pipestab").chmod(0o755)
        os.symlink(BUILD / "bin/pipestab-report", "bin/pipestab-report")
    done = run(
        ROOT / "bench/study/study.sh", "--grid", "10", "--out", "out", *arguments,
        "--experiments", "scaling,race",
        PIPESTAB_BIN=str(Path("bin").resolve()), NOISE=str(noise),
        STORED=f"{ROOT}/tests/data/schema-1/runs/",
    )
    assert done.returncode == 0, done.stderr
    assert len(done.stderr.splitlines()) < 6
    findings = json.loads(Path("out/summary.json").read_text())["findings"]
    scaling = {each["name"]: each for each in findings if each["name"].startswith("scaling")}
    return scaling, " ".join(done.stdout.split())


def test_a_quiet_machine_stops_at_six_repeats_and_gets_an_answer():
    findings, text = study(0.002, "--quick", "--budget", "900")
    assert {finding["repeats"] for finding in findings.values()} == {6}
    lagged, control = findings["scaling/tp2/1/lagged"], findings["scaling/tp2/1/control"]
    assert lagged["low"] < 2 < lagged["high"] < 2.1 and lagged["verdict"] == "faster"
    assert control["low"] < 1 < control["high"] and control["verdict"] == "no clear difference"
    assert "* Use lagged BiCGStab" in text and "(--method lag-bicgstab" in text
    assert "noisy" not in text


def test_a_noisy_one_repeats_until_the_budget_is_spent_and_then_stays_finished():
    findings, text = study(0.3, "--quick", "--budget", "5", "--series", "classic,lagged,control")
    assert "* This machine was noisy" in text or findings["scaling/tp2/1/control"]["repeats"] > 30
    assert 6 <= findings["scaling/tp2/1/lagged"]["repeats"] < 60
    spent, launches = json.loads(Path("out/clock.json").read_text()), len(os.listdir("out/runs"))
    assert spent["seconds"] >= 5
    again, _ = study(0.3, "--quick", "--budget", "5", "--series", "classic,lagged,control")
    assert again == findings
    assert len(os.listdir("out/runs")) == launches


def test_repeats_fixes_the_count():
    findings, _ = study(0.3, "--quick", "--repeats", "2")
    assert {
        (finding["repeats"], finding["low"], finding["verdict"]) for finding in findings.values()
    } == {(2, None, "no clear difference")}


def test_a_printed_interval_does_not_seem_to_hold_1_when_it_does_not():
    assert with_interval(interval([0.8, 0.9, 0.9, 0.9, 0.9, 0.9996])) == "0.90x (0.80 to 0.9996)"
