"""./run_scaling.sh and pipestab-scaling."""
import math
import os
import shlex
from pathlib import Path

from pipestab_results.folder import ResultsError, write_record, write_whole
from pipestab_results.ratios import FEWEST_PAIRS

from .estimate import memory_here, node_bytes, rows_of_file, task_seconds
from .launch.emulation import Share
from .launch.execution import execute, check_job
from .launch.folder import checksum, open_folder, readable
from .launch.job import Interrupted, InputError, run_job, say, set_up, write_report
from .launch.launchers import PIPESTAB
from .launch.machine import Machine
from .launch.options import Options, read_options
from .peers import check_drivers
from .plan import Plan
from .rounds import Rounds
from .launch.runner import Runner, Task
from .selection import Selection
from .systems import System, locate_inputs, problem_names

RECORDED = (
    "launcher", "flat", "progress", "problem", "grid", "shift", "precond", "tol", "iterations",
    "repeats", "quick", "paper", "weak", "network", "threads", "peers", "experiments", "series",
    "symmetric", "latency", "latency-p99",
)


def settings_of(machine: Machine) -> dict[str, str]:
    """Everything that could change a result. Slurm's host names are left out, since a job that
    resumes gets other nodes of the same kind."""
    options = machine.options
    settings = {name: options[name] for name in RECORDED if name in options}
    for name in (name for name in ("matrix", "rhs", "guess", "solution") if name in options):
        settings[name] = readable(os.path.basename(options[name]))
        settings[name] += f" ({checksum(Path(options[name]))})" if name != "solution" else ""
    return {
        **settings,
        **machine.launcher.settings(machine.sizes[-1]),
        "sizes": " ".join(map(str, machine.sizes)),
        "accuracy_size": str(machine.accuracy_size),
        "node": machine.node,
        "program": checksum(Path(PIPESTAB)),
    }


def check_systems(plan: Plan, names: dict[str, str]) -> None:
    """A mistake in the problem or the launcher would spoil every point, so find it first."""
    machine, size = plan.machine, plan.machine.sizes[-1]
    launch, layout = machine.one_rank() if machine.simulated else machine.lay_out(size, False)
    for system in plan.systems:
        grid = system.grid_at(size)
        grid = Share.of(grid, size).grid if machine.emulated else grid
        words = [*launch.words, *system.words(grid), *layout, *plan.tolerance]
        result = execute([*words, "--iterations", "0", "--json"], machine.timeout)
        if result.records:
            check_job(result, launch)
            for line in result.messages.splitlines():
                if "--symmetric" in line:
                    say(line)
        elif result.error_message or result.status == 2:
            reason = result.reason(machine.timeout)
            for seen, written in names.items():
                reason = reason.replace(seen, written)
            raise InputError(reason)
    solution = Path(machine.options.get("solution", ""))
    if "solution" in machine.options:
        if solution.is_dir() or not os.access(solution.parent, os.W_OK):
            raise InputError(f"--solution: cannot write '{solution}'")


def first_rounds(plan: Plan) -> int:
    """A share can be as large as memory allows, so an emulation leaves its rounds to the budget."""
    return int(plan.options.get("repeats", 1 if plan.machine.emulated else FEWEST_PAIRS))


def budget(plan: Plan) -> float:
    usual = 60 if plan.machine.local else 150 if plan.machine.emulated else 1200
    return float(plan.options.get("budget", usual))


def first_timings(plan: Plan) -> list[Task]:
    groups, numbers = plan.timing_groups(), range(1, first_rounds(plan) + 1)
    return [task for number in numbers for group in groups for task in group.round(number)]


def planned_tasks(plan: Plan) -> list[Task]:
    """The rest of a race follows from its first heat."""
    heats = [task for race in plan.races for task in race.first_heat()]
    return heats + first_timings(plan) + plan.single_runs()


def unknowns_of(plan: Plan) -> dict[str, float]:
    return {
        system.name: rows_of_file(system.inputs["matrix"]) if "matrix" in system.inputs
        else math.prod(system.grid)
        for system in plan.systems
    }


def most_bytes(plan: Plan, size: int) -> float:
    tasks = (task for task in planned_tasks(plan) if task.point.size == size)
    unknowns = unknowns_of(plan)
    return max((node_bytes(task, plan.machine, unknowns) for task in tasks), default=0)


