"""Strong scaling: speedup, efficiency and time by phase."""
import math

from .page import Cell, Picture, Section, Table, counted, labelled
from .plots import COLOURS, finish, literal, panels, plot_spread, style
from .results import Folder, Point, Spread, distinct, labels_of

# Problem: the nodes at which the paper compares, and its speedup of pipelined over classic there.
PAPER_SPEEDUPS = {"tp2": (15, 2.0), "tp3": (10, 3.0)}
PHASES = {"compute": COLOURS[3], "halo_wait": COLOURS[2], "reduction_wait": COLOURS[1]}


def problem_title(point: Point) -> str:
    grid = point.record.get("grid")
    name = (
        f"{point.problem.upper()}, {' x '.join(map(str, grid))}"
        if grid
        else str(point.record.get("matrix")).rsplit("/", 1)[-1]
    )
    precond = point.record.get("precond", "none")
    return name if precond == "none" else f"{name}, {str(precond).upper()}"


class Scaling:
    """The valid timings of one problem, by series and size."""

    def __init__(self, folder: Folder, problem: str) -> None:
        self.problem = problem
        self.unit = "core" if folder.settings.get("launcher") == "local" else "node"
        self.points = [point for point in folder.select("scaling", problem) if point.valid]
        self.series = distinct(point.series for point in self.points)
        self.labels = labels_of(self.points)

    def runs(self, series: str, size: int) -> list[Point]:
        return [point for point in self.points if (point.series, point.size) == (series, size)]

    def sizes(self, series: str) -> list[int]:
        return sorted({point.size for point in self.points if point.series == series})

    def seconds(self, series: str, size: int) -> Spread:
        return Spread.of([point.seconds for point in self.runs(series, size)] or [math.nan])

    def speedup(self, series: str, size: int) -> Spread:
        """Over classic on the smallest allocation, as in the paper."""
        baseline = self.seconds("classic", self.sizes("classic")[0])
        return self.seconds(series, size).into(baseline.median)

    def efficiency(self, series: str, size: int) -> Spread:
        return self.speedup(series, size).times(100 * self.sizes("classic")[0] / size)

    def gain(self, size: int) -> float:
        """Of pipelined over classic at one size; NaN if either is missing."""
        return self.seconds("classic", size).median / self.seconds("pipelined", size).median


