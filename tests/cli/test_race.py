"""The race, the peers, and choosing the parts of a study."""
import csv
import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from driver import BUILD, STUDY, run

pytestmark = pytest.mark.study
HAS_PEERS = all((BUILD / f"bin/peer-{name}").exists() for name in ("petsc", "boomeramg"))


def study(arguments):
    done = run(STUDY, "--quick", "--out", "out", *arguments.split())
    assert done.returncode == 0, done.stderr
    with open("out/points.csv") as file:
        return list(csv.DictReader(file))


def record(name):
    return json.loads(Path(f"out/runs/{name}.json").read_text())


@pytest.mark.plots
def test_the_advice_is_the_fastest_contender_and_refusals_are_no_failures():
    points = study("--grid 150 --experiments race,contenders")
    raced = {row["series"] for row in points if row["experiment"] == "race"}
    assert {"classic", "lagged", "classic+mg", "classic+amg", "classic+ilu"} < raced
    assert any(name.startswith("cg-") for name in raced)  # TP2 is unsymmetric, so CG is refused
    assert not Path("out/tables/failures.csv").exists()
    runs = [json.loads(path.read_text()) for path in Path("out/runs").glob("race_*.json")]
    best = min(runs, key=lambda run: run["setup_seconds"] + run["solve_seconds"])
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["findings"][0]["flags"] == "--method {method} --precond {precond}".format(**best)
    assert f"(--method {best['method']}" in summary["opening"][0] and best["random_rhs"]
    assert Path("out/figures/contenders-tp2.pdf").read_bytes().startswith(b"%PDF")
    with open("out/tables/race-tp2.csv") as file:  # one round cannot show that there is no gain
        assert {row["verdict"] for row in csv.DictReader(file)} == {"too few repeats"}

    logs = {path: path.read_bytes() for path in Path("out/runs").glob("*.log")}
    assert study("--grid 150 --experiments race,contenders") == points
    assert {path: path.read_bytes() for path in Path("out/runs").glob("*.log")} == logs


@pytest.mark.skipif(not HAS_PEERS, reason="built without PETSc or hypre")
@pytest.mark.parametrize("problem", ["jumps", "hpcg"])
def test_a_peer_refuses_a_shift_where_the_problem_has_none(problem):
    done = run(BUILD / "bin/peer-boomeramg", problem, "9", "20", "1e-8", "0", "--shift", "0.1")
    assert done.returncode != 0 and "tp1 to tp5" in done.stderr


@pytest.mark.skipif(not HAS_PEERS, reason="built without PETSc or hypre")
@pytest.mark.plots
def test_peers_solve_the_same_system_from_a_file():
    line = sparse.diags([-1, 2.01, -1], [-1, 0, 1], (30, 30))
    scipy.io.mmwrite("a.mtx", sparse.kronsum(line, line))
    np.savetxt("b.txt", np.random.default_rng(1).standard_normal(900))
    points = study("--matrix a.mtx --rhs b.txt --peers --experiments race,scaling --threads 1 "
                   "--series classic,petsc-bcgs,petsc-pipebcgs,hypre-boomeramg")
    size = max(row["size"] for row in points)
    ours, *theirs = (record(f"race_matrix_{name}_{size}_1")
                     for name in ("classic", "petsc-bcgs", "petsc-pipebcgs", "hypre-boomeramg"))
    assert all(run["true_residual"] <= 1e-6 and run["ranks"] == int(size) for run in theirs)
    assert theirs[0]["iterations"] == pytest.approx(ours["iterations"], rel=0.15)
    assert ours["threads"] == 1 and record("scaling_matrix_petsc-pipebcgs_1_1")["iterations"] == 100
    assert "PETSc pipebcgs" in Path("out/report.html").read_text()


@pytest.mark.plots
def test_parts_of_a_study_without_classic():
    points = study("--experiments multigrid,scaling,trace --series lagged")
    assert {row["series"] for row in points} == {"lagged"}
    assert {row["experiment"] for row in points} == {"multigrid", "scaling", "trace"}
    assert Path("out/figures/timeline-lognormal.png").exists()


def test_a_dry_run_binds_the_peers_and_estimates_the_time():
    def lines(*more):
        return run(STUDY, "--launcher", "slurm", "--dry-run", *more).stdout.splitlines()

    few, many = lines("--nodes", "1"), lines("--nodes", "1-15", "--peers", "--threads", "5")
    assert any("--cpu-bind=cores" in line and "--ntasks=180" in line and "pipebcgs" in line
               for line in many)
    assert all("--threads 5" in line or "--precond amg" in line
               for line in many if "pipestab solve" in line)
    assert 0 < int(few[-1].split()[4]) < int(many[-1].split()[4])
