"""The cases of bench/compare.sh in which something other than the solver delays the messages.

A series is named METHOD.MICROSECONDS, and each has a twin without delay."""
import subprocess
from typing import Iterator

from pipestab_results.folder import write_record
from pipestab_study.launch.emulation import Emulation, Share
from pipestab_study.launch.execution import execute
from pipestab_study.launch.job import BIN, InputError, say
from pipestab_study.launch.launchers import PIPESTAB, Launch, mpirun_path
from pipestab_study.launch.runner import Task

from .contenders import BENCH, COUNT, METHODS, Round

ICC = "--problem tp1 --grid 700 --precond icc"
LINK_MICROSECONDS, MULTIGRID_MICROSECONDS = 1500, 2000
EARLY_SYSTEMS = {
    "early-300": "--grid 300", "early-64": "--problem tp5 --grid 64", "early-1000": "--grid 1000"
}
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
    for series, system in EARLY_SYSTEMS.items():
        contenders[series] = (system, round(iteration_microseconds(runs, system) / 3))
    for series, (options, delay) in contenders.items():
        for microseconds in (0, delay):
            variables = [f"LD_PRELOAD={BIN / 'libpipestab-delay.so'}"]
            variables.append(f"PIPESTAB_DELAY={microseconds}e-6")
            launch = runs.on_ranks("env", *variables, PIPESTAB)
            yield from runs.pipestab(f"{series}.{microseconds}", options, launch)


def can_make_hosts(runs: Round) -> bool:
    fails = subprocess.call(["unshare", "--net", "--mount", "true"], stderr=subprocess.DEVNULL)
    if fails and runs.number == 1:
        say(f"{runs.case} is left out: it needs root, to make network namespaces.")
    return not fails


def on_two_hosts(microseconds: int, program: str) -> Launch:
    """They talk TCP through a relay that holds back every frame."""
    hosts = [str(BENCH.parent / "tests/cluster/with-hosts.sh"), "--delay"]
    hosts += [str(BIN.parent / "tests/delay-relay"), str(microseconds), "2"]
    ranks = [mpirun_path(), "-H", "host1,host2", "-np", "2", "--bind-to", "none", program]
    return Launch([*hosts, *ranks], 2, 2)


def over_link(system: str, runs: Round) -> Iterator[Task]:
    runs.experiment, runs.iterations = "link", 100
    methods = {**METHODS, "whole-halos": f"{METHODS['classic']} --halo-pieces off"}
    for series, method in methods.items() if can_make_hosts(runs) else ():
        for microseconds in (0, LINK_MICROSECONDS):
            options = f"{LINK_SYSTEMS[system]} {method} --replace none --threads 1"
            launch = on_two_hosts(microseconds, PIPESTAB)
            yield from runs.pipestab(f"{series}.{microseconds}", options, launch)


def multigrid_over_link(runs: Round) -> Iterator[Task]:
    """Whole solves of the lognormal problem, by pipestab and by hypre."""
    runs.experiment, runs.iterations = "race", 100
    for microseconds in (0, MULTIGRID_MICROSECONDS) if can_make_hosts(runs) else ():
        for series, method in (("classic", METHODS["classic"]), ("pipelined", "")):
            options = f"--problem lognormal --grid 61 --precond mg --tol 1e-8 --threads 1 {method}"
            launch = on_two_hosts(microseconds, PIPESTAB)
            yield from runs.pipestab(f"{series}.{microseconds}", options, launch)
        for series, driver, setting in (("pfmg", "hypre", "red-black"), ("amg", "boomeramg", "1")):
            yield from runs.add_run(
                f"hypre-{series}.{microseconds}",
                on_two_hosts(microseconds, str(BIN / f"peer-{driver}")),
                ["lognormal", "61", COUNT, "1e-8", setting],
            )


def prediction(system: str, runs: Round) -> Iterator[Task]:
    """Two hosts with a core each, against the emulation from what `probe` measures on them."""
    if not can_make_hosts(runs):
        return
    hosts, probe = on_two_hosts(LINK_MICROSECONDS, PIPESTAB), runs.scratch / "probe.json"
    if not probe.exists():
        done = execute([*hosts.words, "probe", "--grid", "100", "--threads", "1", "--json"], 60)
        if not done.records:
            raise InputError(f"cannot probe the test hosts: {done.reason(60)}")
        write_record(probe, done.records[0])
    emulation, has_mg = Emulation({"probe": str(probe)}), system == "mg"
    grid, runs.iterations = ([64] * 3, 8) if has_mg else ([1000] * 2, 100)
    share = Share.of(grid, 2)
    network = emulation.reduction(2).words() + emulation.halo_words(share, 2, has_mg)
    common = "--threads 1" + " --problem lognormal --precond mg" * has_mg
    # A share runs on each core, so that it has only as much of the memory as a host has.
    side_by_side = Launch([str(BENCH / "peers/side-by-side.sh"), PIPESTAB])
    contenders: dict[str, tuple[Launch, list[int], list[str]]] = {
        "hosts": (hosts, grid, []), "emulated": (side_by_side, share.grid, network)
    }
    for series in ("classic", "pipelined", "lagged"):
        for name, (launch, sides, words) in contenders.items():
            options = f"{common} {METHODS[series]} --grid {'x'.join(map(str, sides))}"
            yield from runs.pipestab(f"{series}.{name}", " ".join([options, *words]), launch)
