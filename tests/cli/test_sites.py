"""What goes wrong on other people's machines. Launchers here are stand-ins that stay local."""
import csv
import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from driver import (
    LAUNCH, ROOT, SANITIZED, STUDY, pipestab, record, refusal, run, solve, write_array
)

pytestmark = pytest.mark.study
SMALL = ("--quick", "--problem", "tp2", "--grid", "20", "--iterations", "20", "--out", "out")
CPUS = sorted(os.sched_getaffinity(0))

# Sets `ranks`, and leaves the command in "$@".
SRUN = """#!/usr/bin/env bash
[[ $1 != --version ]] || exec echo slurm 23.11.4
[[ $1 != --mpi=list ]] || exit 0
while [[ $1 == --* ]]; do [[ $1 != --ntasks=* ]] || ranks=${1#*=}; shift; done
"""


def install(name, text):
    Path("bin").mkdir(exist_ok=True)
    Path("bin", name).write_text(text)
    Path("bin", name).chmod(0o755)
    return f"{Path('bin').resolve()}:{os.environ['PATH']}"


def under_srun(body, *arguments, nodes=1):
    path = install("srun", SRUN + body.replace("LAUNCH", f"'{LAUNCH}' $ranks"))
    allocation = {"SLURM_JOB_ID": "1", "SLURM_JOB_NUM_NODES": str(nodes)}
    return run(STUDY, *arguments, PATH=path, SLURM_JOB_CPUS_PER_NODE="2", **allocation)


def test_separate_one_rank_jobs_stop_the_study():
    done = under_srun('for ((i = 0; i < ranks; i++)); do "$@"; done', *SMALL, nodes=3)
    assert done.returncode == 2 and re.search(r"one job of \d+ ranks.*SLURM_MPI_TYPE", done.stderr)
    assert not Path("out").exists()


def test_ranks_on_too_few_nodes_stop_it_too():
    done = under_srun('LAUNCH "$@"', *SMALL, nodes=2)
    assert done.returncode == 2 and "on 2 nodes, and ran on 1" in done.stderr


def test_a_record_of_other_settings_is_not_stored():
    done = under_srun('LAUNCH "${@/lag-bicgstab/bicgstab}"', *SMALL)
    assert done.returncode == 1 and "method bicgstab in place of lag-bicgstab" in done.stderr
    assert not list(Path("out/runs").glob("*lagged*.json"))


def test_noise_on_standard_output_is_logged_and_a_killed_job_keeps_its_record():
    noise = "[1712.3] [node:1] ucp_context.c:1 UCX  WARN  {unused} variable"
    body = f"""printf 'prologue'; LAUNCH "$@" | sed '4i {noise}'; echo epilogue; exit 137"""
    done = under_srun(body, *SMALL, "--tol", "1e-30")
    assert done.returncode == 0, done.stderr
    assert json.loads(Path("out/runs/solve_tp2_auto_1_1.json").read_text())["status"] == "stagnated"
    log = Path("out/runs/solve_tp2_auto_1_1.log").read_text()
    assert all(word in log for word in ("prologue", noise, "epilogue"))


@pytest.mark.parametrize(
    "body, cause",
    [
        ("LAUNCH /no/such/pipestab", "/no/such/pipestab"),
        ("LAUNCH sh -c 'printf \"no libhwloc.so\\0\\n\" >&2; exit 127'", "no libhwloc.so"),
    ],
)
def test_a_launch_that_fails_is_reported_by_its_cause(body, cause):
    done = under_srun(body, *SMALL)
    assert done.returncode == 2 and cause in done.stderr and "\0" not in done.stderr


def test_bad_input_is_found_though_the_launcher_hides_the_exit_status():
    done = under_srun('LAUNCH "$@" || exit 137', *SMALL, "--precond", "icc")
    assert done.returncode == 2 and "needs a symmetric matrix" in done.stderr
    assert not Path("out").exists()


def test_mpirun_from_a_module_and_remote_shells_that_set_the_threads():
    remote = f"""#!/usr/bin/env bash
[[ $1 != --version ]] || exec echo 'mpirun (Open MPI) 4.1.6'
[[ $0 == /* && " $* " == *" -x PATH -x LD_LIBRARY_PATH "* ]] || exit 127
ranks=$2; while [[ $1 != --host ]]; do shift; done
OMP_NUM_THREADS=7 exec '{LAUNCH}' $ranks "${{@:3}}"
"""
    Path("hosts").write_text("localhost\n")
    path = install("mpirun", remote)
    done = run(STUDY, *SMALL, "--hostfile", "hosts", PATH=path, LD_LIBRARY_PATH="/opt/mpi/lib")
    assert done.returncode == 0, done.stderr
    there = json.loads(Path("out/runs/scaling_tp2_classic_1_1.json").read_text())
    assert there["ranks"] * there["threads"] == there["node"]["cores"]


