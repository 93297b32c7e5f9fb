"""A host program that runs the jobs of grids.solve_in_host, each rank on a slab of the grid."""
import ctypes
import os
import pickle
import sys
from pathlib import Path

import numpy as np

RANK = int(os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", 0)))
RANKS = int(os.environ.get("OMPI_COMM_WORLD_SIZE", os.environ.get("PMI_SIZE", 1)))
NUMBERS = ("iterations", "restarts", "recursive_residual", "true_residual", "scaled_residual",
           "setup_seconds", "phase_seconds.compute", "by_rank.1.compute", "by_level.0.cells")
library = ctypes.CDLL(f"{sys.argv[1]}/libpipestab.so", ctypes.RTLD_GLOBAL)
library.pipestab_text.restype = library.pipestab_message.restype = ctypes.c_char_p


def array(values, kind=np.float64):
    return np.array(values, kind).ctypes


def slab(values):
    """This rank's box, and its rows."""
    grid = values.shape[2::-1]
    axis, first, size = 2 if grid[2] > 1 else 1, [0, 0, 0], list(grid)
    first[axis] = grid[axis] * RANK // RANKS
    size[axis] = grid[axis] * (RANK + 1) // RANKS - first[axis]
    layer = int(np.prod(grid[:axis]))
    box = [array(each, np.int64) for each in (grid, first, size)]
    return box, slice(first[axis] * layer, (first[axis] + size[axis]) * layer)


def pass_matrix(solver, form, values, periodic, a, is_first):
    box, rows = slab(values)
    numbers = a[rows].data if form == "rows" else values.reshape(-1, 7)[rows]
    if form == "stencil":
        numbers = np.zeros(27)
        numbers[[13, 12, 14, 10, 16, 4, 22]] = values[tuple(n // 2 for n in values.shape[:3])]
    if not is_first:
        return library.pipestab_update_values(solver, array(numbers))
    if form == "stencil":
        return library.pipestab_set_stencil(solver, *box, array(numbers))
    if form == "rows":
        pattern = array(a[rows].indptr, np.int64), array(a[rows].indices, np.int64)
        count = ctypes.c_int64(rows.stop - rows.start)
        return library.pipestab_set_csr(solver, count, *pattern, array(numbers))
    wraps = array(periodic, np.intc)
    return library.pipestab_set_coefficients(solver, *box, wraps, 7, array(numbers))


def through_library(form, systems, options):
    solver = ctypes.c_void_p()
    world = 0 if hasattr(library, "ompi_mpi_comm_world") else 0x44000000
    assert library.pipestab_create_fortran(world, ctypes.byref(solver)) == 0
    for name, value in {"threads": 1, **options}.items():
        assert library.pipestab_set(solver, name.encode(), str(value).encode()) == 0
    for step, (values, b, periodic, guess, a) in enumerate(systems):
        if step == 0 or a is not systems[step - 1][-1]:
            assert pass_matrix(solver, form, values, periodic, a, step == 0) == 0
        own = b[slab(values)[1]]
        x = np.full(own.size, float(guess))
        result = {"x": x, "code": library.pipestab_solve(solver, array(own), x.ctypes)}
        result["message"] = library.pipestab_message(solver).decode()
        for name in ("status", "precond_used", "warning", "notes"):
            result[name] = (library.pipestab_text(solver, name.encode()) or b"").decode()
        for name in NUMBERS:
            number = ctypes.c_double()
            library.pipestab_get(solver, name.encode(), ctypes.byref(number))
            result[name] = number.value
        yield result
    library.pipestab_destroy(solver)


def through_petsc(systems, options):
    import petsc4py
    petsc4py.init(["host", "-dll_append", f"{sys.argv[1]}/libpipestab_petsc.so"])
    from petsc4py import PETSc

    prefix = f"job{id(options)}_"
    for name, value in options.items():
        PETSc.Options(prefix)["ksp_rtol" if name == "tol" else f"ksp_pipestab_{name}"] = value
    for values, b, _, guess, a in systems:
        rows = slab(values)[1]
        own = a[rows]
        matrix = PETSc.Mat().createAIJ([(own.shape[0], None)] * 2,
                                       csr=(own.indptr, own.indices, own.data))
        ksp, (x, rhs) = PETSc.KSP().create(), matrix.createVecs()
        ksp.setOptionsPrefix(prefix)
        ksp.setType("pipestab")
        ksp.setOperators(matrix)
        ksp.setInitialGuessNonzero(True)
        ksp.setTolerances(divtol=1e300)
        ksp.setFromOptions()
        x.array[:], rhs.array[:] = guess, b[rows]
        try:
            ksp.solve(rhs, x)
            yield {"x": x.array.copy(), "code": int(ksp.getConvergedReason() < 0)}
        except PETSc.Error as error:
            yield {"x": b[rows], "code": 2, "message": str(error)}
        ksp.destroy()
        matrix.destroy()


library.MPI_Init(None, None)
results = [
    list(through_petsc(systems, options) if form == "petsc"
         else through_library(form, systems, options))
    for form, systems, options in pickle.loads(Path("jobs").read_bytes())
]
Path(f"results{RANK}").write_bytes(pickle.dumps(results))
library.MPI_Finalize()
os._exit(0)
