"""What a study comes to: which method to use on this machine, from what size, by how much."""
from typing import NamedTuple

from pipestab_results.folder import Folder, distinct, labels_of
from pipestab_results.ratios import (
    FEWEST_PAIRS, NO_DIFFERENCE, against_classic, verdict, with_interval
)

from .page import Cell, Picture, Section, counted, labelled
from .plots import COLOURS, drawn, finish, panels, plain_ticks, plot_spread
from .timing_groups import TimingGroup, ahead_from, timing_groups, gains_table

# A series that stands for a method as users get it, its name, and its option.
METHODS = {
    "auto": ("pipelined BiCGStab with automatic replacement", "pipe-bicgstab"),
    "lagged": ("lagged BiCGStab", "lag-bicgstab"),
}


def unknowns(group: TimingGroup) -> int:
    return int(group.first.number("unknowns"))


def compared_series(group: TimingGroup) -> list[str]:
    return [series for series in group.compared_series if series in METHODS]


class Advice(NamedTuple):
    winner: str  # a series, or empty if none beats classic
    choice: str
    reason: str = ""


def advice(largest: TimingGroup, whole_solves: list[TimingGroup]) -> Advice:
    """A slower whole solve rules a series out."""
    ahead = [series for series in compared_series(largest) if largest.gain(series).low > 1]
    lost = [name for name in ahead for solve in whole_solves if solve.runs("classic")
            and (not solve.runs(name) or solve.gain(name).high < 1)]
    winners = sorted(set(ahead) - set(lost), key=lambda series: -largest.gain(series).median)
    classic = "Use classic BiCGStab (--method bicgstab)"
    if winners:
        name, option = METHODS[winners[0]]
        speed = against_classic(largest.gain(winners[0]))
        return Advice(winners[0], f"Use {name} (--method {option})", f"An iteration has {speed}")
    if lost:
        reason = "is faster, but it reaches the tolerance later or not at all"
        return Advice("", classic, f"An iteration of {METHODS[lost[0]][0]} {reason}")
    if all(largest.gain(series).high < 1 for series in compared_series(largest)):
        return Advice("", classic, "It has the fastest iteration")
    if len(largest.runs("classic")) < FEWEST_PAIRS and not largest.first.record.get("simulated"):
        too_few = f"With fewer than {FEWEST_PAIRS} repeats"
        return Advice("", f"{too_few} there is {NO_DIFFERENCE} of methods")
    return Advice("", f"No method is clearly ahead of classic BiCGStab: {NO_DIFFERENCE}")


def range_of(winner: str, scaling: list[TimingGroup], by_size: list[TimingGroup]) -> str:
    start = scaling[ahead_from(scaling, winner)]
    text = f"It is ahead from {counted(start.first.size, start.unit)} on"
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
    largest, whole_solves = scaling[-1], timing_groups(folder, "race", problem)
    by_size = list(filter(compared_series, timing_groups(folder, "grid", problem)))
    by_size += [group for group in scaling if by_size and group.first.size == by_size[0].first.size]
    by_size.sort(key=unknowns)
    labels = labels_of(largest.points)

    winner, *sentences = advice(largest, whole_solves)
    sentence = labelled(f"{'. '.join(filter(None, sentences))} on {largest.where}", labels)
    result.findings.append(sentence + (f" {range_of(winner, scaling, by_size)}" if winner else ""))
    for group, what in [(largest, "Per iteration")] + [
        (group, f"To {group.first.number('tolerance'):g} on {group.where}, with set-up")
        for group in whole_solves
    ]:
        speeds = [
            f"{METHODS[name][0]} has {against_classic(group.gain(name))}"
            for name in compared_series(group)
        ]
        if speeds:
            result.findings.append(labelled(f"{what}: {'; '.join(speeds)}", labels))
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
    result = Section("Which method")
    for problem in distinct(point.problem for point in folder.select("scaling")):
        answer_for(folder, problem, result)
    for experiment in ("scaling", "race", "grid", "latency", "multigrid"):
        result.figures += [
            figure for each in timing_groups(folder, experiment) for figure in each.figures()
        ]
    return result
