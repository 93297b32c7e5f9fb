"""The section of a comparison's report that says which targets are met."""
import math
from typing import Iterator

from pipestab_report.comparison import Case, cases_of
from pipestab_report.rendering.page import Cell, Section, Table
from pipestab_results.folder import Folder, Spread, distinct, labels_of
from pipestab_results.ratios import interval

from .hiding_targets import delayed_rows, link_rows, overlap_rows
from .targets import (
    CORNER_PROBLEMS, HYPRE_MULTIGRIDS, MULTIGRID_PROBLEMS, RANK_PROBLEMS, STORED_SYSTEMS, TARGETS,
    target_row
)


def timing_rows(cases: dict[str, Case]) -> list[list[Cell]]:
    rows = []
    for target in (target for target in TARGETS if target.case in cases):
        case = cases[target.case]
        ratios = case.ratios(case.fastest(target.over), case.fastest(target.under))
        what = " ".join([target.what, *(f"({label})" for label in labels_of(case.points))])
        rows.append(target_row([target.case, what], interval(ratios), target.least, target.most))
    return rows


def size_rows(case: Case) -> list[list[Cell]]:
    small, large = case.runs("3000"), case.runs("9500")
    rows = []
    if small:
        each = Spread.of(run.number("peak_memory_bytes") / run.number("unknowns") for run in small)
        rows.append(target_row(["size", "peak bytes per unknown at 3000^2"], each, 0, 110))
    if lagged := case.runs("lagged"):
        each = Spread.of(run.number("peak_memory_bytes") / run.number("unknowns") for run in lagged)
        rows.append(target_row(["size", "the same for lagged"], each, 0, 64))
    if small and large:
        growth = Spread.of(case.ratios("9500", "3000")).times((3000 / 9500) ** 2)
        rows.append(target_row(["size", "time per unknown, 9500^2 / 3000^2"], growth, 0, 1.15))
    return rows


def accuracy_rows(case: Case) -> Iterator[list[Cell]]:
    for classic, lagged in zip(case.runs("classic"), case.runs("lagged")):
        gain = Spread.of([classic.last_residual / lagged.last_residual])
        yield target_row(["accuracy", "last residual, classic / lagged"], gain, 4, math.inf)


def largest(case: Case, series: str, field: str) -> float:
    return max((run.number(field) for run in case.runs(series)), default=math.nan)


def multigrid_rows(cases: dict[str, Case]) -> Iterator[list[Cell]]:
    for case in (cases[f"mg-{name}"] for name in MULTIGRID_PROBLEMS if f"mg-{name}" in cases):
        classic = largest(case, "classic", "iterations")
        yield target_row([case.name, "iterations"], Spread.of([classic]), 0, 30)
        extra = Spread.of([largest(case, "pipelined", "iterations") - classic])
        yield target_row([case.name, "further iterations of pipelined"], extra, 0, 2)
    if "mg-tp4" in cases:
        count = Spread.of([largest(cases["mg-tp4"], "automatic", "iterations")])
        yield target_row(["mg-tp4", "iterations"], count, 0, 12)
    for name in RANK_PROBLEMS if "mg-ranks" in cases else ():
        few, many = (largest(cases["mg-ranks"], f"{name}.{n}", "iterations") for n in (1, 15))
        what = f"iterations on {name}, 180 ranks / 12 (simulated)"
        yield target_row(["mg-ranks", what], Spread.of([many / few]), 0, 1.3)
    for run in cases["mg-boxes"].points if "mg-boxes" in cases else ():
        count = Spread.of([run.number("iterations") if run.valid else math.inf])
        yield target_row(["mg-boxes", f"iterations on {run.series} in 64 tiles"], count, 0, 40)


def mean_rows(cases: dict[str, Case]) -> Iterator[list[Cell]]:
    for what, prefix, names, least in (
        ("5 and 7 points", "mg", MULTIGRID_PROBLEMS, 3),
        ("corners", "mg", CORNER_PROBLEMS, 2),
        ("stored", "stored", STORED_SYSTEMS, 1.1),
    ):
        own = [cases[f"{prefix}-{name}"] for name in names if f"{prefix}-{name}" in cases]
        gains = [interval(case.ratios(case.fastest(HYPRE_MULTIGRIDS), "automatic")).median
                 for case in own]
        if len(own) == len(names):
            mean = Spread.of([math.prod(gains) ** (1 / len(gains))])
            yield target_row([what, "hypre's best / auto, geometric mean"], mean, least, math.inf)


def multigrid_size_rows(case: Case) -> Iterator[list[Cell]]:
    for name in distinct(run.series.partition(".")[0] for run in case.points):
        small, large = f"{name}.small", f"{name}.large"
        factor = largest(case, small, "unknowns") / largest(case, large, "unknowns")
        growth = interval(case.ratios(large, small)).times(factor)
        yield target_row([case.name, f"time per unknown of {name}, 10 million / 1"], growth, 0, 1.3)
        each = largest(case, small, "peak_memory_bytes") / largest(case, small, "unknowns")
        yield target_row([case.name, f"bytes per unknown of {name}"], Spread.of([each]), 0, 220)


def setup_rows(folder: Folder) -> Iterator[list[Cell]]:
    each = {
        (run.series, run.variant): run.number("setup_seconds") / run.number("unknowns")
        for run in folder.select("setup")
    }
    for name in distinct(series.partition(".")[0] for series, _ in each):
        growth = Spread.of(
            seconds / each.get((f"{name}.1000", variant), math.nan)
            for (series, variant), seconds in each.items()
            if series == f"{name}.3163"
        )
        yield target_row(["csr-setup", f"per row, 10 million / 1 million, {name}"], growth, 0, 1.3)
    if steps := [run for run in folder.select("stepping") if run.series == "library"]:
        share = interval(100 * run.number("share_outside") for run in steps)
        yield target_row(["stepping", "% of a repeated solve outside the iteration"], share, 0, 10)
    if steps := [run for run in folder.select("stepping") if run.series == "ranks"]:
        count = Spread.of(run.number("collectives_outside") for run in steps)
        yield target_row(["stepping", "collectives outside the iteration"], count, 0, 4)


def reader_rows(folder: Folder) -> list[list[Cell]]:
    rows = []
    for problem in distinct(point.problem for point in folder.select("reader")):
        points = folder.select("reader", problem)
        rate = Spread.of(point.size / 1e6 / point.number("read_seconds") for point in points)
        rows.append(target_row(["reader", f"MB/s on TP2 at {problem}"], rate, 100, math.inf))
    return rows


def section(folder: Folder) -> Section:
    cases = cases_of(folder)
    rows = timing_rows(cases) + size_rows(Case(folder, "size"))
    rows += [*accuracy_rows(Case(folder, "accuracy")), *overlap_rows(folder)]
    rows += [*multigrid_rows(cases), *multigrid_size_rows(Case(folder, "mg-size"))]
    rows += mean_rows(cases)
    rows += [*delayed_rows(folder), *link_rows(folder), *setup_rows(folder), *reader_rows(folder)]
    verdicts = [row[-1] for row in rows]
    return Section(
        "Targets",
        [
            Table(
                "targets",
                ["case", "measure", "median", "least", "most", "target", "verdict"],
                rows,
                "Ratios between runs of the same round, and the ends of their confidence intervals",
                in_terminal=True,
            )
        ],
        [f"{verdicts.count('met')} targets are met, and {verdicts.count('MISSED')} missed."],
    )
