"""The launcher for SimGrid, and the description of its cluster."""
import re
import shutil
from pathlib import Path

from .folder import checksum
from .job import BIN, InputError
from .launchers import Launch, Launcher
from .networks import NETWORKS
from .options import Options, expand

PAPER = Path(__file__).parents[3] / "clusters/paper.xml"
PROGRAMS = {"pipestab": "pipestab-simulated", "allreduce": "pipestab-simulated-allreduce"}
# CM02 takes the links as described; SMPI's default model adds factors measured on Ethernet.
# By default, SMPI would also sleep in every MPI_Test.
MODEL = [
    "--cfg=smpi/simulate-computation:no",
    "--cfg=smpi/test:0",
    "--cfg=smpi/allreduce:rdb",
    "--cfg=smpi/allgather:bruck",
    "--cfg=network/model:CM02",
    "--cfg=network/crosstraffic:0",
    "--cfg=smpi/send-is-detached-thresh:0",
    "--log=root.thres:error",
]


def with_attribute(text: str, name: str, value: str) -> str:
    return re.sub(rf'(\s{name}=)"[^"]*"', rf'\1"{value}"', text) if value else text


class Simulation(Launcher):
    def __init__(self, options: Options, scratch: Path) -> None:
        self.scratch, self.source = scratch, options.get("platform", str(PAPER))
        self.network = NETWORKS[options.get("network", "paper")]
        text = Path(self.source).read_text(errors="replace")
        text = re.sub(r"=\s*'([^']*)'", r'="\1"', text)
        latency = options.get("link-latency", self.network.latency)
        if latency:  # a message crosses two links
            text = with_attribute(text, "lat", f"{float(latency[:-2]) / 2:g}{latency[-2:]}")
        text = with_attribute(text, "bw", options.get("link-bandwidth", self.network.bandwidth))
        self.text = with_attribute(text, "loopback_lat", self.network.on_node)

        cluster, hosts = self.write_platform("platform", self.text)
        self.most, self.cores = hosts, int(cluster["core"])
        if self.cores < 2:
            raise InputError(
                f'{self.source}: a node needs core="2" or more, as one core drives the reductions'
            )
        self.processor = (
            f"simulated: {self.cores} cores of speed {cluster.get('speed')}, links of "
            f"{cluster.get('bw')} and {cluster.get('lat')} each"
        )
        for short, name in PROGRAMS.items():  # smpirun splits its arguments at spaces
            (scratch / short).symlink_to(BIN.resolve() / name)
        if "dry-run" not in options:
            if not ((scratch / "pipestab").exists() and shutil.which("smpirun")):
                raise InputError(
                    "--launcher simulate needs SimGrid (libsimgrid-dev), and pipestab built with it"
                )

    def write_platform(self, name: str, text: str, ranks: int = 0) -> tuple[dict[str, str], int]:
        """Writes NAME.xml and NAME.hosts; returns the cluster's attributes and count of nodes."""
        tags = re.findall(r"<cluster\s[^>]*>", re.sub(r"<!--.*?-->", "", text, flags=re.S))
        if len(tags) != 1:
            raise InputError(f"{self.source} must hold exactly one <cluster>")
        cluster = {"core": "1", **dict(re.findall(r'([\w-]+)\s*=\s*"([^"]*)"', tags[0]))}
        try:
            numbers, cores = expand(cluster.get("radical", "")), int(cluster["core"])
        except ValueError as error:
            raise InputError(f"{self.source}: the <cluster> has a bad number: {error}") from error
        if not numbers:
            raise InputError(f"{self.source}: the <cluster> lists no nodes in its radical")
        prefix, suffix = cluster.get("prefix", ""), cluster.get("suffix", "")
        hosts = "".join(f"{prefix}{number}{suffix}\n" * (ranks or cores) for number in numbers)
        (self.scratch / f"{name}.xml").write_text(text, errors="replace")
        (self.scratch / f"{name}.hosts").write_text(hosts)
        return cluster, len(numbers)

    def smpirun(self, name: str, ranks: int) -> list[str]:
        at = self.scratch / name
        files = ["-platform", f"{at}.xml", "-hostfile", f"{at}.hosts"]
        return ["smpirun", "-np", str(ranks), *files, *MODEL]

    def launch(self, nodes: int, ranks_per_node: int, program: str = "") -> Launch:
        ranks = nodes * ranks_per_node
        name = "platform" if ranks_per_node == self.cores else f"platform-{ranks_per_node}"
        self.write_platform(name, self.text, ranks_per_node)
        words = [*self.smpirun(name, ranks), str(self.scratch / "pipestab")]
        return Launch(words, nodes, ranks)

    def allreduce_as_measured(self, ranks: int) -> Launch:
        """One reduction over these links, with the nodes of the machine that was measured."""
        each = self.network.ranks_per_node
        text = with_attribute(self.text, "radical", f"1-{ranks // each}")
        self.write_platform(f"measured-{ranks}", with_attribute(text, "core", str(each)))
        words = [*self.smpirun(f"measured-{ranks}", ranks), "--cfg=smpi/privatization:no"]
        return Launch([*words, str(self.scratch / "allreduce")], 0, ranks)

    def settings(self, nodes: int) -> dict[str, str]:
        found = {"platform": checksum(self.scratch / "platform.xml")}
        if self.network.measured:
            times = " ".join(f"{ranks}:{time:g}" for ranks, time in self.network.measured)
            found.update(network_source=self.network.source, network_microseconds=times)
        return {**found, "fitted": "yes"} if self.network.fitted else found
