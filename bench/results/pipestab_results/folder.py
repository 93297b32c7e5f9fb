"""A folder of results, as the study writes it and the report reads it.

docs/formats.md describes the files.
"""
import csv
import io
import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any, Iterable, Optional

SCHEMA = 1
Record = dict[str, Any]
History = dict[str, list[float]]

PLAN_COLUMNS = ("id", "experiment", "problem", "series", "size", "variant")
DROPPED = "dropped from the race: "  # begins the reason of a point that is no failure
WHOLE_SOLVES = ("race", "multigrid")  # the experiments that time a solve to a tolerance


class ResultsError(Exception):
    """The results cannot be read; the message says why."""


@dataclass
class Point:
    """One launch of a program. It has either a record or a reason why it has none."""

    id: str
    experiment: str
    problem: str
    series: str
    size: int
    variant: str
    record: Record = field(default_factory=dict)
    history: History = field(default_factory=dict)
    failure: str = ""
    trace: Optional[Path] = None

    @staticmethod
    def of(experiment: str, problem: str, series: str, size: int, variant: str = "1") -> "Point":
        name = f"{experiment}_{problem}_{series}_{size}_{variant}"
        return Point(name, experiment, problem, series, size, variant)

    @property
    def condition(self) -> str:
        """What the variant has before the number of its round."""
        return self.variant.rpartition("-")[0]

    @property
    def dropped(self) -> bool:
        return self.failure.startswith(DROPPED)

    def number(self, key: str) -> float:
        value = self.record.get(key)
        return float(value) if isinstance(value, (int, float)) else math.nan

    @property
    def seconds(self) -> float:
        """The time of an iteration, or of a whole solve with its set-up."""
        if self.experiment not in WHOLE_SOLVES:
            return self.number("seconds_per_iteration")
        return self.whole_seconds

    @property
    def whole_seconds(self) -> float:
        return self.number("solve_seconds") + float(self.record.get("setup_seconds") or 0)

    @property
    def last_residual(self) -> float:
        """Of the last iterate. Peers and older records have only the residual of the x returned."""
        is_own = "last_true_residual" in self.record
        return self.number("last_true_residual" if is_own else "true_residual")

    @property
    def valid(self) -> bool:
        """Whether b - Ax bears the run out: it fell, or it matches the solver's own residual."""
        if self.experiment in WHOLE_SOLVES:
            return self.record.get("status") == "converged"
        true, recursive = self.last_residual, self.number("recursive_residual")
        return self.seconds > 0 and (true < 1 or math.isclose(true, recursive, rel_tol=0.01))


@dataclass
class Folder:
    kind: str
    settings: dict[str, str]
    points: list[Point]

    def select(self, experiment: str, problem: str = "") -> list[Point]:
        return [
            point
            for point in self.points
            if point.record and point.experiment == experiment and problem in ("", point.problem)
        ]


@dataclass
class Spread:
    """A median, with the range or an interval around it. The ends are NaN if there is none."""

    median: float
    low: float
    high: float
    confidence: float = math.nan

    @staticmethod
    def of(values: Iterable[float]) -> "Spread":
        ordered = sorted(values)
        return Spread(median(ordered), ordered[0], ordered[-1])

    def times(self, factor: float) -> "Spread":
        return Spread(factor * self.median, factor * self.low, factor * self.high)


def distinct(values: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(values))


def median_run(runs: list[Point]) -> Point:
    return sorted(runs, key=lambda point: point.seconds)[len(runs) // 2]


def labels_of(points: Iterable[Point]) -> list[str]:
    records = [point.record for point in points]
    keys = ("simulated", "fitted", "emulated", "oversubscribed", "cpu_quota", "mixed_cores")
    return [key.replace("_", " ") for key in keys if any(record.get(key) for record in records)]


def read_json(path: Path) -> Record:
    try:
        record = json.loads(path.read_bytes().decode("utf-8-sig", "replace"))
    except (ValueError, RecursionError) as error:
        raise ResultsError(f"{path}: not JSON: {error}") from error
    if not isinstance(record, dict):
        raise ResultsError(f"{path}: not a JSON object")
    return record


def read_record(path: Path) -> Record:
    record = read_json(path)
    if record.get("schema") != SCHEMA:
        raise ResultsError(
            f"{path}: schema {record.get('schema')!r}, and this version reads "
            f"{SCHEMA}; a newer pipestab may have written it"
        )
    return record


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        try:
            return list(csv.DictReader(file))
        except csv.Error as error:
            raise ResultsError(f"{path}: not a table: {error}") from error


def read_history(path: Path) -> History:
    rows = read_rows(path)
    try:
        return {key: [float(row[key] or "nan") for row in rows] for key in rows[0]}
    except (IndexError, TypeError, ValueError) as error:
        raise ResultsError(f"{path}: not a history: {error}") from error


def fill_point(point: Point, runs: Path) -> None:
    """One damaged point costs that point, not the report."""
    record, history, failed, trace = (
        runs / f"{point.id}.{end}" for end in ("json", "csv", "failed", "trace")
    )
    try:
        if record.exists():
            point.history = read_history(history) if history.exists() else {}
            point.record, point.failure = read_record(record), ""
            point.trace = trace if trace.exists() else None
        else:
            point.failure = str(read_record(failed).get("reason")) if failed.exists() else "not run"
    except ResultsError as error:
        point.failure = str(error)


def read_plan(folder: Path) -> list[Point]:
    try:
        return [
            Point(row["id"], row["experiment"], row["problem"], row["series"], int(row["size"]),
                  row["variant"])
            for row in read_rows(folder / "points.csv")
        ]
    except (KeyError, TypeError, ValueError) as error:
        raise ResultsError(f"{folder}: points.csv is damaged: {error!r}") from error


def load_folder(path: Path) -> Folder:
    if not (path / "study.json").exists():
        raise ResultsError(f"{path}: no study.json or micro.json, so no results, in this folder")
    manifest = read_record(path / "study.json")
    try:
        folder = Folder(manifest["kind"], dict(manifest["settings"]), read_plan(path))
    except (KeyError, TypeError, ValueError) as error:
        raise ResultsError(f"{path}: study.json is damaged: {error!r}") from error
    for point in folder.points:
        fill_point(point, path / "runs")
        is_predicted = point.record.get("simulated") or "share_grid" in point.record
        if is_predicted and "fitted" in folder.settings:
            point.record["fitted"] = True
    return folder


def write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    partial = path.with_name(path.name + ".part")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_record(path: Path, record: Record) -> None:
    write_whole(path, (json.dumps({"schema": SCHEMA, **record}, indent=2) + "\n").encode())


def write_plan(folder: Path, points: Iterable[Point]) -> None:
    text = io.StringIO()
    rows = ([getattr(point, column) for column in PLAN_COLUMNS] for point in points)
    csv.writer(text, lineterminator="\n").writerows([PLAN_COLUMNS, *rows])
    write_whole(folder / "points.csv", text.getvalue().encode())
