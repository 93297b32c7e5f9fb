"""The contests of a study: each is a set of series that were timed in turn against classic."""
import math
from typing import NamedTuple

from .page import Cell, Table, counted, labelled
from .paired import gain, verdict
from .results import Folder, Point, Record, Spread, distinct, labels_of


def problem_title(point: Point) -> str:
    grid = point.record.get("grid")
    name = (
        f"{point.problem.upper()}, {' x '.join(map(str, grid))}"
        if grid
        else str(point.record.get("matrix")).rsplit("/", 1)[-1]
    )
    precond = point.record.get("precond", "none")
    return name if precond == "none" else f"{name}, {str(precond).upper()}"


def unit_of(folder: Folder) -> str:
    return "core" if folder.settings.get("launcher") == "local" else "node"


def finite(value: float) -> object:
    return value if math.isfinite(value) else None


class Contest(NamedTuple):
    points: list[Point]  # the valid ones
    unit: str

    @property
    def first(self) -> Point:
        return self.points[0]

    @property
    def rivals(self) -> list[str]:
        names = distinct(point.series for point in self.points)
        return [it for it in names if it != "classic" and not math.isnan(self.gain(it).median)]

    @property
    def where(self) -> str:
        return f"{problem_title(self.first)}, on {counted(self.first.size, self.unit)}"

    def gain(self, series: str) -> Spread:
        return gain(self.points, series)

    def runs(self, series: str) -> list[Point]:
        return [point for point in self.points if point.series == series]

    def figures(self) -> list[Record]:
        it, found = self.first, []
        for series in self.rivals:
            ratio = self.gain(series)
            parts = (it.experiment, it.problem, str(it.size), it.condition, series)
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


def contests(folder: Folder, experiment: str, problem: str = "") -> list[Contest]:
    groups: dict[tuple[str, int, str], list[Point]] = {}
    for point in folder.select(experiment, problem):
        if point.valid:
            groups.setdefault((point.problem, point.size, point.condition), []).append(point)
    return [Contest(points, unit_of(folder)) for points in groups.values()]


def gains_table(
    name: str, caption: str, those: list[Contest], column: str, keys: list[Cell]
) -> Table:
    rows: list[list[Cell]] = [
        [key, series, len(it.runs(series)), ratio.median, ratio.low, ratio.high, verdict(ratio)]
        for key, it in zip(keys, those)
        for series in it.rivals
        for ratio in [it.gain(series)]
    ]
    labels = labels_of(point for it in those for point in it.points)
    columns = [column, "series", "repeats", "classic / series", "low", "high", "verdict"]
    return Table(name, columns, rows, labelled(caption, labels), folded=len(rows) > 8)


def ahead_from(those: list[Contest], series: str) -> int:
    """The index from which on the series is clearly ahead; their count if it ends otherwise."""
    index = len(those)
    while index > 0 and those[index - 1].gain(series).low > 1:
        index -= 1
    return index
