"""Scaling: speedup, efficiency and time by phase."""
import math

from pipestab_results.folder import Folder, Point, Spread, distinct, labels_of, median_run
from pipestab_results.ratios import ratio

from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, Table, counted, labelled
from ..rendering.plots import (
    COLOURS, PHASES, drawn, finish, legend_beside, literal, log_axis, panels, plot_spread, size_axis
)
from .timing_groups import timing_groups, gains_table, problem_title, unit_of

# Problem: the nodes at which the paper compares, and its speedup of pipelined over classic there.
PAPER_SPEEDUPS = {"tp2": (15, 2.0), "tp3": (10, 3.0)}
BY_PHASE = ("classic", "pipelined", "auto", "lagged")


class Scaling:
    """The valid timings of one problem, by series and size."""

    def __init__(self, folder: Folder, problem: str) -> None:
        self.problem = problem
        self.unit = unit_of(folder)
        self.weak = "weak" in folder.settings
        self.points = [point for point in folder.select("scaling", problem) if point.valid]
        self.series = distinct(run.series for run in self.points if run.series != "control")
        self.base = "classic" if "classic" in self.series else "".join(self.series[:1])
        self.labels = labels_of(self.points)

    def runs(self, series: str, size: int) -> list[Point]:
        return [point for point in self.points if (point.series, point.size) == (series, size)]

    def sizes(self, series: str) -> list[int]:
        return sorted({point.size for point in self.points if point.series == series})

    def seconds(self, series: str, size: int) -> Spread:
        return Spread.of([point.seconds for point in self.runs(series, size)] or [math.nan])

    def speedup(self, series: str, size: int, over: str = "") -> Spread:
        """Over classic on the smallest allocation, as in the paper; if weak, for as much work."""
        over = over or self.base
        first = self.sizes(over)[0]
        faster = ratio(self.runs(over, first), self.runs(series, size))
        return faster.times(size / first if self.weak else 1)

    def efficiency(self, series: str, size: int) -> Spread:
        return self.speedup(series, size, series).times(100 * self.sizes(series)[0] / size)

    def gain(self, size: int, series: str = "pipelined") -> Spread:
        """Over classic at one size; NaN if either is missing."""
        return ratio(self.runs("classic", size), self.runs(series, size))

    @property
    def title(self) -> str:
        first = self.points[0]
        return problem_title(first) + f" for {counted(first.size, self.unit)}" * self.weak


