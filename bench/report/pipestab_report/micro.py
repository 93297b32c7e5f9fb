"""The report of the microbenchmarks, from Google Benchmark's JSON. A filter may leave out any."""
import math
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

from pipestab_results.folder import Record, ResultsError, distinct, read_json

from .rendering.page import Cell, Picture, Report, Section, Table
from .rendering.plots import COLOURS, Axes, drawn, finish, literal, panels, plain_ticks

AXES = ("kernel", "variant", "stencil", "precond", "isa", "threads")
VARIANTS = {
    "fused": COLOURS[3],
    "recomputed": COLOURS[6],
    "unfused": COLOURS[1],
    "limit": COLOURS[0],
}
MARKERS = dict(zip(VARIANTS, "os^x"))
# For each method, the kernels that make up an iteration.
ITERATIONS = {
    "classic": ("classic_sigma", "classic_omega", "classic_step"),
    "pipelined": ("pipe_iteration",),
    "pipelined with early dots": ("early_iteration",),
    "lagged": ("lag_iteration",),
    "CG": ("cg_sigma", "cg_step"),
    "pipelined CG": ("pipe_cg",),
}
BY_SIZE = ("pipe_iteration", "early_iteration", "lag_iteration")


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


def repeats_in(data: Record) -> dict[str, list[Any]]:
    repeats: dict[str, list[Any]] = {}
    for entry in data["benchmarks"]:
        if entry["run_type"] == "iteration" and not entry.get("error_occurred"):
            repeats.setdefault(entry["run_name"], []).append(entry)
    return repeats


def load(data: Record) -> list[Result]:
    results = []
    for name, entries in repeats_in(data).items():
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


def whole_iterations(results: list[Result]) -> list[Result]:
    """Of results that differ only in kernel, variant and side. A sum's kernel is its method."""
    wholes = []
    for method, kernels in ITERATIONS.items():
        for first in having(results, kernel=kernels[0]):
            parts = [
                part for part in having(results, variant=first.name["variant"])
                if part.side == first.side and part.name["kernel"] in kernels
            ]
            seconds = sum(part.seconds for part in parts)
            if len(parts) == len(kernels):
                wholes.append(Result(
                    {**first.name, "kernel": method}, first.side, seconds, first.unknowns,
                    sum(part.bytes_per_second * part.seconds for part in parts) / seconds,
                    sum(part.flops_per_second * part.seconds for part in parts) / seconds,
                    sum(part.limit_share * part.seconds for part in parts) / seconds,
                ))
    return wholes


def fused_and_unfused(results: list[Result]) -> list[tuple[Result, Result]]:
    return [
        (fused, unfused)
        for fused in having(results, variant="fused")
        for unfused in having(results, **{**fused.name, "variant": "unfused"})
        if unfused.side == fused.side
    ]


def fusion_findings(wholes: list[Result], results: list[Result]) -> list[str]:
    """One for each method. If the filter left no whole iteration, one for each kernel."""
    pairs = fused_and_unfused(wholes) or fused_and_unfused(results)
    findings = []
    for kernel in distinct(fused.name["kernel"] for fused, _ in pairs):
        own = {fast.side: (fast, slow) for fast, slow in pairs if fast.name["kernel"] == kernel}
        sides = sorted({100 if 100 in own else min(own), max(own)})
        gains = [f"{own[side][1].seconds / own[side][0].seconds:.2f}x at side {side}"
                 for side in sides]
        fused = own[sides[-1]][0]
        findings.append(
            f"Fusion speeds {kernel} up by {' and '.join(gains)}, where it moves "
            f"{fused.bytes_per_second / 1e9:.0f} GB/s, at {100 * fused.limit_share:.0f}% of the "
            "speed of its limit kernel."
        )
    return findings


def draw_sizes(axes: Axes, results: list[Result]) -> None:
    for variant, colour in VARIANTS.items():
        own = having(results, variant=variant)
        if own:
            axes.loglog(
                [result.unknowns for result in own],
                [result.nanoseconds_each for result in own],
                f"{MARKERS[variant]}-",
                color=colour,
                markerfacecolor="none",
                label=variant,
            )
    plain_ticks(axes.yaxis, (1, 2, 5))


def sizes_picture(results: list[Result], threads: str) -> Picture:
    results = having(results, threads=threads)
    kernels, preconds = (distinct(each.name[axis] for each in results) for axis in AXES[:4:3])
    figure, grid = panels(len(preconds), len(kernels), height=2.9, sharex=True, sharey=True)
    for row, precond in zip(grid, preconds):
        for axes, kernel in zip(row, kernels):
            draw_sizes(axes, having(results, kernel=kernel, precond=precond))
            axes.set_title(kernel + ("" if precond == "none" else ", preconditioned"))
        row[0].set_ylabel("ns per unknown")
    max(grid.flat, key=lambda axes: len(axes.lines)).legend()
    for axes in grid[-1]:
        axes.set_xlabel("unknowns")
    return finish(
        figure,
        f"sizes-{threads}",
        f"From L1 to memory: 5-point stencil, threads: {threads}",
        "The limit has the fused sweep's reads and writes, and no stencil or dots. "
        "'recomputed' repeats the older product where 'fused' stores it.",
        [],
    )


