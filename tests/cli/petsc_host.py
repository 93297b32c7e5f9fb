"""A petsc4py program that changes its matrix behind PETSc's back, and sets the PC's options."""
import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402

Reason = PETSc.KSP.ConvergedReason
N = 300


def tridiagonal(centre=3.0, corners=0.0):
    a = PETSc.Mat().createAIJ(N, nnz=5)
    for i in range(*a.getOwnershipRange()):
        for j, value in ((i - 1, -1), (i, centre), (i + 1, -1), (i - 9, corners), (i + 9, corners)):
            if 0 <= j < N and value:
                a[i, j] = value
    a.assemble()
    return a


def solver(a, **options):
    solver.count = getattr(solver, "count", 0) + 1
    ksp = PETSc.KSP().create(a.comm)
    ksp.setOptionsPrefix(f"s{solver.count}_")
    for name, value in {"ksp_type": "pipestab", "ksp_rtol": 1e-9, **options}.items():
        PETSc.Options(ksp.prefix)[name] = value
    ksp.setOperators(a)
    ksp.setFromOptions()
    return ksp


def attempt(ksp):
    x, b = ksp.getOperators()[0].createVecs()
    b.array[:] = 1 + np.sin(np.arange(*b.getOwnershipRange()))
    ksp.solve(b, x)
    return x, b


def check(ksp):
    x, b = attempt(ksp)
    residual = (b - ksp.getOperators()[0] * x).norm() / b.norm()
    assert ksp.getConvergedReason() > 0 and residual <= 1e-9, (ksp.getConvergedReason(), residual)
    return ksp.getIterationNumber()


def changes_that_petsc_does_not_count(method):
    options = {"pc_type": "none", "ksp_pipestab_method": method}
    block = tridiagonal()
    ksp = solver(PETSc.Mat().createNest([[block, None], [None, tridiagonal()]]), **options)
    check(ksp)
    block.shift(5)
    check(ksp)

    a = tridiagonal()
    a.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)
    a.storeValues()
    a.shift(5)
    ksp = solver(a, **options)
    check(ksp)
    a.retrieveValues()
    check(ksp)

    if a.comm.size == 1:
        arrays = [array.copy() for array in a.getValuesCSR()]
        ksp = solver(PETSc.Mat().createAIJWithArrays(N, arrays), ksp_pipestab_method=method)
        check(ksp)
        arrays[2][arrays[2] > 0] = 7
        check(ksp)


def factorisations():
    return PETSc.Log.Event("MatLUFactorNum").getPerfInfo()["count"]


def only_one_side_factorises():
    before = factorisations()
    check(solver(tridiagonal()))
    check(solver(tridiagonal(), pc_type="lu", ksp_pipestab_precond="auto"))
    check(solver(tridiagonal(centre=0), ksp_pipestab_precond="auto"))
    assert factorisations() == before
    sub = "sub_" * (PETSc.COMM_WORLD.size > 1)
    for count, option in enumerate(({"pc_factor_mat_ordering_type": "rcm"},
                                    {"pc_factor_shift_type": "nonzero"}), 1):
        check(solver(tridiagonal(), **{sub + name: value for name, value in option.items()}))
        assert factorisations() == before + count


def options_are_honoured():
    counts = []
    for reuse in (False, True):
        a = tridiagonal(2.001)
        ksp = solver(a, ksp_reuse_preconditioner=reuse)
        check(ksp)
        a.shift(1)
        counts.append(check(ksp))
    assert counts[1] > 2 * counts[0], counts

    a = tridiagonal(4.1, -1)
    early, held = (solver(a, pc_type="none", ksp_rtol=0.99, ksp_min_it=n) for n in (0, 4))
    attempt(early)
    attempt(held)
    assert early.getIterationNumber() < 4
    assert (held.getConvergedReason(), held.getIterationNumber()) == (Reason.CONVERGED_RTOL, 4)

    smoother = {"pc_type": "none", "ksp_max_it": 3, "ksp_converged_maxits": None}
    ours, theirs = solver(a, **smoother), solver(a, **smoother, ksp_type="bcgs")
    assert (attempt(ours)[0] - attempt(theirs)[0]).norm() < 1e-9
    assert (ours.getConvergedReason(), ours.getIterationNumber()) == (Reason.CONVERGED_ITS, 3)


def a_box_stencil_gets_multigrid():
    for sizes, wraps in (([40, 33], "none"), ([12, 15, 14], "none"), ([30, 32], "periodic")):
        axes = len(sizes)
        da = PETSc.DMDA().create(sizes=sizes, stencil_type="box", stencil_width=1,
                                 boundary_type=[wraps] * axes)
        a = da.createMatrix()
        starts, columns, _ = a.getValuesCSR()
        rows = np.repeat(np.arange(*a.getOwnershipRange()), np.diff(starts))
        a.setValuesCSR(starts, columns, np.where(columns == rows, 3**axes - 0.99, -1))
        a.assemble()
        ksp = solver(a, ksp_pipestab_precond="mg")
        ksp.setDM(da)
        ksp.setDMActive(False)
        assert check(ksp) <= 20


def a_nan_is_a_reason():
    a = tridiagonal()
    ksp = solver(a, pc_type="none")
    x, b = a.createVecs()
    b.array[0] = np.nan
    ksp.solve(b, x)
    assert ksp.getConvergedReason() == Reason.DIVERGED_NANORINF
    check(ksp)


def the_program_may_apply_the_pc_itself():
    for resets_operators, knoll in ((False, False), (True, False), (True, True)):
        applied = []
        for name in ("bcgs", "pipestab"):
            a = tridiagonal()
            ksp = solver(a, ksp_type=name, ksp_knoll=knoll, ksp_rtol=1e-11)
            if not knoll:
                ksp.setUp()
            x, b = attempt(ksp)
            a.shift(5)
            if resets_operators:
                ksp.setOperators(a)
            ksp.setUp()
            ksp.getPC().apply(b, x)
            applied.append(x)
        assert (applied[0] - applied[1]).norm() < 1e-12


PETSc.Log.begin()
for name in ("bicgstab", "pipe-bicgstab", "lag-bicgstab", "cg", "pipe-cg"):
    changes_that_petsc_does_not_count(name)
only_one_side_factorises()
options_are_honoured()
the_program_may_apply_the_pc_itself()
a_nan_is_a_reason()
a_box_stencil_gets_multigrid()
