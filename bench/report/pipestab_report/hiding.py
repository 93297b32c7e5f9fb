"""How much of a reduction is hidden: time against emulated latency, and the overlap."""
import math

from .page import Cell, Section, Table, labelled
from .plots import COLOURS, finish, literal, panels, plain_ticks, plot_spread, style
from .results import Folder, Spread, distinct, labels_of
from .scaling import problem_title

Curves = dict[str, dict[float, Spread]]


def gains(curves: Curves, series: str) -> dict[float, float]:
    classic = curves.get("classic", {})
    return {
        latency: classic[latency].median / time.median
        for latency, time in curves[series].items()
        if latency in classic
    }


def crossover(series: str, gain: dict[float, float]) -> str:
    """From where on the series stays ahead of classic."""
    latencies = sorted(gain)
    behind = [latency for latency in latencies if gain[latency] <= 1]
    ahead = [latency for latency in latencies if not behind or latency > behind[-1]]
    if not ahead:
        return f"with --progress {series} it is not ahead at {latencies[-1]:g} us"
    return (
        f"with --progress {series} it is ahead from {ahead[0]:g} us, and "
        f"{gain[ahead[-1]]:.2f}x as fast at {ahead[-1]:g} us"
    )


def latency_section(folder: Folder) -> Section:
    section = Section("Emulated latency")
    points = [point for point in folder.select("latency") if point.valid]
    if not points:
        return section
    samples: dict[str, dict[float, list[float]]] = {}
    for point in points:
        microseconds = round(1e6 * point.number("latency_seconds"), 3)
        samples.setdefault(point.series, {}).setdefault(microseconds, []).append(point.seconds)
    curves = {
        series: {latency: Spread.of(times).times(1e3) for latency, times in sorted(it.items())}
        for series, it in samples.items()
    }
    compared = {series: gains(curves, series) for series in curves if series != "classic"}
    latencies = sorted({latency for curve in curves.values() for latency in curve})

    figure, [[time, ratio]] = panels(1, 2)
    for series, curve in curves.items():
        plot_spread(time, list(curve), list(curve.values()), series)
    for series, gain in compared.items():
        plot_spread(ratio, list(gain), [Spread.of([value]) for value in gain.values()], series)
    ratio.axhline(1, color=COLOURS[0], linewidth=1)
    ratio.axhline(1.5, color="grey", linestyle="--", label="3 reductions against 2")
    time.set(yscale="log", ylabel="ms per iteration")
    ratio.set(ylabel="classic time / pipelined time")
    for axes in (time, ratio):
        axes.set_xscale("symlog", linthresh=10, linscale=0.4)
        axes.set(
            xlabel="emulated latency of each reduction (us)", xticks=latencies, xlim=(-3, None)
        )
        plain_ticks(axes.xaxis)
        axes.legend()
    plain_ticks(time.yaxis, (1, 2, 5))

    labels = labels_of(points)
    seats = distinct(
        str((point.record["placement"][0]["communication_thread"] or {}).get("seat"))
        for point in points
        if point.series == "thread" and point.number("latency_seconds") > 0
    )
    rows: list[list[Cell]] = [
        [
            latency,
            *(curve[latency].median if latency in curve else math.nan for curve in curves.values()),
        ]
        for latency in latencies
    ]
    section.parts += [
        finish(
            figure,
            "latency",
            f"Where pipelining starts to win: {problem_title(points[0])}",
            "All series have the same cores. The communication thread's seat: "
            f"{', '.join(seats) or 'none'}.",
            labels,
        ),
        Table(
            "latency",
            ["latency us", *(style(series)[0] for series in curves)],
            rows,
            labelled("Median ms per iteration", labels),
            folded=True,
        ),
    ]
    verdicts = [crossover(series, gain) for series, gain in compared.items() if gain]
    if verdicts:
        section.findings.append(
            labelled(
                f"Pipelined against classic as reductions slow down: {'; '.join(verdicts)}", labels
            )
        )
    return section


def overlap_section(folder: Folder) -> Section:
    section = Section("Overlap")
    for point in folder.select("overlap"):
        engines = [
            engine for engine in point.record["engines"] if engine["overlap_percent"] is not None
        ]
        figure, [[axes]] = panels(1, 1, height=3.0)
        bars = {
            "reduction_seconds": ("reduction alone", COLOURS[1]),
            "work_seconds": ("shadow work alone", COLOURS[3]),
            "both_seconds": ("both together", COLOURS[0]),
        }
        for offset, (key, (name, colour)) in enumerate(bars.items(), -1):
            axes.bar(
                [i + 0.22 * offset for i in range(len(engines))],
                [1e6 * engine[key] for engine in engines],
                0.2,
                color=colour,
                label=name,
            )
        hidden = [f"{engine['progress']} {engine['overlap_percent']:.0f}%" for engine in engines]
        axes.set(
            xticks=range(len(engines)),
            xticklabels=list(map(literal, hidden)),
            xlim=(-0.7, len(engines) - 0.3),
            ylabel="microseconds",
            xlabel="progress engine, and its overlap",
        )
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))

        labels = labels_of([point])
        rows: list[list[Cell]] = [
            [
                engine["progress"],
                *(1e6 * engine[key] for key in bars),
                engine["overlap_percent"],
                100 * engine["shadow_share"],
            ]
            for engine in engines
        ]
        section.parts += [
            finish(
                figure,
                "overlap",
                f"Is the reduction hidden? {problem_title(point)}",
                "Overlap is (reduction + work - both) / min(reduction, work), as in the Intel "
                "MPI Benchmarks. The shadow's share is of an iteration's computing.",
                labels,
            ),
            Table(
                "overlap",
                ["progress", "reduction us", "work us", "both us", "overlap %", "shadow share %"],
                rows,
                labelled("Medians", labels),
                folded=True,
            ),
        ]
        section.findings.append(labelled(f"Overlap of the reduction: {', '.join(hidden)}", labels))
    return section
