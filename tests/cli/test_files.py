"""Reading Matrix Market files, and writing output whole or not at all."""
import gzip
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from driver import (
    BUILD,
    LAUNCH,
    PIPESTAB,
    files_from,
    read_vector,
    refusal,
    run,
    solve,
    write_array,
)

BANNER = "%%MatrixMarket matrix coordinate real general\n"
GOOD = BANNER + "2 2 4\n1 1 4\n1 2 1\n2 1 2\n2 2 3\n"


def read(path, shape):
    done = run(BUILD / "tests/dump_market", path, *([max(shape)] if shape[0] != shape[1] else []))
    assert done.returncode == 0, done.stderr
    values = np.zeros(shape)
    for row, column, value in map(str.split, done.stdout.splitlines()):
        values.flat[int(row) * (shape[1] if shape[0] == shape[1] else 1) + int(column)] = float(
            value
        )
    return values


@pytest.mark.parametrize(
    "content",
    [
        GOOD.lower().encode(),
        GOOD.upper().encode(),
        ("\n  " + GOOD).encode(),
        GOOD[1:].encode(),
        GOOD.replace("\n", "\r\n\r\n").encode(),
        GOOD.replace(" ", "\t").encode(),
        GOOD[:-1].encode(),
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        ("\ufeff" + GOOD).encode("utf-16-be"),
        GOOD.replace("\n", "\n% Größe 行列\n").encode("utf-16"),
        GOOD.replace("\n", "\n% Größe\n").encode("latin-1"),
        gzip.compress(GOOD.encode()),
        gzip.compress(GOOD.encode("utf-16")),
        GOOD.replace("1 1 4", "1 1 +0.4D+01").encode(),
        GOOD.replace("real", "integer").encode(),
        GOOD.replace("2 2 4\n1 1 4", "2 2 5\n1 1 1.5\n1 1 2.5").encode(),
        GOOD.replace("2 2 4\n", "%\n" * 100000 + "2 2 4\r\n").encode(),
        b"%%MatrixMarket matrix array real general\n2 2\n4\n2\n1\n3\n",
    ],
    ids=lambda content: repr(content[:24]),
)
def test_files_as_people_have_them(content):
    Path("a.mtx").write_bytes(content)
    assert read("a.mtx", (2, 2)).tolist() == [[4, 1], [2, 3]]


def test_arrays_list_one_triangle():
    Path("a.mtx").write_text("%%MatrixMarket matrix array real symmetric\n2 2\n1\n2\n3\n")
    assert read("a.mtx", (2, 2)).tolist() == [[1, 2], [2, 3]]
    Path("a.mtx").write_text("%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n")
    assert read("a.mtx", (3, 3)).tolist() == [[0, -1, -2], [1, 0, -3], [2, 3, 0]]


BAD = [
    ("", 1, "empty"),
    ("1 1 1\n", 1, "banner"),
    (GOOD.replace("real", "complex"), 1, "complex"),
    (BANNER + "2 3 0\n", 2, "rectangular"),
    (BANNER + "0 0 0\n", 2, "out of range"),
    (GOOD[:-6], 5, "ends after 3 of the 4"),
    (GOOD + "1 1 1\n", 7, "more entries than the 4"),
    (GOOD.replace("2 1 2", "3 1 2"), 5, "row index 3 is out of range"),
    (GOOD.replace("2 1 2", "2 0 2"), 5, "column index 0"),
    (GOOD.replace("2 1 2", "2 1"), 5, "too few"),
    (GOOD.replace("2 1 2", "2 1 2 0"), 5, "too many"),
    (GOOD.replace("2 1 2", "2 1 2,5"), 5, "decimal comma"),
    (GOOD.replace("2 1 2", "2 1 NaN"), 5, "not finite"),
    (GOOD.replace("2 1 2", "2 1 1e999"), 5, "not finite"),
    (GOOD.replace("2 1 2", "2 1 2\0"), 5, "NUL"),
    (GOOD.replace("general", "symmetric"), 5, "both"),
    (GOOD.replace("general", "skew-symmetric"), 3, "zeros on its diagonal"),
    (BANNER + "1 1 2\n1 1 1e308\n1 1 1e308\n", 4, "not finite"),
    (BANNER + "9 9 9999999999999\n", 2, "a file of this size"),
    (BANNER + "2000000000 2000000000 1\n1 1 1\n", 2, "rows empty"),
    (BANNER + "1" * 2000000, 2, "longer than"),
]


@pytest.mark.parametrize("text, line, cause", BAD, ids=[cause for _, _, cause in BAD])
def test_bad_files_name_file_line_and_cause(text, line, cause):
    Path("a.mtx").write_text(text)
    message = refusal("solve --matrix a.mtx", ranks=3 if "the 4" in cause else 1)
    assert f"a.mtx:{line}: " in message and cause in message


