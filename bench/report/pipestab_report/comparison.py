"""The report of bench/compare.sh: pipestab against its peers, and against its own speed targets."""
import math
import sys
from typing import Iterator

from .hiding import hidden_of
from .page import Cell, Picture, Report, Section, Table
from .paired import interval
from .plots import COLOURS, drawn, error_bars, finish, literal, panels
from .results import Folder, Point, Record, Spread, distinct, labels_of
from .study import failures_section, machine_section
from .targets import OURS, PEERS, TARGETS


class Case:
    """One problem's runs. A series is a contender, with ".NAME" for one of its configurations."""

    def __init__(self, folder: Folder, name: str) -> None:
        self.name = name
        self.points = folder.select("timing", name) + folder.select("race", name)
        self.checks = {point.series: point for point in folder.select("check", name)}

    def runs(self, series: str) -> list[Point]:
        return [point for point in self.points if point.series == series]

    def agrees(self, series: str) -> bool:
        """A peer must match our residual closely after a few iterations, and roughly at the end:
        BiCGStab amplifies rounding differences too quickly for more."""
        is_whole_solve = self.points[0].experiment == "race"
        if is_whole_solve or not series.startswith(("petsc", "hypre")):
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

    def fastest(self, candidates: tuple[str, ...]) -> str:
        """The best configuration that passed its check, or the empty string."""
        rated = [
            series
            for series in distinct(point.series for point in self.points)
            if {series, series.split(".")[0]} & set(candidates) and self.agrees(series)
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
    bounds = [f">= {round(least, 9):g}"] if least else []
    bounds += [f"<= {most:g}"] if most < math.inf else []
    verdict = (
        "not rated"
        if math.isnan(ratio.median)
        else ""
        if not bounds
        else "met"
        if (least or -math.inf) <= ratio.median <= most
        else "MISSED"
    )
    return [*label, ratio.median, ratio.low, ratio.high, ", ".join(bounds), verdict]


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
        gain = Spread.of([classic.number("true_residual") / lagged.number("true_residual")])
        yield target_row(["accuracy", "last residual, classic / lagged"], gain, 4, math.inf)


def engine_rows(points: list[Point]) -> Iterator[list[Cell]]:
    engines = [engine for point in points for engine in point.record["engines"]]
    for name, least, most in (("thread", 90, math.inf), ("poll", 0, math.inf), ("none", 0, 10)):
        hidden = Spread.of(
            engine["overlap_percent"] for engine in engines if engine["progress"] == name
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
    yield least_hidden("bicgstab", slice(1, None), "classic, which hides nothing", 0)
    if plain:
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


def delayed_rows(folder: Folder) -> Iterator[list[Cell]]:
    points = folder.select("delayed")
    unhindered = {(run.series, run.variant): run.seconds for run in points}
    for series, reductions, least in (("lagged", 1, 85), ("pipelined", 2, 90), ("classic", 3, 0)):
        delayed = [
            run for run in points if run.series.startswith(series) and run.series[-2:] != ".0"
        ]
        shares = [
            100
            - 1e8
            * (run.seconds - unhindered.get((f"{series}.0", run.variant), math.nan))
            / (reductions * float(run.series.partition(".")[2]))
            for run in delayed
        ]
        if shares:
            what = f"% hidden by {delayed[0].series} us, of a delay inside MPI"
            yield target_row(["delayed", what], interval(shares), least, math.inf)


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
    if steps := folder.select("stepping"):
        share = interval(100 * run.number("share_outside") for run in steps)
        yield target_row(["stepping", "% of a repeated solve outside the iteration"], share, 0, 10)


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
        shown = list(
            filter(None, (case.fastest((name,)) for name in (*OURS, *PEERS, "petsc-pipecg")))
        )
        times = [case.milliseconds(series) for series in shown]
        axes.barh(
            list(map(literal, shown)),
            [time.median for time in times],
            xerr=error_bars(times),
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
        for name in distinct(run.problem for run in folder.select("timing") + folder.select("race"))
    }
    rows = timing_rows(cases) + size_rows(Case(folder, "size"))
    rows += [*accuracy_rows(Case(folder, "accuracy")), *overlap_rows(folder)]
    rows += [*delayed_rows(folder), *setup_rows(folder), *reader_rows(folder)]
    verdicts = [row[-1] for row in rows]
    targets = Section(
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
    peers = Section("Times", [drawn(peers_picture, with_peers)] if with_peers else [])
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
