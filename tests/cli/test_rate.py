"""pipestab rate, and comparing rates or studies with a baseline."""
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

from driver import BUILD, ROOT, pipestab, refusal, run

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