def speedup_picture(it: Scaling) -> Picture:
    figure, [[speedup, efficiency]] = panels(1, 2)
    sizes = sorted({point.size for point in it.points})
    first = it.sizes("classic")[0]
    speedup.plot(sizes, [size / first for size in sizes], "--", color="grey", label="ideal")
    efficiency.axhline(100, linestyle="--", color="grey")
    for series in it.series:
        own = it.sizes(series)
        plot_spread(speedup, own, [it.speedup(series, size) for size in own], series)
        plot_spread(efficiency, own, [it.efficiency(series, size) for size in own], series)
    speedup.set_ylabel(f"speedup over classic on {counted(first, it.unit)}")
    efficiency.set_ylabel("parallel efficiency (%)")
    for axes in (speedup, efficiency):
        axes.set(xlabel=f"{it.unit}s", xticks=sizes[:: len(sizes) // 16 + 1], ylim=(0, None))
    speedup.legend()
    return finish(
        figure,
        f"scaling-{it.problem}",
        f"Strong scaling: {problem_title(it.points[0])}",
        "By time per iteration. Marks are medians, and bars the range of the repeats.",
        it.labels,
    )


def phases_picture(it: Scaling) -> Picture:
    shown = [series for series in ("classic", "pipelined") if series in it.series]
    figure, [row] = panels(1, len(shown), height=3.0, sharey=True)
    for axes, series in zip(row, shown):
        sizes = it.sizes(series)
        middles = [
            sorted(it.runs(series, size), key=lambda point: point.seconds)[
                len(it.runs(series, size)) // 2
            ].record
            for size in sizes
        ]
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
        axes.set(title=literal(series), xlabel=f"{it.unit}s")
    row[0].set_ylabel("share of the time (%)")
    row[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return finish(
        figure,
        f"phases-{it.problem}",
        "Time by phase",
        "The average thread of the median run. Waits include waiting for slower threads.",
        it.labels,
    )


def tables(it: Scaling) -> list[Table]:
    title = problem_title(it.points[0])
    brief: list[list[Cell]] = [
        [size, *(1e3 * it.seconds(series, size).median for series in it.series), it.gain(size)]
        for size in sorted({point.size for point in it.points})
    ]
    full: list[list[Cell]] = []
    for series in it.series:
        for size in it.sizes(series):
            time, runs = it.seconds(series, size).times(1e3), it.runs(series, size)
            full.append(
                [
                    style(series)[0],
                    size,
                    runs[0].record["ranks"],
                    runs[0].record["threads"],
                    len(runs),
                    time.median,
                    time.low,
                    time.high,
                    it.speedup(series, size).median,
                    it.efficiency(series, size).median,
                    " ".join(labels_of(runs)),
                ]
            )
    return [
        Table(
            f"times-{it.problem}",
            [f"{it.unit}s", *it.series, "classic/pipelined"],
            brief,
            labelled(f"{title}: median ms per iteration", it.labels),
            in_terminal=True,
        ),
        Table(
            f"scaling-{it.problem}",
            [
                "series",
                f"{it.unit}s",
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


def finding(it: Scaling, size: int) -> str:
    classic, pipelined = it.seconds("classic", size), it.seconds("pipelined", size)
    gain = it.gain(size)
    verdict = (
        f"pipelined BiCGStab is {gain:.2f}x as fast as classic"
        if gain >= 1
        else f"classic BiCGStab is {1 / gain:.2f}x as fast as pipelined"
    )
    text = labelled(
        f"On {counted(size, it.unit)}, {verdict} on {problem_title(it.points[0])}: "
        f"{1e3 * pipelined.median:.3g} ms per pipelined iteration, "
        f"{1e3 * classic.median:.3g} ms per classic one",
        it.labels,
    )
    if len(it.runs("classic", size)) == 1 and "simulated" not in it.labels:
        text += " That is from a single run, so the difference may be noise."
    elif classic.low <= pipelined.high and pipelined.low <= classic.high:
        text += " The ranges of the repeats overlap, so the difference may be noise."
    if it.unit == "core" and gain < 1:
        text += " One machine has almost no reduction latency to hide."
    return text


def section(folder: Folder, problem: str) -> Section:
    it = Scaling(folder, problem)
    result = Section(f"Scaling of {problem.upper()}")
    if "classic" not in it.series:
        result.parts.append("No valid run of classic BiCGStab, so no baseline for speedups.")
        return result
    result.parts += [speedup_picture(it), *tables(it), phases_picture(it)]
    shared = set(it.sizes("classic")) & set(it.sizes("pipelined"))
    if shared:
        result.findings.append(finding(it, max(shared)))
    return result


def paper_section(folder: Folder) -> Section:
    result = Section("Beside the paper's speedups")
    rows: list[list[Cell]] = []
    for problem, (nodes, claimed) in PAPER_SPEEDUPS.items():
        it = Scaling(folder, problem)
        if "classic" in it.series:
            size = min(it.sizes("classic"), key=lambda size: abs(size - nodes))
            rows.append(
                [
                    problem_title(it.points[0]),
                    f"{claimed:g}x on {nodes} nodes",
                    it.gain(size),
                    counted(size, it.unit),
                    " ".join(it.labels),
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
        "needs a shadow long enough to hide most of it.",
    ]
    if folder.settings.get("launcher") == "simulate":
        result.parts.append(
            "The simulation runs the real solver's messages over the described network, and "
            "charges each core for the words that it moves. It has no system noise, no cache and "
            "no contention for memory, and it is not fitted to the paper's result. Pipelined runs "
            "give one core of each node to the reductions, and so reduce in two levels."
        )
    return result
