"""pipestab-report --baseline: whether a study, a rate or a kernel is slower than an earlier one.

Runs from different days cannot be paired. So each ratio has an unpaired interval, and it counts as
a slowdown only if all of that interval lies beyond the margin.
"""
import math
from pathlib import Path
from statistics import harmonic_mean
from typing import Any, Iterator, NamedTuple

from pipestab_results.folder import (
    Folder, Point, Record, ResultsError, Spread, labels_of, load_folder, read_json, read_record
)
from pipestab_results.ratios import NO_DIFFERENCE, interval, unpaired_ratio, with_interval

from .micro import repeats_in
from .rendering.names import name_of
from .rendering.page import Cell, Report, Section, Table, counted
from .sections.timing_groups import finite, unit_of

EXPERIMENTS = ("scaling", "multigrid", "race")
# A study may differ from its baseline in these. They change which runs there are, not their times.
SELECTIONS = ("experiments", "series", "peers")
FREE_SETTINGS = {"program", "hosts", "repeats", "solution", *SELECTIONS}
RATE_SETTINGS = (
    "unknowns", "nodes", "ranks", "threads", "progress", "latency_seconds", "emulated", "simulated"
)
MICRO_SETTINGS = ("best_isa", "all_threads")
KINDS = "--baseline compares two studies, or two records of pipestab rate, or of pipestab-micro"
SLOWER = "SLOWER"
FEWEST_REPEATS = 5  # that give an interval
Timings = dict[tuple[str, str, int, str], list[Point]]


class Change(NamedTuple):
    name: str
    ratio: Spread  # the new time over the old
    repeats: int

    def verdict(self, margin: float) -> str:
        if math.isnan(self.ratio.low):
            return "too few repeats"
        if self.ratio.low > 1 + margin:
            return SLOWER
        if self.ratio.high < 1 / (1 + margin):
            return "faster"
        return "within the margin" if self.ratio.high <= 1 + margin else NO_DIFFERENCE


def check_alike(old: dict[str, Any], new: dict[str, Any]) -> None:
    unlike = [
        f"{key} ({old.get(key, 'not set')} in OLD, {new.get(key, 'not set')} in NEW)"
        for key in {**old, **new} if old.get(key) != new.get(key)
    ]
    if unlike:
        raise ResultsError(f"cannot compare results that differ in {'; '.join(unlike)}")


