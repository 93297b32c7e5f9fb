"""Running points into a folder. A point is done once runs/ID.json exists, which appears whole."""
import shlex
import sys
import time
from pathlib import Path
from typing import NamedTuple

from pipestab_results.folder import (
    DROPPED, Point, fill_point, read_plan, write_plan, write_record
)

from .execution import TIMED_OUT, execute, check_job, mismatches
from .job import say
from .launchers import Launch

HISTORY, TRACE = "@csv", "@trace"  # these stand for the point's files with those endings
SECONDS_PER_LINE = 30  # of progress, where that goes to a log


class Task(NamedTuple):
    point: Point
    launch: Launch
    arguments: list[str]
    seconds_allowed: int = 0  # for a contender that may be refused, or dropped for being slow

    def words(self, runs: Path) -> list[str]:
        files = {word: str(runs / f"{self.point.id}.{word[1:]}") for word in (HISTORY, TRACE)}
        arguments = [files.get(word, word) for word in self.arguments]
        return [*self.launch.words, *arguments, "--json"]


class Runner:
    def __init__(self, folder: Path, timeout: int, names: dict[str, str]) -> None:
        """`names` gives, for a path that the solver sees, the one that the user wrote."""
        self.folder, self.runs = folder, folder / "runs"
        self.timeout, self.names = timeout, names
        self.runs.mkdir(exist_ok=True)
        self.runs_for_solver = self.runs  # the path under which the solver writes its files
        self.plan = {run.id: run for run in read_plan(folder)} if self.has_plan() else {}
        self.tried: dict[str, Point] = {}
        self.next_line = 0.0

    def has_plan(self) -> bool:
        return (self.folder / "points.csv").exists()

    @property
    def failures(self) -> int:
        return sum(not (point.record or point.dropped) for point in self.tried.values())

    def announce(self, tasks: list[Task]) -> None:
        self.plan.update({task.point.id: task.point for task in tasks})
        write_plan(self.folder, self.plan.values())

    def show_progress(self, point: Point) -> None:
        line = f"[{len(self.tried)}/{len(self.plan)}] {point.id.replace('_', ' ')}"
        if sys.stderr.isatty():
            print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() >= self.next_line:
            self.next_line = time.monotonic() + SECONDS_PER_LINE
            say(line)

    def wipe_progress(self) -> None:
        if sys.stderr.isatty():
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    def launch(self, task: Task) -> None:
        """A whole record is a result, whatever the launcher made of the ranks' exit status."""
        words, stem = task.words(self.runs_for_solver), self.runs / task.point.id
        timeout = min(self.timeout, task.seconds_allowed or self.timeout)
        with open(f"{stem}.log", "a", errors="surrogateescape", encoding="utf-8") as log:
            print("$", shlex.join(words), file=log, flush=True)
            result = execute(words, timeout)
            log.write(result.messages)
        reason = result.reason(timeout)
        if result.records:
            check_job(result, task.launch)
            reason = ", ".join(mismatches(result.records[0], task.arguments))
            if not reason:
                record, whole = result.records[0], task.launch.whole
                share = {f"share_{key}": record[key] for key in ("grid", "unknowns") if whole}
                write_record(Path(f"{stem}.json"), {**record, **share, **whole})
                Path(f"{stem}.failed").unlink(missing_ok=True)
                return
            reason = f"it ran with {reason}"
        for seen, written in self.names.items():
            reason = reason.replace(seen, written)
        is_refused = result.status == 2 or result.error_message != ""
        drops = task.seconds_allowed > 0 and (is_refused or result.status == TIMED_OUT)
        failure = {"exit_status": result.status, "reason": DROPPED * drops + reason}
        write_record(Path(f"{stem}.failed"), failure)
        if not drops:
            self.wipe_progress()
            say(f"{task.point.id} failed: {reason}")

    def run(self, tasks: list[Task]) -> None:
        """Runs the tasks that are not done, and fills in their points."""
        self.announce(tasks)
        for task in tasks:
            self.tried[task.point.id] = task.point
            fill_point(task.point, self.runs)
            if not ((self.runs / f"{task.point.id}.json").exists() or task.point.dropped):
                self.show_progress(task.point)
                self.launch(task)
                fill_point(task.point, self.runs)
        self.wipe_progress()
