"""How each launcher starts the solver on real machines."""
import os
import re
import shutil
import subprocess
from abc import ABC, abstractmethod
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pipestab_results.folder import Record, distinct

from .job import BIN, InputError, use_shared_memory_only
from .options import Options

PIPESTAB = str(BIN / "pipestab")
# A remote shell's start-up files, or a site's prologue, may set this behind the launch's back.
REMOTE_PREFIX = ["env", "-u", "OMP_NUM_THREADS"]
# A host and its slots, as MPICH, Open MPI or Grid Engine lists them.
HOST_LINE = re.compile(r"(\w[\w.@-]*)(:\d+)?(( [\w-]+ ?= ?\S+)*| \d+( \S+@\S+ \S+)?)", re.ASCII)


class Launch(NamedTuple):
    """A command that lacks only the program's arguments, and the job that it should start."""

    words: list[str]
    nodes: int = 1
    ranks: int = 1
    whole: Record = {}  # if the job is one node's share, the fields that describe all nodes


@lru_cache
def output_of(*command: str) -> str:
    try:
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return (done.stdout + done.stderr).decode(errors="replace")


def mpirun_path() -> str:
    """Started by its full path, Open MPI tells its remote daemons where it is installed."""
    name = os.environ.get("MPIRUN") or "mpirun"
    found = shutil.which(name)
    return os.path.abspath(found) if found else name


def is_open_mpi() -> bool:
    return "Open" in output_of(mpirun_path(), "--version")


def mpirun(ranks: int, program: str) -> list[str]:
    """pipestab's ranks start unbound, and divide the node's sockets among themselves by hwloc. A
    peer does no pinning, so the launcher binds its ranks, and fills one socket first as we do."""
    words = [mpirun_path(), "-np", str(ranks), "--bind-to"]
    words.append("none" if program == PIPESTAB else "core")
    words += ["--map-by", "core"] * (program != PIPESTAB)
    # Otherwise Open MPI refuses more ranks than it counts slots; our runs say if they are crowded.
    return words + ["--oversubscribe"] * is_open_mpi()


class Launcher(ABC):
    most = 1  # nodes

    @abstractmethod
    def launch(self, nodes: int, ranks_per_node: int, program: str = PIPESTAB) -> Launch:
        """The launch of the solver, or of a peer, on the first so many nodes."""

    def settings(self, nodes: int) -> dict[str, str]:
        """What a study that is resumed must share with this one."""
        return {}


class Local(Launcher):
    def __init__(self) -> None:
        use_shared_memory_only()

    def launch(self, nodes: int, ranks_per_node: int, program: str = PIPESTAB) -> Launch:
        start = mpirun(ranks_per_node, program) if ranks_per_node > 1 else []
        return Launch([*start, program], 1, ranks_per_node)


def read_hosts(path: str) -> list[str]:
    """In order of first appearance, without comments and slot counts."""
    data, hosts = Path(path).read_bytes(), []
    encoding = "utf-16" if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)) else "utf-8-sig"
    for number, line in enumerate(data.decode(encoding, "replace").splitlines(), 1):
        if text := " ".join(line.partition("#")[0].split()):
            if not (match := HOST_LINE.fullmatch(text)):
                raise InputError(
                    f"{path}, line {number}: '{text}' is not a host name in ASCII; put one host on "
                    "each line, and begin a title with #"
                )
            hosts.append(match[1])
    if not hosts:
        raise InputError(f"{path} names no host")
    return distinct(hosts)


class Hostfile(Launcher):
    def __init__(self, options: Options) -> None:
        self.hosts = read_hosts(options["hostfile"])
        self.most = len(self.hosts)

    def launch(self, nodes: int, ranks_per_node: int, program: str = PIPESTAB) -> Launch:
        words = mpirun(nodes * ranks_per_node, program)
        for name in ("PATH", "LD_LIBRARY_PATH"):  # MPICH forwards everything by itself
            if name in os.environ and is_open_mpi():
                words += ["-x", name]
        hosts = ",".join(f"{host}:{ranks_per_node}" for host in self.hosts[:nodes])
        words += ["--host", hosts, *REMOTE_PREFIX, program]
        return Launch(words, nodes, nodes * ranks_per_node)

    def settings(self, nodes: int) -> dict[str, str]:
        return {"hosts": " ".join(self.hosts[:nodes])}


class Slurm(Launcher):
    # The layout of the job, or of a step that we are inside, must not leak into our steps.
    INHERITED = re.compile(
        "SLURM_(NTASKS|NPROCS|NTASKS_PER_NODE|CPUS_PER_TASK|TRES_PER_TASK|CPU_BIND.*|DISTRIBUTION)"
        "|SRUN_CPUS_PER_TASK|PMIX_(RANK|NAMESPACE|SERVER_.*)|PMI_(RANK|SIZE|FD|JOBID)"
    )

    def __init__(self, options: Options) -> None:
        nodes = os.environ.get("SLURM_JOB_NUM_NODES", "")
        if "dry-run" in options:
            options.setdefault("nodes", f"1-{nodes or 15}")
        elif not nodes:
            script = Path(__file__).parents[2] / "study.sbatch"
            raise InputError(
                f"--launcher slurm needs an allocation: use salloc, or sbatch {script}"
            )
        self.most = int(nodes or 999999)
        self.flags = ["--kill-on-bad-exit=1"]
        # After sbatch --export=NONE, srun would start the ranks without our environment.
        if os.environ.get("SLURM_EXPORT_ENV", "ALL").upper() != "ALL":
            self.flags.append("--export=ALL")
        if not os.environ.get("SLURM_MPI_TYPE") and is_open_mpi():
            self.flags += ["--mpi=pmix"] * ("pmix" in output_of("srun", "--mpi=list"))
        # Since Slurm 20.11 a step, such as an interactive shell, keeps others from its CPUs.
        version = re.search(r"(\d+)\.(\d+)", output_of("srun", "--version"))
        if not version or (int(version[1]), int(version[2])) >= (20, 11):
            self.flags.append("--overlap")
        listed = os.environ.get("SLURM_JOB_CPUS_PER_NODE", "12")  # such as 12(x14),16
        self.cpus = min(int(part.partition("(")[0]) for part in listed.split(","))
        for name in filter(self.INHERITED.fullmatch, list(os.environ)):
            del os.environ[name]

    def launch(self, nodes: int, ranks_per_node: int, program: str = PIPESTAB) -> Launch:
        """Since Slurm 22.05 a step does not inherit --cpus-per-task."""
        shape = [
            f"--nodes={nodes}",
            f"--ntasks={nodes * ranks_per_node}",
            f"--ntasks-per-node={ranks_per_node}",
            f"--cpus-per-task={self.cpus // ranks_per_node}",
        ]
        binding = f"--cpu-bind={'none' if program == PIPESTAB else 'cores'}"
        words = ["srun", binding, *self.flags, *shape, *REMOTE_PREFIX, program]
        return Launch(words, nodes, nodes * ranks_per_node)
