"""Systems on grids, and solving one in each form that a matrix can take.

A system's `values` have the shape (nz, ny, nx, 7), in the order of pipestab_set_coefficients.
"""
import json
import pickle
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io
import scipy.sparse as sparse

from driver import BUILD, LAUNCH, SANITIZED, pipestab, read_vector, run, write_array

PLUG_IN = BUILD / "lib/libpipestab_petsc.so"
PETSC4PY = sorted(Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
HAS_PETSC = PLUG_IN.exists() and bool(PETSC4PY)


class System(NamedTuple):
    values: np.ndarray
    b: np.ndarray
    periodic: tuple = (0, 0, 0)
    guess: float = 0

    def matrix(self):
        shape = self.values.shape[:3]
        number = np.arange(np.prod(shape)).reshape(shape)
        a = sparse.diags(self.values[..., 0].ravel())
        for d in range(6):
            axis, step = 2 - d // 2, 2 * (d % 2) - 1
            inside = np.indices(shape)[axis] != (shape[axis] - 1) * (d % 2)
            inside |= bool(self.periodic[d // 2])
            places = number[inside], np.roll(number, -step, axis)[inside]
            a = a + sparse.coo_matrix((self.values[..., 1 + d][inside], places), a.shape)
        return a.tocsr()


class Stored(System):
    """Any square matrix, which the ranks divide by rows."""

    @staticmethod
    def of(a, b, guess=0):
        system = Stored(np.zeros((1, len(b), 1, 7)), np.array(b, float), guess=guess)
        system.a = sparse.csr_matrix(a, dtype=float)
        return system

    def matrix(self):
        return self.a


def diffusion(k, walls=(), periodic=(0, 0, 0), scale=(1, 1, 1)):
    """Finite volumes with harmonic means. The faces in `walls` hold 0, and others let nothing by.

    `k` has the shape (nz, ny, nx), or is a list with such an array for each of x, y and z."""
    each = k if isinstance(k, list) else [k] * 3
    values = np.zeros((*each[0].shape, 7))
    for d in range(6):
        k, axis = scale[d // 2] * each[d // 2], 2 - d // 2
        beside = np.roll(k, 1 - 2 * (d % 2), axis)
        face = 2 * k * beside / np.maximum(k + beside, 1e-300)
        at_end = np.indices(k.shape)[axis] == (k.shape[axis] - 1) * (d % 2)
        at_end &= not periodic[d // 2]
        values[..., 1 + d] = np.where(at_end, 0, -face)
        values[..., 0] += np.where(at_end, 2 * k * (d in walls), face)
    return values


def with_random_b(values, seed=1, **more):
    return System(values, 1 + np.random.default_rng(seed).standard_normal(values[..., 0].size),
                  **more)


def residuals(system, x, b=None):
    """The norms of b - A x over those of b, as it is and with each row scaled to 1."""
    a, b = system.matrix(), system.b if b is None else b
    r = (b - a.astype(np.longdouble) @ x.astype(np.longdouble)).astype(float)
    largest = abs(a).max(axis=1).toarray().ravel()
    weights = 1 / np.where(largest > 0, largest, largest.max())
    norm = np.linalg.norm
    return norm(r) / norm(b), norm(weights * r) / norm(weights * b)


def solve_file(system, options, ranks=1):
    scipy.io.mmwrite("a.mtx", system.matrix(), symmetry="general", precision=17)
    write_array("b.mtx", system.b)
    write_array("guess.mtx", np.full(system.b.size, system.guess))
    words = " ".join(f"--{name} {value}" for name, value in options.items())
    files = "--matrix a.mtx --rhs b.mtx --guess guess.mtx --solution x.mtx"
    done = pipestab(f"solve {files} {words} --json", ranks=ranks)
    if done.returncode == 2:
        return {"code": 2, "message": done.stderr}
    return {**json.loads(done.stdout), "code": done.returncode, "x": read_vector()}


def solve_in_host(jobs, ranks=1):
    """A job is a form, a list of systems for one solver in turn, and options. Returns a list of
    results for each job."""
    plain = [(form, [(*system, system.matrix()) for system in systems], options)
             for form, systems, options in jobs]
    Path("jobs").write_bytes(pickle.dumps(plain))
    host = Path(__file__).with_name("library_host.py")
    python = [sys.executable]
    if SANITIZED:  # its runtime must be loaded first, and Python's own leaks are not ours
        runtime = run("cc", "-print-file-name=libasan.so").stdout.strip()
        python = ["env", f"LD_PRELOAD={runtime}", "ASAN_OPTIONS=detect_leaks=0", *python]
    done = run(LAUNCH, ranks, *python, host, BUILD / "lib", OPENBLAS_NUM_THREADS="1",
               PYTHONPATH=str(PETSC4PY[-1]) if HAS_PETSC else "")
    assert done.returncode == 0, done.stdout + done.stderr
    by_rank = [pickle.loads(Path(f"results{rank}").read_bytes()) for rank in range(ranks)]
    return [
        [{**parts[0], "x": np.concatenate([part["x"] for part in parts])} for parts in zip(*job)]
        for job in zip(*by_rank)
    ]


def solve_every_way(jobs, ranks=1):
    """A job is a system and options. Returns its results from a file, the library and PETSc."""
    forms = ("rows", "petsc")[: 1 + HAS_PETSC]
    hosted = iter(solve_in_host(
        [(form, [system], {"tol": 1e-6, **options}) for system, options in jobs for form in forms],
        ranks,
    ))
    filed = [solve_file(system, {"threads": 1, **options}, ranks) for system, options in jobs]
    return [[result, *(next(hosted)[0] for _ in forms)] for result in filed]
