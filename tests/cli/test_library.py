"""The installed library and the PETSc plug-in, from programs that are built away from the checkout.

The PETSc programs are its own tutorials, as Debian ships them.
"""
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from driver import BUILD, HAS_HYPRE, LAUNCH, ROOT, run, solve

pytestmark = pytest.mark.study
PLUG_IN = BUILD / "lib/libpipestab_petsc.so"
TUTORIALS = sorted(Path("/usr/share/petsc").glob("*/share/petsc/examples/src"))
OURS = f"-dll_append {PLUG_IN} -ksp_type pipestab"
needs_petsc = pytest.mark.skipif(
    not (PLUG_IN.exists() and TUTORIALS), reason="needs PETSc and its examples"
)


def succeed(*command, **variables):
    done = run(*command, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed in one place, and then moved to another."""
    folder = tmp_path_factory.mktemp("installed")
    succeed("cmake", "--install", BUILD, "--prefix", folder / "first")
    return Path(shutil.move(folder / "first", folder / "second"))


def heat_left():
    """Each of the examples' two modes decays by its own eigenvalue."""
    h, points = 1 / 101, np.arange(1, 101)
    eigenvalue = {k: 4 / h**2 * np.sin(k * np.pi * h / 2) ** 2 for k in (1, 7)}
    total = {k: h * np.sin(k * np.pi * h * points).sum() for k in (1, 7)}
    return sum(
        total[k] * total[1] / (1 + 1e-3 * (eigenvalue[k] + eigenvalue[1])) ** 20 for k in (1, 7)
    )


def check_example(program, **variables):
    for ranks in (1, 3):
        done = run(LAUNCH, ranks, program, **variables)
        assert done.returncode == 0 and done.stderr == ""
        assert float(done.stdout.removeprefix("heat left:")) == pytest.approx(heat_left(), abs=1e-8)


def test_it_has_a_soname_and_exports_only_its_own_names(prefix):
    [library] = prefix.glob("lib*/**/libpipestab.so")
    assert "libpipestab.so.1]" in succeed("readelf", "--dynamic", library)
    names = {
        line.split()[-1] for line in succeed("nm", "-D", "--defined-only", library).splitlines()
    }
    declared = re.findall(r"(pipestab_\w+)\(", (prefix / "include/pipestab.h").read_text())
    assert names == set(declared) - {"pipestab_preconditioner"}


@pytest.mark.skipif(not shutil.which("pkg-config"), reason="needs pkg-config")
def test_the_c_example_by_pkg_config(prefix):
    [folder] = prefix.glob("lib*/**/pkgconfig")
    flags = succeed("pkg-config", "--cflags", "--libs", "pipestab", PKG_CONFIG_PATH=str(folder))
    [source] = prefix.rglob("heat.c")
    succeed("cc", "-Wall", "-Wextra", "-Werror", source, *shlex.split(flags), "-lm", "-o", "heat")
    check_example("./heat", LD_LIBRARY_PATH=str(folder.parent))


@pytest.mark.skipif(not HAS_HYPRE, reason="built without hypre")
@pytest.mark.parametrize("flags", ["-pie", "-no-pie"])
def test_amg_in_a_c_program_that_uses_mpi_itself(flags):
    succeed("mpicc", flags, "-D_GNU_SOURCE", ROOT / "tests/mpi/profiled_host.c",
            "-I", ROOT / "app/api", "-L", BUILD / "lib", "-lpipestab", "-rdynamic", "-o", "host")
    for ranks in (1, 3):
        succeed(LAUNCH, ranks, "./host", LD_LIBRARY_PATH=str(BUILD / "lib"))


@pytest.mark.skipif(not shutil.which("gfortran"), reason="needs gfortran")
def test_the_examples_by_cmake(prefix):
    [source] = prefix.rglob("heat.f90")
    succeed("cmake", "-S", source.parent, "-B", "b", f"-DCMAKE_PREFIX_PATH={prefix}",
            "-DCMAKE_Fortran_FLAGS=-Wall -Werror -std=f2008")
    succeed("cmake", "--build", "b")
    check_example("b/heat-c")
    check_example("b/heat-fortran")
    flux = float(run(LAUNCH, 3, "b/diffusion").stdout.removeprefix("flux:"))
    assert flux == pytest.approx(1 / (100 / 1 + 100 / 100), rel=1e-6)  # the layers are in series


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorials")

    def launch(name, options, ranks=1):
        program = folder / name.replace("/", "-")
        if not program.exists():
            source = TUTORIALS[-1] / name.replace("/ex", "/tutorials/ex")
            flags = shlex.split(succeed("pkg-config", "--cflags", "--libs", "PETSc"))
            succeed("mpicc", f"{source}.c", *flags, "-lm", "-o", program)
        return run(LAUNCH, ranks, program, *options.split(), OPENBLAS_NUM_THREADS="1")

    return launch


def solution(path):
    """The last vector in a binary file."""
    data = Path(path).read_bytes()
    length = int.from_bytes(data[4:8], "big")
    return np.frombuffer(data[-8 * length:], ">f8")


@needs_petsc
@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    "name, options, ours",
    [
        ("ksp/ksp/ex2", "-m 40 -n 30 -pc_type bjacobi -sub_pc_type ilu", "ilu, on pipestab"),
        ("ksp/ksp/ex2", "-m 40 -n 30", "preconditioner: "),
        ("ksp/ksp/ex2", "-m 40 -n 30 -pc_type jacobi -ksp_pipestab_method bcgs", "jacobi, on"),
        ("ksp/ksp/ex2", "-m 40 -n 30 -pc_type none -mat_type sbaij -mat_ignore_lower_triangular",
         "none, on"),
        ("ksp/ksp/ex2", "-m 40 -n 30 -pc_type gamg", "applied by PETSc"),
        ("ksp/ksp/ex2", "-m 40 -n 30 -pc_type hypre", "applied by PETSc"),
        ("ksp/ksp/ex2", "-m 40 -n 30 -ksp_pipestab_precond auto", "mg, on"),
        ("ksp/ksp/ex29", "-da_refine 4 -ksp_pipestab_precond mg", "mg, on"),
        ("ksp/ksp/ex29", "-da_refine 4 -bc_type neumann -ksp_pipestab_precond auto", "mg, on"),
        ("ksp/ksp/ex34", "-ksp_pipestab_precond mg", "mg, on"),
        ("ksp/ksp/ex45", "-da_refine 1 -ksp_pipestab_precond auto -ksp_pipestab_method auto",
         "mg, on"),
        ("snes/ex5", "-da_refine 3 -ksp_pipestab_precond mg", "mg, on"),
        ("snes/ex19", "-da_refine 2 -ksp_pipestab_precond auto", "ilu, on"),
        ("ksp/ksp/ex45", "-pc_type asm -ksp_pipestab_method lag-bicgstab", "applied by PETSc"),
        ("ksp/ksp/ex50", "-da_refine 2 -pc_type jacobi", "jacobi, on"),
        ("snes/ex5", "-da_refine 3 -ksp_pipestab_method lag-bicgstab", "ilu, on"),
        ("snes/ex19", "-da_refine 2 -lidvelocity 10 -grashof 100", "preconditioner: "),
    ],
)
def test_tutorials_agree_with_bcgs(tutorial, name, options, ours, ranks):
    kind = "snes" if "snes" in name else "ksp"
    answers = []
    for solver in ("-ksp_type bcgs", OURS):
        view = f"-ksp_rtol 1e-11 -snes_rtol 1e-11 -{kind}_view_solution binary:x -ksp_view"
        done = tutorial(name, f"{options} {solver} {view} -{kind}_converged_reason", ranks)
        assert done.returncode == 0 and "converged due to CONVERGED" in done.stdout, done.stderr
        answers.append(solution("x"))
    assert ours in done.stdout and "type: pipestab" in done.stdout
    assert answers[1] == pytest.approx(answers[0], abs=1e-7 * abs(answers[0]).max())


