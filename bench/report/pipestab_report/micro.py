"""The report of the microbenchmarks, from Google Benchmark's JSON."""
import math
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from pipestab_results.folder import Record, ResultsError, distinct, read_json

from .page import Cell, Picture, Report, Section, Table
from .plots import COLOURS, Axes, drawn, finish, literal, panels, plain_ticks

AXES = ("kernel", "variant", "stencil", "precond", "isa", "threads")
VARIANTS = {
    "fused": COLOURS[3],
    "recomputed": COLOURS[6],
    "unfused": COLOURS[1],
    "limit": COLOURS[0],
}


@dataclass
class Result:
    """One benchmark's medians. Its name reads kernel/variant/stencil/precond/isa/threads/side."""

    name: dict[str, str]
    side: int
    seconds: float
    unknowns: float
    bytes_per_second: float
    flops_per_second: float
    limit_share: float

    @property
    def nanoseconds_each(self) -> float:
        return 1e9 * self.seconds / self.unknowns


def load(data: Record) -> list[Result]:
    repeats: dict[str, list[Any]] = {}
    for entry in data["benchmarks"]:
        if entry["run_type"] == "iteration" and not entry.get("error_occurred"):
            repeats.setdefault(entry["run_name"], []).append(entry)
    results = []
    for name, entries in repeats.items():
        words = name.split("/")
        time, *counters = (
            median(entry.get(key, math.nan) for entry in entries)
            for key in (
                "real_time",
                "unknowns",
                "bytes_per_second",
                "flops_per_second",
                "share_of_limit",
            )
        )
        results.append(
            Result(dict(zip(AXES, words)), int(words[len(AXES)]), 1e-9 * time, *counters)
        )
    return results


def having(results: list[Result], **wanted: str) -> list[Result]:
    return sorted(
        (result for result in results if all(result.name[key] == wanted[key] for key in wanted)),
        key=lambda result: result.side,
    )


def draw_sizes(axes: Axes, results: list[Result]) -> None:
    for variant, colour in VARIANTS.items():
        own = having(results, variant=variant)
        if own:
            axes.loglog(
                [result.unknowns for result in own],
                [result.nanoseconds_each for result in own],
                "o-",
                color=colour,
                markersize=3.5,
                label=variant,
            )
    plain_ticks(axes.yaxis, (1, 2, 5))


def sizes_picture(results: list[Result], threads: str) -> Picture:
    kernels = ("pipe_first", "pipe_second", "pipe_iteration", "lag_iteration")
    figure, grid = panels(2, 4, height=2.9, sharex=True, sharey=True)
    for row, precond in zip(grid, ("none", "jacobi")):
        for axes, kernel in zip(row, kernels):
            draw_sizes(axes, having(results, kernel=kernel, precond=precond, threads=threads))
            axes.set_title(kernel + ("" if precond == "none" else ", preconditioned"))
        row[0].set_ylabel("ns per unknown")
    grid[0][0].legend()
    grid[1][1].set_xlabel("unknowns")
    return finish(
        figure,
        f"sizes-{threads}",
        f"From L1 to memory: 5-point stencil, threads: {threads}",
        "The limit has the fused sweep's reads and writes, and no stencil or dots. "
        "'recomputed' repeats the older product where 'fused' stores it.",
        [],
    )


def speedup_picture(results: list[Result]) -> Picture:
    pairs = [
        (fused, unfused)
        for fused in having(results, variant="fused")
        for unfused in having(results, **{**fused.name, "variant": "unfused"})
        if unfused.side == fused.side
    ]
    figure, [row] = panels(1, 3, sharex=True)
    for axes, axis in zip(row, ("kernel", "stencil", "isa")):
        for value in distinct(fused.name[axis] for fused, _ in pairs):
            gains = [
                slow.seconds / fast.seconds for fast, slow in pairs if fast.name[axis] == value
            ]
            axes.plot(gains, [literal(value)] * len(gains), "o", color=COLOURS[3], alpha=0.35)
        axes.axvline(1, color=COLOURS[0], linewidth=1)
        axes.margins(y=0.15)
        axes.set(title=f"by {axis}", xlabel="unfused time / fused time")
    return finish(figure, "fusion", "What fusion gains", "Each dot is one configuration.", [])


