"""The check of the source's structure must notice each kind of fault."""
import sys
from pathlib import Path

import pytest

from driver import ROOT, run


@pytest.mark.parametrize(
    "files, fault",
    [
        ({"comm/a.c": '#include "kernels/b.h"'}, "not below it"),
        ({"app/operator/a.c": '#include "app/solver/b.h"'}, "not below it"),
        ({"comm/a.c": '#include "comm/b.h"', "comm/b.c": '#include "comm/a.h"'}, "circle"),
        ({"comm/a.c": "static struct {\n int rank;\n} world;"}, "static state"),
        ({"comm/a.c": "int calls = 0;"}, "global"),
        ({"comm/a.c": "void f(void) { MPI_Barrier(MPI_COMM_WORLD); }"}, "MPI_COMM_WORLD"),
        ({"comm/a.c": "void f(void) { abort(); }"}, "an exit"),
        ({"comm/a.c": 'void f(void) { g("try --threads 1"); }'}, "flag"),
    ],
)
def test_faults_are_found(files, fault):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text + "\n")
    done = run(sys.executable, ROOT / "ci/layers.py", ".")
    assert done.returncode == 1 and fault in done.stdout