@needs_petsc
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_subdomains_dmda_has_an_offset(tutorial, ranks):
    options = "-da_refine 3 -da_overlap 3 -da_local_subdomains 4 -snes_type nasm"
    options += " -snes_nasm_type restrict"  # The basic type diverges here with any KSP.
    ours = f"-dll_append {PLUG_IN} -sub_ksp_type pipestab -sub_ksp_pipestab_precond mg"
    done = tutorial("snes/ex5", f"{options} {ours} -snes_converged_reason", ranks)
    assert done.returncode == 0 and "converged due to CONVERGED" in done.stdout, done.stderr


@needs_petsc
@pytest.mark.parametrize("method", ["pipe-bicgstab", "lag-bicgstab"])
def test_monitors_tolerances_and_reasons(tutorial, method):
    def ex2(options):
        common = f"-m 30 -n 30 {OURS} -ksp_pipestab_method {method} -ksp_converged_reason"
        return tutorial("ksp/ksp/ex2", f"{common} {options}", ranks=3).stdout

    text = ex2("-ksp_monitor_true_residual -ksp_rtol 1e-8")
    rows = np.array(re.findall(r"(\d+) KSP .* norm (\S+) true resid norm (\S+)", text), float)
    assert list(rows[:, 0]) == list(range(len(rows))) and f"RTOL iterations {len(rows) - 1}" in text
    late = method == "lag-bicgstab"
    assert rows[late:10, 1] == pytest.approx(rows[: 10 - late, 2])
    assert 1e-11 < rows[-1, 2] / rows[0, 2] <= 1e-8
    assert "CONVERGED_ATOL" in ex2("-ksp_atol 1e-3 -ksp_rtol 1e-14")
    assert "DIVERGED_ITS iterations 3" in ex2("-ksp_max_it 3")
    assert "CONVERGED_ITS iterations 4" in ex2("-ksp_max_it 4 -ksp_convergence_test skip")
    without_norm = "-ksp_max_it 4 -ksp_norm_type none -ksp_rtol 1e-30"
    reasons = [ex2(f"{without_norm} {more}").splitlines()[0] for more in ("", "-ksp_type bcgs")]
    assert reasons[0] == reasons[1]
    assert "DIVERGED_DTOL" in ex2("-ksp_divtol 1e-1")


