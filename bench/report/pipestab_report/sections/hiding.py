"""How much of a reduction whole solves hide, and what that gains as reductions slow down."""
import math

from pipestab_results.folder import Folder, Point, Record, Spread, distinct, labels_of
from pipestab_results.ratios import NO_DIFFERENCE, with_interval

from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, Table, labelled
from ..rendering.plots import COLOURS, drawn, finish, panels, plain_ticks, plot_spread
from .timing_groups import (
    TimingGroup,
    ahead_from,
    timing_groups,
    finite,
    gains_table,
    problem_title,
)

SERIES_OF = {"bicgstab": "classic", "pipe-bicgstab": "auto", "lag-bicgstab": "lagged"}


def hidden_of(entry: Record) -> Spread:
    values = (entry.get(f"hidden_{key}") for key in ("percent", "low", "high"))
    return Spread(*(math.nan if value is None else value for value in values))


def shares_picture(point: Point, entries: list[Record]) -> Picture:
    figure, [[share, time]] = panels(1, 2)
    for method, series in SERIES_OF.items():
        own = [entry for entry in entries if entry["method"] == method]
        slowed = [result for result in own if result["latency_seconds"] > 0]
        microseconds = [1e6 * result["latency_seconds"] for result in own]
        times = [Spread.of([1e6 * result["seconds_per_iteration"]]) for result in own]
        plot_spread(time, microseconds, times, series)
        plot_spread(share, microseconds[-len(slowed):], list(map(hidden_of, slowed)), series)
    for level in (0, 100):
        share.axhline(level, color="grey", linestyle="--", linewidth=0.8)
    share.set(ylabel="share of the latency that is hidden (%)", ylim=(-45, 130))
    time.set(ylabel="microseconds per iteration", ylim=(0, None))
    for axes in (share, time):
        axes.set(xlabel="latency added to each reduction (us)", xlim=(0, None))
    time.legend()
    seat = (point.record["placement"][0]["communication_thread"] or {}).get("seat", "none")
    return finish(
        figure,
        "hidden",
        f"Hidden in whole solves: {problem_title(point)}",
        "With T(L) the time of an iteration at latency L, and k reductions in it, the hidden share "
        "is 1 - (T(L) - T(0)) / (k L). Bars are confidence intervals. All methods have the same "
        f"compute threads. The communication thread's seat: {seat}.",
        labels_of([point]),
    )


def shares_section(folder: Folder) -> Section:
    section = Section("Hidden share")
    for point in (run for run in folder.select("overlap") if run.record.get("methods")):
        entries, labels = point.record["methods"], labels_of([point])
        rows: list[list[Cell]] = [
            [entry["method"], 1e6 * entry["latency_seconds"], 1e6 * entry["seconds_per_iteration"],
             share.median, share.low, share.high]
            for entry in entries
            for share in [hidden_of(entry)]
        ]
        columns = ["method", "latency us", "us per iteration", "hidden %", "low", "high"]
        section.parts += [
            drawn(shares_picture, point, entries),
            Table("hidden", columns, rows, labelled("Whole solves", labels), folded=True),
        ]
        # The longest latency that is still well inside the fastest iteration.
        fastest = min(entry["seconds_per_iteration"] for entry in entries)
        latencies = sorted({entry["latency_seconds"] for entry in entries} - {0})
        latency = max([group for group in latencies if group < 0.9 * fastest], default=latencies[0])
        shares = ", ".join(
            f"{name_of(SERIES_OF[entry['method']])} {entry['hidden_percent']:.0f}%"
            + (f" ({entry['hidden_low']:.0f} to {entry['hidden_high']:.0f})"
               if finite(hidden_of(entry).low) is not None else "")
            for entry in entries
            if entry["latency_seconds"] == latency
        )
        section.findings.append(
            labelled(f"Hidden in whole solves, of a latency of {1e6 * latency:.0f} us: {shares}",
                     labels)
        )
    return section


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
        if series != "classic":
            gains = [result.gain(series) for result in own]
            plot_spread(ratio, list(map(microseconds_of, own)), gains, series)
    ratio.axhline(1, color=COLOURS[0], linewidth=1)
    time.set(yscale="log", ylabel="ms per iteration")
    ratio.set(ylabel="speed against classic", ylim=(0, None))
    for axes in (time, ratio):
        axes.set_xscale("symlog", linthresh=10, linscale=0.4)
        axes.set(xlabel="emulated latency of each reduction (us)", xlim=(-3, None))
        axes.set_xticks(list(map(microseconds_of, each)))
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