def speedup_picture(pairs: list[tuple[Result, Result]]) -> Picture:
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


def draw_roofline(axes: Axes, wholes: list[Result], peak: float, bandwidth: float) -> None:
    """Each method's name stands in a column, with lines to its points, so that none overlap."""
    points = [(each.flops_per_second / each.bytes_per_second, each.flops_per_second / 1e9, each)
              for each in wholes if each.name["variant"] != "limit"]
    left, ridge = min(x for x, _, _ in points) / 1.6, peak / bandwidth
    right = 10 * max(ridge, *(x for x, _, _ in points))
    roof = [(x, min(peak, x * bandwidth) / 1e9) for x in (left, max(left, ridge), right)]
    axes.loglog(*zip(*roof), color=COLOURS[0])
    axes.text(right, 1.06 * peak / 1e9, f"arithmetic roof: {peak / 1e9:.0f} Gflop/s", ha="right")
    knee = max(left, ridge) / 1.5
    axes.text(knee, 1.1 * knee * bandwidth / 1e9,
              f"bandwidth roof:\n{bandwidth / 1e9:.0f} GB/s", ha="right")
    for place, (x, y, each) in enumerate(sorted(points, key=lambda point: point[1])):
        variant = each.name["variant"]
        axes.plot(x, y, MARKERS[variant], color=VARIANTS[variant], markerfacecolor="none")
        axes.annotate(
            f"{each.name['kernel']}, {variant}", (x, y), (0.66, 0.03 + 0.055 * place),
            textcoords="axes fraction", fontsize=8, color=VARIANTS[variant], va="center",
            arrowprops={"arrowstyle": "-", "color": "#cccccc", "lw": 0.5, "relpos": (0, 0.5)},
        )
    axes.set(xlabel="flops per byte", xlim=(left, right), title=f"side {wholes[0].side}")
    axes.margins(y=0.12)
    plain_ticks(axes.xaxis, (1, 3))
    plain_ticks(axes.yaxis, (1, 2, 5))


def roofline_sides(wholes: list[Result]) -> list[int]:
    """The sides that most methods ran at: one in the cache, and one beyond it."""
    limits = [each.side for each in having(wholes, variant="limit")]
    points = [each.side for each in wholes if each.name["variant"] != "limit"]
    sides = sorted(set(limits) & set(points), key=lambda side: (-points.count(side), side))
    return sorted(sides[:2])


def roofline_picture(wholes: list[Result], results: list[Result], peak: float) -> Picture:
    sides = roofline_sides(wholes)
    figure, [row] = panels(1, len(sides), height=4.8, sharey=True)
    for axes, side in zip(row, sides):
        limits = [each for each in having(results, variant="limit") if each.side == side]
        draw_roofline(axes, [each for each in wholes if each.side == side], peak,
                      max(each.bytes_per_second for each in limits))
    row[0].set_ylabel("Gflop/s")
    return finish(
        figure,
        "roofline",
        "Roofline: whole iterations on a 5-point stencil, on all threads",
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
    plain = having(widest, precond="none")
    methods = whole_iterations(plain)
    by_size = [result for result in usual if result.name["kernel"] in BY_SIZE]
    for count in distinct(result.name["threads"] for result in by_size):
        section.parts.append(drawn(sizes_picture, by_size, count))
    if pairs := fused_and_unfused(results):
        section.parts.append(drawn(speedup_picture, pairs))
    peaks = having(widest, kernel="peak")
    if peaks and roofline_sides(methods):
        section.parts.append(drawn(roofline_picture, methods, plain, peaks[0].flops_per_second))
    section.findings += fusion_findings(methods, results) or [
        f"{len(results)} benchmarks ran. None has both a fused and an unfused variant among them, "
        "so they say nothing of fusion."
    ]

    wholes = [each for each in plain if each.name["kernel"] in ("pipe_iteration", "lag_iteration")]
    others = [each for each in having(results, isa=isa) if each.name["variant"] not in VARIANTS]
    tables = [
        table("iteration", wholes, "Whole iterations", False),
        table("others", others, "Other kernels, and the hand-off", False),
        table("micro", results, "Every benchmark", bool(wholes or others)),
    ]
    machine: list[list[Cell]] = [[key, str(value)] for key, value in context.items()]
    return Report(
        "pipestab: microbenchmarks",
        [
            section,
            Section("Figures", [each for each in tables if each.rows]),
            Section("Machine", [Table("settings", ["setting", "value"], machine)]),
        ],
    )
