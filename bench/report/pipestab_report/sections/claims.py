"""The paper's claims, each put to a stated test on the study's own data."""
import math
from functools import partial
from typing import Callable, Iterator

from pipestab_results.folder import Folder, Point

from .accuracy import best_residual, first_reaching
from ..rendering.page import Cell, Section, Table
from .scaling import PAPER_SPEEDUPS, Scaling

Outcome = tuple[str, bool]
Claim = tuple[str, str, Callable[[], Outcome]]  # the claim, the test, and how to carry it out
PAPER_REPLACEMENTS = {"tp1": 4, "tp2": 10, "tp4": 3, "tp5": 3}


class NotMeasured(Exception):
    """The study lacks a run that the claim needs."""


def within(value: float, reference: float, factor: float) -> bool:
    return reference / factor <= value <= reference * factor


class Evidence:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder

    def run(self, problem: str, series: str, experiment: str = "convergence") -> Point:
        for point in self.folder.select(experiment, problem):
            if point.series == series and point.history:
                return point
        raise NotMeasured

    def best(self, problem: str, series: str) -> float:
        return best_residual(self.run(problem, series).history)

    def loses(self, problem: str, prefix: str = "") -> Outcome:
        classic, bare = (self.best(problem, prefix + name) for name in ("classic", "pipelined"))
        return f"{bare:.1e} against {classic:.1e}", bare >= 10 * classic

    def recovers(self, problem: str, series: str, prefix: str = "") -> Outcome:
        classic, replaced = (self.best(problem, prefix + name) for name in ("classic", series))
        return f"{replaced:.1e} against {classic:.1e}", replaced <= 3 * classic

    def attains(self, problem: str, series: str, claimed: float) -> Outcome:
        best = self.best(problem, series)
        return f"{best:.1e}", within(best, claimed, 10)

    def rise(self, problem: str, series: str) -> float:
        return self.run(problem, series).number("true_residual") / self.best(problem, series)

    def rises(self, problem: str) -> Outcome:
        rise = self.rise(problem, "pipelined")
        return f"rises {rise:.0e}-fold", rise > 100

    def rises_less_in_cg(self) -> Outcome:
        cg, bicgstab = self.rise("tp1", "cg-pipelined"), self.rise("tp1", "pipelined")
        return f"{cg:.0e}-fold against {bicgstab:.0e}-fold", cg < bicgstab

    def amplification(self, problem: str, series: str) -> float:
        """log10 of the largest entry that any product's column reaches."""
        return max(
            (
                value
                for column, values in self.run(problem, series).history.items()
                if column.startswith("log10_product_")
                for value in values
                if math.isfinite(value)
            ),
            default=math.nan,
        )

    def amplifies_less(self, problem: str, series: str) -> Outcome:
        own, bare = self.amplification(problem, series), self.amplification(problem, "pipelined")
        return f"1e{own:.0f} against 1e{bare:.0f}", own < bare

    def beta_matrices_lead(self) -> Outcome:
        peak = {
            column[-1]: max(filter(math.isfinite, values), default=-math.inf)
            for column, values in self.run("tp2", "pipelined").history.items()
            if column.startswith("log10_matrix_")
        }
        leaders = sorted(peak, key=lambda name: -peak[name])[:3]
        return "largest: " + ", ".join(leaders), set(leaders) == set("BEP")

    def bound_holds(self) -> Outcome:
        margins = [
            bound / gap
            for point in self.folder.select("convergence")
            if point.history
            for bound, gap in zip(point.history["gap_bound"], point.history["residual_gap"])
            if 0 < gap < math.inf
        ]
        if not margins:
            raise NotMeasured
        return f"bound / gap at least {min(margins):.3g}", min(margins) >= 1

    def replaces_seldom(self, problem: str) -> Outcome:
        count = self.run(problem, "auto").number("replacements")
        return f"{count:.0f}", within(count, PAPER_REPLACEMENTS[problem], 2)

    def tp3_at_4000(self, series: str, claimed: float) -> Outcome:
        history = self.run("tp3", series, "accuracy").history
        if history["iteration"][-1] < 4000:
            raise NotMeasured
        best = min(
            residual
            for i, residual in zip(history["iteration"], history["true_residual"])
            if i <= 4000
        )
        return f"{best:.1e}", within(best, claimed, 10)

    def tp3_plateau(self) -> Outcome:
        histories = [
            self.run("tp3", name, "accuracy").history for name in ("periodic", "pipelined")
        ]
        replaced, bare = (
            first_reaching(history, history["iteration"], 1e-6) for history in histories
        )
        shown = ["never" if math.isnan(run) else f"{run:.0f}" for run in (replaced, bare)]
        return (
            f"iterations to 1e-6: {shown[0]} against {shown[1]}",
            not math.isnan(replaced) and not replaced >= 0.9 * bare,
        )

    def replacement_is_cheap(self) -> Outcome:
        scaling = Scaling(self.folder, "tp2")
        size = max(scaling.sizes("periodic"), default=0)
        ratio = scaling.seconds("periodic", size).median / scaling.seconds("pipelined", size).median
        if math.isnan(ratio):
            raise NotMeasured
        return f"{ratio:.2f}x the time", ratio <= 1.1

    def speedup(self, problem: str) -> Outcome:
        nodes, claimed = PAPER_SPEEDUPS[problem]
        scaling = Scaling(self.folder, problem)
        gain = scaling.gain(nodes).median
        if scaling.unit != "node" or scaling.weak or math.isnan(gain):
            raise NotMeasured
        return " ".join([f"{gain:.2f}x", *scaling.labels]), within(gain, claimed, 1.25)


