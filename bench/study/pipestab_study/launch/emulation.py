"""The launcher that runs one node's share of a grid on this machine, with the network emulated."""
import math
from itertools import product
from pathlib import Path
from typing import NamedTuple

from pipestab_results.folder import ResultsError, read_record

from .job import InputError
from .latency import Latency, microseconds, seconds_in
from .launchers import PIPESTAB, Launch, Launcher, Local
from .networks import NETWORKS, PAPER_LINK
from .options import Options

# A multigrid's exchanges are on several levels. On average, one has this part of the finest faces.
MULTIGRID_FACES = 1 / 3
PREFIXES = {"k": 1e3, "M": 1e6, "G": 1e9}


def bytes_per_second(rate: str) -> float:
    return float(rate[:-4]) * PREFIXES[rate[-4]] / (8 if rate.endswith("bps") else 1)


def rounds_of_reduction(nodes: int) -> int:
    """Recursive doubling crosses the network so many times."""
    return (nodes - 1).bit_length()


def link_of_probe(path: str) -> Latency:
    """The time of one message, from that of a reduction."""
    try:
        record = read_record(Path(path))
    except ResultsError as error:
        raise InputError(f"--probe {error}") from error
    if record.get("command") != "probe":
        raise InputError(f"--probe {path}: not a record of pipestab probe --json")
    if record.get("simulated") or record.get("emulated"):
        raise InputError(f"--probe {path}: its network was simulated or emulated, and not measured")
    median = record.get("reduction_p50_seconds", record.get("reduction_seconds"))
    nodes, p99 = record.get("nodes"), record.get("reduction_p99_seconds", median)
    if not all(type(value) in (int, float) and 0 < value < 1e9 for value in (nodes, median, p99)):
        raise InputError(f"--probe {path}: damaged: it lacks its nodes, or a reduction's times")
    if record["nodes"] < 2:
        raise InputError(f"--probe {path}: it ran on one node, and so has measured no network")
    if p99 < median:
        raise InputError(f"--probe {path}: its 99th percentile is below its median")
    rounds = rounds_of_reduction(int(record["nodes"]))
    return Latency(median / rounds, p99 / rounds)


class Share(NamedTuple):
    grid: list[int]
    face_cells: int  # that it sends to other nodes

    @staticmethod
    def of(grid: list[int], nodes: int) -> "Share":
        """The largest box of the division that has the least faces. Ties leave x uncut."""
        shares, factors = [], [n for n in range(1, nodes + 1) if nodes % n == 0]
        for cuts in product(factors, repeat=len(grid)):
            if math.prod(cuts) == nodes:
                box = [-(-side // parts) for side, parts in zip(grid, cuts)]
                faces = (min(2, n - 1) * math.prod(box) // side for side, n in zip(box, cuts))
                shares.append(Share(box, sum(faces)))
        return min(shares, key=lambda share: share.face_cells)


class Emulation(Launcher):
    most = 4096

    def __init__(self, options: Options) -> None:
        self.local, network = Local(), NETWORKS[options.get("network", "paper")]
        self.is_fitted = network.fitted
        if "probe" in options:
            self.link, rate = link_of_probe(options["probe"]), ""
        else:
            self.link = Latency.of(seconds_in(network.latency or PAPER_LINK[0]))
            rate = network.bandwidth or PAPER_LINK[1]
        if "link-latency" in options:
            self.link = Latency.of(seconds_in(options["link-latency"]))
        self.rate = options.get("link-bandwidth", rate)

    def launch(self, nodes: int, ranks_per_node: int, program: str = PIPESTAB) -> Launch:
        return self.local.launch(1, ranks_per_node, program)

    def reduction(self, nodes: int) -> Latency:
        """What the network adds. The part within a node is real."""
        return Latency(*(rounds_of_reduction(nodes) * time for time in self.link))

    def halo_words(self, share: Share, nodes: int, has_multigrid: bool) -> list[str]:
        size = 8 * share.face_cells * (MULTIGRID_FACES if has_multigrid else 1)
        delay = self.link.median + (size / bytes_per_second(self.rate) if self.rate else 0)
        return ["--halo-latency", microseconds(delay), "--emulated-nodes", str(nodes)] * (nodes > 1)

    def settings(self, nodes: int) -> dict[str, str]:
        median, p99 = map(microseconds, self.link)
        found = {"link": f"{median}, 99th percentile {p99}, {self.rate or 'any bandwidth'}"}
        return {**found, "fitted": "yes"} if self.is_fitted else found
