"""The tests of the commands, run as a user would. PIPESTAB_BUILD names the build folder."""
from pathlib import Path

import pytest

pytest.register_assert_rewrite("driver")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch, request):
    if not any(map(request.node.get_closest_marker, ("plots", "slow"))):
        monkeypatch.setenv("PYTHONPATH", str(Path(__file__).with_name("without_plots")), ":")
    monkeypatch.chdir(tmp_path)
    for name in ("OMP_NUM_THREADS", "SLURM_JOB_ID"):
        monkeypatch.delenv(name, raising=False)