def claims(evidence: Evidence) -> Iterator[Claim]:
    for problem in ("tp1", "tp2", "tp3", "tp4", "tp5"):
        yield (
            f"{problem.upper()}: pipelining loses accuracy",
            "best is 10x classic's or worse",
            partial(evidence.loses, problem),
        )
    yield "TP1: so does pipelined CG", "best is 10x CG's or worse", partial(
        evidence.loses, "tp1", "cg-"
    )
    for series, claimed in (("classic", 1e-13), ("pipelined", 1e-10), ("periodic", 1e-13)):
        yield (
            f"TP2: {series} attains {claimed:g}",
            "within 10x",
            partial(evidence.attains, "tp2", series, claimed),
        )
    for problem in ("tp1", "tp2"):
        yield (
            f"{problem.upper()}: pipelined worsens after stagnating",
            "last is 100x the best",
            partial(evidence.rises, problem),
        )
    yield "TP1: pipelined CG worsens less", "smaller rise", evidence.rises_less_in_cg
    yield (
        "TP1: CG amplifies errors less",
        "smaller product norms",
        partial(evidence.amplifies_less, "tp1", "cg-pipelined"),
    )
    yield "TP2: B, E and P grow most", "the three largest", evidence.beta_matrices_lead
    yield "The bound covers the gap", "in every row of every run", evidence.bound_holds
    for problem in ("tp1", "tp2", "tp3"):
        yield (
            f"{problem.upper()}: periodic restores accuracy",
            "within 3x of classic",
            partial(evidence.recovers, problem, "periodic"),
        )
        yield (
            f"{problem.upper()}: periodic shrinks the products",
            "smaller product norms",
            partial(evidence.amplifies_less, problem, "periodic"),
        )
    yield "TP1: periodic restores CG", "within 3x of CG", partial(
        evidence.recovers, "tp1", "periodic", "cg-"
    )
    for problem, count in PAPER_REPLACEMENTS.items():
        yield (
            f"{problem.upper()}: automated restores accuracy",
            "within 3x of classic",
            partial(evidence.recovers, problem, "auto"),
        )
        yield (
            f"{problem.upper()}: it takes {count} replacements",
            "within 2x",
            partial(evidence.replaces_seldom, problem),
        )
    for series, claimed in (("classic", 1e-8), ("pipelined", 8e-5), ("periodic", 1e-8)):
        yield (
            f"TP3, no ICC: {series} at {claimed:g} by 4000",
            "within 10x",
            partial(evidence.tp3_at_4000, series, claimed),
        )
    yield "TP3, no ICC: periodic shortens the plateau", "10% sooner", evidence.tp3_plateau
    yield "TP2: periodic costs next to no time", "at most 1.1x", evidence.replacement_is_cheap
    for problem, (nodes, claimed) in PAPER_SPEEDUPS.items():
        yield (
            f"{problem.upper()}: {claimed:g}x classic on {nodes} nodes",
            "within 25%",
            partial(evidence.speedup, problem),
        )


def section(folder: Folder) -> Section:
    result = Section("The paper's claims")
    if "paper" not in folder.settings:
        return result
    rows: list[list[Cell]] = []
    for claim, test, run_plan in claims(Evidence(folder)):
        try:
            measured, agrees = run_plan()
            rows.append([claim, measured, test, "agrees" if agrees else "DIFFERS"])
        except NotMeasured:
            rows.append([claim, "-", test, "not measured"])
    caveat = " With --quick the grids are not the paper's." if "quick" in folder.settings else ""
    result.parts.append(
        Table(
            "claims",
            ["the paper's claim", "measured", "test", "verdict"],
            rows,
            "The paper's claims beside this study." + caveat,
            in_terminal=True,
        )
    )
    verdicts = [row[-1] for row in rows]
    result.findings.append(
        f"Of {len(rows)} claims of the paper, {verdicts.count('agrees')} agree with these runs, "
        f"{verdicts.count('DIFFERS')} differ, and {verdicts.count('not measured')} were not "
        "measured." + caveat
    )
    return result