def rate_changes(old: Record, new: Record) -> Iterator[Change]:
    check_alike(*({key: rate.get(key) for key in RATE_SETTINGS} for rate in (old, new)))
    if any("residual" in rule for rule in old["invalid_because"]):
        raise ResultsError("cannot compare with a rate whose residuals did not check out")
    samples = [rate["fom_samples"][:: len(rate["fom_samples"]) // 200 + 1] for rate in (old, new)]
    yield Change("a typical solve", unpaired_ratio(*samples), min(map(len, samples)))
    # The figure of merit counts every solve's time, so a few very slow solves lower it.
    whole = harmonic_mean(old["fom_samples"]) / harmonic_mean(new["fom_samples"])
    yield Change("figure of merit", Spread.of([whole]), 1)


def micro_changes(old: Record, new: Record) -> Iterator[Change]:
    check_alike(*({key: data["context"][key] for key in MICRO_SETTINGS} for data in (old, new)))
    before, after = repeats_in(old), repeats_in(new)
    for name in (name for name in after if name in before):
        times = [[entry["real_time"] for entry in each[name]] for each in (after, before)]
        ratio = unpaired_ratio(*times)
        yield Change(name.removesuffix("/manual_time"), ratio, min(map(len, times)))


def timings(folder: Folder, only_valid: bool = True) -> Timings:
    found: Timings = {}
    for run in folder.points:
        if run.experiment in EXPERIMENTS and (run.valid or not only_valid):
            found.setdefault((run.experiment, run.problem, run.size, run.series), []).append(run)
    return found


def losses(old: Folder, new: Folder) -> Iterator[str]:
    """The series that OLD timed and NEW failed to. A race drops its slow contenders by design, so
    only its finalists count."""
    planned_before, planned = timings(old, False), timings(new, False)
    chose_alike = all(old.settings.get(key) == new.settings.get(key) for key in SELECTIONS)
    for key, runs in timings(old).items():
        is_race, now = key[0] == "race", planned.get(key, [])
        lost = [run for run in now if not run.valid]
        if is_race and len(runs) < FEWEST_REPEATS and all(run.dropped for run in lost):
            continue
        if len(lost) > len(planned_before[key]) - len(runs) or len(lost) == len(now) > 0:
            cause = lost[0].failure or "its residual does not bear it out"
            yield f"NEW lost {len(lost)} of {len(now)} runs such as {lost[0].id}: {cause}."
        elif not is_race and (now or chose_alike) and len(now) < min(len(runs), FEWEST_REPEATS):
            yield f"NEW has {len(now)} of the {len(runs)} runs such as {runs[0].id}."


def study_changes(old: Folder, new: Folder) -> Iterator[Change]:
    """Besides each series, all series of a size are judged together, which needs no repeats."""
    check_alike(*(
        {key: value for key, value in folder.settings.items() if key not in FREE_SETTINGS}
        for folder in (old, new)
    ))
    before, after, unit = timings(old), timings(new), unit_of(new)
    ratios: dict[int, list[float]] = {}
    for key in (key for key in after if key in before):
        pair = after[key], before[key]
        if len({bool(runs[0].record.get("random_rhs")) for runs in pair}) > 1:
            continue
        ratio = unpaired_ratio(*([run.seconds for run in runs] for runs in pair))
        if "simulated" in labels_of(after[key]):
            ratio = Spread.of([ratio.median])
        experiment, problem, size, series = key
        ratios.setdefault(size, []).append(ratio.median)
        name = f"{experiment} of {problem.upper()} on {counted(size, unit)}: {name_of(series)}"
        yield Change(name, ratio, min(map(len, pair)))
    for size, each in ratios.items():
        yield Change(f"all series on {counted(size, unit)}", interval(each), len(each))


def changes(old: Path, new: Path) -> tuple[list[Change], list[str]]:
    """Also returns the faults that fail NEW whatever its times are."""
    for path in (path for path in (old, new) if not path.exists()):
        raise ResultsError(f"{path}: no such folder or file")
    micros = [(path / "micro.json").exists() for path in (old, new)]
    if any(micros):
        if not all(micros):
            raise ResultsError(KINDS)
        try:
            return list(micro_changes(*(read_json(path / "micro.json") for path in (old, new)))), []
        except (KeyError, TypeError, ZeroDivisionError) as error:
            raise ResultsError(f"a micro.json is damaged: {error!r}") from error
    if old.is_dir() and new.is_dir():
        folders = load_folder(old), load_folder(new)
        if any(folder.kind != "study" for folder in folders):
            raise ResultsError(KINDS)
        return list(study_changes(*folders)), list(losses(*folders))
    rates = [read_record(path) if not path.is_dir() else {} for path in (old, new)]
    if any(rate.get("command") != "rate" for rate in rates):
        raise ResultsError(KINDS)
    try:
        broken = [rule for rule in rates[1]["invalid_because"]
                  if rule not in rates[0]["invalid_because"]]
        return list(rate_changes(*rates)), [f"NEW is invalid, because {rule}." for rule in broken]
    except (KeyError, TypeError, ValueError, ZeroDivisionError) as error:
        raise ResultsError(f"a record of pipestab rate is damaged: {error!r}") from error


def report(old: Path, new: Path, percent: float) -> tuple[Report, bool]:
    """Also returns whether NEW fails."""
    (found, faults), margin = changes(old, new), percent / 100
    has_lost_runs = any(fault.startswith("NEW lost") for fault in faults)
    if all(math.isnan(change.ratio.low) for change in found) and not has_lost_runs:
        raise ResultsError(
            "too few timings are in both to give an interval; a series needs 5 repeats in each"
        )
    rows: list[list[Cell]] = [
        [name, repeats, ratio.median, ratio.low, ratio.high, 100 * ratio.confidence,
         change.verdict(margin)]
        for change in found for name, ratio, repeats in [change]
    ]
    columns = ["timing", "samples", "NEW / OLD", "low", "high", "confidence %", "verdict"]
    caption = "Ratios of times, with confidence intervals"
    section = Section("Timings", [Table("baseline", columns, rows, caption, in_terminal=True)])
    slower = [change for change in found if change.verdict(margin) == SLOWER]
    if slower:
        worst = max(slower, key=lambda change: change.ratio.low)
        section.findings.append(
            f"NEW is slower by more than {percent:g}% in {len(slower)} of {len(found)} timings. "
            f"The clearest is {worst.name}, which takes {with_interval(worst.ratio)} as long."
        )
    elif not faults:
        section.findings.append(f"NEW is not clearly slower by more than {percent:g}% anywhere.")
    if faster := sum(change.verdict(margin) == "faster" for change in found):
        section.findings.append(f"NEW is faster by more than that in {counted(faster, 'timing')}.")
    section.findings += faults
    section.figures = [
        {"name": name, "ratio": ratio.median, "low": finite(ratio.low), "high": finite(ratio.high),
         "verdict": change.verdict(margin).lower(), "repeats": repeats}
        for change in found for name, ratio, repeats in [change]
    ]
    return Report("pipestab: against a baseline", [section]), bool(slower or faults)
