"""Repeating timing groups until their intervals are tight, or the time for that is spent."""
import time
from itertools import count

from pipestab_results.folder import Point, read_record, write_record
from pipestab_results.ratios import FEWEST_PAIRS, gain

from .launch.runner import Runner, Task
from .timing_group import TimingGroup

TIGHT = 1.05  # an interval's upper end over its lower
MOST_ROUNDS = 60


def is_settled(group: TimingGroup, points: list[Point]) -> bool:
    """It asks how wide the intervals are, never where: stopping at a verdict would bias it."""
    reference, *others = group.commands
    ratios = [gain(points, series, reference) for series in others]
    has_intervals = len(points) >= FEWEST_PAIRS * len(group.commands)
    return has_intervals and not any(spread.high > TIGHT * spread.low for spread in ratios)


class Rounds:
    """The time spent is kept in the folder, so that a resumed study does not get it anew."""

    def __init__(self, runner: Runner, timing_groups: list[TimingGroup]) -> None:
        self.runner, self.timing_groups = runner, timing_groups
        self.points: list[list[Point]] = [[] for _ in timing_groups]
        self.clock = runner.folder / "clock.json"
        self.spent = float(read_record(self.clock)["seconds"]) if self.clock.exists() else 0.0

    def run_round(self, index: int, tasks: list[Task]) -> None:
        start = time.monotonic()
        self.runner.run(tasks)
        self.points[index] += [task.point for task in tasks]
        self.spent += time.monotonic() - start
        write_record(self.clock, {"seconds": self.spent})

    def run_first_rounds(self, rounds: int) -> None:
        """Rounds are the outermost loop, so that a drift in speed affects all groups alike."""
        for number in range(1, rounds + 1):
            for index, group in enumerate(self.timing_groups):
                self.run_round(index, group.round(number))

    def run_until_settled(self, rounds_done: int, budget: float) -> None:
        for number in count(rounds_done + 1):
            ran = False
            for index, group in enumerate(self.timing_groups):
                tasks = group.round(number)
                wanted = self.spent < budget and not is_settled(group, self.points[index])
                if tasks[0].point.id in self.runner.plan or (wanted and number <= MOST_ROUNDS):
                    self.run_round(index, tasks)
                    ran = True
            if not ran:
                return
