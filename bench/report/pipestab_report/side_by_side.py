"""Several studies in one report: other machines, MPIs or versions."""
from pathlib import Path

from pipestab_results.folder import Folder, distinct
from pipestab_results.ratios import verdict
from pipestab_results.series import DEFAULT_METHODS

from .rendering.page import Cell, Picture, Report, Section, Table
from .rendering.plots import drawn, finish, literal, panels, plain_ticks, plot_spread, size_axis
from .sections import answer, opening, study
from .sections.scaling import Scaling


def names_for(paths: list[Path]) -> list[str]:
    short = [path.resolve().name for path in paths]
    return [
        entry if short.count(entry) == 1 else f"{n} {entry}" for n, entry in enumerate(short, 1)
    ]


def picture(problem: str, each: dict[str, Scaling]) -> Picture:
    figure, [times, gains] = panels(2, len(each), height=2.9, sharey="row")
    for time, gain, (name, entry) in zip(times, gains, each.items()):
        for series in (series for series in DEFAULT_METHODS if series in entry.series):
            sizes = entry.sizes(series)
            plot_spread(time, sizes, [entry.seconds(series, n).times(1e3) for n in sizes], series)
            plot_spread(gain, sizes, [entry.gain(size, series) for size in sizes], series)
        stamp = f" [{', '.join(entry.labels).upper()}]" if entry.labels else ""
        time.set(title=literal(f"{name}{stamp}\n{entry.title}"), yscale="log")
        plain_ticks(time.yaxis, (1, 2, 5))
        sizes = sorted({point.size for point in entry.points})
        for axes in (time, gain):
            size_axis(axes, sizes, entry.unit)
        gain.legend()
    times[0].set_ylabel("ms per iteration")
    gains[0].set(ylabel="speed against its own classic", ylim=(0, None))
    return finish(
        figure,
        f"side-by-side-{problem}",
        f"Scaling of {problem.upper()}",
        "Bars are ranges above, and confidence intervals below. Studies were not interleaved with "
        "one another, so a difference between their times gets no verdict here; --baseline "
        "gives one.",
        [],
    )


def table(problem: str, each: dict[str, Scaling]) -> Table:
    rows: list[list[Cell]] = [
        [
            name,
            entry.title,
            f"{size} {entry.unit}s",
            series,
            1e3 * entry.seconds(series, size).median,
            gain.median,
            gain.low,
            gain.high,
            verdict(gain) * (series != "classic"),
            " ".join(entry.labels),
        ]
        for name, entry in each.items()
        for series in DEFAULT_METHODS
        for size in entry.sizes(series)[-1:]
        for gain in [entry.gain(size, series)]
    ]
    columns = ["study", "problem", "on", "series", "median ms", "classic / series", "low", "high"]
    return Table(f"side-by-side-{problem}", [*columns, "verdict", "labels"], rows,
                 "At each study's largest size", in_terminal=True)


def report(folders: dict[str, Folder]) -> Report:
    head = Section("What differs")
    settings = [dict(study.settings_of(folder)) for folder in folders.values()]
    rows: list[list[Cell]] = [
        [key, *(own.get(key, "") for own in settings)]
        for key in distinct(key for own in settings for key in own)
        if len({own.get(key) for own in settings}) > 1
    ]
    head.parts.append(Table("settings", ["setting", *folders], rows))
    for name, folder in folders.items():
        own = answer.section(folder)
        findings = opening.lines(folder)[:2] + study.failures_section(folder).findings
        head.findings += [f"{name}: {finding}" for finding in findings]
        head.figures += [{**figure, "name": f"{name}/{figure['name']}"} for figure in own.figures]

    sections = []
    timed = [point for folder in folders.values() for point in folder.select("scaling")]
    for problem in distinct(point.problem for point in timed if point.valid):
        every = {name: Scaling(folder, problem) for name, folder in folders.items()}
        each = {name: entry for name, entry in every.items() if entry.points}
        sections.append(
            Section(problem.upper(), [drawn(picture, problem, each), table(problem, each)])
        )
    return Report("pipestab: studies side by side", [*sections, head])
