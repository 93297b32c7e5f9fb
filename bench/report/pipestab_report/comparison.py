"""The report of bench/compare.sh: pipestab against its peers, and against its own speed targets."""
import math
from typing import NamedTuple

from .page import Cell, Picture, Report, Section, Table
from .plots import COLOURS, finish, literal, panels
from .results import Folder, Point, Spread, distinct, labels_of
from .study import failures_section, machine_section

OURS = ("pipelined", "classic", "pipe-cg")
PETSC = ("petsc-bcgs", "petsc-fbcgsr", "petsc-pipebcgs")
PEERS = (*PETSC, "hypre")


class Target(NamedTuple):
    """The time of the fastest of `over`, divided by the time of `under`, must lie in a range."""

    case: str
    what: str
    over: tuple[str, ...]
    under: str
    least: float = 0
    most: float = math.inf


TARGETS = [
    *(
        target
        for case in ("tp2-500", "tp2-700", "tp2-1000")
        for target in (
            Target(case, "fastest peer / pipelined", PEERS, "pipelined", least=2.5),
            Target(case, "PETSc pipebcgs / pipelined", ("petsc-pipebcgs",), "pipelined", least=6),
            Target(case, "classic / pipelined", ("classic",), "pipelined", most=1),
        )
    ),
    *(
        Target(case, "fastest PETSc BiCGStab / pipelined", PETSC, "pipelined", least=3)
        for case in ("tp4-200", "tp5-50")
    ),
    Target("tp1-icc", "PETSc pipebcgs / pipelined", ("petsc-pipebcgs",), "pipelined", least=3),
    Target("tp1-icc", "PETSc pipecg / pipe-cg", ("petsc-pipecg",), "pipe-cg"),
    Target("csr-1000", "PETSc pipebcgs / pipelined", ("petsc-pipebcgs",), "pipelined", least=1.5),
    Target("replacement", "auto / none", ("auto",), "pipelined", most=1.10),
    Target("replacement", "grouped / none", ("grouped",), "pipelined", most=1.15),
    Target("reproducible", "reproducible / plain", ("reproducible",), "auto", most=1.15),
    Target("ranks", "ranks, thread / threads", ("ranks-thread",), "pipelined", most=1.10),
    Target("ranks", "ranks, poll / threads", ("ranks-poll",), "pipelined", most=1.10),
    Target("ranks", "thread on a shared core / poll", ("ranks-thread",), "ranks-poll", most=1.03),
    Target("sync-100", "independent shares / all threads", ("alone",), "pipelined", least=0.8),
    Target("sync-100-each", "independent shares / all threads", ("alone",), "pipelined", least=0.8),
    Target("latency", "classic / pipelined at 20 ms", ("classic",), "pipelined", least=1.4),
]


class Case:
    """One problem's runs. A series is a contender, with ".NAME" for one of its configurations."""

    def __init__(self, folder: Folder, name: str) -> None:
        self.name = name
        self.points = folder.select("timing", name)
        self.checks = {point.series: point for point in folder.select("check", name)}

    def runs(self, series: str) -> list[Point]:
        return [point for point in self.points if point.series == series]

    def agrees(self, series: str) -> bool:
        """A peer must match our residual closely after a few iterations, and roughly at the end:
        BiCGStab amplifies rounding differences too quickly for more."""
        if not series.startswith(("petsc", "hypre")):
            return all(point.valid for point in self.runs(series))
        own = "pipe-cg" if "pipecg" in series else "pipelined"
        if not (series in self.checks and own in self.checks and self.runs(own)):
            return False
        early, reference = self.checks[series], self.runs(own)[0]
        return math.isclose(
            early.number("true_residual"), self.checks[own].number("true_residual"), rel_tol=1e-5
        ) and all(
            point.number("iterations") == reference.number("iterations")
            and 0.01 < point.number("true_residual") / reference.number("true_residual") < 100
            for point in self.runs(series)
        )

    def milliseconds(self, series: str) -> Spread:
        return Spread.of(point.seconds for point in self.runs(series)).times(1e3)

    def fastest(self, contenders: tuple[str, ...]) -> str:
        """The best configuration that passed its check, or the empty string."""
        rated = [
            series
            for series in distinct(point.series for point in self.points)
            if series.split(".")[0] in contenders and self.agrees(series)
        ]
        return min(rated, key=lambda series: self.milliseconds(series).median, default="")

    def ratios(self, over: str, under: str) -> list[float]:
        """Between runs of the same round, which saw the machine in the same mood."""
        below = {point.variant: point.seconds for point in self.runs(under)}
        return [
            point.seconds / below[point.variant]
            for point in self.runs(over)
            if point.variant in below
        ]


def target_row(label: list[Cell], ratio: Spread, least: float, most: float) -> list[Cell]:
    bounds = ([f">= {least:g}"] if least else []) + ([f"<= {most:g}"] if most < math.inf else [])
    verdict = (
        "not rated"
        if math.isnan(ratio.median)
        else ""
        if not bounds
        else "met"
        if least <= ratio.median <= most
        else "MISSED"
    )
    return [*label, ratio.median, ratio.low, ratio.high, ", ".join(bounds), verdict]


