"""One launch: running it, finding its record, and holding that against what was asked for."""
import json
import math
import os
import re
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Iterator

from pipestab_results.folder import Record

from .job import InputError
from .launchers import Launch

TIMED_OUT = 124
RECORD_START = re.compile(r'\{\s*"schema"')
# Open MPI puts a cause between two rules, and then paragraphs of advice.
BOX = re.compile(r"^-{40,}\n(.*?)^-{40,}$", re.M | re.S)


@dataclass
class Execution:
    status: int
    messages: str  # standard error, and all of standard output that is not a record
    records: list[Record] = field(default_factory=list)

    @property
    def error_message(self) -> str:
        """The program's own last word on why it stopped, if it had one."""
        lines = re.findall(r"^(?:\d+: )?pipestab: (?!warning: )(.*)", self.messages, re.M)
        return str(lines[-1]) if lines else ""

    def reason(self, timeout: int) -> str:
        if self.status == TIMED_OUT:
            return f"timed out after {timeout} s"
        return self.error_message or f"exit status {self.status}: {last_lines(self.messages)}"


def last_lines(messages: str) -> str:
    """The last lines of the ranks and of ssh, and the opening of the launcher's last box."""
    messages = messages.replace("\0", "")
    lines = BOX.sub("", messages).splitlines()
    kept = [line for line in lines if line.strip("- ") and "warning: " not in line][-3:]
    kept += [re.split(r"(?<!:)\n\n", box)[0] for box in BOX.findall(messages)[-1:]]
    return " ".join(" ".join(kept).split())


def extract_records(output: str) -> tuple[list[Record], str]:
    """The records in a standard output that others have printed on too, and the rest of it. A
    record's inner lines are indented, and what a library prints between them is not."""
    rest, *pieces = RECORD_START.split(output)
    records = []
    for piece in pieces:
        first, *lines = piece.split("\n")
        own = first + "".join(line for line in lines if line.startswith(("  ", "}")))
        rest += "\n".join(["", *(line for line in lines if not line.startswith(("  ", "}")))])
        with suppress(ValueError, RecursionError):
            records.append(json.JSONDecoder().raw_decode('{"schema"' + own)[0])
    return records, rest


def stop(child: "subprocess.Popen[bytes]") -> None:
    """The child leads a process group of its own. A launcher gets time to end its ranks."""
    for ending in (signal.SIGTERM, signal.SIGKILL):
        if child.poll() is None:
            os.killpg(child.pid, ending)
            with suppress(subprocess.TimeoutExpired):
                child.wait(10)


def execute(words: list[str], timeout: int) -> Execution:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            child = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, preexec_fn=os.setpgrp
            )
        except OSError as error:
            return Execution(127, f"{words[0]}: {error.strerror}")
        try:
            status = child.wait(timeout)
        except subprocess.TimeoutExpired:
            status = TIMED_OUT
        finally:
            stop(child)
        output.seek(0)
        errors.seek(0)
        records, noise = extract_records(output.read().decode(errors="replace"))
        messages = (noise.strip() + "\n" + errors.read().decode(errors="replace")).lstrip()
    return Execution(128 - status if status < 0 else status, messages, records)


def check_job(result: Execution, launch: Launch) -> None:
    """A launcher that starts the wrong job would do so for every point, so this ends the study."""
    record = result.records[0]
    ranks, nodes = record.get("ranks", launch.ranks), record.get("nodes", launch.nodes)
    if ranks != launch.ranks or len(result.records) > 1:
        raise InputError(
            f"{os.path.basename(launch.words[0])} was asked for one job of {launch.ranks} ranks, "
            f"and started {len(result.records)} of {ranks}. It does not match the MPI that "
            "pipestab was built with: set MPIRUN to that MPI's mpirun, or, for srun, "
            "SLURM_MPI_TYPE to pmix or pmi2 (see srun --mpi=list)"
        )
    if nodes != launch.nodes:
        raise InputError(
            f"{launch.ranks} ranks were asked for on {launch.nodes} nodes, and ran on {nodes}: "
            "two of the hosts are one machine, or the launcher places the ranks in its own way"
        )


def mismatches(record: Record, arguments: list[str]) -> Iterator[str]:
    """Where the record differs from the solver's options."""
    asked = {flag[2:]: value for flag, value in zip(arguments, arguments[1:]) if flag[:2] == "--"}
    if "command" not in record:  # a peer's
        return
    for key in ("problem", "method", "precond", "replace", "period", "threads", "progress",
                "iterations"):
        if key in asked and key in record and str(record[key]) != asked[key]:
            yield f"{key} {record[key]} in place of {asked[key]}"
    if "grid" in asked and record.get("grid"):
        sides = [int(side) for side in asked["grid"].lower().split("x")]
        if record["grid"] not in (sides, sides * len(record["grid"])):
            yield f"grid {record['grid']} in place of {asked['grid']}"
    microseconds = re.fullmatch(r"([0-9.]+)us", asked.get("latency", ""))
    if microseconds and not math.isclose(1e6 * record["latency_seconds"], float(microseconds[1])):
        yield f"latency {record['latency_seconds']} s in place of {asked['latency']}"
    if record["command"] not in arguments:
        yield f"the command {record['command']}"