def fit_to_memory(plan: Plan) -> Plan:
    """A prediction leaves out the node counts that this machine cannot hold."""
    machine, memory = plan.machine, memory_here()
    needs = {size: most_bytes(plan, size) for size in machine.sizes}
    what = "the simulation" if machine.simulated else "one node's share"
    for size in (size for size in needs if needs[size] > memory):
        say(f"Skipping {size} node{'s' * (size > 1)}: {what} needs about {needs[size] / 1e9:.1f} "
            f"GB, and this machine has {memory / 1e9:.1f}.")
    if min(needs.values()) > memory:
        advice = "--launcher emulate" if machine.simulated else "more --nodes"
        raise InputError(f"no node count fits in memory; use a smaller --grid, or {advice}")
    machine.use_sizes([size for size in needs if needs[size] <= memory])
    return Plan(machine, plan.systems)


def print_plan(plan: Plan) -> None:
    for task in planned_tasks(plan):
        print(shlex.join(task.words(Path(plan.options.get("out", "OUT"), "runs"))))
    unknowns, peak = unknowns_of(plan), max(most_bytes(plan, size) for size in plan.machine.sizes)
    print(f"# Estimated memory: about {peak / 1e9:.1f} GB on a node.")
    timings, everything = (
        sum(task_seconds(task, plan.machine, unknowns) for task in tasks)
        for tasks in (first_timings(plan), planned_tasks(plan))
    )
    further = 0 if "repeats" in plan.options else max(0, budget(plan) - timings)
    minutes = math.ceil((everything + further) / 60)
    print(f"# Estimated time: about {minutes} min, once built. Ask for twice that; a study that "
          "runs out of time can be resumed.")


def run_plan(plan: Plan, runner: Runner) -> None:
    runner.announce(planned_tasks(plan))
    finals = [race.run_heats(runner) for race in plan.races]
    rounds = Rounds(runner, [group for group in finals if group.commands] + plan.timing_groups())
    rounds.run_first_rounds(first_rounds(plan))
    runner.run([task for race in plan.races for task in race.contenders(runner)])
    runner.run(plan.single_runs())
    if "repeats" not in plan.options:
        rounds.run_until_settled(first_rounds(plan), budget(plan))


def set_up_for(options: Options) -> None:
    simulate, peers = options["launcher"] == "simulate", "peers" in options
    groups = ["build", *["simulate"] * simulate, *["peers?"] * peers, "report?"]
    groups += ["matrices?"] * ("matrix" in options or "precond" in options)
    groups += ["hypre?"] * (not simulate and Selection(options).has_experiment("race")
                            or options.get("precond") in ("amg", "auto"))
    set_up(groups, ["simulated"] * simulate + ["installable"] + ["peers"] * peers)
    if peers:
        check_drivers()


def main(arguments: list[str], scratch: Path) -> int:
    options = read_options(arguments)
    simulate = options["launcher"] == "simulate"
    if "dry-run" not in options:
        set_up_for(options)
    machine, inputs = Machine(options, scratch), locate_inputs(options, scratch)
    plan = Plan(machine, [System(name, options, inputs) for name in problem_names(options)])
    plan = fit_to_memory(plan) if machine.predicts else plan
    plan.selection.check({task.point.experiment for task in planned_tasks(plan)})
    if "dry-run" in options:
        print_plan(plan)
        return 0

    names = {path: options[name] for name, path in inputs.items() if simulate}
    check_systems(plan, names)
    folder = open_folder(options.get("out"), settings_of(machine))
    if machine.topology and not (folder / "topology.json").exists():
        write_record(folder / "topology.json", machine.topology)
    if simulate:
        write_whole(folder / "platform.xml", (scratch / "platform.xml").read_bytes())
    again = f"the same command with --out {shlex.quote(str(folder))}"
    try:
        runner = Runner(folder, machine.timeout, names)
        if simulate:  # smpirun splits its arguments at spaces
            runner.runs_for_solver = scratch / "runs"
            runner.runs_for_solver.symlink_to(runner.runs)
        run_plan(plan, runner)
    except ResultsError as error:
        raise InputError(str(error)) from error
    except Interrupted:
        say(f"\nStopped. To resume, run {again}")
        raise
    write_report(folder)
    if runner.failures:
        say(f"{runner.failures} of {len(runner.tried)} points failed; {again} tries them again.")
    return 1 if runner.failures else 0


if __name__ == "__main__":
    run_job("pipestab-scaling", main)
