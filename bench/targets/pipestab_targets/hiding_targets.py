"""The targets of bench/compare.sh for hiding emulated and real delays."""
import math
import sys
from typing import Iterator

from pipestab_report.sections.hiding import hidden_of
from pipestab_report.rendering.page import Cell
from pipestab_results.folder import Folder, Point, Record, Spread, distinct
from pipestab_results.ratios import interval

from .delay_cases import EARLY_SYSTEMS
from .targets import target_row

# The link delays that pipelined and lagged BiCGStab may lose in an iteration.
LINK_TARGETS = {"2d": (0.7, 0.3), "3d": (0.7, 0.3), "icc": (1, 1)}


def engine_rows(points: list[Point]) -> Iterator[list[Cell]]:
    engines = [engine for point in points for engine in point.record["engines"]]
    for name, least, most in (("thread", 90, math.inf), ("poll", 0, math.inf), ("none", 0, 10)):
        hidden = Spread.of(
            math.nan if engine["overlap_percent"] is None else engine["overlap_percent"]
            for engine in engines if engine["progress"] == name
        )
        what = f"% overlap by {name} (emulated)"
        yield target_row([points[0].problem, what], hidden, least, most)


def hidden_rows(point: Point) -> Iterator[list[Cell]]:
    """The latencies are 0, and then 0.1, 0.2, 0.4, 0.8, 1 and 2 times the lagged iteration."""
    entries: dict[str, list[Record]] = {}
    for entry in point.record["methods"]:
        entries.setdefault(entry["method"], []).append(entry)
    case, plain = f"{point.problem}, {point.series}", point.record["precond"] == "none"

    def least_hidden(method: str, steps: slice, what: str, least: float) -> list[Cell]:
        share = min(map(hidden_of, entries[method][steps]), key=lambda spread: spread.median)
        return target_row([case, f"least % hidden by {what} (emulated)"], share, least, math.inf)

    least = 85 if point.series == "shared" else 95
    yield least_hidden("lag-bicgstab", slice(1, 5), "lagged, to 0.8 T", least)
    yield least_hidden("pipe-bicgstab", slice(1, None), "pipelined", sys.float_info.min)
    classic = Spread.of(hidden_of(entry).median for entry in entries["bicgstab"][1:])
    yield target_row([case, "% hidden by classic, which hides nothing (emulated)"], classic, -5, 5)
    if plain:
        yield least_hidden("pipe-bicgstab", slice(1, 4), "pipelined, to 0.4 T", 85)
        times = [
            entries[method][5]["seconds_per_iteration"] for method in ("bicgstab", "lag-bicgstab")
        ]
        gain = Spread.of([times[0] / times[1]])
        yield target_row([case, "classic / lagged at a latency of T (emulated)"], gain, 3, math.inf)
    else:
        yield least_hidden("pipe-bicgstab", slice(1, 3), "pipelined, to 0.2 T", 90)


def overlap_rows(folder: Folder) -> Iterator[list[Cell]]:
    for problem in distinct(point.problem for point in folder.select("overlap")):
        points = folder.select("overlap", problem)
        if own_core := [run for run in points if run.series != "shared"]:
            yield from engine_rows(own_core)
        for point in (run for run in points if run.record.get("methods")):
            yield from hidden_rows(point)


def delays_lost(points: list[Point], method: str) -> list[float]:
    """What an iteration takes longer than its twin of the same round, in units of the delay."""
    twins = {run.variant: run.seconds for run in points if run.series == f"{method}.0"}
    return [
        1e6 * (run.seconds - twins[run.variant]) / float(microseconds)
        for run in points
        for name, _, microseconds in [run.series.partition(".")]
        if name == method and microseconds != "0" and run.variant in twins
    ]


def delayed_rows(folder: Folder) -> Iterator[list[Cell]]:
    targets = (("lagged", 1, 85), ("lagged-icc", 1, 90), ("pipelined", 2, 90), ("classic", 3, 0))
    for method, reductions, least in (*targets, *((name, 2, 85) for name in EARLY_SYSTEMS)):
        if lost := delays_lost(folder.select("delayed"), method):
            shares = interval(100 - 100 * delays / reductions for delays in lost)
            what = f"% hidden by {method}, of a delay inside MPI"
            yield target_row(["delayed", what], shares, least, math.inf)


def link_rows(folder: Folder) -> Iterator[list[Cell]]:
    for method in ("classic", "pipelined", "hypre-pfmg", "hypre-amg"):
        if lost := delays_lost(folder.select("race", "link-mg"), method):
            what = f"link delays that {method} loses in a solve (TCP, one machine)"
            most = 120 if method == "pipelined" else math.inf
            yield target_row(["link-mg", what], interval(lost), 0, most)
    for system, (pipelined, lagged) in LINK_TARGETS.items():
        case = f"link-{system}"
        targets = dict.fromkeys(("classic", "whole-halos", "late"), math.inf)
        for method, most in {**targets, "pipelined": pipelined, "lagged": lagged}.items():
            if lost := delays_lost(folder.select("link", case), method):
                what = f"link delays that {method} loses an iteration (TCP, one machine)"
                yield target_row([case, what], interval(lost), 0, most)
