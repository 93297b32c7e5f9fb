"""Running the programs, and reading and writing their files."""
import csv
import json
import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PIPESTAB_BUILD", ROOT / "build")).resolve()
PIPESTAB = BUILD / "bin" / "pipestab"
LAUNCH = BUILD / "tests" / "launch"
STUDY = BUILD / "bin" / "pipestab-scaling"
SANITIZED = "PIPESTAB_SANITIZE:STRING=\n" not in (BUILD / "CMakeCache.txt").read_text()
HAS_HYPRE = "HYPRE_LIBRARY:FILEPATH=/" in (BUILD / "CMakeCache.txt").read_text()
BICGSTABS = ("bicgstab", "pipe-bicgstab", "lag-bicgstab")


def run(*command, timeout=300, **variables):
    return subprocess.run(
        [str(word) for word in command],
        capture_output=True,
        text=True,
        errors="replace",
        stdin=subprocess.DEVNULL,
        timeout=timeout,
        env={**os.environ, **variables},
    )


def pipestab(arguments, ranks=1, wrapper=(), **variables):
    return run(LAUNCH, ranks, *wrapper, PIPESTAB, *shlex.split(arguments), **variables)


def record(arguments, exit_status=0, **options):
    done = pipestab(arguments + " --json", **options)
    assert done.returncode == exit_status, done.stdout + done.stderr
    return json.loads(done.stdout)


def solve(arguments, **options):
    return record("solve " + arguments, **options)


def refusal(arguments, **options):
    """The one message of a run that must exit with 2."""
    done = pipestab(arguments, **options)
    messages = [
        line
        for line in done.stderr.splitlines()
        if line.startswith("pipestab: ") and "warning" not in line
    ]
    assert (done.returncode, done.stdout, len(messages)) == (2, "", 1), done.stderr
    return messages[0]


def history(path="history.csv"):
    with open(path) as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([float(row[key] or "nan") for row in rows]) for key in rows[0]}


def write_array(path, values):
    values = np.array(values, dtype=float).reshape(len(values), -1)
    Path(path).write_text(
        "%%MatrixMarket matrix array real general\n"
        f"{values.shape[0]} {values.shape[1]}\n"
        + "".join(f"{float(value)!r}\n" for value in values.T.flat)
    )


def read_vector(path="x.mtx"):
    return scipy.io.mmread(path).ravel()


def files_from(variable):
    """The .mtx files of an optional folder, as test parameters."""
    found = (
        sorted(Path(os.environ[variable]).resolve().rglob("*.mtx"))
        if os.environ.get(variable)
        else []
    )
    return [pytest.param(path, id=path.name) for path in found] or [
        pytest.param(
            None, marks=pytest.mark.skip(reason=f"{variable} names no folder of .mtx files")
        )
    ]
