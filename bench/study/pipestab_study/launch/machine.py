"""The nodes' shape, the sizes to run, and the ranks and threads for each size."""
import math
import os
from pathlib import Path

from pipestab_results.folder import Record

from .emulation import Emulation
from .execution import execute, check_job
from .job import InputError
from .latency import Latency, seconds_in
from .launchers import PIPESTAB, Hostfile, Launch, Launcher, Local, Slurm
from .options import Options, expand
from .simulation import Simulation

Layout = tuple[Launch, list[str]]  # and the solver's options that go with it


def choose_launcher(options: Options, scratch: Path) -> Launcher:
    if options["launcher"] == "simulate":
        return Simulation(options, scratch)
    if options["launcher"] == "emulate":
        return Emulation(options)
    if options["launcher"] == "hostfile":
        return Hostfile(options)
    return Slurm(options) if options["launcher"] == "slurm" else Local()


def node_counts(options: Options, most: int) -> list[int]:
    for part in filter(None, options.get("nodes", "").split(",")):
        ends = [int(end) for end in part.split("-")]
        if ends[0] > ends[-1]:
            raise InputError(f"--nodes: the range {part} runs backwards")
        if ends[-1] > most:
            raise InputError(f"--nodes asks for {ends[-1]} nodes, but there are {most}")
    every = f"1,{(most + 2) // 3},{most}" if "quick" in options else f"1-{most}"
    if options["launcher"] == "emulate":
        every = "1,4,15" if "quick" in options else "1,2,4,8,15"
    return sorted(set(expand(options.get("nodes", every))))


def divides_a_grid(ranks: int) -> bool:
    """Whether no prime factor is above 19. One such as 127 would cut the grid into thin slabs."""
    return math.lcm(*range(1, 21)) ** 20 % ranks == 0


class Machine:
    """Its sizes are nodes, or cores with the local launcher."""

    def __init__(self, options: Options, scratch: Path) -> None:
        self.options, self.timeout = options, int(options.get("timeout", 600))
        self.launcher = choose_launcher(options, scratch)
        self.local = isinstance(self.launcher, Local)
        self.simulated = isinstance(self.launcher, Simulation)
        self.emulated = isinstance(self.launcher, Emulation)
        self.predicts = self.simulated or self.emulated
        self.topology: Record = {}
        if not self.local:  # before any host is contacted
            self.use_sizes(node_counts(options, self.launcher.most))
        self.domains, self.cores, self.node = self.probe()
        if self.local:  # powers of two within a socket, then whole sockets
            each = self.cores // self.domains
            self.sizes = [1 << bit for bit in range((each - 1).bit_length())]
            self.sizes += range(each, self.cores + 1, each)
            if "threads" in options:
                self.sizes = self.multiples_of(int(options["threads"]))
            if "quick" in options:
                self.sizes = sorted({self.sizes[0], self.sizes[-1]})
            self.accuracy_size = self.sizes[-1]

    def use_sizes(self, sizes: list[int]) -> None:
        usual = max([size for size in sizes if size <= 10], default=sizes[0])
        self.sizes, self.accuracy_size = sizes, int(self.options.get("accuracy-nodes", usual))
        if self.accuracy_size not in sizes:
            raise InputError(
                f"--accuracy-nodes {self.accuracy_size} is not among the node counts: "
                + " ".join(map(str, sizes))
            )

    def latency(self, size: int) -> Latency:
        """What is emulated of each reduction in every run of that size."""
        times = (seconds_in(self.options.get(name, "")) for name in ("latency", "latency-p99"))
        network = self.launcher.reduction(size) if isinstance(self.launcher, Emulation) else None
        return Latency.of(*times).plus(network or Latency())

    def multiples_of(self, threads: int) -> list[int]:
        """The cores of 1, 2, 4 and so on ranks, and of as many as fit."""
        most = self.cores // threads
        if not most:
            raise InputError(f"--threads {threads}: this machine has {self.cores} cores")
        return sorted({threads << bit for bit in range(most.bit_length())} | {threads * most})

    def probe(self) -> tuple[int, int, str]:
        """Asks a compute node, since the one that runs this script may be of another kind."""
        if isinstance(self.launcher, Simulation):
            processor, cores = self.launcher.processor, self.launcher.cores
            shape = {"domains": 1, "cores": cores, "cpus": cores}
        elif "dry-run" in self.options:
            is_here = self.local or self.emulated
            domains, cores = (1, len(os.sched_getaffinity(0))) if is_here else (2, 12)
            print(f"# A real run asks for the shape; here: sockets {domains}, cores {cores}.")
            return domains, cores, ""
        else:
            launch = self.launcher.launch(1, 1)
            result = execute([*launch.words, "topology", "--json"], self.timeout)
            if not result.records:
                reason = result.reason(self.timeout)
                raise InputError(f"cannot start pipestab on a compute node: {reason}")
            check_job(result, launch)
            self.topology = result.records[0]
            if "node" not in self.topology:
                raise InputError("the compute node's answer is not a topology record")
            processor, shape = self.topology["cpu"], self.topology["node"]
        text = "{}; sockets {domains}, cores {cores}, CPUs {cpus}".format(processor, **shape)
        return shape["domains"], shape["cores"], text

    def lay_out(self, size: int, overlaps: bool, engine: str = "", precond: str = "") -> Layout:
        """Every method gets the same cores; one that overlaps may give some to communication.
        hypre is seldom built with OpenMP, so `amg` gets a rank on each core."""
        progress = engine or self.options.get("progress", "")
        ranks, threads = self.domains, 0
        is_amg = (precond or self.options.get("precond")) == "amg"
        if "flat" in self.options or self.simulated or is_amg:
            ranks, threads = size if self.local else self.cores, 1
            progress = "rank" if self.simulated else progress or "poll"
            if progress == "rank" and overlaps:
                ranks = 1 + max(filter(divides_a_grid, range(1, max(2, ranks))))
        elif "threads" in self.options:
            threads = int(self.options["threads"])
            ranks = size // threads if self.local else ranks
        elif self.local:
            # Short of the whole node, a rank would spread over cores that are not this point's.
            # So it is told its threads, and with several ranks gives one up for communication.
            ranks = -(-size // (self.cores // self.domains))
            if ranks == 1 or ranks < self.domains:
                gives_up = overlaps and progress in ("", "thread") and 1 < ranks < size
                threads = size // ranks - gives_up
        words = ["--threads", str(threads)] if threads else []
        words += ["--progress", progress] if overlaps and progress else []
        return self.launcher.launch(size, ranks), words

    def on_each_core(self, size: int, program: str = PIPESTAB) -> Launch:
        return self.launcher.launch(size, size if self.local else self.cores, program)

    def one_rank(self, *words: str) -> Layout:
        """For a run that is about convergence, on a real machine."""
        return (Local() if self.simulated else self.launcher).launch(1, 1), list(words)
