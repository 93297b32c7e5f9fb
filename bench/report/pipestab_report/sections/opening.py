"""The top of a study's report: what to use, what hiding gains, and how sure that is."""
import math
from typing import Optional

from pipestab_results.folder import Folder, distinct, labels_of
from pipestab_results.ratios import FEWEST_PAIRS, NO_DIFFERENCE, end, verdict, with_interval

from . import allocation
from .answer import METHODS, best_hiding, compared_series, scaling_groups
from .multigrid import fastest_solve
from ..rendering.names import name_of
from ..rendering.page import Cell, Table, counted, labelled
from .race import races
from .timing_groups import TimingGroup, timing_groups

NOISY = 1.25  # the upper end of the control's interval over its lower


def certainty(group: TimingGroup, series: str) -> str:
    gain, rounds = group.gain(series), len(group.runs(series))
    if group.first.record.get("simulated"):
        return "This is a prediction by a simple model, with no caches and no system noise."
    if math.isnan(gain.low):
        return f"That is from {counted(rounds, 'round')}, and an interval needs {FEWEST_PAIRS}."
    return f"Over {rounds} rounds, its confidence interval is {end(gain.low)} to {end(gain.high)}."


def noise(folder: Folder) -> list[str]:
    for group in timing_groups(folder, "scaling"):
        control = group.gain("control")
        if verdict(control) != NO_DIFFERENCE or control.high > NOISY * control.low:
            return [
                f"This machine was noisy: classic ran at {with_interval(control)} its own speed. "
                "Distrust differences of that size."
            ]
    return []


def hiding(folder: Folder) -> list[str]:
    for problem in distinct(point.problem for point in folder.select("scaling")):
        for largest in scaling_groups(folder, problem)[-1:]:
            best = best_hiding(largest)
            speed = f"{largest.gain(best).median:.2f}x the speed of classic on {largest.where}"
            sentence = f"Of the methods that hide reductions, {name_of(best)} iterates at {speed}"
            return [labelled(sentence, labels_of(largest.points)), certainty(largest, best)]
    return []


def lines(folder: Folder) -> list[str]:
    """They are about the first problem. A prediction has no race, only whole multigrid solves."""
    advice = [race.advice() for race in races(folder)[:1]] or fastest_solve(folder)
    return advice + allocation.lines(folder) + hiding(folder) + noise(folder)


def overview(folder: Folder) -> Optional[Table]:
    """Each timed system has a row, on the largest allocation."""
    groups = [
        max(timing_groups(folder, experiment, problem), key=lambda group: group.first.size)
        for experiment in ("scaling", "multigrid")
        for problem in distinct(run.problem for run in folder.select(experiment) if run.valid)
    ]
    rows: list[list[Cell]] = [
        [
            group.where,
            "an iteration"
            if group.first.experiment == "scaling"
            else f"a solve to {group.first.number('tolerance'):g}",
            *(
                with_interval(group.gain(name)) if name in compared_series(group) else "-"
                for name in METHODS
            ),
        ]
        for group in filter(compared_series, groups)
    ]
    labels = labels_of(point for group in groups for point in group.points)
    caption = labelled("Speed against classic BiCGStab, with confidence intervals", labels)
    return Table("overview", ["system", "timed", *METHODS], rows, caption) if rows else None
