"""How to spend an allocation, in words: which method, how many nodes, and when pipelining pays."""
from itertools import groupby
from statistics import median

from pipestab_results.folder import Folder, Point, labels_of, median_run
from pipestab_results.series import DEFAULT_METHODS

from ..rendering.names import name_of
from ..rendering.page import counted, labelled
from .latency import microseconds_of
from .multigrid import step_where_scaling_stops
from .timing_groups import TimingGroup, problem_title, timing_groups, unit_of

CAUSES = {
    "reduction_wait": "waiting for reductions",
    "halo_wait": "waiting for halos",
    "compute": "computing",
}


def fastest_run(group: TimingGroup) -> Point:
    runs = [median_run(group.runs(name)) for name in DEFAULT_METHODS if group.runs(name)]
    return min(runs or group.points, key=lambda run: run.seconds)


def fastest_methods(runs: list[Point]) -> str:
    parts = [
        f"{name_of(series)} on {', '.join(str(run.size) for run in own)}"
        for series, own in groupby(runs, lambda run: run.series)
    ]
    return f"The fastest iteration on {problem_title(runs[0])}, by nodes: {'; '.join(parts)}"


def phase_seconds(run: Point, phase: str) -> float:
    return float(run.record["phase_seconds"][phase]) / run.number("iterations")


def limit_of_scaling(runs: list[Point]) -> str:
    half, run, stops = step_where_scaling_stops(runs)
    cause = max(CAUSES, key=lambda phase: (
        phase_seconds(run, phase) - phase_seconds(half, phase) * half.size / run.size
    ))
    return (
        f"Scaling {'stops' if stops else 'goes on'} from {half.size} to "
        f"{counted(run.size, 'node')}, which gains {half.seconds / run.seconds:.2f}x. What falls "
        f"furthest behind ideal scaling there is {CAUSES[cause]}, at "
        f"{100 * phase_seconds(run, cause) / run.seconds:.0f}% of the time"
    )


def break_even(groups: list[TimingGroup], series: str) -> str:
    """Between two latencies, both methods' times are taken as straight lines."""
    def lead(group: TimingGroup) -> float:
        classic, own = (median(run.seconds for run in group.runs(n)) for n in ("classic", series))
        return classic - own

    groups = [group for group in groups if series in group.compared_series]
    behind = [index for index, group in enumerate(groups) if lead(group) <= 0]
    if not behind:
        return f"{name_of(series)} pays already at {microseconds_of(groups[0]):.0f} us"
    if behind[-1] == len(groups) - 1:
        return f"{name_of(series)} does not pay up to {microseconds_of(groups[-1]):.0f} us"
    below, above = groups[behind[-1]:][:2]
    share = lead(below) / (lead(below) - lead(above))
    latency = (1 - share) * microseconds_of(below) + share * microseconds_of(above)
    return f"{name_of(series)} pays above about {float(f'{latency:.2g}'):g} us"


def lines(folder: Folder) -> list[str]:
    """They are about the first problem, on several nodes."""
    problem = next((point.problem for point in folder.select("scaling")), "")
    groups = sorted(timing_groups(folder, "scaling", problem), key=lambda group: group.first.size)
    runs = [run for run in map(fastest_run, groups) if "phase_seconds" in run.record]
    if unit_of(folder) != "node" or not runs:
        return []
    sentences = [fastest_methods(runs)]
    if len(runs) > 1 and "weak" not in folder.settings:
        sentences.append(limit_of_scaling(runs))
    delayed = sorted(timing_groups(folder, "latency"), key=microseconds_of)
    if delayed and delayed[-1].compared_series:
        answers = "; ".join(break_even(delayed, name) for name in delayed[-1].compared_series)
        where = counted(delayed[0].first.size, "node")
        sentences.append(f"Against classic on {where}, by a reduction's latency: {answers}")
    return [labelled(sentence, labels_of(runs)) for sentence in sentences]