def test_a_python_that_is_too_old_is_passed_over():
    old = '#!/bin/sh\ncase "$2" in *version_info*) exit 1;; import*) exit 0;; esac; echo old\n'
    install("python3", old)
    chooser = Path("chooser")  # with this one as the system's own
    text = (ROOT / "bench/report/python-with").read_text()
    chooser.write_text(text.replace("/usr/bin/python3", "bin/python3"))
    command = (shutil.which("bash"), chooser, "sys", "-c", "print('new')")
    done = run(*command, PATH="bin", PYTHON="")
    assert done.returncode == 2 and "Python 3.9 or later" in done.stderr
    os.symlink(sys.executable, "bin/python3.12")
    assert run(*command, PATH="bin", PYTHON="").stdout == "new\n"


@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only"])
def test_fast_maths_does_not_compile(flag):
    done = run("cc", flag, "-fsyntax-only", "-I", ROOT, ROOT / "kernels/dispatch.c")
    assert done.returncode != 0 and "Fast maths" in done.stderr


def test_intels_compiler_is_given_the_precise_model():
    """A stand-in that says it is icx, and drops the option for the real compiler."""
    install("icx", '#!/bin/bash\nexec cc -D__INTEL_LLVM_COMPILER=20240000 "${@/#-fp-model*/-w}"\n')
    run("cmake", "-S", ROOT, "-B", "icx", f"-DCMAKE_C_COMPILER={Path('bin/icx').resolve()}",
        "-DPIPESTAB_EXTRAS=OFF", "-DPIPESTAB_TESTS=OFF", "-DOpenMP_C_FLAGS=-fopenmp",
        "-DOpenMP_C_LIB_NAMES=gomp", "-DOpenMP_gomp_LIBRARY=gomp")
    commands = json.loads(Path("icx/compile_commands.json").read_text())
    assert commands and all("-fp-model=precise" in command["command"] for command in commands)


def test_memory_that_spans_sockets_is_no_domain():
    machine = {"HWLOC_SYNTHETIC": "[numa] pack:2 [numa] core:4 pu:1"}
    found = record("topology --method bicgstab", ranks=2, **machine)
    assert found["node"]["domains"] == 2
    assert [len(rank["compute_threads"]) for rank in found["placement"]] == [4, 4]


def test_cores_of_two_kinds_are_labelled():
    def part(kind, index, cpus, inside=""):
        sets = f'cpuset="{cpus}" complete_cpuset="{cpus}" nodeset="0x1" complete_nodeset="0x1"'
        return f'<object type="{kind}" os_index="{index}" {sets}>{inside}</object>'

    cores = "".join(part("Core", i, hex(1 << i), part("PU", i, hex(1 << i))) for i in (0, 1))
    for second, mixed in (("IntelAtom", True), ("IntelCore", False)):
        kinds = "".join(
            f'<cpukind cpuset="{cpus}"><info name="CoreType" value="{name}"/></cpukind>'
            for cpus, name in (("0x1", "IntelCore"), ("0x2", second))
        )
        machine = part("Machine", 0, "0x3", part("NUMANode", 0, "0x3") + cores)
        Path("node.xml").write_text(f'<topology version="2.0">{machine}{kinds}</topology>\n')
        done = pipestab("topology --json", HWLOC_XMLFILE="node.xml")
        assert json.loads(done.stdout)["mixed_cores"] == mixed == ("different kinds" in done.stderr)


@pytest.mark.cluster
def test_a_cpu_quota_is_labelled():
    if run("unshare", "--mount", "true").returncode != 0:
        pytest.skip("needs root, to stand in for the control groups in a mount namespace")
    groups = (
        "mount -t tmpfs none /sys/fs/cgroup && mkdir /sys/fs/cgroup/cpu && (cd /sys/fs/cgroup && "
        "echo 150000 100000 >cpu.max && echo 150000 >cpu/cpu.cfs_quota_us && "
        'echo 100000 >cpu/cpu.cfs_period_us) && exec "$@"'
    )
    wrapper = ("unshare", "--mount", "sh", "-c", groups, "sh")
    done = pipestab("solve --grid 20 --threads 2 --json", wrapper=wrapper)
    found = json.loads(done.stdout)
    assert (found["cpu_quota"], found["oversubscribed"]) == (1.5, True) and "quota" in done.stderr
    assert record("solve --grid 20 --threads 1", wrapper=wrapper)["cpu_quota"] is None