def test_truncated_gzip_and_wrong_vector():
    Path("a.gz").write_bytes(gzip.compress(GOOD.encode())[:-6])
    assert "gzip data is truncated" in refusal("solve --matrix a.gz")
    write_array("b.mtx", [1, 2, 3])
    assert "b.mtx:2: this is 3 x 1, but the system needs a single vector of length 4" in refusal(
        "solve --grid 2 --rhs b.mtx", ranks=2
    )


def parse_plainly(path):
    """A second reader, for well-formed files only."""
    banner, *lines = path.read_text().lower().splitlines()
    _, kind, layout, field, symmetry = banner.split()
    size, *entries = [line.split() for line in lines if line.strip() and "%" not in line]
    rows, columns = int(size[0]), 1 if kind == "vector" else int(size[1])
    skew = symmetry == "skew-symmetric"
    places = (
        [
            (i, j)
            for j in range(columns)
            for i in range(0 if symmetry == "general" else j + skew, rows)
        ]
        if layout == "array"
        else [
            (int(entry[0]) - 1, 0 if kind == "vector" else int(entry[1]) - 1) for entry in entries
        ]
    )
    values = np.zeros((rows, columns))
    for (i, j), entry in zip(places, entries):
        value = 1 if field == "pattern" else float(entry[-1])
        values[i, j] += value
        if symmetry != "general" and i != j:
            values[j, i] += -value if skew else value
    return values


REASONS = {
    "bad_banner": "banner",
    "bad_field": "unknown field",
    "bad_format": "unknown format",
    "bad_object": "unknown object",
    "bad_symmetry": "unknown symmetry",
    "bad_value": "is not a (whole )?number",
    "out_of_range": "out of range",
    "too_long": "more entries",
    "symmetry_vector": "vector cannot be",
    "truncated_header_1": "truncated",
    "truncated_header_2": "four words",
    "truncated_lines": "truncated",
    "truncated_line_": "too few fields",
    "negative_length": "out of range",
}


@pytest.mark.parametrize("path", files_from("PIPESTAB_MM_FORMAT"))
def test_the_format_collection(path):
    """The test files of the fast_matrix_market project."""
    banner = path.read_text().splitlines()[0]
    reason = "complex" if "complex" in banner else None
    if path.name.startswith("invalid"):
        reason = next(text for part, text in REASONS.items() if part in path.name)
    elif not reason:
        expected = parse_plainly(path)
        if expected.shape[0] == expected.shape[1] or 1 in expected.shape:
            assert np.array_equal(read(path, expected.shape), expected)
            return
        reason = "rectangular"
    done = run(BUILD / "tests/dump_market", path, *["4"] * ("vector" in banner))
    assert done.returncode == 2 and re.search(rf"\.mtx:\d+: .*{reason}", done.stderr)


def test_a_solution_round_trips_as_a_guess():
    first = solve("--problem tp5 --grid 9x5x7 --solution x.mtx", ranks=3)
    before = Path("x.mtx").read_bytes()
    second = solve("--problem tp5 --grid 9x5x7 --guess x.mtx --solution x.mtx", ranks=2)
    assert second["iterations"] == 0 and Path("x.mtx").read_bytes() == before
    assert first["error"] == pytest.approx(np.linalg.norm(read_vector() - 315**-0.5))


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ("--solution absent/x.mtx", "cannot write absent/x.mtx: No such file"),
        ("--history .", "Is a directory"),
        ("--history old --solution ./old", "same file"),
        ("--rhs old --solution old", "same file"),
        ("--solution old --history new --method cg", "unsymmetric"),
    ],
)
def test_a_refusal_comes_before_the_solve_and_touches_nothing(arguments, cause):
    Path("old").write_text("precious")
    assert cause in refusal(f"solve --grid 50 --iterations 999999999999 {arguments}", ranks=2)
    assert os.listdir() == ["old"] and Path("old").read_text() == "precious"


def test_a_full_disk_is_an_error_and_leaves_no_other_output():
    assert "No space left" in refusal(
        "solve --grid 50 --history new.csv --solution /dev/full", ranks=2
    )
    assert os.listdir() == []
    assert (
        run("sh", "-c", '"$0" 1 "$1" solve --grid 5 >/dev/full', LAUNCH, PIPESTAB).returncode == 2
    )


def test_an_interrupted_solve_leaves_the_old_file():
    Path("old").write_text("precious")
    with subprocess.Popen(
        [LAUNCH, "1", PIPESTAB, *"solve --grid 50 --iterations 999999999 --history old".split()]
    ) as process:
        deadline = time.monotonic() + 60
        while (
            not any(path.stat().st_size for path in Path().glob("old.*"))
            and time.monotonic() < deadline
        ):
            time.sleep(0.02)
        process.terminate()
    assert process.returncode == -signal.SIGTERM
    assert os.listdir() == ["old"] and Path("old").read_text() == "precious"
