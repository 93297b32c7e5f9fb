"""bench/micro.sh: the kernels' microbenchmarks, and their report."""
import re
import shutil
import subprocess
from pathlib import Path

from .launch.job import BIN, InputError, new_results_folder, run_job, set_up, write_report


def main(arguments: list[str], _scratch: Path) -> int:
    set_up(["build", "report", "micro"], ["pipestab-micro"])
    program = str(BIN / "pipestab-micro")
    if any(re.fullmatch("--help|--benchmark_list_tests(=true|=1)?", word) for word in arguments):
        return subprocess.call([program, *arguments])
    folder = new_results_folder("micro")
    command = [
        program,
        "--benchmark_min_time=0.03",
        "--benchmark_repetitions=5",  # the fewest with which --baseline has an interval
        "--benchmark_display_aggregates_only=true",
        f"--benchmark_out={folder / 'micro.part'}",
        *arguments,
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        for line in run.stdout or ():
            if "_median" in line:
                print(line, end="", flush=True)
    if run.returncode:
        shutil.rmtree(folder)
        raise InputError(f"pipestab-micro ended with status {run.returncode}")
    (folder / "micro.part").replace(folder / "micro.json")
    write_report(folder)
    return 0


if __name__ == "__main__":
    run_job("micro.sh", main)
