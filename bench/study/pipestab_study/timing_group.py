"""Series that are timed against one another, in rounds."""
from typing import NamedTuple

from pipestab_results.folder import Point

from .commands import Command
from .launch.runner import Task


class TimingGroup(NamedTuple):
    experiment: str
    problem: str
    size: int
    condition: str  # a latency or a grid, where the experiment has several
    commands: dict[str, Command]  # by series; the others are compared with the first

    def round(self, number: int) -> list[Task]:
        """The order turns from round to round, so that no series always follows the same one."""
        variant = f"{self.condition}-{number}" if self.condition else str(number)
        tasks = [
            Task(Point.of(self.experiment, self.problem, series, self.size, variant), *command)
            for series, command in self.commands.items()
        ]
        turn = (number - 1) // 2 % len(tasks)
        return (tasks[turn:] + tasks[:turn])[:: 1 if number % 2 else -1]
