"""The time and memory that a study will take, to choose a job's limits and to refuse early."""
import math
import os
from pathlib import Path

from .launch.machine import Machine
from .launch.runner import Task

# These are cautious figures for one core of a current node.
SECONDS_TO_LAUNCH = {"local": 0.3, "hostfile": 2, "slurm": 2, "emulate": 0.3, "simulate": 1}
UPDATES_PER_SECOND = 1e8  # unknowns times iterations, with no preconditioner
SECONDS_TO_SIMULATE_A_RANK = 0.15
BYTES_PER_ROW = 200  # of a matrix file
PRECOND_COST = {"none": 1, "jacobi": 1.3, "mg": 10, "amg": 60, "auto": 10}  # the factors cost 4
PEER_COST = 6
# The peak for each unknown, with the method that needs the most. The factors need 400.
BYTES_PER_UNKNOWN = {"none": 200, "jacobi": 240, "mg": 280, "amg": 900, "auto": 400}
BYTES_TO_SIMULATE_A_RANK = 2e6


def value_after(words: list[str], flag: str, usual: str = "") -> str:
    return words[words.index(flag) + 1] if flag in words else usual


def task_seconds(task: Task, machine: Machine, unknowns: dict[str, float]) -> float:
    words, point = task.arguments, task.point
    precond = value_after(words, "--precond", "amg" if "hypre" in point.series else "none")
    rows = unknowns.get(point.problem, 1e6)
    rows *= point.size if "weak" in machine.options else 1
    to_converge = 15 if precond in ("mg", "amg", "auto") else 2 * math.sqrt(rows)
    fixed = "100" if point.experiment in ("scaling", "overlap", "probe") else str(to_converge)
    work = rows * float(value_after(words, "--iterations", fixed)) * PRECOND_COST.get(precond, 4)
    work *= PEER_COST if "petsc" in point.series else 1
    cores = 1 if machine.simulated else point.size * (1 if machine.local else machine.cores)
    launch = SECONDS_TO_LAUNCH[machine.options["launcher"]]
    launch += SECONDS_TO_SIMULATE_A_RANK * task.launch.ranks * machine.simulated
    return min(machine.timeout, launch + work / cores / UPDATES_PER_SECOND)


def rows_of_file(path: str) -> float:
    return max(1, os.path.getsize(path) / BYTES_PER_ROW)


def node_bytes(task: Task, machine: Machine, unknowns: dict[str, float]) -> float:
    """On the machine that runs the task. The simulator holds all nodes in one process."""
    rows = unknowns.get(task.point.problem, 1e6)
    rows *= task.point.size if "weak" in machine.options else 1
    size = rows * BYTES_PER_UNKNOWN.get(value_after(task.arguments, "--precond", "none"), 400)
    if machine.simulated:
        return size + BYTES_TO_SIMULATE_A_RANK * task.launch.ranks
    return size / (1 if machine.local else task.point.size)


def memory_here() -> float:
    limit = Path("/sys/fs/cgroup/memory.max")
    text = limit.read_text().strip() if limit.exists() else "max"
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE")
    return min(physical, float(text.replace("max", "inf")))
