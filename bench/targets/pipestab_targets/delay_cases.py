"""The cases of bench/compare.sh in which something other than the solver delays the messages.

A series is named METHOD.MICROSECONDS, and each has a twin without delay."""
import subprocess
from typing import Iterator

from pipestab_study.execution import execute
from pipestab_study.job import BIN, say
from pipestab_study.launchers import PIPESTAB, Launch, mpirun_path
from pipestab_study.runner import Task

from .contenders import BENCH, METHODS, Round

ICC = "--problem tp1 --grid 700 --precond icc"
LINK_MICROSECONDS = 1500
LINK_SYSTEMS = {
    "2d": "--problem tp2 --grid 1500",
    "3d": "--problem tp5 --grid 125",
    "icc": "--problem tp1 --grid 900 --precond icc",
}


def iteration_microseconds(runs: Round, options: str) -> float:
    words = [*runs.on_ranks(PIPESTAB).words, "solve", "--json", "--iterations", "100"]
    records = execute([*words, *options.split()], 60).records
    return 1e6 * float(records[0]["seconds_per_iteration"]) if records else 0


def inside_mpi(runs: Round) -> Iterator[Task]:
    """A preloaded library holds back each reduction. Every core has a rank."""
    runs.experiment, runs.iterations = "delayed", 400
    lagged_icc = f"{ICC} {METHODS['lagged']}"
    contenders = {
        "lagged": (f"--grid 700 {METHODS['lagged']}", 200),
        "classic": (f"--grid 700 {METHODS['classic']}", 200),
        "pipelined": (f"{ICC} {METHODS['pipelined']}", 200),
        "lagged-icc": (lagged_icc, round(0.6 * iteration_microseconds(runs, lagged_icc))),
    }
    for series, (options, delay) in contenders.items():
        for microseconds in (0, delay):
            variables = [f"LD_PRELOAD={BIN / 'libpipestab-delay.so'}"]
            variables.append(f"PIPESTAB_DELAY={microseconds}e-6")
            launch = runs.on_ranks("env", *variables, PIPESTAB)
            yield from runs.pipestab(f"{series}.{microseconds}", options, launch)


def over_link(system: str, runs: Round) -> Iterator[Task]:
    """Two test hosts talk TCP through a relay that holds back every frame."""
    runs.experiment, runs.iterations = "link", 100
    if subprocess.call(["unshare", "--net", "--mount", "true"], stderr=subprocess.DEVNULL):
        if runs.number == 1:
            say(f"{runs.case} is left out: it needs root, to make network namespaces.")
        return
    hosts = [str(BENCH.parent / "tests/cluster/with-hosts.sh"), "--delay"]
    hosts.append(str(BIN.parent / "tests/delay-relay"))
    ranks = [mpirun_path(), "-H", "host1,host2", "-np", "2", "--bind-to", "none", PIPESTAB]
    for series, method in METHODS.items():
        for microseconds in (0, LINK_MICROSECONDS):
            launch = Launch([*hosts, str(microseconds), "2", *ranks], 2, 2)
            options = f"{LINK_SYSTEMS[system]} {method} --replace none --threads 1"
            yield from runs.pipestab(f"{series}.{microseconds}", options, launch)