@pytest.mark.skipif(len(CPUS) < 2, reason="needs two CPUs")
@pytest.mark.parametrize("pin", ["auto", "none"])
def test_gomp_cpu_affinity_does_not_lead_threads_out_of_the_mask(pin):
    found = record(
        f"topology --threads 2 --pin {pin}",
        wrapper=("taskset", "-c", CPUS[1]),
        GOMP_CPU_AFFINITY=f"{CPUS[0]} {CPUS[1]}",
    )
    assert [thread["cpus"] for thread in found["placement"][0]["compute_threads"]] == [
        str(CPUS[1])
    ] * 2


@pytest.mark.plots
@pytest.mark.slow
def test_a_name_in_latin_1_that_looks_like_a_formula():
    name = os.fsdecode(b"=1+1 Gr\xf6\xdfe.mtx")
    write_array(name, [[4, 1], [2, 3]])
    done = run(STUDY, "--quick", "--matrix", name, "--iterations", "5", "--out", "out")
    assert done.returncode == 0, done.stderr
    assert json.loads(Path("out/study.json").read_bytes())["settings"]["matrix"][:7] == "=1+1 Gr"
    with open("out/tables/settings.csv") as file:
        assert dict(csv.reader(file))["matrix"].startswith("'=1+1 Gr")


@pytest.mark.cluster
@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to become a user with less")
@pytest.mark.slow
def test_the_main_job_for_a_user_with_no_root_and_the_bare_necessities():
    done = run(ROOT / "tests/cluster/as-bare-user.sh", "./run_scaling.sh", *SMALL, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "not installed" in done.stderr and "python3-matplotlib" in done.stderr
    assert "Report: " in done.stdout and "lagged" in done.stdout


@pytest.mark.skipif(SANITIZED, reason="the sanitizer cannot start under a limit on memory")
def test_threads_that_the_system_refuses_are_bad_input():
    """A limit on all stacks would also stop the threads that MPI starts for itself."""
    limited = ("prlimit", f"--as={2 << 30}", "env", "OMP_STACKSIZE=1G")
    assert "cannot start 3 threads" in refusal("solve --grid 30 --threads 3", wrapper=limited)


@pytest.mark.parametrize("where", ["environment", "file"])
def test_a_single_threaded_ucx_worker_gets_no_second_thread(where):
    """The program can see the choice of UCX beforehand only in the environment."""
    library = solve("--grid 9")["mpi"]
    if not library.startswith("Open MPI v4.1.4") or "pml: ucx" not in run("ompi_info").stdout:
        pytest.skip("needs Open MPI 4.1.4 with UCX")
    Path("mca.conf").write_text("pml=ucx\n")
    choice = {"environment": "OMPI_MCA_pml=ucx", "file": "OMPI_MCA_mca_base_param_files=mca.conf"}
    wrapper = ("env", "-u", "OMPI_MCA_pml", choice[where], "OMPI_MCA_pml_ucx_tls=any",
               "OMPI_MCA_pml_ucx_devices=any")
    done = solve("--grid 30 --threads 1", ranks=2, wrapper=wrapper)
    polls = where == "file" and not list(Path("/sys/class/infiniband").glob("*"))
    assert done["progress"] == ("poll" if polls else "thread")
    assert any("MPI_THREAD_MULTIPLE" in note for note in done["notes"]) == polls


@pytest.mark.parametrize("text", [b"n0\nn1 n2 n3\n", b"\nCluster nodes\nn1\n", b"n0\nn\xe9ud1\n"])
def test_a_hostfile_is_not_misread(text):
    Path("hosts").write_bytes(text)
    done = run(STUDY, "--hostfile", "hosts", "--dry-run")
    assert done.returncode == 2 and "hosts, line 2" in done.stderr


def test_hostfiles_as_schedulers_write_them():
    Path("hosts").write_bytes(b"# \xe9\r\na slots=4 max_slots=4\r\nb:4\nb\nc 4 all.q@c <NULL>\n")
    done = run(STUDY, "--hostfile", "hosts", "--dry-run", "--nodes", "3")
    assert done.returncode == 0 and "a:2,b:2,c:2" in done.stdout
