"""What hiding gains on this machine: which method has the fastest iteration, and from what size."""
from pipestab_results.folder import Folder, distinct, labels_of
from pipestab_results.ratios import NO_DIFFERENCE, against_classic, verdict, with_interval

from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, counted, labelled
from ..rendering.plots import COLOURS, drawn, finish, panels, plain_ticks, plot_spread
from .timing_groups import TimingGroup, ahead_from, timing_groups, gains_table

# The series that stand for the hiding methods as users get them, and their values of --method.
METHODS = {"auto": "pipe-bicgstab", "lagged": "lag-bicgstab"}


def unknowns(group: TimingGroup) -> int:
    return int(group.first.number("unknowns"))


def compared_series(group: TimingGroup) -> list[str]:
    return [series for series in group.compared_series if series in METHODS]


def best_hiding(group: TimingGroup) -> str:
    return max(compared_series(group), key=lambda series: group.gain(series).median)


def speeds(group: TimingGroup) -> str:
    return "; ".join(
        f"{name_of(name)} has {against_classic(group.gain(name))}"
        for name in compared_series(group)
    )


def range_of(winner: str, scaling: list[TimingGroup], by_size: list[TimingGroup]) -> str:
    start = scaling[ahead_from(scaling, winner)]
    text = f"The iteration of {name_of(winner)} is ahead"
    text += f" from {counted(start.first.size, start.unit)} on"
    if start is scaling[0] and start.first.size > 1:
        text += " (no fewer were tried)"
    if len(by_size) > 1 and ahead_from(by_size, winner) < len(by_size):
        index = ahead_from(by_size, winner)
        size = counted(by_size[index].first.size, start.unit)
        text += f", and on {size} from {unknowns(by_size[index]):,} unknowns"
        text += f", at {with_interval(by_size[index].gain(winner))}"
        below = against_classic(by_size[index - 1].gain(winner))
        below = f"; at {unknowns(by_size[index - 1]):,} it has {below}"
        text += below if index else ", the fewest that were tried"
    return text + "."


def sizes_picture(by_size: list[TimingGroup], labels: list[str]) -> Picture:
    figure, [[axes]] = panels(1, 1, height=3.2)
    for series in compared_series(by_size[-1]):
        plot_spread(
            axes, list(map(unknowns, by_size)), [group.gain(series) for group in by_size], series
        )
    axes.axhline(1, color=COLOURS[0], linewidth=1)
    axes.set(xscale="log", xlabel="unknowns", ylabel="speed against classic", ylim=(0, None))
    plain_ticks(axes.yaxis)
    axes.legend()
    where = counted(by_size[0].first.size, by_size[0].unit)
    return finish(
        figure,
        "grids",
        f"From what size: {by_size[0].first.problem.upper()} on {where}",
        "By time per iteration, with confidence intervals. Above the line a method beats classic.",
        labels,
    )


def scaling_groups(folder: Folder, problem: str) -> list[TimingGroup]:
    groups = filter(compared_series, timing_groups(folder, "scaling", problem))
    return sorted(groups, key=lambda group: group.first.size)


def answer_for(folder: Folder, problem: str, result: Section) -> None:
    scaling = scaling_groups(folder, problem)
    if not scaling:
        return
    largest = scaling[-1]
    by_size = list(filter(compared_series, timing_groups(folder, "grid", problem)))
    by_size += [group for group in scaling if by_size and group.first.size == by_size[0].first.size]
    by_size.sort(key=unknowns)
    labels = labels_of(largest.points)

    result.findings.append(labelled(f"Per iteration on {largest.where}: {speeds(largest)}", labels))
    if largest.gain(best_hiding(largest)).low > 1:
        result.findings.append(range_of(best_hiding(largest), scaling, by_size))
    if "control" in largest.compared_series:
        control = largest.gain("control")
        warning = "" if verdict(control) == NO_DIFFERENCE else "; distrust differences this small"
        result.findings.append(
            f"Classic against itself, as a check: {verdict(control)}, {with_interval(control)}"
            f"{warning}."
        )
    if by_size:
        keys: list[Cell] = [unknowns(group) for group in by_size]
        result.parts += [
            drawn(sizes_picture, by_size, labels),
            gains_table("grids", "Against classic, by size", by_size, "unknowns", keys),
        ]


def section(folder: Folder) -> Section:
    result = Section("What hiding gains")
    for problem in distinct(point.problem for point in folder.select("scaling")):
        answer_for(folder, problem, result)
    for experiment in ("scaling", "race", "grid", "latency", "noise", "multigrid"):
        result.figures += [
            figure for each in timing_groups(folder, experiment) for figure in each.figures()
        ]
    return result
