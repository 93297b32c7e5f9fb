"""The study's command line. Values stay text, as the user wrote them."""
import os
import re
import sys

from .job import InputError
from .latency import seconds_in
from .networks import NETWORKS
from .problems import PROBLEMS

Options = dict[str, str]

EXPERIMENTS = (
    "scaling", "race", "contenders", "grid", "latency", "noise", "multigrid", "accuracy",
    "accuracy-latency", "solve", "preconditioners", "trace", "overlap", "probe", "network",
    "convergence",
)
NETWORK_LINES = "".join(f"    {name:<19}{network.what}\n" for name, network in NETWORKS.items())
USAGE = f"""\
Usage: ./run_scaling.sh [OPTION...]        (installed: pipestab-scaling)

Runs a scaling and time-to-accuracy study, and writes report.html and summary.json.

Where
  --launcher NAME      local, hostfile, slurm, emulate or simulate (slurm inside an allocation,
                       hostfile with --hostfile, else local, which scales over cores)
  --nodes LIST         as 1-15 or 1,2,4 (every count up to the nodes there are; 1,2,4,8,15
                       with emulate)
  --hostfile FILE      one host to a line
  --flat               one rank per core, as in the paper, not one per socket
  --threads N          compute threads for each rank (all of its cores)
  --progress NAME      engine of the pipelined and lagged runs (thread; poll with --flat)
What
  --problem NAME       a test problem of the solver (tp2; on several nodes, tp2, tp3 and tp5;
                       and lognormal with multigrid)
  --grid SIZE, --shift E, --precond NAME, --tol T
  --matrix FILE, --symmetric, --rhs FILE, --guess FILE, --solution FILE      as in pipestab solve
  --experiments LIST   only these: {", ".join(EXPERIMENTS[:7])},
                       {", ".join(EXPERIMENTS[7:12])},
                       {", ".join(EXPERIMENTS[12:])}
  --series LIST        only these, as in points.csv: classic, pipelined, periodic, auto, grouped,
                       late, lagged, classic+mg and so on
  --peers              also PETSc's bcgs and pipebcgs, and hypre's multigrids
  --latency TIME       an emulated delay of each reduction in every run, as 50us
  --latency-p99 TIME   its 99th percentile; --latency is then its median
  --weak               weak scaling: --grid is one node's share (one core's, with local)
  --iterations N       length of the accuracy runs (by problem)
  --accuracy-nodes N   where they run (10, or the most below that)
  --repeats N          of each timing (6, then more until the interval is tight)
  --budget SECONDS     after which no further repeat begins (60; emulated 150; cluster 1200)
  --quick              small and short: a check that everything works
  --paper              also redraw the paper's convergence figures and test its claims
Prediction: emulate runs one node's share on this machine, and simulate runs SimGrid
  --network NAME       the links between the nodes (paper)
{NETWORK_LINES}\
  --probe FILE         emulate the network on which pipestab probe --json wrote this record
  --platform FILE      simulate this description with one <cluster>, not the paper's nodes
  --link-latency TIME  between nodes, as 1.3us
  --link-bandwidth B   as 32Gbps
Running
  --out DIR            folder for the results; the same command resumes it (a new one in results/)
  --timeout SECONDS    for each point (600)
  --dry-run            print the commands and estimates of time and memory, and run nothing

Examples
  ./run_scaling.sh --quick
  ./run_scaling.sh --launcher emulate --network aws-efa
  ./run_scaling.sh --hostfile hosts --nodes 1-15 --out results/cluster
  ./run_scaling.sh --matrix A.mtx --precond ilu
  ./run_scaling.sh --matrix A.mtx --peers --experiments race,contenders

Exit status: 0 done, 1 some points failed, 2 bad options or input, 130 or 143 interrupted.
"""

COUNT, NUMBER = "[1-9][0-9]{0,5}", r"[0-9]+(\.[0-9]+)?"
SWITCHES = ("quick", "paper", "dry-run", "flat", "weak", "peers", "symmetric")
FILES = ("hostfile", "matrix", "rhs", "guess", "platform", "probe")
FREE = ("shift", "tol", "solution", "out", "experiments", "series")
CHOICES = {
    "launcher": ("local", "hostfile", "slurm", "emulate", "simulate"),
    "problem": tuple(PROBLEMS),
    "precond": ("none", "jacobi", "icc", "ilu", "ilut", "mg", "amg", "auto"),
    "progress": ("thread", "poll", "none", "rank"),
    "network": tuple(NETWORKS),
}
PATTERNS = {
    **{
        name: ("|".join(words), f"{', '.join(words[:-1])} or {words[-1]}")
        for name, words in CHOICES.items()
    },
    "grid": ("[1-9][0-9]{0,11}([xX][1-9][0-9]{0,11}){0,2}", "N, NxM or NxMxK"),
    "nodes": (f"{COUNT}(-{COUNT})?(,{COUNT}(-{COUNT})?)*", "a list such as 1-15 or 1,2,4"),
    "link-latency": (f"{NUMBER}(ns|us|ms)", "a time such as 1.3us"),
    **dict.fromkeys(("latency", "latency-p99"), (f"{NUMBER}(ns|us|ms|s)", "a time such as 50us")),
    "link-bandwidth": (f"(?=.*[1-9]){NUMBER}[kMG](bps|Bps)", "a rate such as 32Gbps or 4GBps"),
    **{
        name: (COUNT, "a whole number from 1 to 999999")
        for name in ("repeats", "budget", "timeout", "iterations", "accuracy-nodes", "threads")
    },
}
EXCLUSIONS = {
    "matrix": ("problem", "grid", "shift"),
    "weak": ("matrix", "rhs", "guess", "paper"),
    "network": ("platform",),
    "probe": ("network", "link-latency"),
    "latency": ("peers",),
    "repeats": ("budget",),
    "flat": ("threads",),
    "peers": ("guess",),
}
NEEDS_LAUNCHER: dict[str, tuple[str, ...]] = {
    "platform": ("simulate",),
    "probe": ("emulate",),
    **dict.fromkeys(("network", "link-latency", "link-bandwidth"), ("simulate", "emulate")),
}
REFUSED_BY = {
    "simulate": ("threads", "peers", "latency"),
    "emulate": ("peers", "matrix", "rhs", "guess", "solution", "paper"),
}


