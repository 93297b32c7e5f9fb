"""Archives, bare numbers, PETSc's binary files and standard input; and what is refused by name."""
import bz2
import io
import lzma
import struct
import subprocess
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from driver import BUILD, LAUNCH, PIPESTAB, pipestab, read_vector, refusal, solve, write_array

T = b"%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 4\n1 2 1\n2 1 2\n2 2 3\n"
C = b"%%MatrixMarket matrix array real general\n2 1\n6\n8\n"
needs_archives = pytest.mark.skipif(
    "ARCHIVE_LIBRARY:FILEPATH=/" not in (BUILD / "CMakeCache.txt").read_text(),
    reason="built without libarchive",
)


@pytest.fixture(autouse=True)
def files(own_folder):
    Path("T.mtx").write_bytes(T)
    Path("c.mtx").write_bytes(C)


def answer(arguments, **options):
    solve(f"--tol 1e-12 --solution x.mtx {arguments}", **options)
    return pytest.approx(read_vector())


def pack(path, members):
    if path.endswith(".zip"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)
        return
    with tarfile.open(path, "w:" + path.partition(".tar")[2].lstrip(".")) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


@needs_archives
@pytest.mark.parametrize("path", ["T.tar.gz", "T.tar", "T.tar.bz2", "T.tar.xz", "T.zip"])
def test_an_archive_as_suitesparse_ships_it(path):
    pack(path, {"T/._T.mtx": b"\0", "T/T_coord.mtx": C, "T/T.mtx": T, "T/T_b.mtx": C})
    done = pipestab(f"solve --matrix {path}")
    assert done.returncode == 0 and "right-hand side" in done.stderr
    assert f"--rhs {path}" in done.stderr
    assert answer(f"--matrix {path} --rhs {path}", ranks=3) == [1, 2]


@needs_archives
def test_compressed_files_and_archives_of_one():
    Path("T.bz2").write_bytes(bz2.compress(T))
    Path("c.xz").write_bytes(lzma.compress(C))
    pack("c.zip", {"anything.txt": b"6 8"})
    assert answer("--matrix T.bz2 --rhs c.xz") == [1, 2]
    assert answer("--matrix T.mtx --rhs c.zip") == [1, 2]


@needs_archives
def test_archives_that_will_not_do():
    pack("two.zip", {"A.mtx": T, "B.mtx": T})
    assert "also holds B.mtx" in refusal("solve --matrix two.zip")
    assert "holds no right-hand side" in refusal("solve --matrix T.mtx --rhs two.zip")
    pack("T.tar.xz", {"T/T.mtx": T.replace(b"2 2 4", b"2 2 99999999")})
    assert "T.tar.xz(T/T.mtx):2: the header promises" in refusal("solve --matrix T.tar.xz")
    Path("cut.bz2").write_bytes(bz2.compress(T)[:-9])
    assert "bzip2 data is damaged or truncated" in refusal("solve --matrix cut.bz2")


@pytest.mark.parametrize(
    "text", ["# b\n6.0e+00\n8.0e+00\n", "   6.0000000e+00   8.0000000e+00\r\n", "6,8", "% c\n6\n8"]
)
def test_bare_numbers(text):
    Path("b.txt").write_text(text, encoding="utf-8-sig")
    np.savetxt("guess.txt", [1, 2])
    assert answer("--matrix T.mtx --rhs b.txt") == [1, 2]
    assert solve("--matrix T.mtx --rhs b.txt --guess guess.txt")["iterations"] == 0


@pytest.mark.parametrize(
    "text, cause",
    [
        ("6\n", "this is 1 x 1"),
        ("6\n8\n9\n", "b.txt:3: there are more rows"),
        ("6,5\n8,5\n", "decimal commas"),
        ("6,5\n8\n", "no decimal comma"),
        ("6\nb\n", "b.txt:2: the value 'b' is not a number"),
        ("6\nnan\n", "not finite"),
    ],
)
def test_bad_bare_numbers(text, cause):
    Path("b.txt").write_text(text)
    assert cause in refusal("solve --matrix T.mtx --rhs b.txt")


@pytest.mark.parametrize("save", [write_array, np.savetxt])
def test_a_right_hand_side_of_two_columns(save):
    save("b", [[5, 6], [5, 8]])
    assert "--rhs-column" in refusal("solve --matrix T.mtx --rhs b")
    assert answer("--matrix T.mtx --rhs b --rhs-column 1") == [1, 1]
    assert answer("--matrix T.mtx --rhs b --rhs-column 2", ranks=3) == [1, 2]
    assert "more than the 2" in refusal("solve --matrix T.mtx --rhs b --rhs-column 3")


def test_a_square_right_hand_side_that_scipy_saved_as_symmetric():
    scipy.io.mmwrite("b.mtx", np.array([[5.0, 6], [6, 8]]), symmetry="symmetric")
    assert answer("--matrix T.mtx --rhs b.mtx --rhs-column 2") == [1, 2]


@pytest.mark.parametrize("index", ["i", "q"])
def test_petscs_binary_format(index):
    matrix = struct.pack(f">10{index}4d", 1211216, 2, 2, 4, 2, 2, 0, 1, 0, 1, 4, 1, 2, 3)
    vector = struct.pack(f">2{index}2d", 1211214, 2, 6, 8)
    for name, content in {"A": matrix, "b": vector, "both": matrix + vector}.items():
        Path(name).write_bytes(content)
    assert answer("--matrix A --rhs b", ranks=3) == [1, 2]
    assert answer("--matrix both --rhs both") == [1, 2]
    Path("A").write_bytes(matrix + struct.pack(">4d", 1, 1, 1, 1))
    assert "complex" in refusal("solve --matrix A")
    Path("A").write_bytes(matrix[:-4])
    assert "truncated" in refusal("solve --matrix A")


@pytest.mark.parametrize("ranks", [1, 3])
def test_standard_input(ranks):
    command = [LAUNCH, str(ranks), PIPESTAB, *"solve --matrix - --rhs c.mtx --solution x".split()]
    subprocess.run(command, input=T, check=True, timeout=60)
    assert np.loadtxt("x", skiprows=2) == pytest.approx([1, 2])
    assert "standard input:1: the file is empty" in refusal("solve --matrix -")
    assert "only one file" in refusal("solve --matrix - --rhs -")


def test_other_formats_are_named_with_a_way_to_convert_them():
    a = sparse.csc_matrix([[4.0, 1], [2, 3]])
    scipy.io.savemat("a.mat", {"A": a})
    scipy.io.hb_write("a.rua", a)
    np.save("b.npy", [6.0, 8])
    assert "MATLAB file; convert it" in refusal("solve --matrix a.mat")
    assert "Harwell-Boeing" in refusal("solve --matrix a.rua")
    assert "numpy.savetxt" in refusal("solve --matrix T.mtx --rhs b.npy")
    Path("T.mtx").write_bytes(T.replace(b"1 1 4", b"0 0 4"))
    assert "seems to count from 0" in refusal("solve --matrix T.mtx")