def timing_rows(cases: dict[str, Case]) -> list[list[Cell]]:
    rows = []
    for target in (target for target in TARGETS if target.case in cases):
        case = cases[target.case]
        ratios = case.ratios(case.fastest(target.over), case.fastest((target.under,)))
        what = " ".join([target.what, *(f"({label})" for label in labels_of(case.points))])
        rows.append(
            target_row(
                [target.case, what], Spread.of(ratios or [math.nan]), target.least, target.most
            )
        )
    return rows


def size_rows(case: Case) -> list[list[Cell]]:
    small, large = case.runs("3000"), case.runs("9500")
    rows = []
    if small:
        each = Spread.of(it.number("peak_memory_bytes") / it.number("unknowns") for it in small)
        rows.append(target_row(["size", "peak bytes per unknown at 3000^2"], each, 0, 110))
    if small and large:
        growth = Spread.of(case.ratios("9500", "3000")).times((3000 / 9500) ** 2)
        rows.append(target_row(["size", "time per unknown, 9500^2 / 3000^2"], growth, 0, 1.15))
    return rows


def overlap_rows(folder: Folder) -> list[list[Cell]]:
    rows = []
    for problem in distinct(point.problem for point in folder.select("overlap")):
        engines = [
            it for point in folder.select("overlap", problem) for it in point.record["engines"]
        ]
        for name, least, most in (("thread", 90, math.inf), ("poll", 0, math.inf), ("none", 0, 10)):
            hidden = Spread.of(it["overlap_percent"] for it in engines if it["progress"] == name)
            rows.append(
                target_row([problem, f"% hidden by {name} (emulated)"], hidden, least, most)
            )
        share = Spread.of(100 * it["shadow_share"] for it in engines if it["progress"] == "thread")
        rows.append(target_row([problem, "shadow's % of the computing"], share, 0, math.inf))
    return rows


def reader_rows(folder: Folder) -> list[list[Cell]]:
    rows = []
    for problem in distinct(point.problem for point in folder.select("reader")):
        points = folder.select("reader", problem)
        rate = Spread.of(point.size / 1e6 / point.number("read_seconds") for point in points)
        rows.append(target_row(["reader", f"MB/s on TP2 at {problem}"], rate, 100, math.inf))
    return rows


def peers_picture(cases: list[Case]) -> Picture:
    figure, grid = panels((len(cases) + 1) // 2, 2, height=2.1)
    if len(cases) % 2:
        grid[-1][-1].set_visible(False)
    for axes, case in zip(grid.flat, cases):
        shown = list(filter(None, (case.fastest((it,)) for it in (*OURS, *PEERS, "petsc-pipecg"))))
        times = [case.milliseconds(series) for series in shown]
        axes.barh(
            list(map(literal, shown)),
            [time.median for time in times],
            xerr=[[t.median - t.low for t in times], [t.high - t.median for t in times]],
            color=[COLOURS[3] if series in OURS else COLOURS[7] for series in shown],
        )
        axes.invert_yaxis()
        axes.set(title=literal(case.name), xlabel="ms per iteration")
    return finish(
        figure,
        "peers",
        "pipestab (blue) and its peers, each in its best configuration",
        "Medians and ranges of interleaved runs on the same cores.",
        [],
    )


def report(folder: Folder) -> Report:
    cases = {
        name: Case(folder, name)
        for name in distinct(point.problem for point in folder.select("timing"))
    }
    rows = timing_rows(cases) + size_rows(Case(folder, "size")) + overlap_rows(folder)
    rows += reader_rows(folder)
    verdicts = [row[-1] for row in rows]
    targets = Section(
        "Targets",
        [
            Table(
                "targets",
                ["case", "measure", "median", "least", "most", "target", "verdict"],
                rows,
                "Ratios of time per iteration, between runs of the same round",
                in_terminal=True,
            )
        ],
        [f"{verdicts.count('met')} targets are met, and {verdicts.count('MISSED')} missed."],
    )

    times: list[list[Cell]] = [
        [
            case.name,
            series,
            case.milliseconds(series).median,
            case.runs(series)[0].number("true_residual"),
            "passed" if case.agrees(series) else "FAILED: not rated",
        ]
        for case in cases.values()
        for series in distinct(point.series for point in case.points)
    ]
    with_peers = [case for case in cases.values() if case.checks]
    peers = Section("Times", [peers_picture(with_peers)] if with_peers else [])
    peers.parts.append(
        Table(
            "times",
            ["case", "contender", "median ms", "true residual", "check"],
            times,
            "Every configuration",
        )
    )
    unrated = [f"{row[1]} on {row[0]}" for row in times if row[-1] != "passed"]
    if unrated:
        peers.findings.append(f"Not rated, having failed the residual check: {', '.join(unrated)}.")
    return Report(
        "pipestab: speed against peers and targets",
        [targets, peers, failures_section(folder), machine_section(folder)],
    )
