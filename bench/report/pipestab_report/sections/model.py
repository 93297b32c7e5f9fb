"""Where each method's time goes, against a model from the machine's measured limits."""
import math

from pipestab_results.folder import Folder, Point, labels_of, median_run
from pipestab_results.series import DEFAULT_METHODS

from ..rendering.names import name_of
from ..rendering.page import Cell, Picture, Section, Table, labelled
from ..rendering.plots import PHASES, drawn, finish, literal, panels
from .timing_groups import TimingGroup, timing_groups


def measured(run: Point) -> list[float]:
    phases = run.record["phase_seconds"]
    return [1e6 * phases[phase] / run.number("iterations") for phase in PHASES]


def modelled(run: Point, probe: Point) -> list[float]:
    """Counted bytes at the bandwidth, no halo, and the reductions that the method cannot hide."""
    iterations = run.number("iterations")
    traffic = run.number("bytes_moved") / iterations / probe.number("bytes_per_second")
    reductions = run.number("reductions") / iterations * probe.number("reduction_seconds")
    exposed = max(0, reductions - traffic) if run.series == "lagged" else reductions
    if run.record.get("dots_used") == "early":  # its two reductions fly side by side
        exposed = max(0, reductions / 2 - traffic / 3)
    return [1e6 * traffic, 0, 1e6 * exposed]


def picture(group: TimingGroup, runs: list[Point], probe: Point) -> Picture:
    figure, [[axes]] = panels(1, 1, height=3.2)
    bars = {}
    for run in runs:
        origin = "simulated" if run.record.get("simulated") else "measured"
        bars[literal(f"{name_of(run.series)}, {origin}")] = measured(run)
        bars[literal(f"{name_of(run.series)}, model")] = modelled(run, probe)
    for row, (name, parts) in enumerate(bars.items()):
        for index, (part, colour) in enumerate(PHASES.items()):
            axes.barh(name, parts[index], left=sum(parts[:index]), color=colour,
                      alpha=0.45 if row % 2 else 1, label=None if row else part.replace("_", " "))
    axes.invert_yaxis()
    axes.set(xlabel="microseconds per iteration")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return finish(
        figure,
        f"model-{group.first.problem}",
        f"Where the time goes: {group.where}",
        "The model moves the bytes that the run counted at the bandwidth measured for vectors of "
        "this size, and adds its reductions; a hidden one costs only what outlasts a sweep. "
        "Time beyond the model is arithmetic, halos and waiting for slower threads. A method with "
        "fewer vectors than the probe can beat it from the cache.",
        labels_of(group.points),
    )


def network_table(folder: Folder) -> Table:
    simulated = {
        run.size: 1e6 * run.number("reduction_seconds") for run in folder.select("network")
    }
    pairs = [pair.split(":") for pair in folder.settings["network_microseconds"].split()]
    rows: list[list[Cell]] = [
        [int(ranks), float(time), simulated.get(int(ranks), math.nan)] for ranks, time in pairs
    ]
    how = "FITTED to" if "fitted" in folder.settings else "calibrated to"
    caption = (
        f"A small Allreduce on the network {folder.settings.get('network')}, which is {how} "
        f"{folder.settings['network_source']}. The largest jobs are not simulated."
    )
    return Table("network", ["ranks", "source us", "simulated us"], rows, caption, in_terminal=True)


def section(folder: Folder) -> Section:
    result = Section("The machine, and a model")
    memory = "".join(
        f", and {run.number('bytes_per_second') / 1e9:.0f} GB/s beyond the cache"
        for run in folder.select("probe", "memory")
    )
    for probe in folder.select("probe"):
        for group in timing_groups(folder, "scaling", probe.problem):
            if group.first.size != probe.size:
                continue
            runs = [median_run(each) for each in map(group.runs, DEFAULT_METHODS) if each]
            labels = labels_of(group.points)
            rows: list[list[Cell]] = [
                [
                    name_of(run.series),
                    *measured(run),
                    sum(measured(run)),
                    sum(modelled(run, probe)),
                ]
                for run in runs
            ]
            columns = ["series", "compute", "halo wait", "reduction wait", "total", "model"]
            caption = labelled("Microseconds per iteration", labels)
            result.parts += [
                drawn(picture, group, runs, probe),
                Table(f"model-{probe.problem}", columns, rows, caption),
            ]
            result.findings.append(
                labelled(
                    f"A reduction takes {1e6 * probe.number('reduction_seconds'):.3g} us. The "
                    f"bandwidth is {probe.number('bytes_per_second') / 1e9:.0f} GB/s at the size "
                    f"of {group.where}{memory}",
                    labels,
                )
            )
    if "network_microseconds" in folder.settings:
        result.parts.append(network_table(folder))
    return result
