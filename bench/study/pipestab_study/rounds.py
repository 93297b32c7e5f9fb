"""Repeating contests until their intervals are tight, or the time for that is spent."""
import time
from itertools import count

from pipestab_report.paired import FEWEST_PAIRS, gain
from pipestab_report.results import Point, read_record, write_record

from .plan import Contest
from .runner import Runner, Task

TIGHT = 1.05  # an interval's upper end over its lower
MOST_ROUNDS = 60


def is_settled(points: list[Point]) -> bool:
    """It asks how wide the intervals are, never where: stopping at a verdict would bias it."""
    ratios = [gain(points, series) for series in {it.series for it in points} - {"classic"}]
    return not any(it.high > TIGHT * it.low for it in ratios)


class Rounds:
    """The time spent is kept in the folder, so that a resumed study does not get it anew."""

    def __init__(self, runner: Runner, contests: list[Contest]) -> None:
        self.runner, self.contests = runner, contests
        self.points: list[list[Point]] = [[] for _ in contests]
        self.clock = runner.folder / "clock.json"
        self.spent = float(read_record(self.clock)["seconds"]) if self.clock.exists() else 0.0

    def play(self, index: int, tasks: list[Task]) -> None:
        start = time.monotonic()
        self.runner.run(tasks)
        self.points[index] += [task.point for task in tasks]
        self.spent += time.monotonic() - start
        write_record(self.clock, {"seconds": self.spent})

    def play_first(self, rounds: int) -> None:
        """Rounds are the outermost loop, so that a drift in speed falls on all contests alike."""
        for number in range(1, rounds + 1):
            for index, contest in enumerate(self.contests):
                self.play(index, contest.round(number))

    def play_on(self, budget: float) -> None:
        for number in count(FEWEST_PAIRS + 1):
            played = False
            for index, contest in enumerate(self.contests):
                tasks = contest.round(number)
                wanted = self.spent < budget and not is_settled(self.points[index])
                if tasks[0].point.id in self.runner.plan or (wanted and number <= MOST_ROUNDS):
                    self.play(index, tasks)
                    played = True
            if not played:
                return
