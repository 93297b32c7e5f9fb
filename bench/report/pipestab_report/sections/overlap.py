"""How much of a reduction each progress engine moves under an iteration's work."""
from pipestab_results.folder import Folder, Point, Record, labels_of

from ..rendering.page import Cell, Picture, Section, Table, labelled
from ..rendering.plots import COLOURS, drawn, finish, literal, panels
from .timing_groups import problem_title

BARS = {
    "reduction_seconds": ("reduction alone", COLOURS[1]),
    "work_seconds": ("work alone", COLOURS[3]),
    "both_seconds": ("both together", COLOURS[0]),
}


def picture(point: Point, engines: list[Record]) -> Picture:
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


def section(folder: Folder) -> Section:
    result = Section("Progress engines")
    for point in folder.select("overlap"):
        engines = [
            engine for engine in point.record["engines"] if engine["overlap_percent"] is not None
        ]
        rows: list[list[Cell]] = [
            [
                engine["progress"],
                *(1e6 * engine[key] for key in BARS),
                engine["overlap_percent"],
                100 * engine["shadow_share"],
            ]
            for engine in engines
        ]
        result.parts += [
            drawn(picture, point, engines),
            Table(
                "overlap",
                ["progress", "reduction us", "work us", "both us", "overlap %", "shadow share %"],
                rows,
                labelled("Medians", labels_of([point])),
                folded=True,
            ),
        ]
    return result
