"""The Debian package, unpacked somewhere else, with no way back to the checkout."""
import shutil
from pathlib import Path

import pytest

from driver import BUILD, ROOT, run

pytestmark = pytest.mark.study


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs dpkg-dev")
@pytest.mark.slow
def test_the_package_stands_alone():
    packed = run("cpack", "--config", BUILD / "CPackConfig.cmake", "-G", "DEB", "-B", Path.cwd())
    assert packed.returncode == 0, packed.stdout + packed.stderr
    [package] = Path().glob("pipestab_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    for name in (
        "libopenmpi",
        "openmpi-bin",
        "libhwloc",
        "libgomp",
        "zlib1g",
        "python3-matplotlib",
    ):
        assert name in depends

    run("dpkg-deb", "--extract", package, "new root")
    assert Path("new root/usr/share/man/man1/pipestab.1").exists()
    assert run("grep", "-rlIF", ROOT, "new root").stdout == ""
    done = run(
        "new root/usr/bin/pipestab-scaling",
        "--quick",
        "--grid",
        "20",
        "--iterations",
        "20",
        "--out",
        "out",
    )
    assert done.returncode == 0, done.stderr
    assert Path("out/report.html").exists()
    assert "new root/usr/bin/pipestab" in Path("out/runs/scaling_tp2_auto_1_1.log").read_text()


def test_a_build_without_the_optional_parts_says_so():
    done = run(
        "cmake",
        "-S",
        ROOT,
        "-B",
        "bare",
        "-DCMAKE_DISABLE_FIND_PACKAGE_benchmark=ON",
        "-DSMPICC=OFF",
        "-DHYPRE_LIBRARY=OFF",
    )
    assert done.returncode == 0, done.stderr
    for part in ("the microbenchmarks", "the hypre driver", "the cluster simulator"):
        assert f"Left out: {part}" in done.stdout


@pytest.mark.slow
def test_what_the_main_job_builds_can_be_installed():
    left_out = shutil.ignore_patterns("build", "build-*", ".git")
    source = Path(shutil.copytree(ROOT, "source", ignore=left_out))
    small = ("--quick", "--problem", "tp2", "--grid", "40", "--iterations", "20")
    assert run(source / "run_scaling.sh", *small, timeout=900).returncode == 0
    done = run("cmake", "--install", source / "build", "--prefix", "installed")
    assert done.returncode == 0 and list(Path("installed").rglob("libpipestab.so")), done.stderr
