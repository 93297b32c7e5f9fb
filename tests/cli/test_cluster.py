"""The cluster launchers, on test hosts and a real Slurm, each in namespaces of its own."""
import json
import os
import shutil
from pathlib import Path

import pytest

from driver import BUILD, PIPESTAB, ROOT, STUDY, run, solve

pytestmark = pytest.mark.cluster
SMALL = ("--quick", "--problem", "tp2", "--grid", "40", "--iterations", "20", "--timeout", "120")


def require(*commands):
    if os.geteuid() != 0:
        pytest.skip("needs root, to make network namespaces")
    if missing := [command for command in commands if not shutil.which(command)]:
        pytest.skip(f"needs {', '.join(missing)}")
    if (execute := run("unshare", "--net", "--mount", "--uts", "true")).returncode != 0:
        pytest.skip(f"this root may not make namespaces: {execute.stderr}")


def result(folder, name):
    return json.loads(Path(folder, "runs", f"{name}.json").read_text())


@pytest.mark.slow
def test_hostfile_launcher_on_1_2_and_15_hosts_over_tcp():
    require("ip")
    Path("my hosts").write_text(
        "# test hosts\r\n" + "".join(f"host{i} slots=1\r\n" * 2 for i in range(1, 16))
    )
    done = run(
        ROOT / "tests/cluster/with-hosts.sh",
        15,
        STUDY,
        *SMALL,
        "--hostfile",
        "my hosts",
        "--nodes",
        "1,2,15",
        "--experiments",
        "scaling,trace,probe",
        "--series",
        "classic,auto,lagged,machine",
        "--out",
        "my results",
        timeout=800,
    )
    assert done.returncode == 0, done.stderr
    residuals = []
    for nodes in (1, 2, 15):
        run_there = result("my results", f"scaling_tp2_auto_{nodes}_1")
        assert run_there["nodes"] == nodes
        assert {rank["host"] for rank in run_there["placement"]} == {
            f"host{i + 1}" for i in range(nodes)
        }
        residuals.append(run_there["true_residual"])
    assert max(residuals) < 1e-7


@pytest.mark.parametrize(
    "options",
    ["--method lag-bicgstab", "--method bicgstab --precond mg --halo-pieces on",
     "--method bicgstab --halo-pieces off"],
)
def test_halos_above_the_eager_limit_cross_a_delayed_link_whole(options):
    require("ip")
    system = f"--problem poisson --grid 110x110x120 --threads 1 --iterations 3 {options}"
    hosts = (ROOT / "tests/cluster/with-hosts.sh", "--delay", BUILD / "tests/delay-relay", 20000, 2)
    ranks = ("mpirun", "-H", "host1,host2", "-np", 2, "--bind-to", "none")
    done = run(*hosts, *ranks, PIPESTAB, "solve", "--json", *system.split(),
               OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    assert done.returncode == 0, done.stderr
    there = json.loads(done.stdout)
    assert (there["halo_piece_bytes"] is None) == ("off" in options)
    assert there["nodes"] == 2 and there["solve_seconds"] > 0.02
    # With an emulated latency each rank counts as a node, which gives multigrid the same cycle.
    assert there["true_residual"] == solve(f"{system} --halo-latency 1us", ranks=2)["true_residual"]


def test_batch_script_under_slurm():
    require("ip", "slurmctld", "slurmd", "sbatch")
    submit = """job=$(sbatch --parsable "$@") || exit  # --wait looks ever more rarely
        while [ -n "$(squeue --noheader)" ]; do sleep 0.5; done
        scontrol show job "$job" | tee /dev/stderr | grep 'JobState=COMPLETED'"""
    done = run(
        ROOT / "tests/cluster/with-slurm.sh",
        *("sh", "-c", submit, "submit"),
        "--nodes=1",
        ROOT / "bench/study/study.sbatch",
        *SMALL,
        "--flat",
        PATH=f"{BUILD / 'bin'}:{os.environ['PATH']}",
    )
    assert done.returncode == 0, done.stderr + "".join(
        log.read_text() for log in Path().glob("*.log")
    )
    run_there = result("results/slurm", "scaling_tp2_auto_1_1")
    assert run_there["ranks"] == run_there["node"]["cores"] and run_there["true_residual"] < 1e-7
    assert "srun" in Path("results/slurm/runs/scaling_tp2_auto_1_1.log").read_text()


@pytest.mark.slow
def test_a_study_inside_an_interactive_step():
    require("ip", "slurmctld", "slurmd", "srun")
    step = ("srun", "--nodes=1", f"--cpus-per-task={len(os.sched_getaffinity(0))}")
    done = run(ROOT / "tests/cluster/with-slurm.sh", *step, STUDY, *SMALL, "--out", "out")
    assert done.returncode == 0, done.stderr
    assert "--overlap" in Path("out/runs/scaling_tp2_auto_1_1.log").read_text()
