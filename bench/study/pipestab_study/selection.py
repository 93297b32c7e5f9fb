"""--experiments and --series: the parts of a study that the user asks for."""
from typing import Iterable

from pipestab_results.folder import Point

from .launch.job import InputError
from .launch.options import Options, listed


class Selection:
    def __init__(self, options: Options) -> None:
        """The rare experiments run only when they are named, or in the check of everything."""
        is_brief = options["launcher"] == "local" and "paper" not in options
        rare = {"grid", *["latency", "noise", "overlap", "preconditioners"] * is_brief}
        self.rare = set() if "quick" in options else rare
        self.experiments, self.series = listed(options, "experiments"), listed(options, "series")
        self.offered: dict[str, None] = {}  # the series that were asked about, in order

    def has_experiment(self, experiment: str) -> bool:
        return experiment in self.experiments if self.experiments else experiment not in self.rare

    def among(self, experiment: str, usual: Iterable[str], rare: Iterable[str] = ()) -> list[str]:
        """The series to run. Those that few need run only when they are named."""
        if not self.has_experiment(experiment):
            return []
        every = dict.fromkeys([*usual, *rare])
        self.offered.update(every)
        return [name for name in every if name in (self.series or usual)]

    def keeps(self, point: Point, is_rare: bool) -> bool:
        return bool(self.among(point.experiment, [point.series] * (not is_rare), [point.series]))

    def check(self, planned: set[str]) -> None:
        """A name that selects nothing is a mistake, which an allocation should not pay for."""
        for name in sorted(self.series - set(self.offered)):
            if self.offered:
                raise InputError(f"--series '{name}': this study has {', '.join(self.offered)}")
        planned = planned | {"contenders"} if "race" in planned else planned
        for name in sorted(self.experiments - planned):
            raise InputError(f"--experiments '{name}': it has no points with these options")
