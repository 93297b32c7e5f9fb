"""The command that runs a series on a system."""
import math
from typing import NamedTuple

from pipestab_results.series import is_peer, method_of, precond_of

from .launch.emulation import Emulation, Share
from .launch.latency import Latency
from .launch.launchers import Launch
from .launch.machine import Machine
from .peers import driver_of, peer_words
from .systems import System


class Command(NamedTuple):
    launch: Launch
    arguments: list[str]

    def plus(self, *words: str) -> "Command":
        return Command(self.launch, [*self.arguments, *words])


def method_words(series: str, period: int, as_in_paper: bool = False) -> list[str]:
    """A prefix "cg-" selects conjugate gradients. The control is classic once more."""
    family, name = "cg" if series.startswith("cg-") else "bicgstab", series.removeprefix("cg-")
    if name in ("classic", "control"):
        return ["--method", family]
    if name == "lagged":
        return ["--method", "lag-bicgstab"]
    replace = "none" if name in ("pipelined", "thread", "poll") else name
    replace = "auto" if name == "late" else replace
    dots = ["--dots", "late"] * (name == "late" or as_in_paper)
    periodic = ["--period", str(period)] if name == "periodic" else []
    return ["--method", f"pipe-{family}", "--replace", replace, *periodic, *dots]


class Placed(NamedTuple):
    """A system of one grid size, on one allocation."""

    machine: Machine
    system: System
    size: int
    grid: list[int]
    added: Latency = Latency()  # to each reduction, beyond what the whole study has
    has_network_latency: bool = True  # an emulated network's, in the reductions

    def delayed(self, median: float, p99: float = 0) -> "Placed":
        return self._replace(added=Latency.of(median, p99))

    def own(self, series: str) -> Command:
        method, precond = method_of(series), precond_of(series)
        overlaps = method not in ("classic", "cg-classic", "control")
        engine = method if method in ("thread", "poll") else ""
        launch, layout = self.machine.lay_out(self.size, overlaps, engine, precond)
        system, grid = self.system.with_precond(precond), self.grid
        latency = self.machine.latency(self.size if self.has_network_latency else 1)
        layout += latency.plus(self.added).words()
        if isinstance(self.machine.launcher, Emulation):
            whole = {"nodes": self.size, "grid": grid, "unknowns": math.prod(grid)}
            launch = launch._replace(whole={**whole, "emulated": True})
            share = Share.of(grid, self.size)
            layout += self.machine.launcher.halo_words(share, self.size, system.has_multigrid)
            grid = share.grid
        words = system.words(grid)
        words += method_words(method, self.system.period, "paper" in self.system.options)
        return Command(launch, [*words, *layout])

    def peer_launch(self, series: str) -> Launch:
        return self.machine.on_each_core(self.size, driver_of(series))

    def for_iterations(self, series: str, count: int) -> Command:
        if is_peer(series):
            words = peer_words(series, self.system, self.grid, "", count)
            return Command(self.peer_launch(series), words)
        return self.own(series).plus("--iterations", str(count))

    def to_tolerance(self, series: str, tolerance: str) -> Command:
        if is_peer(series):
            words = peer_words(series, self.system, self.grid, tolerance)
            return Command(self.peer_launch(series), words)
        return self.own(series).plus("--tol", tolerance, *self.system.unstructured_rhs())
