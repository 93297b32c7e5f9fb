"""Each method's time as reductions slow down, and as their latency gets a longer tail."""
import math

from pipestab_results.folder import Folder, Spread, distinct, labels_of
from pipestab_results.ratios import NO_DIFFERENCE, with_interval

from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, Table, labelled
from ..rendering.plots import COLOURS, drawn, finish, panels, plain_ticks, plot_spread
from .answer import speeds
from .timing_groups import (
    TimingGroup, ahead_from, gains_table, latency_note, problem_title, timing_groups
)


def microseconds_of(group: TimingGroup) -> float:
    return round(1e6 * group.first.number("latency_seconds"), 3)


def crossover(each: list[TimingGroup], series: str) -> str:
    index, last = ahead_from(each, series), each[-1].gain(series)
    at = f"at {microseconds_of(each[-1]):g} us"
    if index == len(each):
        outcome = "behind" if last.high < 1 else NO_DIFFERENCE
        return f"{name_of(series)}: {outcome}, {with_interval(last)} {at}"
    start = microseconds_of(each[index])
    return f"{name_of(series)}: ahead from {start:g} us, and {with_interval(last)} {at}"


def latency_picture(each: list[TimingGroup], labels: list[str]) -> Picture:
    figure, [[time, ratio]] = panels(1, 2)
    for series in distinct(point.series for entry in each for point in entry.points):
        own = [entry for entry in each if entry.runs(series)]
        times = [Spread.of(1e3 * point.seconds for point in result.runs(series)) for result in own]
        plot_spread(time, list(map(microseconds_of, own)), times, series)
        if series in each[-1].compared_series:
            gains = [result.gain(series) for result in own]
            plot_spread(ratio, list(map(microseconds_of, own)), gains, series)
    ratio.axhline(1, color=COLOURS[0], linewidth=1)
    time.set(yscale="log", ylabel="ms per iteration")
    ratio.set(ylabel="speed against classic", ylim=(0, None))
    for axes in (time, ratio):
        axes.set_xscale("symlog", linthresh=10, linscale=0.4)
        axes.set(xlabel="emulated latency of each reduction (us)", xlim=(-3, None))
        axes.set_xticks([round(microseconds_of(group)) for group in each])
        plain_ticks(axes.xaxis)
    time.legend()
    plain_ticks(time.yaxis, (1, 2, 5))
    return finish(
        figure,
        "latency",
        f"As reductions slow down: {problem_title(each[0].first)}",
        "All series have the same cores. Bars are ranges on the left, and confidence intervals on "
        "the right.",
        labels,
    )


def latency_section(folder: Folder) -> Section:
    section = Section("Emulated latency")
    each = sorted(timing_groups(folder, "latency"), key=microseconds_of)
    if not each:
        return section
    points = [point for entry in each for point in entry.points]
    labels, names = labels_of(points), distinct(point.series for point in points)
    keys: list[Cell] = [microseconds_of(entry) for entry in each]
    rows: list[list[Cell]] = [
        [key, *(Spread.of([1e3 * run.seconds for run in group.runs(name)] or [math.nan]).median
                for name in names)]
        for key, group in zip(keys, each)
    ]
    section.parts += [
        drawn(latency_picture, each, labels),
        Table(
            "latency",
            ["latency us", *(name_of(series) for series in names)],
            rows,
            labelled("Median ms per iteration", labels),
            folded=True,
        ),
        gains_table("latency-gains", "Against classic", each, "latency us", keys),
    ]
    verdicts = "; ".join(crossover(each, series) for series in each[-1].compared_series)
    if verdicts:
        sentence = f"Against classic as reductions slow down. {verdicts[0].upper()}{verdicts[1:]}"
        section.findings.append(labelled(sentence, labels))
    return section


def tail_of(group: TimingGroup) -> float:
    """The 99th percentile, in microseconds."""
    record = group.first.record
    return round(1e6 * float(record.get("latency_p99_seconds") or record["latency_seconds"]), 3)


def noise_picture(groups: list[TimingGroup], labels: list[str]) -> Picture:
    figure, [[axes]] = panels(1, 1, height=3.2)
    for series in distinct(point.series for group in groups for point in group.points):
        own = [group for group in groups if group.runs(series)]
        times = [Spread.of(1e3 * run.seconds for run in group.runs(series)) for group in own]
        plot_spread(axes, list(map(tail_of, own)), times, series)
    axes.set(xscale="log", xlabel="99th percentile of a reduction's latency (us)",
             ylabel="ms per iteration", ylim=(0, None), xticks=list(map(tail_of, groups)))
    plain_ticks(axes.xaxis)
    axes.legend()
    title = f"Noise: {groups[0].where}{latency_note(groups[0].first)} in the median"
    caption = "The latency is lognormal, and every run has the same draws. Bars are ranges."
    return finish(figure, "noise", title, caption, labels)


def noise_section(folder: Folder) -> Section:
    result = Section("Noise")
    if groups := sorted(timing_groups(folder, "noise"), key=tail_of):
        labels = labels_of(point for group in groups for point in group.points)
        keys: list[Cell] = [tail_of(group) for group in groups]
        result.parts += [
            drawn(noise_picture, groups, labels),
            gains_table("noise", "Against classic", groups, "99th percentile us", keys),
        ]
        if gains := speeds(groups[-1]):
            sentence = f"With a 99th percentile of {tail_of(groups[-1]):g} us: {gains}"
            result.findings.append(labelled(sentence, labels))
    return result
