"""Where the time goes: by rank, by level, and as a trace."""
import json
from pathlib import Path

import numpy as np
import pytest

from driver import refusal, solve
from grids import diffusion, residuals, solve_in_host, with_random_b

MULTIGRID = "--problem lognormal --grid 48 --precond mg --threads 1"


def events(name, rank=0, path="trace.json"):
    every = json.loads(Path(path).read_text())["traceEvents"]
    return [(each["ts"], each["ts"] + each["dur"]) for each in every
            if (each["name"], each["pid"], each["ph"]) == (name, rank, "X")]


def test_each_row_of_a_trace_has_a_number_of_its_own():
    solve("--grid 50 --threads 1 --iterations 5 --trace trace.json", ranks=3)
    every = json.loads(Path("trace.json").read_text())["traceEvents"]
    rows = {(each["pid"], each["tid"]) for each in every}
    assert len({tid for _, tid in rows}) == len(rows) >= 3


def test_ranks_and_levels_account_for_the_time():
    done = solve(f"{MULTIGRID} --method bicgstab", ranks=3)
    assert len(done["by_rank"]) == 3 and done["by_rank"][2]["host"] == done["placement"][2]["host"]
    for phase, mean in done["phase_seconds"].items():
        assert np.mean([rank[phase] for rank in done["by_rank"]]) <= 1.001 * mean + 1e-9
    levels = done["by_level"]
    cells = [level["cells"] for level in levels]
    assert len(levels) == done["levels"] and (cells[0], cells[-1]) == (48**3, 1)
    assert cells == sorted(cells, reverse=True) and levels[0]["visits"] == 1
    assert 0 < sum(level["compute"] + level["wait"] for level in levels) < done["solve_seconds"]
    assert solve("--grid 20")["by_level"] is None


@pytest.mark.parametrize("method, hides", [("bicgstab", False), ("pipe-bicgstab", True)])
def test_pipelined_reductions_fly_during_the_cycle(method, hides):
    system = f"{MULTIGRID} --method {method} --latency 3ms --iterations 4"
    traced = solve(f"{system} --trace trace.json", ranks=2)
    assert traced["true_residual"] == solve(system, ranks=2)["true_residual"]
    smoothing = events("smooth", rank=1)
    under_work = [any(start < end_of_work and begin < end for begin, end_of_work in smoothing)
                  for start, end in events("reduction", rank=1)]
    assert len(under_work) >= 8 and (sum(under_work) >= 6 if hides else not any(under_work))


def test_a_cycle_crosses_the_network_a_few_times():
    """With an emulated latency each rank counts as a node, and each crossing takes that long."""
    counts = []
    for iterations in (2, 5):
        system = f"{MULTIGRID} --method bicgstab --halo-latency 3ms --iterations {iterations}"
        solve(f"{system} --trace trace.json", ranks=2)
        counts.append(len(events("exchange")))
    assert 1 <= (counts[1] - counts[0]) / 6 <= 3


def test_the_buffer_is_bounded_and_says_what_it_dropped():
    solve("--grid 8 --method bicgstab --iterations 60000 --threads 1 --trace trace.json")
    trace = json.loads(Path("trace.json").read_text())
    assert trace["otherData"]["dropped_events"] > 0 and len(trace["traceEvents"]) < 140000


def test_a_trace_that_cannot_be_written_is_refused_before_the_solve():
    endless = "--grid 300 --iterations 999999999"
    assert "absent/trace.json" in refusal(f"solve {endless} --trace absent/trace.json", ranks=2)


def test_the_library_traces_and_reaches_nested_numbers():
    system = with_random_b(diffusion(np.ones((1, 40, 40)), (0,)))
    job = "coefficients", [system], {"precond": "mg", "trace": "trace.json"}
    [[result]] = solve_in_host([job], 2)
    assert events("smooth", rank=1) and result["by_level.0.cells"] == 1600
    assert result["phase_seconds.compute"] > 0 and result["by_rank.1.compute"] > 0


@pytest.mark.parametrize("method", ["bicgstab", "pipe-bicgstab"])
def test_a_solve_spends_no_cycle_after_it_has_met_the_tolerance(method):
    """The tolerances are so close together that some are met halfway through an iteration."""
    system = with_random_b(diffusion(np.ones((1, 150, 150)), (0, 1)))
    tolerances, spare_cycles = np.logspace(-4, -9, 21), []
    options = [{"precond": "mg", "method": method, "tol": f"{each:g}", "trace": f"{number}.json"}
               for number, each in enumerate(tolerances)]
    results = solve_in_host([("coefficients", [system], each) for each in options])
    for each, [result] in zip(options, results):
        plain, _ = residuals(system, result["x"])
        assert plain <= float(each["tol"]) and result["restarts"] == 0
        assert result["recursive_residual"] == pytest.approx(plain, rel=0.05)
        cycles = len(events("preconditioner", path=each["trace"]))
        spare_cycles.append(cycles - 2 * result["iterations"])
    assert spare_cycles.count(-1) >= 4 and max(spare_cycles) <= 1 and sum(spare_cycles) < 0


@pytest.mark.parametrize("engine, ranks", [("poll", 2), ("rank", 3)])
def test_early_dots_have_two_reductions_in_flight(engine, ranks):
    solve(f"--grid 60 --threads 1 --iterations 8 --latency 20ms --progress {engine} "
          "--trace trace.json", ranks=ranks)
    flights = sorted(events("reduction"))
    assert sum(later[0] < first[1] for first, later in zip(flights, flights[1:])) >= 7