def thinned(ticks: list[int]) -> list[int]:
    """As many as a narrow panel has room to label."""
    return ticks[:: len(ticks) // 9 + 1]


def speedup_picture(scaling: Scaling) -> Picture:
    figure, [[speedup, efficiency, gain]] = panels(1, 3)
    sizes = sorted({point.size for point in scaling.points})
    first = scaling.sizes(scaling.base)[0]
    speedup.plot(sizes, [size / first for size in sizes], "grey", linewidth=0.8, label="ideal")
    efficiency.axhline(100, linestyle="--", color="grey")
    gain.axhline(1, color=COLOURS[0], linewidth=1)
    for series in scaling.series:
        own = scaling.sizes(series)
        plot_spread(speedup, own, [scaling.speedup(series, size) for size in own], series)
        plot_spread(efficiency, own, [scaling.efficiency(series, size) for size in own], series)
        if series != "classic" and "classic" in scaling.series:
            plot_spread(gain, own, [scaling.gain(size, series) for size in own], series)
    base = f"{name_of(scaling.base)} on {counted(first, scaling.unit)}"
    log_axis(speedup, f"{'scaled ' * scaling.weak}speedup over {base}")
    efficiency.set(ylabel="parallel efficiency (%)", ylim=(0, 1.05 * efficiency.get_ylim()[1]))
    log_axis(gain, f"speed against classic on as many {scaling.unit}s")
    for axes in (speedup, efficiency, gain):
        size_axis(axes, sizes, scaling.unit)
    legend_beside(figure, speedup)
    return finish(
        figure,
        f"scaling-{scaling.problem}",
        f"{'Weak' if scaling.weak else 'Strong'} scaling: {scaling.title}",
        "By time per iteration. Marks are medians of paired ratios, and bars their confidence "
        "intervals, given six repeats or more. Efficiency is against a method's own smallest run.",
        scaling.labels,
    )


def phases_picture(scaling: Scaling) -> Picture:
    shown = [series for series in BY_PHASE if series in scaling.series]
    figure, [row] = panels(1, len(shown), height=3.0, sharey=True)
    for axes, series in zip(row, shown):
        sizes = scaling.sizes(series)
        middles = [median_run(scaling.runs(series, size)).record for size in sizes]
        bottoms = [0.0] * len(sizes)
        for phase, colour in PHASES.items():
            shares = [100 * run["phase_seconds"][phase] / run["solve_seconds"] for run in middles]
            axes.bar(
                [str(size) for size in sizes],
                shares,
                0.7,
                bottoms,
                color=colour,
                label=phase.replace("_", " "),
            )
            bottoms = [bottom + share for bottom, share in zip(bottoms, shares)]
        ticks = thinned(list(range(len(sizes))))
        axes.set(title=literal(name_of(series)), xlabel=f"{scaling.unit}s", xticks=ticks)
    row[0].set_ylabel("share of the time (%)")
    row[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return finish(
        figure,
        f"phases-{scaling.problem}",
        "Time by phase",
        "The average thread of the median run. Waits include waiting for slower threads.",
        scaling.labels,
    )


def tables(scaling: Scaling) -> list[Table]:
    brief: list[list[Cell]] = [
        [
            size,
            *(1e3 * scaling.seconds(series, size).median for series in scaling.series),
            *(scaling.gain(size, series).median for series in ("pipelined", "lagged")),
        ]
        for size in sorted({point.size for point in scaling.points})
    ]
    full: list[list[Cell]] = []
    for series in scaling.series:
        for size in scaling.sizes(series):
            time, runs = scaling.seconds(series, size).times(1e3), scaling.runs(series, size)
            full.append(
                [
                    name_of(series),
                    size,
                    runs[0].record["ranks"],
                    runs[0].record["threads"],
                    len(runs),
                    time.median,
                    time.low,
                    time.high,
                    scaling.speedup(series, size).median,
                    scaling.efficiency(series, size).median,
                    " ".join(labels_of(runs)),
                ]
            )
    return [
        Table(
            f"times-{scaling.problem}",
            [f"{scaling.unit}s", *scaling.series, "classic/pipelined", "classic/lagged"],
            brief,
            labelled(f"{scaling.title}: median ms per iteration", scaling.labels),
            in_terminal=True,
        ),
        Table(
            f"scaling-{scaling.problem}",
            [
                "series",
                f"{scaling.unit}s",
                "ranks",
                "threads",
                "repeats",
                "median ms",
                "least ms",
                "most ms",
                "speedup",
                "efficiency %",
                "labels",
            ],
            full,
            "Ranges, speedups and efficiencies",
            folded=True,
        ),
    ]


def section(folder: Folder, problem: str) -> Section:
    scaling = Scaling(folder, problem)
    result = Section(f"Scaling of {problem.upper()}")
    if not scaling.series:
        return result
    each = timing_groups(folder, "scaling", problem)
    sizes: list[Cell] = [group.first.size for group in each]
    result.parts += [
        drawn(speedup_picture, scaling),
        *tables(scaling),
        gains_table(
            f"gains-{problem}", "Against classic at each size", each, f"{scaling.unit}s", sizes
        ),
    ]
    if set(BY_PHASE) & set(scaling.series):
        result.parts.append(drawn(phases_picture, scaling))
    return result


def paper_section(folder: Folder) -> Section:
    result = Section("Beside the paper's speedups")
    rows: list[list[Cell]] = []
    for problem, (nodes, claimed) in PAPER_SPEEDUPS.items():
        scaling = Scaling(folder, problem)
        if "classic" in scaling.series and not scaling.weak:
            size = min(scaling.sizes("classic"), key=lambda size: abs(size - nodes))
            rows.append(
                [
                    problem_title(scaling.points[0]),
                    f"{claimed:g}x on {nodes} nodes",
                    scaling.gain(size).median,
                    counted(size, scaling.unit),
                    " ".join(scaling.labels),
                ]
            )
    if not rows:
        return result
    result.parts += [
        Table(
            "paper-speedups",
            ["problem", "paper", "here", "on", "labels"],
            rows,
            "Speedup of pipelined over classic BiCGStab on the same allocation",
        ),
        "What differs: the paper ran PETSc, with stored matrices and unfused vector operations, on "
        "12 MPI ranks per node under MPICH's asynchronous progress. Here both methods are "
        "matrix-free and fused. The paper's classic iteration of TP2 took about 5.6 ms on 10 nodes "
        "(3.34 s for about 600), far more than three reductions cost on an idle network. With two "
        "reductions against three, latency alone gives at most 1.5x once it dominates; more "
        "needs enough overlapped work to hide most of it.",
    ]
    if folder.settings.get("launcher") == "simulate":
        result.parts.append(
            "The simulation runs the real solver's messages over the described network, and "
            "charges each core for the words that it moves. It has no system noise, no cache and "
            "no contention for memory. Pipelined and lagged runs give one core of each node to the "
            "reductions, and so reduce in two levels."
        )
    return result
