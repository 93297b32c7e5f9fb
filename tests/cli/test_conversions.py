"""A file that is refused with a conversion gives the clean file's result after that conversion."""
import bz2
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from driver import BUILD, STUDY, pipestab, read_vector, refusal, run, solve

A, B = np.array([[4.0, 1], [1, 3]]), np.array([6.0, 7])
TRIPLETS = "1 1 4\n1 2 1\n2 1 1\n2 2 3\n"
SYMMETRIC_HARWELL_BOEING = f"""{'A title':72}KEY
{3:14}{1:14}{1:14}{1:14}{0:14}
RSA{2:25}{2:14}{3:14}{0:14}
{'(3I3)':16}{'(3I3)':16}{'(1P3D10.3)':20}
  1  3  4
  1  2  2
 4.000D+00 1.000D+00 3.000D+00
"""


@pytest.fixture(autouse=True)
def files(own_folder):
    scipy.io.mmwrite("A.mtx", sparse.coo_matrix(A))
    np.savetxt("b.txt", B)


def assert_clean_result(arguments=""):
    solve(f"--matrix A.mtx --rhs b.txt --tol 1e-12 --solution x.mtx {arguments}")
    assert read_vector() == pytest.approx([1, 2])


@pytest.mark.parametrize("option, text", [
    ("matrix", TRIPLETS),
    ("matrix", TRIPLETS.replace("1 ", "1.0000000e+00 ")),
    ("matrix", "0 1 0 1\n0 0 4\n0 1 1\n1 0 1\n1 1 3\n"),
    ("matrix", "%Mat Object: 1 MPI process\n% Size = 2 2\nzzz = zeros(4,3);\nzzz = [\n"
               f"{TRIPLETS}];\n Mat_0 = spconvert(zzz);\n"),
    ("matrix", SYMMETRIC_HARWELL_BOEING),
    ("rhs", "%Vec Object: 1 MPI process\n%  type: seq\nVec_0 = [\n6.0\n7.0\n];\n"),
    ("rhs", "0 1\n0 6\n1 7\n"),
])
def test_the_converter_takes_what_is_sent_to_it(option, text):
    Path("foreign").write_text(text)
    assert "pipestab-convert" in refusal(f"solve --matrix A.mtx --{option} foreign")
    Path("converted").write_text(run(BUILD / "bin/pipestab-convert", "foreign").stdout)
    assert_clean_result(f"--{option} converted")


def test_the_python_that_a_message_advises_runs():
    scipy.io.savemat("a.mat", {"A": sparse.csc_matrix(A)})
    np.save("a.npy", A)
    np.save("b.npy", B)
    for path, made in (("a.mat", "A.mtx"), ("a.npy", "A.mtx"), ("b.npy", "b.txt")):
        message = refusal(f"solve --matrix A.mtx --{'rhs' if 'b' in path else 'matrix'} {path}")
        [advice] = re.findall(rf"[\w.]+\('{made}', \S*[^\s,]", message)
        Path(made).unlink()
        eval(advice, {"scipy": scipy, "numpy": np, "FILE": path})
        assert_clean_result()


@pytest.mark.parametrize("text, cause", [
    ("1\t1,5\n2\t2,25\n", "decimal commas"),
    ("1\t\t6\n2\t7\t\n", "empty"),
    ("Loads\n%%MatrixMarket matrix array real general\n2 1\n6\n7\n", "must be the first line"),
])
def test_an_ambiguous_table_is_refused_by_its_cause(text, cause):
    Path("b.txt").write_text(text)
    assert cause in refusal("solve --matrix A.mtx --rhs b.txt --rhs-column 2")


def test_fortrans_exponents_of_three_digits():
    Path("b.txt").write_text("6.000000000000000-120\n7.000000000000000-120\n")
    solve("--matrix A.mtx --rhs b.txt --tol 1e-12 --solution x.mtx")
    assert 1e120 * read_vector() == pytest.approx([1, 2])


def test_endless_blank_lines_are_refused():
    Path("blank.bz2").write_bytes(bz2.compress(b"\n" * 10**7) * 2000)
    assert "blank.bz2" in refusal("solve --matrix blank.bz2", timeout=15)


@pytest.mark.study
def test_one_triangle_is_named_by_a_solve_and_by_a_study():
    scipy.io.mmwrite("A.mtx", sparse.tril(A), symmetry="general")
    assert "--symmetric" in pipestab("solve --matrix A.mtx --json").stderr
    assert_clean_result("--symmetric")
    study = STUDY, "--quick", "--matrix", "A.mtx", "--rhs", "b.txt", "--experiments", "solve"
    assert "--symmetric" in run(*study, "--out", "as-written").stderr
    done = run(*study, "--symmetric", "--solution", "y.mtx", "--out", "mirrored")
    assert done.returncode == 0 and read_vector("y.mtx") == pytest.approx([1, 2], rel=1e-5)