def split(arguments: list[str]) -> Options:
    options: Options = {}
    words = iter(arguments)
    for word in words:
        flag, equals, value = word.partition("=")
        name = flag[2:] if flag.startswith("--") else ""
        if flag in ("-h", "--help"):
            print(USAGE, end="")
            sys.exit(0)
        if name in SWITCHES:
            if equals:
                raise InputError(f"{flag} takes no value")
            value = "yes"
        elif name not in (*FILES, *FREE, *PATTERNS):
            raise InputError(f"unknown option '{word}'; see --help")
        elif not equals:
            value = next(words, "")
        if not value or (not equals and value.startswith("--")):
            raise InputError(f"{flag} needs a value")
        options[name] = value.lower() if name in CHOICES else value
    return options


def listed(options: Options, name: str) -> set[str]:
    words = options[name].lower().split(",") if name in options else []
    return {word.strip() for word in words}


def check_values(options: Options) -> None:
    for name, value in options.items():
        if name in PATTERNS and not re.fullmatch(PATTERNS[name][0], value):
            raise InputError(f"--{name} '{value}': expected {PATTERNS[name][1]}")
        if name in FILES and not (os.path.isfile(value) and os.access(value, os.R_OK)):
            raise InputError(f"--{name}: cannot read the file '{value}'")
    for name in sorted(listed(options, "experiments") - set(EXPERIMENTS)):
        raise InputError(f"--experiments '{name}': expected some of {', '.join(EXPERIMENTS)}")
    solution = options.get("solution", "")
    for name in {"matrix", "rhs", "guess"} & set(options):
        if os.path.exists(solution) and os.path.samefile(solution, options[name]):
            raise InputError(f"--solution and --{name} name the same file")


def check_combinations(options: Options) -> None:
    median, p99 = (seconds_in(options.get(name, "")) for name in ("latency", "latency-p99"))
    if "latency-p99" in options and not 0 < median <= p99:
        fault = "is below" if median else "needs"
        raise InputError(f"--latency-p99 {fault} --latency, the median")
    if "symmetric" in options and "matrix" not in options:
        raise InputError("--symmetric needs --matrix")
    for name, others in EXCLUSIONS.items():
        for other in others:
            if name in options and other in options:
                raise InputError(f"--{name} and --{other} exclude each other")
    for name in ("problem", "grid", "shift", "matrix", "rhs", "guess", "precond", "iterations"):
        if name in options and "paper" in options:
            raise InputError(f"--paper runs the paper's own problems, so --{name} does not apply")


def check_launcher(options: Options) -> None:
    launcher, progress = options["launcher"], options.get("progress")
    for name, launchers in NEEDS_LAUNCHER.items():
        if name in options and launcher not in launchers:
            raise InputError(f"--{name} needs --launcher {' or '.join(launchers)}")
    for name in (name for name in REFUSED_BY.get(launcher, ()) if name in options):
        raise InputError(f"--{name} needs a real machine, and not --launcher {launcher}")
    if launcher == "hostfile" and "hostfile" not in options:
        raise InputError("--launcher hostfile needs --hostfile FILE")
    if launcher != "hostfile" and "hostfile" in options:
        raise InputError("--hostfile needs --launcher hostfile")
    nodes = {options.get(name, "1") for name in ("nodes", "accuracy-nodes")}
    if launcher == "local" and nodes != {"1"}:
        raise InputError(
            "the local launcher has one node and scales over its cores; for more nodes pass "
            "--hostfile FILE or --launcher emulate, or run inside a Slurm allocation"
        )
    if launcher == "simulate" and progress not in (None, "rank"):
        raise InputError("a simulated cluster has only --progress rank")
    if progress == "rank" and launcher != "simulate":
        if "flat" not in options or launcher == "local":
            raise InputError(
                "--progress rank gives up one rank of every node, so it needs --flat on a cluster"
            )


def read_options(arguments: list[str]) -> Options:
    options = split(arguments)
    usual = "slurm" if os.environ.get("SLURM_JOB_ID") else "local"
    node_file = os.environ.get("PBS_NODEFILE") or os.environ.get("LSB_DJOB_HOSTFILE")
    if node_file and options.get("launcher", "hostfile" if usual == "local" else "") == "hostfile":
        options.setdefault("hostfile", node_file)
    options.setdefault("launcher", "hostfile" if "hostfile" in options else usual)
    check_values(options)
    check_combinations(options)
    check_launcher(options)
    if "quick" in options and "budget" not in options or options["launcher"] == "simulate":
        options.setdefault("repeats", "1")  # a simulation gives the same time on every run
    return options


def expand(ranges: str) -> list[int]:
    """The numbers that a text such as 1-3,8 lists."""
    parts = [part.split("-") for part in ranges.split(",") if part]
    return [number for part in parts for number in range(int(part[0]), int(part[-1]) + 1)]
