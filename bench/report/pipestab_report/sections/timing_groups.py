"""Timing groups: sets of series that a study timed in turn against classic BiCGStab."""
import math
from typing import NamedTuple

from pipestab_results.folder import Folder, Point, Record, Spread, distinct, labels_of
from pipestab_results.ratios import gain, verdict
from pipestab_results.series import is_peer

from ..rendering.page import Cell, Table, counted, labelled


def problem_title(point: Point, with_precond: bool = True) -> str:
    grid = point.record.get("grid")
    name = (
        f"{point.problem.upper()}, {' x '.join(map(str, grid))}"
        if grid
        else str(point.record.get("matrix") or point.problem.upper()).rsplit("/", 1)[-1]
    )
    precond = point.record.get("precond", "none")
    return name if precond == "none" or not with_precond else f"{name}, {str(precond).upper()}"


def latency_note(point: Point) -> str:
    latency = point.number("latency_seconds")
    return f", with {1e6 * latency:.4g} us for a reduction" * (latency > 0)


def of_share(point: Point) -> str:
    """Where an emulated run's iterations come from."""
    share = " x ".join(map(str, point.record.get("share_grid", [])))
    return f" of one node's share, {share}" * bool(share)


def share_note(point: Point) -> str:
    return f" The iterations are those of a real solve{of_share(point)}." * bool(of_share(point))


def unit_of(folder: Folder) -> str:
    return "core" if folder.settings.get("launcher") == "local" else "node"


def finite(value: float) -> object:
    return value if math.isfinite(value) else None


class TimingGroup(NamedTuple):
    points: list[Point]  # the valid ones
    unit: str

    @property
    def first(self) -> Point:
        """A peer's record says less of the system than one of pipestab's."""
        return min(self.points, key=lambda point: is_peer(point.series))

    @property
    def compared_series(self) -> list[str]:
        names = distinct(point.series for point in self.points)
        return [
            name for name in names if name != "classic" and not math.isnan(self.gain(name).median)
        ]

    @property
    def where(self) -> str:
        return f"{problem_title(self.first)}, on {counted(self.first.size, self.unit)}"

    def gain(self, series: str) -> Spread:
        return gain(self.points, series)

    def runs(self, series: str) -> list[Point]:
        return [point for point in self.points if point.series == series]

    def figures(self) -> list[Record]:
        group, found = self.first, []
        for series in self.compared_series:
            ratio = self.gain(series)
            parts = (group.experiment, group.problem, str(group.size), group.condition, series)
            found.append(
                {
                    "name": "/".join(filter(None, parts)),
                    "ratio": ratio.median,
                    "low": finite(ratio.low),
                    "high": finite(ratio.high),
                    "verdict": verdict(ratio),
                    "series": series,
                    "repeats": len(self.runs(series)),
                    "labels": labels_of(self.points),
                }
            )
        return found


def timing_groups(folder: Folder, experiment: str, problem: str = "") -> list[TimingGroup]:
    groups: dict[tuple[str, int, str], list[Point]] = {}
    for point in folder.select(experiment, problem):
        if point.valid:
            groups.setdefault((point.problem, point.size, point.condition), []).append(point)
    return [TimingGroup(points, unit_of(folder)) for points in groups.values()]


def gains_table(
    name: str, caption: str, groups: list[TimingGroup], column: str, keys: list[Cell]
) -> Table:
    rows: list[list[Cell]] = [
        [key, series, min(len(group.runs(series)), len(group.runs("classic"))), ratio.median,
         ratio.low, ratio.high, "too few repeats" if math.isnan(ratio.low) else verdict(ratio)]
        for key, group in zip(keys, groups)
        for series in group.compared_series
        for ratio in [group.gain(series)]
    ]
    labels = labels_of(point for group in groups for point in group.points)
    columns = [column, "series", "repeats", "classic / series", "low", "high", "verdict"]
    return Table(name, columns, rows, labelled(caption, labels), folded=len(rows) > 8)


def ahead_from(groups: list[TimingGroup], series: str) -> int:
    """The index from which on the series is clearly ahead; their count if it ends otherwise."""
    index = len(groups)
    while index > 0 and groups[index - 1].gain(series).low > 1:
        index -= 1
    return index
