"""How much of a reduction whole solves hide, by method and by progress engine."""
import math

from pipestab_results.folder import Folder, Point, Record, Spread, labels_of

from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, Table, labelled
from ..rendering.plots import COLOURS, drawn, finish, literal, panels, plot_spread
from .timing_groups import finite, problem_title

BARS = {
    "reduction_seconds": ("reduction alone", COLOURS[1]),
    "work_seconds": ("work alone", COLOURS[3]),
    "both_seconds": ("both together", COLOURS[0]),
}
SERIES_OF = {"bicgstab": "classic", "pipe-bicgstab": "auto", "lag-bicgstab": "lagged"}


def hidden_of(entry: Record) -> Spread:
    values = (entry.get(f"hidden_{key}") for key in ("percent", "low", "high"))
    return Spread(*(math.nan if value is None else value for value in values))


def shares_picture(point: Point, entries: list[Record]) -> Picture:
    figure, [[share, time]] = panels(1, 2)
    for method, series in SERIES_OF.items():
        own = [entry for entry in entries if entry["method"] == method]
        slowed = [result for result in own if result["latency_seconds"] > 0]
        microseconds = [1e6 * result["latency_seconds"] for result in own]
        times = [Spread.of([1e6 * result["seconds_per_iteration"]]) for result in own]
        plot_spread(time, microseconds, times, series)
        plot_spread(share, microseconds[-len(slowed):], list(map(hidden_of, slowed)), series)
    for level in (0, 100):
        share.axhline(level, color="grey", linestyle="--", linewidth=0.8)
    share.set(ylabel="share of the latency that is hidden (%)", ylim=(-45, 130))
    time.set(ylabel="microseconds per iteration", ylim=(0, None))
    for axes in (share, time):
        axes.set(xlabel="latency added to each reduction (us)", xlim=(0, None))
    time.legend()
    seat = (point.record["placement"][0]["communication_thread"] or {}).get("seat", "none")
    return finish(
        figure,
        "hidden",
        f"Hidden in whole solves: {problem_title(point)}",
        "With T(L) the time of an iteration at latency L, and k reductions in it, the hidden share "
        "is 1 - (T(L) - T(0)) / (k L). Bars are confidence intervals. All methods have the same "
        f"compute threads. The communication thread's seat: {seat}.",
        labels_of([point]),
    )


def shares_section(folder: Folder) -> Section:
    section = Section("Hidden share")
    for point in (run for run in folder.select("overlap") if run.record.get("methods")):
        entries, labels = point.record["methods"], labels_of([point])
        rows: list[list[Cell]] = [
            [entry["method"], 1e6 * entry["latency_seconds"], 1e6 * entry["seconds_per_iteration"],
             share.median, share.low, share.high]
            for entry in entries
            for share in [hidden_of(entry)]
        ]
        columns = ["method", "latency us", "us per iteration", "hidden %", "low", "high"]
        section.parts += [
            drawn(shares_picture, point, entries),
            Table("hidden", columns, rows, labelled("Whole solves", labels), folded=True),
        ]
        # The longest latency that is still well inside the fastest iteration.
        fastest = min(entry["seconds_per_iteration"] for entry in entries)
        latencies = sorted({entry["latency_seconds"] for entry in entries} - {0})
        latency = max([group for group in latencies if group < 0.9 * fastest], default=latencies[0])
        shares = ", ".join(
            f"{name_of(SERIES_OF[entry['method']])} "
            + ("too noisy to tell" if entry["hidden_percent"] is None
               else f"{entry['hidden_percent']:.0f}%")
            + (f" ({entry['hidden_low']:.0f} to {entry['hidden_high']:.0f})"
               if finite(hidden_of(entry).low) is not None else "")
            for entry in entries
            if entry["latency_seconds"] == latency
        )
        section.findings.append(
            labelled(f"Hidden in whole solves, of a latency of {1e6 * latency:.0f} us: {shares}",
                     labels)
        )
    return section


def engines_picture(point: Point, engines: list[Record]) -> Picture:
    figure, [[axes]] = panels(1, 1, height=3.0)
    for offset, (key, (name, colour)) in enumerate(BARS.items(), -1):
        axes.bar(
            [i + 0.22 * offset for i in range(len(engines))],
            [1e6 * engine[key] for engine in engines],
            0.2,
            color=colour,
            label=name,
        )
    axes.set(
        xticks=range(len(engines)),
        xticklabels=[
            literal(f"{engine['progress']} {engine['overlap_percent']:.0f}%") for engine in engines
        ],
        xlim=(-0.7, len(engines) - 0.3),
        ylabel="microseconds",
        xlabel="progress engine, and its overlap",
    )
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return finish(
        figure,
        "overlap",
        f"Does a reduction move under other work? {problem_title(point)}",
        "Overlap is (reduction + work - both) / min(reduction, work), as in the Intel MPI "
        "Benchmarks.",
        labels_of([point]),
    )


def engines_section(folder: Folder) -> Section:
    result = Section("Progress engines")
    for point in folder.select("overlap"):
        engines = [
            engine for engine in point.record["engines"] if engine["overlap_percent"] is not None
        ]
        rows: list[list[Cell]] = [
            [engine["progress"], *(1e6 * engine[key] for key in BARS), engine["overlap_percent"]]
            for engine in engines
        ]
        result.parts += [
            drawn(engines_picture, point, engines),
            Table(
                "overlap",
                ["progress", "reduction us", "work us", "both us", "overlap %"],
                rows,
                labelled("Medians", labels_of([point])),
                folded=True,
            ),
        ]
    return result
