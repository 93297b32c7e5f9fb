"""Networks to emulate or simulate, with the measurements that a latency was chosen to match."""
from typing import NamedTuple


class Network(NamedTuple):
    what: str
    latency: str  # between two nodes; empty for that of the description
    bandwidth: str = ""
    on_node: str = ""  # the latency between two ranks of a node
    source: str = ""
    ranks_per_node: int = 0  # on the machine that was measured
    measured: tuple[tuple[int, float], ...] = ()  # ranks, and microseconds for a small Allreduce
    fitted: bool = False  # to a solver's times, with no network behind it that explains them


ARCHER = "github.com/hpc-uk/archer-benchmarks"
CLOUDS = "github.com/converged-computing/performance-study"
PAPER_LINK = "1.3us", "32Gbps"  # as in bench/clusters/paper.xml
NETWORKS = {
    "paper": Network("the paper's QDR InfiniBand, with usual figures for its age", ""),
    "paper-fitted": Network(
        "FITTED to the paper's timings, which imply 1 ms for a reduction",
        "200us",
        source="arXiv 1809.01948, times per iteration on 10 nodes",
        ranks_per_node=12,
        measured=((120, 1000),),
        fitted=True,
    ),
    "aries": Network(
        "Cray Aries, as on ARCHER",
        "2.1us",
        "80Gbps",
        "0.6us",
        ARCHER,
        24,
        ((96, 11.9), (192, 10.7), (384, 13.4), (1536, 45)),
    ),
    "slingshot": Network(
        "HPE Slingshot, as on ARCHER2",
        "3us",
        "200Gbps",
        "0.7us",
        ARCHER,
        128,
        ((128, 4.9), (256, 8.4), (1024, 13.1), (4096, 21.3)),
    ),
    "hdr": Network("HDR InfiniBand, with usual figures", "1.5us", "200Gbps", "0.5us"),
    "ethernet": Network("TCP on 50 Gb/s Ethernet, with usual figures", "50us", "50Gbps"),
    "aws-efa": Network(
        "AWS, with EFA",
        "25us",
        "100Gbps",
        source=CLOUDS,
        ranks_per_node=96,
        measured=((3072, 178), (6144, 305), (12288, 460), (24576, 661)),
    ),
    "gce": Network(
        "Google Compute Engine",
        "45us",
        "32Gbps",
        source=CLOUDS,
        ranks_per_node=56,
        measured=((1792, 363), (14336, 1168)),
    ),
}
