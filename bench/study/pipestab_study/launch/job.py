"""What the study and the benchmarks share as programs: messages, signals, set-up and the report."""
import os
import signal
import subprocess
import sys
import tempfile
import time
from itertools import count
from pathlib import Path
from types import FrameType
from typing import Callable, NoReturn, Optional

BIN = Path(os.environ.get("PIPESTAB_BIN", "."))
ENDINGS = {signal.SIGINT: 130, signal.SIGTERM: 143, signal.SIGHUP: 143}


class InputError(Exception):
    """Ends the job with exit status 2; the message names the cause."""


class Interrupted(BaseException):
    """Its argument is the exit status."""


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def interrupt(number: int, _frame: Optional[FrameType]) -> None:
    for ending in ENDINGS:
        signal.signal(ending, signal.SIG_IGN)
    raise Interrupted(ENDINGS[signal.Signals(number)])


def run_job(name: str, job: Callable[[list[str], Path], int]) -> NoReturn:
    """Gives the job its arguments and a scratch folder whose path has no spaces."""
    for ending in ENDINGS:
        if signal.getsignal(ending) != signal.SIG_IGN:
            signal.signal(ending, interrupt)
    sys.stdout.reconfigure(errors="surrogateescape")  # type: ignore[attr-defined]
    if os.geteuid() == 0:
        os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    # The launch decides the number of threads; a value left in the shell would skew every point.
    os.environ.pop("OMP_NUM_THREADS", None)
    try:
        with tempfile.TemporaryDirectory(prefix="pipestab.", dir="/tmp") as scratch:
            sys.exit(job(sys.argv[1:], Path(scratch)))
    except (InputError, OSError) as error:
        say(f"{name}: {error}")
        sys.exit(2)
    except Interrupted as stop:
        sys.exit(stop.args[0])


def set_up(groups: list[str], targets: list[str]) -> None:
    """In a checkout, installs what is missing and builds. Those scripts explain their failures."""
    if "PIPESTAB_SOURCE" not in os.environ:
        return
    root = Path(os.environ["PIPESTAB_SOURCE"])
    commands = [[str(root / "ci/install.sh"), *groups]]
    commands += [[str(root / "ci/build.sh"), str(root / "build"), target] for target in targets]
    if any(subprocess.call(command) for command in commands):
        sys.exit(2)


def use_shared_memory_only() -> None:
    """On one machine Open MPI need not look for networks, which takes a third of a second."""
    os.environ.setdefault("OMPI_MCA_pml", "ob1")


def new_results_folder(kind: str) -> Path:
    """A folder under results/ that no earlier run has used."""
    base = f"results/{kind}-{time.strftime('%Y%m%d-%H%M%S')}"
    try:
        Path("results").mkdir(exist_ok=True)
        for number in count(1):
            folder = Path(base if number == 1 else f"{base}-{number}")
            try:
                folder.mkdir()
                break
            except FileExistsError:
                continue
    except OSError as error:
        raise InputError(f"cannot create {base} here ({error.strerror}); pass --out DIR") from error
    return folder


def write_report(folder: Path) -> None:
    if subprocess.call([BIN / "pipestab-report", folder]):
        raise InputError(f"the results are safe in {folder}, but there is no report")
