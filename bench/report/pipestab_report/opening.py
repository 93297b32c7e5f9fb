"""The top of a study's report: which method to use, by how much, and how sure that is."""
import math
from typing import Optional

from pipestab_results.folder import Folder, distinct, labels_of
from pipestab_results.ratios import FEWEST_PAIRS, NO_DIFFERENCE, end, verdict, with_interval

from .answer import METHODS, advice, compared_series, scaling_groups
from .page import Cell, Table, counted, labelled
from .timing_groups import TimingGroup, timing_groups


def certainty(group: TimingGroup, series: str) -> str:
    gain, rounds = group.gain(series), len(group.runs(series))
    if group.first.record.get("simulated"):
        return "This is a prediction by a simple model, with no caches and no system noise."
    if math.isnan(gain.low):
        return f"That is from {counted(rounds, 'round')}, and an interval needs {FEWEST_PAIRS}."
    text = f"Over {rounds} rounds, its confidence interval is {end(gain.low)} to {end(gain.high)}"
    if "control" in group.compared_series and verdict(group.gain("control")) != NO_DIFFERENCE:
        return f"{text}. Classic also differed from itself, so the machine was noisy."
    return f"{text}."


def with_multigrid(folder: Folder, winner: str) -> str:
    """A second sentence, if the method that wins without a preconditioner loses with multigrid."""
    groups = sorted(timing_groups(folder, "multigrid"), key=lambda group: group.first.size)
    loses = winner and groups and groups[-1].gain(winner).high < 1
    return " With multigrid, classic is faster." if loses else ""


def lines(folder: Folder) -> list[str]:
    """They are about the first problem, on the largest allocation."""
    for problem in distinct(point.problem for point in folder.select("scaling")):
        for largest in scaling_groups(folder, problem)[-1:]:
            winner, choice, _ = advice(largest, timing_groups(folder, "race", problem))
            best = winner or max(compared_series(largest), key=lambda s: largest.gain(s).median)
            subject = f"An iteration of {METHODS[best][0]}"
            speed = f"{largest.gain(best).median:.2f}x the speed of classic on {largest.where}"
            return [
                f"{choice}.{with_multigrid(folder, winner)}",
                labelled(f"{subject} has {speed}", labels_of(largest.points)),
                certainty(largest, best),
            ]
    return []


def overview(folder: Folder) -> Optional[Table]:
    """Each timed system has a row, on the largest allocation."""
    groups = [
        max(timing_groups(folder, experiment, problem), key=lambda group: group.first.size)
        for experiment in ("scaling", "race", "multigrid")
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
        for group in groups
    ]
    labels = labels_of(point for group in groups for point in group.points)
    caption = labelled("Speed against classic BiCGStab", labels)
    columns = ["system", "timed", "pipelined", "lagged"]
    return Table("overview", columns, rows, caption) if rows else None
