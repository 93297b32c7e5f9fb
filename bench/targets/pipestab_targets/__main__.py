"""bench/compare.sh: pipestab against its peers, and against its own speed targets."""
import re
from pathlib import Path

from pipestab_report import comparison
from pipestab_report.rendering.output import print_summary, write_report
from pipestab_results.folder import load_folder, write_record
from pipestab_study.launch.execution import execute
from pipestab_study.launch.job import (
    InputError, new_results_folder, run_job, say, set_up, use_shared_memory_only
)
from pipestab_study.launch.launchers import PIPESTAB
from pipestab_study.launch.runner import Runner

from . import verdicts
from .cases import CASES
from .contenders import Round

TIMEOUT = 900


def main(arguments: list[str], scratch: Path) -> int:
    rounds, cases, words = 7, [], iter(arguments)
    for word in words:
        if word == "--rounds" and re.fullmatch("[1-9][0-9]*", value := next(words, "")):
            rounds = int(value)
        elif word in CASES:
            cases.append(word)
        else:
            say("Usage: bench/compare.sh [--rounds N] [CASE...]    (7 rounds of every case)")
            say(f"Cases: {' '.join(CASES)}")
            if word == "--help":
                return 0
            raise InputError(f"cannot use '{word}'")

    set_up(["build", "report", "matrices", "peers", "simulate"], ["all"])
    use_shared_memory_only()
    probe = execute([PIPESTAB, "topology", "--json"], TIMEOUT)
    if not probe.records:
        raise InputError(probe.reason(TIMEOUT))
    cores = probe.records[0]["node"]["cores"]

    folder = new_results_folder("compare")
    settings = {"cores": str(cores), "rounds": str(rounds)}
    write_record(folder / "study.json", {"kind": "comparison", "settings": settings})
    runner = Runner(folder, TIMEOUT, {})
    for case in cases or CASES:
        for number in range(1, rounds + 1):
            tasks = list(CASES[case](Round(case, number, cores, scratch)))
            runner.run(tasks if number % 2 else tasks[::-1])
    results = load_folder(folder)
    report = comparison.report(results)
    report.sections.insert(0, verdicts.section(results))
    page = write_report(report, folder)
    print_summary(report)
    print(f"Report: {page.resolve()}")
    return 1 if runner.failures else 0


if __name__ == "__main__":
    run_job("compare.sh", main)
