"""The nodes' shape, the sizes to run, and the ranks and threads for each size."""
import os
from pathlib import Path

from pipestab_results.folder import Record

from .execution import execute, check_job
from .job import InputError
from .launchers import Hostfile, Launch, Launcher, Local, Slurm
from .options import Options, expand
from .simulation import Simulation

Layout = tuple[Launch, list[str]]  # and the solver's options that go with it


def choose_launcher(options: Options, scratch: Path) -> Launcher:
    if options["launcher"] == "simulate":
        return Simulation(options, scratch)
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
    return sorted(set(expand(options.get("nodes", every))))


class Machine:
    """Its sizes are nodes, or cores with the local launcher."""

    def __init__(self, options: Options, scratch: Path) -> None:
        self.options, self.timeout = options, int(options.get("timeout", 600))
        self.launcher = choose_launcher(options, scratch)
        self.local = isinstance(self.launcher, Local)
        self.simulated = isinstance(self.launcher, Simulation)
        self.topology: Record = {}
        if not self.local:  # before any host is contacted
            self.sizes = node_counts(options, self.launcher.most)
            usual = max([size for size in self.sizes if size <= 10], default=self.sizes[0])
            self.accuracy_size = int(options.get("accuracy-nodes", usual))
            if self.accuracy_size not in self.sizes:
                raise InputError(
                    f"--accuracy-nodes {self.accuracy_size} is not among the node counts: "
                    + " ".join(map(str, self.sizes))
                )
        self.domains, self.cores, self.node = self.probe()
        if self.local:  # powers of two within a socket, then whole sockets
            each = self.cores // self.domains
            self.sizes = [1 << bit for bit in range((each - 1).bit_length())]
            self.sizes += range(each, self.cores + 1, each)
            self.sizes = sorted({1, self.sizes[-1]}) if "quick" in options else self.sizes
            self.accuracy_size = self.sizes[-1]

    def probe(self) -> tuple[int, int, str]:
        """Asks a compute node, since the one that runs this script may be of another kind."""
        if isinstance(self.launcher, Simulation):
            processor, cores = self.launcher.processor, self.launcher.cores
            shape = {"domains": 1, "cores": cores, "cpus": cores}
        elif "dry-run" in self.options:
            domains, cores = (1, len(os.sched_getaffinity(0))) if self.local else (2, 12)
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

    def lay_out(self, size: int, overlaps: bool, engine: str = "") -> Layout:
        """Every method gets the same cores; one that overlaps may give some to communication."""
        progress = engine or self.options.get("progress", "")
        ranks, threads = self.domains, 0
        if "flat" in self.options or self.simulated:
            ranks, threads = size if self.local else self.cores, 1
            progress = "rank" if self.simulated else progress or "poll"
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

    def one_rank(self, *words: str) -> Layout:
        """For a run that is about convergence, on a real machine."""
        return (Local() if self.simulated else self.launcher).launch(1, 1), list(words)