@needs_petsc
def test_what_it_cannot_do_is_a_petsc_error(tutorial):
    for name, options, cause in (
        ("snes/ex5", "-snes_mf_operator", "needs the matrix's entries"),
        ("ksp/ksp/ex2", "-ksp_pipestab_method gmres", "-ksp_pipestab_method 'gmres': expected"),
        ("ksp/ksp/ex2", "-ksp_pipestab_tol 1e-3", "use -ksp_rtol"),
        ("ksp/ksp/ex2", "-ksp_pc_side left", "does not support"),
    ):
        done = tutorial(name, f"{OURS} {options} -on_error_abort 0")
        assert done.returncode != 0 and cause in done.stdout + done.stderr


@needs_petsc
def test_a_system_that_petsc_wrote_is_read(tutorial):
    tutorial("ksp/ksp/ex2", "-ksp_view_mat binary:a -ksp_view_rhs binary:b", ranks=2)
    assert solve("--matrix a --rhs b --tol 1e-12 --solution x.mtx")["unknowns"] == 56
    assert np.loadtxt("x.mtx", skiprows=2) == pytest.approx(1)


SCRIPT = """
import sys, petsc4py
petsc4py.init(sys.argv)
from petsc4py import PETSc
a = PETSc.Mat().createAIJ(200, nnz=3)
for i in range(*a.getOwnershipRange()):
    for j, value in ((i - 1, -1), (i, 3), (i + 1, -0.5)):
        if 0 <= j < 200:
            a[i, j] = value
a.assemble()
x, b = a.createVecs()
b.setRandom()
ksp = PETSc.KSP().create()
ksp.setOperators(a)
ksp.setTolerances(rtol=1e-10)
ksp.setFromOptions()
assert ksp.getType() == "pipestab"
for shift in (0, 1):
    a.shift(shift)
    ksp.solve(b, x)
    assert ksp.getConvergedReason() > 0 and (b - a * x).norm() <= 1e-10 * b.norm()
ksp.setInitialGuessNonzero(True)
ksp.solve(b, x)
assert ksp.getIterationNumber() == 0
ksp.setInitialGuessNonzero(False)
ksp.setConvergenceTest(lambda ksp, count, norm: 4 * (count == 2))
ksp.solve(b, x)
assert (ksp.getConvergedReason(), ksp.getIterationNumber()) == (4, 2)
"""


@needs_petsc
@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("program", ["guess and own test", "host"])
def test_petsc4py_programs(program, ranks):
    homes = sorted(Path("/usr/lib/petscdir").glob("*/*-real/lib/python3/dist-packages"))
    if not homes:
        pytest.skip("needs petsc4py")
    script = [Path(__file__).with_name("petsc_host.py")] if program == "host" else ["-c", SCRIPT]
    succeed(LAUNCH, ranks, sys.executable, *script, *OURS.split(), PYTHONPATH=str(homes[-1]))