def roofline_picture(results: list[Result], peak: float) -> Picture:
    figure, [[axes]] = panels(1, 1, height=4.6)
    limits = having(results, kernel="pipe_iteration", variant="limit", precond="none")
    sides = (max(limits, key=lambda result: result.bytes_per_second).side, limits[-1].side)
    for side, name, dashes, fill in zip(sides, ("cache", "memory"), ("--", "-"), ("none", None)):
        at_size = [result for result in results if result.side == side]
        limit = max(having(at_size, variant="limit"), key=lambda result: result.bytes_per_second)
        ridge = peak / limit.bytes_per_second
        intensities = [min(ridge, 1 / 16), ridge, 2 * max(ridge, 2)]
        axes.loglog(
            intensities,
            [min(peak, x * limit.bytes_per_second) / 1e9 for x in intensities],
            dashes,
            color=COLOURS[0],
            label=f"{name} roof: {limit.bytes_per_second / 1e9:.0f} GB/s "
            f"at {limit.side}^2, {peak / 1e9:.0f} Gflop/s",
        )
        for variant in ("fused", "recomputed", "unfused"):
            own = having(at_size, variant=variant)
            axes.loglog(
                [result.flops_per_second / result.bytes_per_second for result in own],
                [result.flops_per_second / 1e9 for result in own],
                "o",
                color=VARIANTS[variant],
                markerfacecolor=fill,
                label=f"{variant}, in {name}",
            )
    axes.set(xlabel="flops per byte", ylabel="Gflop/s")
    plain_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    axes.legend(loc="lower right", ncol=2)
    return finish(
        figure,
        "roofline",
        "Roofline: 5-point sweeps on all threads",
        "Both roofs are measured: the best bandwidth of any limit kernel at that size, and a loop "
        "of multiply-adds. Bytes count each vector once per pass.",
        [],
    )


def table(name: str, results: list[Result], caption: str, folded: bool) -> Table:
    rows: list[list[Cell]] = [
        [
            *result.name.values(),
            result.side,
            1e6 * result.seconds,
            result.bytes_per_second / 1e9,
            result.flops_per_second / 1e9,
            100 * result.limit_share,
        ]
        for result in results
    ]
    return Table(
        name,
        [*AXES, "side", "us", "GB/s", "Gflop/s", "% of limit"],
        rows,
        caption,
        in_terminal=not folded,
        folded=folded,
    )


def report(path: Path) -> Report:
    data = read_json(path)
    try:
        results, context = load(data), dict(data["context"])
        isa, threads = context["best_isa"], context["all_threads"]
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise ResultsError(f"{path}: not the JSON of pipestab-micro: {error!r}") from error

    usual = having(results, stencil="5-point", isa=isa)
    widest = having(usual, threads=threads)
    section = Section("Fused sweeps")
    iterations = having(widest, kernel="pipe_iteration", precond="none")
    section.parts += [
        drawn(sizes_picture, usual, count)
        for count in distinct(
            result.name["threads"]
            for result in having(usual, kernel="pipe_iteration", precond="none")
        )
    ]
    if having(results, variant="unfused"):
        section.parts.append(drawn(speedup_picture, results))
    peaks = having(widest, kernel="peak")
    if peaks and having(iterations, variant="limit"):
        section.parts.append(drawn(roofline_picture, widest, peaks[0].flops_per_second))
    wholes = iterations + having(widest, kernel="lag_iteration", precond="none")
    section.findings += [
        f"At {result.side}^2 on {threads} threads, a {result.name['variant']} "
        f"{result.name['kernel']} moves {result.bytes_per_second / 1e9:.0f} GB/s, "
        f"which is {100 * result.limit_share:.0f}% of the speed of its limit kernel."
        for result in wholes
        if result.side == wholes[-1].side and result.name["variant"] in ("fused", "recomputed")
    ]

    others = [
        result
        for result in results
        if result.name["variant"] not in VARIANTS and result.name["isa"] == isa
    ]
    machine: list[list[Cell]] = [[key, str(value)] for key, value in context.items()]
    return Report(
        "pipestab: microbenchmarks",
        [
            section,
            Section(
                "Figures",
                [
                    table("iteration", wholes, "Whole iterations", False),
                    table("others", others, "Other kernels, and the hand-off", False),
                    table("micro", results, "Every benchmark", True),
                ],
            ),
            Section("Machine", [Table("settings", ["setting", "value"], machine)]),
        ],
    )
