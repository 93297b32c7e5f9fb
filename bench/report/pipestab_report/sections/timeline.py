"""A few iterations of each method, drawn from its trace."""
from pipestab_results.folder import Folder, Point, Record, ResultsError, distinct, labels_of
from pipestab_results.folder import read_json

from ..rendering.names import name_of
from ..rendering.page import Picture, Section, counted
from ..rendering.plots import COLOURS, Axes, drawn, finish, literal, panels
from .timing_groups import latency_note, problem_title, unit_of

ITERATIONS_SHOWN, LAST_REDUCTIONS = 2, 20
KINDS = {
    "sweep": COLOURS[3],
    "product": COLOURS[6],
    "preconditioner": COLOURS[7],
    "smoothing, level 0": COLOURS[4],
    "smoothing, coarser": "#99d8c7",
    "halo wait": COLOURS[2],
    "reduction wait": COLOURS[1],
    "reduction": COLOURS[8],
    "halo exchange": COLOURS[5],
    "exchange": COLOURS[0],
}
ROWS = ("thread 0", "reductions in flight", "exchanges in flight")


def events_of(point: Point) -> list[Record]:
    """Those of rank 0's first thread and of its messages. A damaged trace has none."""
    try:
        events = read_json(point.trace)["traceEvents"] if point.trace else []
    except (ResultsError, KeyError):
        return []
    own = [event for event in events if event["ph"] == "X" and event["pid"] == 0]
    first = min((event["tid"] for event in own), default=0)
    return [event for event in own if event["tid"] == first or event["cat"] == "message"]


def kind_of(event: Record) -> str:
    if event["name"] != "smooth":
        return str(event["name"])
    return "smoothing, coarser" if event["args"]["level"] else "smoothing, level 0"


def draw(axes: Axes, point: Point, events: list[Record]) -> float:
    """The time counts from one of the last reductions, when the method is past its start.
    Returns the length of the iterations to show, in ms."""
    step = 1e6 * point.number("seconds_per_iteration")
    reductions = [event["ts"] for event in events if event["name"] == "reduction"]
    skipped = max(3, len(reductions) - LAST_REDUCTIONS)
    start = max(sorted(reductions)[:skipped], default=events[0]["ts"])
    for order, (kind, colour) in enumerate(KINDS.items()):
        own = [event for event in events if kind_of(event) == kind]
        lanes = sorted({event["tid"] for event in own})  # two reductions may be in flight at once
        for index, lane in enumerate(lanes):
            row = 0 if own[0]["cat"] == "thread" else 1 if kind == "reduction" else 2
            spans = [((event["ts"] - start) / 1e3, event["dur"] / 1e3) for event in own
                     if event["tid"] == lane]
            height = 0.8 / len(lanes)
            axes.broken_barh(spans, (row - 0.4 + index * height, 0.9 * height), color=colour,
                             label=kind, zorder=2 + order, linewidth=0)
    rows = ROWS if any("exchange" in event["name"] for event in events) else ROWS[:2]
    axes.set(yticks=range(len(rows)), yticklabels=rows, ylim=(len(rows) - 0.4, -0.6))
    axes.set_title(literal(name_of(point.series)), loc="left")
    return ITERATIONS_SHOWN * step / 1e3


def picture(traces: list[tuple[Point, list[Record]]], unit: str) -> Picture:
    figure, grid = panels(len(traces), 1, height=1.1 + 1.3 / len(traces), sharex=True)
    lengths = [draw(axes, *trace) for [axes], trace in zip(grid, traces)]
    grid[-1][0].set(xlabel="milliseconds", xlim=(0, max(lengths)))
    handles: dict[str, object] = {}
    for [axes] in grid:
        handles.update(zip(*reversed(axes.get_legend_handles_labels())))
    grid[-1][0].legend(handles.values(), handles, loc="upper center", bbox_to_anchor=(0.5, -0.6),
                       handlelength=1.5, ncol=5)
    first = traces[0][0]
    return finish(
        figure,
        f"timeline-{first.problem}",
        f"Rank 0's timeline: {problem_title(first)}, on {counted(first.size, unit)}"
        + latency_note(first),
        "A reduction is hidden where work lies above it, and exposed where a wait does. A "
        "replacement leaves a gap. The whole traces are runs/*.trace, which open in Perfetto."
        + " A simulated rank does not poll, so its reductions seem to last until they are needed."
        * bool(first.record.get("simulated")),
        labels_of(point for point, _ in traces),
    )


def section(folder: Folder) -> Section:
    result = Section("Timelines")
    for problem in distinct(point.problem for point in folder.select("trace")):
        traces = [(point, events_of(point)) for point in folder.select("trace", problem)]
        traces = [(point, events) for point, events in traces if point.valid and events]
        if traces:
            result.parts.append(drawn(picture, traces, unit_of(folder)))
    return result
