"""pipestab rate, and comparing rates or studies with a baseline."""
import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

from driver import BUILD, ROOT, pipestab, record, refusal, run

sys.path.insert(0, str(ROOT / "bench/results"))
from pipestab_results.folder import Point, write_plan, write_record  # noqa: E402
from pipestab_results.ratios import unpaired_ratio  # noqa: E402

pytestmark = pytest.mark.study
REPORT = BUILD / "bin/pipestab-report"


@pytest.fixture(scope="module")
def rating():
    done = pipestab("rate --seconds 0.1 --threads 1 --json", ranks=2)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_a_short_run_is_rated_by_the_rules_and_is_not_valid(rating):
    rate, messages = rating
    assert "cannot be valid" in messages and "60 seconds" in messages
    assert not rate["valid"] and any("60 seconds" in rule for rule in rate["invalid_because"])
    assert not any("residual" in rule for rule in rate["invalid_because"])
    assert rate["unknowns"] == pytest.approx(2 * rate["unknowns_per_core"], rel=0.002)
    first = rate["rates"][0]
    work = rate["unknowns"] * first["iterations"] * first["solves"]
    assert rate["fom"] == pytest.approx(work / rate["seconds"])
    for each in rate["rates"]:
        assert np.prod(each["grid"]) * each["size_divisor"] == pytest.approx(rate["unknowns"], 0.02)
    assert rate["multigrid"]["true_residual"] <= 1e-8
    computing = [rank["compute"] for rank in rate["by_rank"]]
    assert rate["slowest_rank"] == np.argmax(computing)
    assert rate["slowest_host"] == rate["by_rank"][rate["slowest_rank"]]["host"]
    assert rate["date"].endswith("Z") and "-O" in rate["compiler_flags"]


@pytest.mark.parametrize("option", ["--seconds 0", "--seconds x", "--grid 9"])
def test_bad_options_of_a_rating(option):
    assert option.split()[0] in refusal(f"rate {option}")


def test_two_rates_are_compared(rating):
    def against(factor, *options, **changes):
        samples = [factor * 1e8 * (1 + 0.003 * i) for i in range(9)]
        Path("new.json").write_text(json.dumps({**rating[0], "fom_samples": samples, **changes}))
        if not Path("old.json").exists():
            shutil.copy("new.json", "old.json")
        return run(REPORT, "--baseline", "old.json", "new.json", *options)

    assert [against(factor).returncode for factor in (1, 0.97, 2, 0.8)] == [0, 0, 0, 1]
    assert "1.25x" in against(0.8).stdout and against(0.8, "--margin", 30).returncode == 0
    unlike = against(1, ranks=4)
    assert unlike.returncode == 2 and "ranks (2 in OLD, 4 in NEW)" in unlike.stderr
    assert against(1, fom_samples=None).returncode == 2


def write_study(name, seed, slowdown=1.0, repeats=6, **settings):
    """Only the runs on two cores are slowed, as when another process takes one of them."""
    random = np.random.default_rng(seed)
    points = [Point.of("scaling", "tp2", series, size, str(number))
              for series in ("classic", "auto", "lagged") for size in (1, 2)
              for number in range(repeats)]
    write_record(Path(name, "study.json"),
                 {"kind": "study", "settings": {"launcher": "local", "program": name, **settings}})
    write_plan(Path(name), points)
    for point in points:
        seconds = random.lognormal(0, 0.05) * slowdown ** (point.size - 1)
        write_record(Path(name, "runs", f"{point.id}.json"),
                     {"seconds_per_iteration": seconds, "true_residual": 0.1})
    return name


def test_a_slower_study_fails_and_an_equal_one_passes():
    old = write_study("old", 1)
    for seed in range(2, 6):
        assert run(REPORT, "--baseline", old, write_study(f"same{seed}", seed)).returncode == 0
    slow = run(REPORT, "--baseline", old, write_study("slow", 2, 1.86), "--out", "out")
    assert slow.returncode == 1 and "in 3 of 8 timings" in slow.stdout
    assert Path("out/report.html").exists()
    assert run(REPORT, "--baseline", "slow", old).returncode == 0


def test_unlike_or_thin_studies_are_refused():
    old = write_study("old", 1)
    for new, cause in ((write_study("other", 1, grid="500"), "grid (not set in OLD, 500 in NEW)"),
                       (write_study("thin", 1, repeats=1), "too few"), ("absent", "absent")):
        done = run(REPORT, "--baseline", old, new)
        assert done.returncode == 2 and cause in done.stderr


@pytest.mark.parametrize("sizes", [(5, 5), (6, 9), (20, 13)])
def test_the_unpaired_interval_is_that_of_the_rank_sum_test(sizes):
    over, under = (np.random.default_rng(size + i).lognormal(0, 1, size)
                   for i, size in enumerate(sizes))
    spread = unpaired_ratio(list(over), list(under))
    for end, outwards in ((spread.low, 1 - 1e-9), (spread.high, 1 + 1e-9)):
        outside, inside = (scipy.stats.mannwhitneyu(over, under * end * step, method="exact").pvalue
                           for step in (outwards, 1 / outwards))
        assert outside <= 0.02 < inside


@pytest.mark.parametrize("lost", [6, 3])
def test_a_series_that_lost_runs_fails(lost):
    old, new = write_study("old", 1), write_study("new", 2)
    for number in range(lost):
        stem = f"new/runs/scaling_tp2_lagged_2_{number}"
        Path(f"{stem}.json").unlink()
        write_record(Path(f"{stem}.failed"), {"reason": "timed out"})
    done = run(REPORT, "--baseline", old, new)
    assert done.returncode == 1 and f"lost {lost} of 6" in done.stdout
    assert run(REPORT, "--baseline", new, old).returncode == 0


def test_a_few_very_slow_solves_or_a_broken_rule_fail_a_rate(rating):
    even = {**rating[0], "fom_samples": list(1e8 + 1e4 * np.arange(50))}
    Path("old.json").write_text(json.dumps(even))
    for change in ({"fom_samples": even["fom_samples"][:45] + [1.35e7] * 5},
                   {"invalid_because": ["a CPU quota limits the threads"]}):
        Path("new.json").write_text(json.dumps({**even, **change}))
        assert run(REPORT, "--baseline", "old.json", "new.json").returncode == 1


def test_a_rank_on_one_core_of_a_larger_node_is_not_valid():
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two CPUs")
    one_core = ("taskset", "-c", min(os.sched_getaffinity(0)))
    rate = record("rate --seconds 0.01", wrapper=one_core)
    assert any("one core" in rule for rule in rate["invalid_because"])


def test_damage_is_not_mistaken_for_a_slowdown():
    old, new = write_study("old", 1), write_study("new", 2)
    Path("deep.json").write_text("[" * 200000)
    assert run(REPORT, "--baseline", "deep.json", "deep.json").returncode == 2
    with open("new/points.csv", "a") as file:
        print("x" * 200000, file=file)
    assert run(REPORT, "--baseline", old, new).returncode == 2


def test_many_repeats_get_the_interval_of_the_rank_sum_test():
    over, under = np.random.default_rng(1).lognormal(0, 1, (2, 600))
    spread = unpaired_ratio(list(over), list(under))
    for end in (spread.low, spread.high):
        assert scipy.stats.mannwhitneyu(over, under * end).pvalue == pytest.approx(0.02, rel=0.02)
