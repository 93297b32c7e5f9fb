"""The report of a study: its sections in order, and what it ran on."""
from typing import Any

from pipestab_results.folder import Folder, Point, distinct

from . import (
    accuracy, answer, claims, convergence, hiding, latency, model, multigrid, opening, race,
    scaling, timeline
)
from ..rendering.page import Cell, Report, Section, Table, counted


def cpus_of(threads: Any) -> str:
    return " ".join(str(thread.get("cpus") or "?") for thread in threads)


def placement_table(point: Point) -> Table:
    rows: list[list[Cell]] = []
    for rank in point.record.get("placement", []):
        helper = rank["communication_thread"]
        rows.append(
            [
                rank["rank"],
                rank["host"],
                cpus_of(rank["compute_threads"]),
                f"{cpus_of([helper])} ({helper['seat']})" if helper else "none",
            ]
        )
    return Table(
        "placement",
        ["rank", "host", "compute threads on CPUs", "communication thread"],
        rows,
        "Placement of the largest pipelined run, as read back",
        folded=True,
    )


def runs_table(points: list[Point]) -> Table:
    keys = [
        "status",
        "nodes",
        "ranks",
        "threads",
        "progress",
        "iterations",
        "replacements",
        "true_residual",
        "solve_seconds",
        "seconds_per_iteration",
        "latency_seconds",
        "emulated",
        "simulated",
        "oversubscribed",
    ]
    rows: list[list[Cell]] = [
        [point.id, *("" if point.record.get(key) is None else point.record[key] for key in keys)]
        for point in points
        if "iterations" in point.record
    ]
    return Table("runs", ["id", *keys], rows, "Every run", folded=True)


def failures_section(folder: Folder) -> Section:
    section = Section("Points without a rating")
    rows: list[list[Cell]] = [
        [point.id, point.failure] for point in folder.points if point.failure and not point.dropped
    ]
    rows += [
        [point.id, "failed validation: b - Ax neither fell nor matches the solver's residual"]
        for experiment in ("scaling", "latency", "noise", "grid")
        for point in folder.select(experiment)
        if not point.valid
    ]
    if rows:
        section.findings.append(
            f"{len(rows)} of {counted(len(folder.points), 'point')} failed or "
            "did not run, and are left out of every figure."
        )
        section.parts.append(Table("failures", ["point", "reason"], rows))
    return section


def settings_of(folder: Folder) -> list[tuple[str, str]]:
    records = [point.record for point in folder.points if point.record]
    found = list(folder.settings.items())
    for key in ("version", "compiler", "mpi", "cpu", "isa", "library"):
        values = distinct(str(record[key]).strip() for record in records if key in record)
        if values:
            found.append((key, "; ".join(values)))
    return found


def machine_section(folder: Folder) -> Section:
    rows: list[list[Cell]] = [list(pair) for pair in settings_of(folder)]
    section = Section("Machine and settings", [Table("settings", ["setting", "value"], rows)])
    pipelined = [point for point in folder.select("scaling") if point.series == "auto"]
    if pipelined:
        section.parts.append(placement_table(max(pipelined, key=lambda point: point.size)))
    section.parts.append(runs_table(folder.points))
    return section


def report(folder: Folder) -> Report:
    sections = [race.section(folder), answer.section(folder)]
    for problem in distinct(
        run.problem for run in folder.points if run.experiment.startswith(("scaling", "accuracy"))
    ):
        sections += [scaling.section(folder, problem), accuracy.section(folder, problem)]
    failures = failures_section(folder)
    sections += [
        multigrid.section(folder),
        timeline.section(folder),
        hiding.shares_section(folder),
        latency.latency_section(folder),
        latency.noise_section(folder),
        model.section(folder),
        hiding.engines_section(folder),
        scaling.paper_section(folder),
        *convergence.sections(folder),
        claims.section(folder),
        failures,
        machine_section(folder),
    ]
    lines = opening.lines(folder)
    return Report(
        "pipestab: classic, pipelined and lagged BiCGStab",
        sections,
        lines + failures.findings if lines else [],
        opening.overview(folder),
    )
