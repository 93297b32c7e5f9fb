"""The report of a study: its sections in order, and what it ran on."""
from typing import Any

from . import accuracy, claims, convergence, hiding, scaling
from .page import Cell, Report, Section, Table, counted
from .results import Folder, Point, distinct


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
    rows: list[list[Cell]] = [[point.id, point.failure] for point in folder.points if point.failure]
    rows += [
        [point.id, "failed validation: b - Ax neither fell nor matches the solver's residual"]
        for point in folder.select("scaling") + folder.select("latency")
        if not point.valid
    ]
    if rows:
        section.findings.append(
            f"{len(rows)} of {counted(len(folder.points), 'point')} failed or "
            "did not run, and are left out of every figure."
        )
        section.parts.append(Table("failures", ["point", "reason"], rows))
    return section


def machine_section(folder: Folder) -> Section:
    records = [point.record for point in folder.points if point.record]
    rows: list[list[Cell]] = [[key, value] for key, value in folder.settings.items()]
    for key in ("version", "compiler", "mpi", "cpu", "isa", "library"):
        values = distinct(str(record[key]).strip() for record in records if key in record)
        if values:
            rows.append([key, "; ".join(values)])
    section = Section("Machine and settings", [Table("settings", ["setting", "value"], rows)])
    pipelined = [point for point in folder.select("scaling") if point.series != "classic"]
    if pipelined:
        section.parts.append(placement_table(max(pipelined, key=lambda point: point.size)))
    section.parts.append(runs_table(folder.points))
    return section


def report(folder: Folder) -> Report:
    sections = []
    for problem in distinct(
        point.problem for point in folder.points if point.experiment == "scaling"
    ):
        sections += [scaling.section(folder, problem), accuracy.section(folder, problem)]
    sections += [
        hiding.latency_section(folder),
        hiding.overlap_section(folder),
        scaling.paper_section(folder),
        *convergence.sections(folder),
        claims.section(folder),
        failures_section(folder),
        machine_section(folder),
    ]
    return Report("pipestab: pipelined against classic BiCGStab", sections)
