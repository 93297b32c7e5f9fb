"""Which runs the report of bench/compare.sh rates."""
import sys

import pytest

from driver import ROOT

sys.path[:0] = [str(ROOT / "bench" / name) for name in ("results", "report")]
from pipestab_report.comparison import Case  # noqa: E402
from pipestab_results.folder import Folder, Point  # noqa: E402

pytestmark = pytest.mark.study


def run_of(experiment, series, seconds, **residuals):
    point = Point.of(experiment, "jumps", series, 2)
    point.record = {"iterations": 60, "seconds_per_iteration": seconds, **residuals}
    return point


@pytest.mark.parametrize("peers_check, our_recursive_residual, ratios", [
    (0.7, 2.5, [3]), (0.8, 2.5, []), (0.7, 0.1, []),
])
def test_a_risen_residual_is_rated_if_it_checks_out(peers_check, our_recursive_residual, ratios):
    """A peer reports no residual of its own, so its check is that it agrees with ours."""
    points = [
        run_of("check", "pipelined", 1, true_residual=0.7),
        run_of("check", "hypre", 3, true_residual=peers_check),
        run_of("timing", "pipelined", 1, true_residual=2.5,
               recursive_residual=our_recursive_residual),
        run_of("timing", "hypre", 3, true_residual=1.6),
    ]
    assert Case(Folder("comparison", {}, points), "jumps").ratios("hypre", "pipelined") == ratios
